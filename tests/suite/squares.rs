//! Squares and projections, against a brute force.

use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;
use triadic::{Clustering, Edges, Input, Measure, Merge, Per, ProjectWeight, Side, SquareMeasure, Squares};

use crate::brute::{self, Line};
use crate::corpus::corpus;
use crate::harness::{
    Folder, LAYOUTS, Table, allowed_peak, assert_close, folder, job, numbers, of_each, seeded, wait_until,
};

/// A side and an id. With one mode, every vertex is on side 1.
type Vertex = (u8, u64);

struct Graph(BTreeMap<Vertex, BTreeSet<Vertex>>);

fn over(top: usize, bottom: usize) -> f64 {
    if bottom == 0 { 0.0 } else { top as f64 / bottom as f64 }
}

impl Graph {
    fn new(pairs: &[(u64, u64)], is_two_mode: bool) -> Self {
        let mut graph = BTreeMap::<_, BTreeSet<_>>::new();
        for (source, target) in pairs.iter().map(|(u, v)| ((1, *u), (1 + u8::from(is_two_mode), *v))) {
            graph.entry(source).or_default().extend((source != target).then_some(target));
            graph.entry(target).or_default().extend((source != target).then_some(source));
        }
        Graph(graph)
    }

    fn edges(&self) -> impl Iterator<Item = (Vertex, Vertex)> {
        self.0.iter().flat_map(|(u, near)| near.range(u..).map(|v| (*u, *v)))
    }

    fn common(&self, u: Vertex, v: Vertex) -> impl Iterator<Item = &Vertex> {
        self.0[&u].intersection(&self.0[&v])
    }

    /// The paths a–u–v–b through an edge, and those of them that an edge ab closes.
    fn paths_and_squares(&self, (u, v): (Vertex, Vertex)) -> (usize, usize) {
        let ends = self.0[&u].iter().flat_map(|a| self.0[&v].iter().map(move |b| (a, b)));
        let paths: Vec<_> = ends.filter(|(a, b)| **a != v && **b != u && a != b).collect();
        (paths.len(), paths.iter().filter(|(a, b)| self.0[a].contains(b)).count())
    }

    /// The squares at a vertex, and the coefficient of Zhang et al., from each pair of its neighbours.
    fn at(&self, v: Vertex) -> [f64; 2] {
        let (mut squares, mut possible) = (0, 0);
        for (u, w) in self.0[&v].iter().flat_map(|u| self.0[&v].range(..u).map(move |w| (*u, *w))) {
            let (through, joined) = (self.common(u, w).count() - 1, usize::from(self.0[&u].contains(&w)));
            squares += through;
            possible += through + self.0[&u].len() + self.0[&w].len() - 2 * (1 + through + joined);
        }
        [squares as f64, over(squares, possible)]
    }

    fn latapy(&self, v: Vertex, size: fn(usize, usize, usize) -> usize) -> f64 {
        let others =
            self.0.keys().map(|w| (w, self.common(v, *w).count())).filter(|(w, common)| **w != v && *common > 0);
        let terms: Vec<f64> =
            others.map(|(w, common)| over(common, size(self.0[&v].len(), self.0[w].len(), common))).collect();
        terms.iter().sum::<f64>() / terms.len().max(1) as f64
    }

    fn side(&self, side: Side) -> impl Iterator<Item = Vertex> + Clone {
        self.0.keys().copied().filter(move |vertex| vertex.0 == side as u8 + 1)
    }

    fn projection(&self, side: Side, weight: ProjectWeight) -> Vec<Line> {
        let pairs = self.side(side).flat_map(|u| self.side(side).filter(move |v| u < *v).map(move |v| (u, v)));
        let weigh = |(u, v): (Vertex, Vertex)| {
            let (common, degrees) = (self.common(u, v).count(), [self.0[&u].len(), self.0[&v].len()]);
            let weight = match weight {
                ProjectWeight::Count => common as f64,
                ProjectWeight::Newman => self.common(u, v).map(|x| over(1, self.0[x].len() - 1)).sum(),
                ProjectWeight::Jaccard => over(common, self.0[&u].union(&self.0[&v]).count()),
                _ => over(common, degrees[0].min(degrees[1])),
            };
            (common > 0).then_some((u.1, v.1, weight))
        };
        pairs.filter_map(weigh).collect()
    }
}

fn pairs() -> impl Strategy<Value = Vec<(u64, u64)>> {
    (2..16u64, 2..16u64).prop_flat_map(|(rows, columns)| prop::collection::vec((0..rows, 0..columns), 1..90))
}

