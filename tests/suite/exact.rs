//! Exact results against brute force.

use proptest::prelude::*;
use triadic::Measure::{Barrat, Fagiolo, Graphalytics, Onnela, Probabilistic, Zhang};
use triadic::{Clustering, IdKind, Input, Measure, Merge, Normalize, Per, Triangles};

use crate::brute::{self, Graph, Line};
use crate::harness::{LAYOUTS, Table, assert_close, folder, job, planned, seeded};

const MEASURES: [(Measure, &str); 7] = [
    (Onnela, "onnela"),
    (Measure::Clustering, "clustering"),
    (Barrat, "barrat"),
    (Zhang, "zhang"),
    (Probabilistic, "probabilistic"),
    (Fagiolo, "fagiolo"),
    (Graphalytics, "graphalytics"),
];

/// With loops, repeats, weights of 0, and ids that are dense or spread over 64 bits.
fn lines() -> impl Strategy<Value = Vec<Line>> {
    (2..30u64, prop::sample::select(vec![1, 1, 1 << 59])).prop_flat_map(|(vertices, stride)| {
        let line = (0..vertices, 0..vertices, 0..=16u32)
            .prop_map(move |(u, v, w)| (u * stride, v * stride, f64::from(w) / 16.0));
        prop::collection::vec(line, 0..200)
    })
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn every_measure_agrees_with_its_definition(
        lines in lines(),
        threads in 1..5usize,
        merge in prop::sample::select(vec![Merge::Max, Merge::Min, Merge::Sum, Merge::Mean]),
        normalize in prop::option::of(prop::sample::select(vec![
            Normalize::None, Normalize::Max, Normalize::Linear, Normalize::Log, Normalize::InverseLog,
            Normalize::LogRatio,
        ])),
        mut measures in prop::sample::subsequence(MEASURES.to_vec(), 1..=7),
    ) {
        let raw_sums = merge == Merge::Sum && normalize.is_none_or(|by| by == Normalize::None);
        measures.retain(|(measure, _)| !(raw_sums && *measure == Probabilistic));
        let mut options = Clustering::default();
        options.measures = measures.iter().map(|each| each.0).collect();
        (options.merge, options.normalize) = (merge, normalize);
        let outcome = job(Input::weighted_edges(lines.clone()), threads).clustering(&options).unwrap();
        let (table, graph) = (outcome.table.unwrap(), Graph::new(&lines, merge));

        prop_assert_eq!(table.numeric_ids("vertex").unwrap(), graph.neighbours.keys().copied().collect::<Vec<_>>());
        prop_assert_eq!(table.values("degree").unwrap(), graph.degrees());
        prop_assert_eq!(table.values("triangles").unwrap(), graph.triangles_at());
        for (measure, name) in measures {
            assert_close(&table.values(name).unwrap(), &graph.values(measure, normalize));
        }
        for key in ["vertices", "edges", "wedges", "triangles"] {
            prop_assert_eq!(outcome.summary.value(key), Some(graph.figure(key)));
        }
        let loops = lines.iter().filter(|line| line.0 == line.1).count();
        prop_assert_eq!(outcome.summary.count("self_loops_dropped"), Some(loops as u64));
        let repeats = lines.len() - loops - graph.edges().len();
        prop_assert_eq!(outcome.summary.count("duplicates_merged"), Some(repeats as u64));
    }

    #[test]
    fn edges_and_triangles_are_listed_in_order(lines in lines(), threads in 1..5usize) {
        let (graph, job) = (Graph::new(&lines, Merge::Max), job(Input::edges(brute::ends(&lines)), threads));
        let table = |per| {
            let mut options = Triangles::default();
            options.per = Some(per);
            job.triangles(&options).unwrap().table.unwrap()
        };
        let edges = table(Per::Edge);
        let [sources, targets] = ["source", "target"].map(|end| edges.numeric_ids(end).unwrap());
        let listed: Vec<_> = sources.into_iter().zip(targets).collect();
        prop_assert_eq!(&listed, &graph.edges());
        let support = |&(u, v): &(u64, u64)| graph.closed(u).filter(|(a, b)| [*a, *b].contains(&v)).count() as f64;
        prop_assert_eq!(edges.values("triangles").unwrap(), listed.iter().map(support).collect::<Vec<_>>());

        let triangles = table(Per::Triangle);
        let [a, b, c] = ["a", "b", "c"].map(|corner| triangles.numeric_ids(corner).unwrap());
        let from = |&a| graph.closed(a).filter(move |(b, _)| a < *b).map(move |(b, c)| [a, b, c]);
        let expected: Vec<_> = graph.neighbours.keys().flat_map(from).collect();
        prop_assert_eq!((0..a.len()).map(|row| [a[row], b[row], c[row]]).collect::<Vec<_>>(), expected);
    }

    #[test]
    fn text_ids_give_the_same_graph_in_bytewise_order(lines in lines(), threads in 1..5usize) {
        let (graph, mut input) = (Graph::new(&lines, Merge::Max), Input::edges(brute::ends(&lines)));
        input.ids = Some(IdKind::Text);
        let table = job(input, threads).clustering(&Clustering::default()).unwrap().table.unwrap();
        let mut expected: Vec<_> = graph.neighbours.keys().map(u64::to_string).zip(graph.triangles_at()).collect();
        expected.sort_by(|a, b| a.0.cmp(&b.0));
        let rows = table.ids("vertex").unwrap().into_iter().zip(table.values("triangles").unwrap());
        prop_assert_eq!(rows.collect::<Vec<_>>(), expected);
    }
}

