//! Many graphs in one job: `--by` and `--groups`.

use std::collections::BTreeMap;
use std::ops::Range;

use rand::RngExt;
use rand::seq::SliceRandom;
use serde_json::Value;
use triadic::{Clustering, ClusteringMethod, Input, Measure, Merge};

use crate::brute::{self, Draws, Graph};
use crate::harness::{Folder, Table, assert_close, folder, job, numbers, of_each};

pub const LAYOUTS: [&str; 4] = ["--threads 1", "--threads 3", "--processes 2 --threads 2", "--processes 5 --threads 1"];

/// Each job, with whether it takes negative weights.
const JOBS: [(&str, bool); 11] = [
    ("clustering", true),
    ("clustering --measure onnela,barrat,zhang,probabilistic", false),
    ("clustering --measure onnela,zhang --normalize log --merge sum", false),
    ("clustering --measure onnela_signed,costantini,fagiolo_weighted", true),
    ("clustering --measure clustering,onnela,fagiolo --threshold 0.3", true),
    ("clustering --measure onnela,barrat --method sample --samples 100000", false),
    ("triangles --min-degree 3 --only only", true),
    ("triangles --per edge", true),
    ("triangles --per triangle --threshold 0.5", true),
    ("census", true),
    ("census --signed --threshold 0", true),
];

/// Writes the same groups as the files of `each`, and as the shuffled rows of `all.csv`. Returns their names in order.
/// They share their ids, have loops and repeats, and differ in their greatest weights. Some are dense.
pub fn write_groups(folder: &Folder, seed: u64, has_negatives: bool) -> Vec<String> {
    let (mut random, mut rows) = (brute::random(seed), Vec::new());
    let id = |vertex: u64| {
        [format!("{vertex}"), format!("v{vertex}"), format!("{}", vertex << 50)][seed as usize % 3].clone()
    };
    let names = [["2", "9", "10", "100"], ["10", "9", "a b", "é"]][seed as usize / 3 % 2];
    let mut sizes = [(2, 3), (8, 20), (40, 200), (70, 4000)];
    sizes.shuffle(&mut random);
    for (name, (vertices, lines)) in names.into_iter().zip(sizes) {
        let greatest = [1.0, 0.75, 0.4][random.random_range(0..3)];
        let mut line = || {
            let [source, target] = [0, 1].map(|_| id(random.random_range(0..vertices)));
            let sign = if has_negatives && random.random_bool(0.3) { -1.0 } else { 1.0 };
            format!("{source},{target},{}", sign * greatest * f64::from(random.random_range(1..=64)) / 64.0)
        };
        let lines: Vec<_> = (0..lines).map(|_| line()).collect();
        folder.write(&format!("each/{name}"), format!("source,target,weight\n{}\n", lines.join("\n")));
        rows.extend(lines.iter().map(|line| format!("{name},{line}\n")));
    }
    rows.shuffle(&mut random);
    folder.write("all.csv", format!("day,source,target,weight\n{}", rows.concat()));
    folder.write("only", (0..6).map(|vertex| id(vertex) + "\n").collect::<String>());
    names.map(String::from).to_vec()
}

#[track_caller]
pub fn assert_same_cell(actual: &str, expected: &str) {
    match (actual.parse(), expected.parse()) {
        _ if actual == expected => {}
        (Ok(actual), Ok(value)) if expected.contains(['.', 'e']) => assert_close(&[actual], &[value]),
        (Ok(actual), Ok(expected)) => assert_eq!(actual, expected),
        _ => assert_eq!(actual, expected),
    }
}

/// The figures of a summary, under the names of their columns.
pub fn columns_of(summary: &Value) -> BTreeMap<String, String> {
    let mut columns = BTreeMap::new();
    for (key, figure) in summary.as_object().unwrap() {
        let inner = figure.as_object().into_iter().flatten();
        match &**key {
            "run" | "input" | "seed" => {}
            "intervals" => inner.for_each(|(key, ends)| {
                columns
                    .extend([("low", 0), ("high", 1)].map(|(end, at)| (format!("{key}_{end}"), ends[at].to_string())));
            }),
            _ if figure.is_number() || figure.is_null() => drop(columns.insert(key.clone(), figure.to_string())),
            _ => columns.extend(inner.map(|(kind, count)| (format!("{key}_{kind}"), count.to_string()))),
        }
    }
    columns.values_mut().filter(|cell| *cell == "null").for_each(|cell| *cell = "NaN".into());
    columns
}