fn input(pairs: &[(u64, u64)], is_two_mode: bool) -> Input {
    let mut input = Input::edges(pairs.to_vec());
    input.two_mode = Some(is_two_mode);
    input
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn squares_equal_a_brute_force(pairs in pairs(), is_two_mode: bool, has_latapy: bool, threads in 1..4usize) {
        let (graph, job, mut options) = (Graph::new(&pairs, is_two_mode), job(input(&pairs, is_two_mode), threads), Squares::default());
        if is_two_mode && has_latapy {
            options.measures = vec![SquareMeasure::LatapyMax, SquareMeasure::Latapy, SquareMeasure::LatapyMin];
        }
        let outcome = job.squares(&options).unwrap();
        let (summary, table) = (outcome.summary, outcome.table.unwrap());
        let each = |value: &dyn Fn(Vertex) -> f64| graph.0.keys().copied().map(value).collect::<Vec<_>>();
        prop_assert_eq!(table.numeric_ids("vertex").unwrap(), graph.0.keys().map(|vertex| vertex.1).collect::<Vec<_>>());
        prop_assert_eq!(table.values("side"), is_two_mode.then(|| each(&|vertex| vertex.0.into())));
        prop_assert_eq!(table.values("squares").unwrap(), each(&|vertex| graph.at(vertex)[0]));
        let mut columns = vec![("square_clustering", each(&|vertex| graph.at(vertex)[1]))];
        if !options.measures.is_empty() {
            columns.push(("latapy", each(&|vertex| graph.latapy(vertex, |own, other, common| own + other - common))));
            columns.push(("latapy_min", each(&|vertex| graph.latapy(vertex, |own, other, _| own.min(other)))));
            columns.push(("latapy_max", each(&|vertex| graph.latapy(vertex, |own, other, _| own.max(other)))));
        }
        for (name, values) in columns {
            assert_close(&table.values(name).unwrap(), &values);
            let (first, second) = values.split_at(graph.side(Side::First).count());
            for (ending, values) in [("", &values[..]), ("_side1", first), ("_side2", second)].into_iter().take(if is_two_mode { 3 } else { 1 }) {
                assert_close(&[summary.value(&format!("average_{name}{ending}")).unwrap()], &[values.iter().sum::<f64>() / values.len() as f64]);
            }
        }

        let (paths, on_edges): (Vec<_>, Vec<_>) = graph.edges().map(|edge| graph.paths_and_squares(edge)).unzip();
        let sides_of_squares: usize = on_edges.iter().sum();
        prop_assert_eq!(summary.count("squares"), Some(sides_of_squares as u64 / 4));
        prop_assert_eq!(summary.value("robins_alexander"), is_two_mode.then(|| over(sides_of_squares, paths.iter().sum())));
        options.per = Some(Per::Edge);
        let table = job.squares(&options).unwrap().table.unwrap();
        let ends = table.numeric_ids("source").unwrap().into_iter().zip(table.numeric_ids("target").unwrap());
        prop_assert!(ends.eq(graph.edges().map(|(u, v)| (u.1, v.1))));
        prop_assert!(table.counts("squares").unwrap().into_iter().eq(on_edges.iter().map(|squares| *squares as u128)));
    }

    #[test]
    fn a_projection_equals_a_brute_force(
        pairs in pairs(),
        side in prop::sample::select(vec![Side::First, Side::Second]),
        weight in prop::sample::select(vec![ProjectWeight::Count, ProjectWeight::Newman, ProjectWeight::Jaccard, ProjectWeight::Overlap]),
        threshold in prop::option::of(prop::sample::select(vec![0.2137, 0.6137, 1.0137])),
        threads in 1..4usize,
    ) {
        let (graph, mut input) = (Graph::new(&pairs, true), Input::edges(pairs.clone()));
        (input.project, input.project_weight, input.threshold) = (Some(side), Some(weight), threshold);
        let (mut kept, job, mut options) = (graph.projection(side, weight), job(input, threads), Edges::default());
        let dropped = kept.extract_if(.., |line| Some(line.2) <= threshold).count() as u64;
        options.weights = true;
        let outcome = job.edges(&options).unwrap();
        let table = outcome.table.unwrap();
        let ends = table.numeric_ids("source").unwrap().into_iter().zip(table.numeric_ids("target").unwrap());
        prop_assert_eq!(ends.collect::<Vec<_>>(), brute::ends(&kept));
        assert_close(&table.values("weight").unwrap(), &kept.iter().map(|line| line.2).collect::<Vec<_>>());
        prop_assert_eq!(outcome.summary.count("threshold_dropped"), threshold.map(|_| dropped));

        kept.extend(graph.side(side).map(|(_, id)| (id, id, 1.0)));
        let mut options = Clustering::default();
        options.measures = vec![Measure::Barrat];
        let table = job.clustering(&options).unwrap().table.unwrap();
        assert_close(&table.values("barrat").unwrap(), &brute::Graph::new(&kept, Merge::Max).values(Measure::Barrat, None));
    }
}