fn probabilistic(lines: &[Line]) -> Vec<f64> {
    let mut options = Clustering::default();
    options.measures = vec![Probabilistic];
    job(Input::weighted_edges(lines.to_vec()), 2)
        .clustering(&options)
        .unwrap()
        .table
        .unwrap()
        .values("probabilistic")
        .unwrap()
}

#[test]
fn the_quadrature_equals_the_mean_over_all_realisations() {
    let pairs = (0..6).flat_map(|u| (0..u).map(move |v| (u, v))).skip(2);
    let lines: Vec<Line> = pairs
        .zip([0.3, 1.0, 0.5, 0.5, 0.500_000_1, 0.02, 0.9, 1.0, 0.7, 0.0, 0.25, 0.6, 0.999])
        .map(|((u, v), p)| (u, v, p))
        .collect();
    let mut expected = [0.0; 6];
    for realised in 0..1u32 << lines.len() {
        let exists = |edge: usize| realised >> edge & 1 == 1;
        let chance: f64 =
            lines.iter().enumerate().map(|(edge, line)| if exists(edge) { line.2 } else { 1.0 - line.2 }).product();
        let edges = lines.iter().enumerate().filter(|(edge, _)| exists(*edge)).map(|(_, line)| (line.0, line.1));
        let values = Graph::unweighted(edges.chain((0..6).map(|v| (v, v)))).values(Measure::Clustering, None);
        expected.iter_mut().zip(values).for_each(|(sum, value)| *sum += chance * value);
    }
    assert_close(&probabilistic(&lines), &expected);
}

/// Lattanzi and Leonardi's dynamic program, with its step corrected: the chance that a given pair is picked.
fn picked_by_dynamic_program(others: &[f64]) -> f64 {
    let mut row = vec![1.0];
    for (i, p) in (1..).zip(others) {
        let cell = |j: usize| {
            let (kept, lost) = (row.get(j).unwrap_or(&0.0), j.checked_sub(1).map_or(0.0, |before| row[before]));
            ((i - j) as f64 * kept + (j + 1) as f64 * (1.0 - p) * lost) / (i + 2) as f64
        };
        row = (0..=i).map(cell).collect();
    }
    row.iter().sum()
}

#[test]
fn the_quadrature_equals_the_corrected_dynamic_program() {
    let chances: [fn(u64) -> f64; 4] =
        [|_| 1.0, |_| 0.5, |at| 1e-4 * at as f64, |at| (at * 37 % 100 + 1) as f64 / 100.0];
    for (degree, chance) in [2, 9, 60, 400].into_iter().flat_map(|degree| chances.map(|chance| (degree, chance))) {
        let closing: Vec<Line> = (1..degree.min(12)).map(|a| (a, a + 1, 0.8)).collect();
        let term = |&(a, b, z): &Line| {
            let others: Vec<f64> = (1..=degree).filter(|c| ![a, b].contains(c)).map(chance).collect();
            chance(a) * chance(b) * z * picked_by_dynamic_program(&others)
        };
        let star: Vec<Line> = (1..=degree).map(|leaf| (0, leaf, chance(leaf))).chain(closing.clone()).collect();
        assert_close(&probabilistic(&star)[..1], &[closing.iter().map(term).sum()]);
    }
}

#[test]
fn a_kronecker_graph_has_its_closed_form_on_every_layout() {
    let folder = folder();
    let answers = folder.run("generate kronecker,vertices=30000 --answers -o -").ok().stdout;
    folder.run("generate kronecker,vertices=30000 -o edges.txt --processes 2").ok();
    for (layout, input) in
        LAYOUTS.iter().zip(["gen:kronecker,vertices=30000", "edges.txt", "gen:kronecker,vertices=30000"])
    {
        assert!(folder.run(&format!("clustering {input} -o - {layout}")).ok().stdout == answers, "{layout}");
    }
}