fn each_group_is_as_if_alone(seeds: Range<u64>) {
    for seed in seeds {
        let (folder, (job, has_negatives)) = (folder(), JOBS[seed as usize % JOBS.len()]);
        let names = write_groups(&folder, seed, has_negatives);
        let (mut rows, mut summaries) = (Vec::new(), Vec::new());
        for name in &names {
            summaries.push(folder.json(&format!("{job} 'each/{name}' -o t.tsv --threads 1")));
            rows.extend(folder.read("t.tsv").lines().skip(1).map(|row| format!("{name}\t{row}")));
        }
        let header = format!("group\t{}", folder.read("t.tsv").lines().next().unwrap());
        for (turn, input) in ["all.csv --by day", "each --by file"].iter().enumerate() {
            let together = format!("{job} {input} {}", LAYOUTS[(seed as usize + turn) % LAYOUTS.len()]);
            println!("{seed}: {together}");
            let union = folder.json(&format!("{together} -o t.tsv --groups groups.tsv"));
            let table = folder.read("t.tsv");
            assert_eq!((table.lines().next().unwrap(), table.lines().count()), (&*header, 1 + rows.len()));
            for (actual, expected) in table.lines().skip(1).zip(&rows) {
                actual
                    .split('\t')
                    .zip(expected.split('\t'))
                    .for_each(|(actual, expected)| assert_same_cell(actual, expected));
            }
            let groups = Table::parse(&folder.read("groups.tsv"));
            assert_eq!(groups.text("group"), names);
            for (group, summary) in summaries.iter().enumerate() {
                columns_of(summary).iter().for_each(|(key, cell)| assert_same_cell(&groups.text(key)[group], cell));
            }
            for key in ["vertices", "edges", "wedges", "self_loops_dropped", "duplicates_merged"] {
                assert_eq!(numbers(&union, key), [groups.numbers(key).iter().sum::<f64>()], "{key}");
            }
        }
    }
}

#[test]
fn the_rows_and_figures_of_a_group_are_those_of_a_run_on_it_alone() {
    each_group_is_as_if_alone(0..33);
}

#[test]
fn so_they_are_for_other_seeds() {
    each_group_is_as_if_alone(33..66);
}

#[test]
fn the_summary_is_of_the_disjoint_union() {
    let folder = folder();
    folder.lines("g.csv", "day,source,target; 1,1,2; 1,2,3; 1,3,1; 2,1,2; 2,2,3; 2,3,4; 2,4,2");
    folder.lines("union", "1 2; 2 3; 3 1; 11 12; 12 13; 13 14; 14 12");
    for job in ["clustering --measure clustering,fagiolo", "triangles", "census"] {
        let [actual, expected] = ["g.csv --by day", "union"].map(|input| folder.json(&format!("{job} {input}")));
        let actual = columns_of(&actual);
        columns_of(&expected).iter().for_each(|(key, cell)| assert_same_cell(&actual[key], cell));
    }
}

#[test]
fn the_estimates_of_each_group_are_unbiased_and_their_intervals_hold() {
    let scaled =
        |seed: u64| brute::clustered(60 * seed, seed).into_iter().map(move |(u, v, w)| (u, v, w / seed as f64));
    let groups = [1, 2, 3].map(|seed| scaled(seed).collect::<Vec<_>>());
    let inputs = (0..).zip(&groups).map(|(name, lines)| (format!("{name}"), Input::weighted_edges(lines.clone())));
    let (mut job, mut options) = (job(Input::default().with_groups(inputs), 1), Clustering::default());
    (options.measures, options.method) = (vec![Measure::Clustering, Measure::Onnela], ClusteringMethod::Sample);
    options.samples = Some(30);

    let keys = ["triangles", "average_clustering", "average_onnela"];
    let mut draws = keys.map(|_| groups.each_ref().map(|_| Draws::default()));
    for seed in 0..600 {
        job.seed = seed;
        let table = job.clustering(&options).unwrap().groups.unwrap();
        for (key, draws) in keys.iter().zip(&mut draws) {
            let [values, lows, highs] = ["", "_low", "_high"].map(|end| table.values(&format!("{key}{end}")).unwrap());
            (0..groups.len()).for_each(|group| draws[group].add(values[group], (lows[group], highs[group])));
        }
    }
    for (group, lines) in groups.iter().enumerate() {
        let graph = Graph::new(lines, Merge::Max);
        let average = |measure| graph.values(measure, None).iter().sum::<f64>() / graph.neighbours.len() as f64;
        let truths = [graph.figure("triangles"), average(Measure::Clustering), average(Measure::Onnela)];
        (0..keys.len()).for_each(|at| draws[at][group].check(keys[at], truths[at], 0.92, 1.5));
    }
}