fn table(folder: &Folder, job: &str) -> String {
    folder.run(&format!("{job} -o -")).ok().stdout
}

#[test]
fn several_processes_equal_a_brute_force() {
    let (folder, lines) = (folder(), brute::clustered(120, 1));
    folder.write("g", lines.iter().map(|(u, v, _)| format!("{u} {v}\n")).collect::<String>());
    for (is_two_mode, flag) in [(false, "--two-mode=no"), (true, "--two-mode")] {
        let (graph, job) =
            (Graph::new(&brute::ends(&lines), is_two_mode), format!("g {flag} --processes 3 --threads 2"));
        let expected: Vec<[f64; 2]> = graph.0.keys().map(|vertex| graph.at(*vertex)).collect();
        let table = folder.table(&format!("squares {job}"));
        let actual: Vec<_> = table
            .numbers("squares")
            .into_iter()
            .zip(table.numbers("square_clustering"))
            .map(<[f64; 2]>::from)
            .collect();
        assert_close(actual.as_flattened(), expected.as_flattened());
        let on_edges: Vec<f64> = graph.edges().map(|edge| graph.paths_and_squares(edge).1 as f64).collect();
        assert_eq!(folder.table(&format!("squares {job} --per edge")).numbers("squares"), on_edges);
        if is_two_mode {
            let weights: Vec<f64> =
                graph.projection(Side::Second, ProjectWeight::Newman).iter().map(|line| line.2).collect();
            assert_close(
                &folder.table(&format!("edges {job} --project 2 --project-weight newman --weights")).numbers("weight"),
                &weights,
            );
        }
    }
}

#[test]
fn spilling_changes_no_byte() {
    let folder = folder();
    folder.run("generate social,scale=17 -o g").ok();
    for (job, megabytes) in [
        ("squares g", 58),
        ("squares g --per edge", 58),
        ("squares g --two-mode --measure latapy", 70),
        ("edges g --project 1 --project-weight newman --weights --threshold 0.2", 58),
    ] {
        let expected = table(&folder, &format!("{job} --threads 2"));
        for layout in ["--threads 2", "--processes 2 --threads 1"] {
            let summary = folder.json(&format!("{job} {layout} --memory {megabytes}M -o t.tsv"));
            assert!(of_each(&summary, "bytes_spilled")[0] > 0, "{summary}");
            assert!(of_each(&summary, "peak_memory_bytes")[0] <= allowed_peak(megabytes), "{job}: {summary}");
            assert!(folder.read("t.tsv") == expected, "{job} {layout}");
        }
    }
}