#[test]
fn tables_do_not_depend_on_the_layout() {
    let folder = folder();
    folder.run("generate rmat,scale=11,weights -o edges.tsv").ok();
    for job in [
        "generate social,scale=13",
        "clustering edges.tsv --ids text",
        "clustering edges.tsv --measure fagiolo,graphalytics",
        "clustering edges.tsv --method sample --samples 20",
        "triangles edges.tsv --method colorful --colors 3 --trials 2",
        "triangles edges.tsv --per edge --ids text",
        "triangles edges.tsv --per triangle",
    ] {
        let tables = LAYOUTS.map(|layout| folder.run(&format!("{job} -o - {layout}")).ok().stdout);
        assert!(tables[0].len() > 1000 && tables[0] == tables[1] && tables[0] == tables[2], "{job}");
    }
    for options in ["", "--method sample --samples 20", "--random-weights"] {
        let job = |layout| {
            folder.table(&format!("clustering edges.tsv --measure onnela,barrat,probabilistic {options} {layout}"))
        };
        let [first, others @ ..] = LAYOUTS.map(job);
        for (other, measure) in
            others.iter().flat_map(|other| ["onnela", "barrat", "probabilistic"].map(|measure| (other, measure)))
        {
            assert_close(&other.numbers(measure), &first.numbers(measure));
        }
    }
    let totals = LAYOUTS.map(|layout| {
        folder.json(&format!("triangles edges.tsv --method wedge --samples 5000 {layout}"))["triangles"].clone()
    });
    assert!(totals[0] == totals[1] && totals[0] == totals[2]);
}

/// The first `core` vertices are joined with the given chance in 100, and each of the others to about six vertices.
pub fn with_core(core: u64, vertices: u64, chance: u64) -> Vec<Line> {
    let random = |u: u64, v: u64| (u * 2_654_435_761 + v * 40_503).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40;
    let pairs = (0..vertices).flat_map(|u| (0..u).map(move |v| (u, v)));
    let joined = |&(u, v): &(u64, u64)| if u < core { random(u, v) % 100 < chance } else { random(u, v) % u < 6 };
    pairs.filter(joined).map(|(u, v)| (u, v, (random(v, u) % 9) as f64 / 8.0)).collect()
}

#[test]
fn a_core_that_is_empty_partial_or_the_whole_graph_agrees_with_brute_force() {
    check_cores(&["avx512"]);
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build obeys TRIADIC_TEST_INSTRUCTIONS")]
fn a_core_agrees_with_brute_force_on_older_processors() {
    check_cores(&["portable", "avx2"]);
}

fn check_cores(instruction_sets: &[&str]) {
    let with_matrix_forms = [(Onnela, "onnela"), (Barrat, "barrat"), (Zhang, "zhang"), (Fagiolo, "fagiolo")];
    let folder = folder();
    for (lines, cores) in
        [(with_core(0, 1500, 0), 0..=0), (with_core(290, 1500, 90), 1..=1499), (with_core(270, 270, 90), 270..=270)]
    {
        let graph = Graph::new(&lines, Merge::Max);
        folder.write("g", lines.iter().map(|(u, v, weight)| format!("{u} {v} {weight}\n")).collect::<String>());
        let (triangles, values) = (graph.triangles_at(), with_matrix_forms.map(|each| graph.values(each.0, None)));
        // An instruction set that the processor lacks gives way to the best that it has.
        for (layout, instructions) in LAYOUTS.iter().flat_map(|it| instruction_sets.iter().map(move |set| (it, set))) {
            let table = |measures: &str| {
                let job =
                    format!("clustering g --measure {measures} {layout} TRIADIC_TEST_INSTRUCTIONS={instructions}");
                let core = planned(&folder.json(&format!("{job} -o t.tsv")), "core");
                assert!(cores.contains(&core), "{job} has a core of {core}");
                Table::parse(&folder.read("t.tsv"))
            };
            assert_eq!(table("clustering").numbers("triangles"), triangles);
            let together = table("onnela,barrat,zhang,fagiolo");
            assert_eq!(together.numbers("triangles"), triangles);
            for ((_, name), expected) in with_matrix_forms.iter().zip(&values) {
                assert_close(&together.numbers(name), expected);
                assert_close(&table(name).numbers(name), expected);
            }
        }
    }
}