#[test]
fn many_groups_spill_and_give_the_same_tables() {
    let (folder, mut random) = (folder(), brute::random(1));
    let mut row = || {
        let [day, source, target] = [4_000, 30, 30].map(|end| random.random_range(0..end));
        format!("{day},{source},{target},{}\n", random.random_range(1..100))
    };
    folder.write("g.csv", "day,source,target,weight\n".to_owned() + &(0..2_000_000).map(|_| row()).collect::<String>());
    let tables = |layout: &str| {
        let summary =
            folder.json(&format!("triangles g.csv --by day --threshold 9 -o t.tsv --groups groups.tsv {layout}"));
        (of_each(&summary, "bytes_spilled").iter().sum::<u64>(), folder.read("t.tsv") + &folder.read("groups.tsv"))
    };
    let ((_, expected), (spilled, actual)) = (tables("--threads 1"), tables("--processes 2 --threads 1 --memory 64M"));
    assert!(spilled > 0 && actual == expected);
}

#[test]
fn a_job_with_groups_resumes_from_its_checkpoint() {
    let folder = folder();
    write_groups(&folder, 5, false);
    let job = "clustering all.csv --by day --measure onnela,barrat --groups groups.tsv";
    let (expected, groups) = (folder.table(job), Table::parse(&folder.read("groups.tsv")));
    let failed = folder.run(&format!("{job} --checkpoint ck -o /dev/full --processes 2 --threads 1"));
    assert_eq!(failed.status, Some(1));
    assert_eq!(folder.json(&format!("{job} --checkpoint ck -o t.tsv --threads 3"))["run"]["resumed"], true);
    let actual = Table::parse(&folder.read("t.tsv"));
    assert_eq!((actual.text("group"), actual.text("vertex")), (expected.text("group"), expected.text("vertex")));
    assert_close(&actual.numbers("onnela"), &expected.numbers("onnela"));
    assert_close(
        &Table::parse(&folder.read("groups.tsv")).numbers("average_barrat"),
        &groups.numbers("average_barrat"),
    );
}

#[test]
fn a_group_may_be_named_by_its_folder_or_have_no_edges() {
    let folder = folder();
    folder.lines("days/day=10/part", "1 2; 2 3; 3 1").lines("days/day=9/part", "1 2").write("days/day=11/part", "");
    let groups = |by: &str| Table::parse(&folder.run(&format!("triangles days --by {by} --groups -")).ok().stdout);
    assert_eq!(groups("day").text("group"), ["9", "10", "11"]);
    assert_eq!(groups("day").numbers("triangles"), [0.0, 1.0, 0.0]);
    assert_eq!(groups("file").text("group"), ["day=10/part", "day=11/part", "day=9/part"]);
}

#[test]
fn what_cannot_serve_groups_says_so() {
    let folder = folder();
    folder.lines("g.csv", "day,source,target; 1,1,2; 1,2,3; 1,3,1; 2,1,2");
    for job in [
        "save g.csv -o g.triadic",
        "stream reservoir g.csv",
        "update g.csv --changes g.csv",
        "clustering g.csv --report r.html",
    ] {
        folder.run(&format!("{job} --by day")).fails(2, &["--by"]);
    }
    folder.run("clustering g.csv --groups groups.tsv").fails(2, &["--groups", "--by"]);
    folder.run("clustering g.csv --by week").fails(1, &["g.csv", "`week`"]);
    folder.lines("labels", "1 1; 2 0; 3 0").run("clustering g.csv --by day -o t.tsv").ok();
    for job in ["compare t.tsv t.tsv", "rank t.tsv --labels labels", "report t.tsv -o r.html"] {
        folder.run(job).fails(1, &["t.tsv", "group"]);
    }
    folder.lines("null.csv", "day,source,target; 1,1,2; ,2,3");
    folder.run("clustering null.csv --by day").fails(1, &["null.csv", "line 3", "group"]);
}

#[test]
fn matrices_that_are_groups_are_parsed_by_all_processes_with_the_same_result() {
    let folder = folder();
    for subject in 0..24 {
        let cell = |row: u64, column: u64| {
            if row == column { 1.0 } else { ((row * column + row + column + subject) % 10) as f64 / 10.0 }
        };
        let row = |row| (0..8).map(|column| format!("{:.1}", cell(row, column))).collect::<Vec<_>>().join(",") + "\n";
        folder.write(&format!("study/{subject:02}.csv"), (0..8).map(row).collect::<String>());
    }
    let [alone, dealt] = ["--threads 2", "--processes 3 --threads 2"].map(|layout| {
        let mut summary = folder.json(&format!("census study --by file --threshold 0.3 {layout} -o t.tsv"));
        summary["run"].take();
        (summary, folder.read("t.tsv"))
    });
    assert_eq!(alone, dealt);
    folder.write("study/17.csv", folder.read("study/17.csv").replacen(",1.0\n", "x,1.0\n", 1));
    let said = ["--threads 1", "--processes 3"]
        .map(|layout| folder.run(&format!("census study --by file --format matrix --threshold 0.3 {layout}")));
    assert!(said.iter().all(|finished| finished.status == Some(1) && finished.stderr.contains("17.csv")), "{said:?}");
}