#[test]
fn groups_and_levels_are_as_if_alone() {
    let (folder, names, levels) = (folder(), ["a", "b", "c"], ["0.2", "0.5"]);
    for (name, seed) in names.into_iter().zip(1..) {
        folder.write(
            &format!("all/{name}"),
            table(&folder, &format!("generate rmat,scale={},weights --seed {seed}", 3 + seed)),
        );
    }
    let jobs = [
        "squares --two-mode --measure latapy_min --density",
        "squares --per edge --threshold",
        "clustering --two-mode --threshold",
        "census --project 1 --project-weight overlap --threshold",
        "squares --project 2 --density",
        "clustering --project 2 --method sample --samples 5000 --measure barrat --density",
    ];
    for (job, layout) in jobs.into_iter().zip(LAYOUTS.into_iter().cycle()) {
        let alone = |(name, level)| {
            let rows = table(&folder, &format!("{job} {level} all/{name}"));
            rows.lines().skip(1).map(|row| format!("{name}\t{level}\t{row}\n")).collect::<String>()
        };
        let expected: String =
            names.into_iter().flat_map(|name| levels.map(|level| (name, level))).map(alone).collect();
        let together = table(&folder, &format!("{job} 0.2,0.5 all --by file {layout} --groups g.tsv"));
        let cells = |rows: &str| rows.split_whitespace().flat_map(str::parse).collect::<Vec<f64>>();
        assert_close(&cells(together.split_once('\n').unwrap().1), &cells(&expected));
    }
    folder.run("squares all --by file --two-mode --groups g.tsv").ok();
    let (groups, alone) = (Table::parse(&folder.read("g.tsv")), folder.json("squares all/b --two-mode"));
    assert_eq!(groups.numbers("side_vertices_2")[1], alone["side_vertices"][1].as_f64().unwrap());
    assert_close(
        &[groups.numbers("average_square_clustering_side2")[1]],
        &numbers(&alone, "average_square_clustering_side2"),
    );
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build can be held at a checkpoint")]
fn a_count_resumes_after_a_kill() {
    let folder = folder();
    for job in ["squares gen:rmat,scale=11 --two-mode --measure latapy", "squares gen:social,scale=10 --project 1"] {
        let running = folder.start(&format!(
            "TRIADIC_TEST_PAUSE=checkpoint:paused {job} --checkpoint ck --checkpoint-every 0 --threads 1"
        ));
        wait_until(|| {
            let _ = std::fs::remove_file(folder.path("paused"));
            folder.path("ck").exists() && folder.list("ck").iter().any(|name| name.ends_with("sums-manifest"))
        });
        drop(running);
        let summary = folder.json(&format!("{job} --checkpoint ck --processes 2 -o t.tsv"));
        assert!(summary["run"]["resumed"] == true && folder.read("t.tsv") == table(&folder, job));
    }
}

#[test]
fn the_draws_keep_the_sides_and_are_then_projected() {
    let folder = folder();
    folder.run("generate rmat,scale=6 -o g").ok();
    let mean_of_draws = |flags: &str, job: &str, key: &str| {
        folder.run(&format!("edges g {flags} --null 5 -o draws.csv --processes 2")).ok();
        folder.run(&format!("{job} draws.csv --by draw --groups g.tsv")).ok();
        Table::parse(&folder.read("g.tsv")).numbers(key).iter().sum::<f64>() / 5.0
    };
    let null = |job: &str, key: &str| {
        folder.json(&format!("{job} g --null 5 -o t.tsv --processes 3"))["null"][key]["mean"].as_f64().unwrap()
    };
    for key in ["squares", "robins_alexander", "average_latapy_side1"] {
        let job = "squares --two-mode --measure latapy";
        assert_close(&[null(job, key)], &[mean_of_draws("--two-mode", job, key)]);
    }
    let degrees = folder.table("squares g --two-mode").numbers("degree");
    assert_eq!(folder.table("squares draws.csv --by draw --two-mode").numbers("degree"), degrees.repeat(5));
    let of_draws = folder.table("squares draws.csv --by draw --two-mode").numbers("squares");
    let means: Vec<f64> = (0..degrees.len())
        .map(|vertex| of_draws.iter().skip(vertex).step_by(degrees.len()).sum::<f64>() / 5.0)
        .collect();
    assert_close(&Table::parse(&folder.read("t.tsv")).numbers("squares_null"), &means);

    for key in ["edges", "transitivity_onnela"] {
        let job = "clustering --measure onnela --project 2 --project-weight jaccard";
        assert_close(&[null(job, key)], &[mean_of_draws("--two-mode", job, key)]);
    }
    for level in ["--threshold 2", "--density 0.2"] {
        let projected = mean_of_draws(&format!("--project 1 {level}"), "triangles", "triangles");
        assert_close(&[null(&format!("triangles --project 1 {level}"), "triangles")], &[projected]);
    }
}

#[test]
fn a_hub_costs_a_projection_no_memory_and_is_named_first() {
    let folder = folder();
    let hub: String = (0..50_000).map(|member| format!("7 {member}\n")).collect();
    folder.write("g", hub + "8 1\n8 2\n8 3\n");
    let finished = folder.run("triangles g --project 2 --threshold 1 --memory 200M --threads 2 --json");
    assert!(
        ["1,249,975,003 pairs", "`7` of degree 50,000"].iter().all(|word| finished.stderr.contains(word)),
        "{finished:?}"
    );
    let summary = finished.json();
    assert_eq!(numbers(&summary, "vertices edges triangles threshold_dropped"), [50_000.0, 3.0, 1.0, 1_249_974_997.0]);
    assert!(of_each(&summary, "peak_memory_bytes")[0] <= allowed_peak(200));

    folder.write("g", (0..3_000_000).map(|member| format!("7 {member}\n")).collect::<String>());
    folder.run("triangles g --project 2").fails(1, &["`7` of degree 3,000,000", "scratch", "--threshold"]);
}

#[test]
#[cfg_attr(not(has_corpus), ignore = "TRIADIC_CORPUS is not set")]
fn public_graphs_have_their_known_squares() {
    let (folder, mut casts) = (folder(), String::new());
    let packed = std::fs::File::open(corpus().join("actor-casts.txt.gz")).unwrap();
    for (film, cast) in std::io::read_to_string(flate2::read::GzDecoder::new(packed)).unwrap().lines().enumerate() {
        casts += &format!("{film} {cast}\n");
    }
    for (file, flags, squares) in [
        (corpus().join("movielens-ratings.csv.gz"), "--two-mode", 114_132_206u64),
        (folder.write("casts.adj", casts).path("casts.adj"), "--two-mode", 3_503_276),
        (corpus().join("cnr-2000.edges.tsv.gz"), "--two-mode", 81_124_382_773),
        (corpus().join("cnr-2000.edges.tsv.gz"), "", 81_330_781_033),
    ] {
        assert_eq!(folder.json(&format!("squares '{}' {flags}", file.display()))["squares"], squares);
    }
}
