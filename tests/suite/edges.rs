//! `edges`, and the graph that `--density` keeps, against a plain sort.

use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;
use triadic::{Clustering, Edges, Input, Measure, Merge};

use crate::harness::{LAYOUTS, Table, assert_close, folder, job, seeded};

type Line = (u64, u64, f64);

/// The merged edges or arcs in order, less those that the density drops, and whether it had to break a tie.
fn strongest(lines: &[Line], merge: Merge, is_directed: bool, density: Option<f64>) -> (Vec<Line>, bool) {
    let mut merged = BTreeMap::<_, Vec<f64>>::new();
    for &(u, v, weight) in lines.iter().filter(|(u, v, _)| u != v) {
        merged.entry(if is_directed { (u, v) } else { (u.min(v), u.max(v)) }).or_default().push(weight);
    }
    let weight = |weights: &[f64]| match merge {
        Merge::Sum => weights.iter().sum(),
        _ => *weights.iter().max_by(|a, b| a.abs().total_cmp(&b.abs()).then(a.total_cmp(b))).unwrap(),
    };
    let mut edges: Vec<Line> = merged.iter().map(|((u, v), weights)| (*u, *v, weight(weights))).collect();
    let Some(density) = density else { return (edges, false) };
    let vertices = lines.iter().flat_map(|(u, v, _)| [u, v]).collect::<BTreeSet<_>>().len() as f64;
    let kept =
        ((vertices * vertices - vertices) * density / if is_directed { 1.0 } else { 2.0 } + 0.5).floor() as usize;
    edges.sort_by(|a, b| b.2.abs().total_cmp(&a.2.abs()));
    let has_tie = 0 < kept && kept < edges.len() && edges[kept - 1].2.abs() == edges[kept].2.abs();
    edges.truncate(kept);
    edges.sort_by_key(|(u, v, _)| (*u, *v));
    (edges, has_tie)
}

/// Weights with many ties, with none, and of all sizes.
fn lines() -> impl Strategy<Value = Vec<Line>> {
    let with = |weight: BoxedStrategy<f64>| prop::collection::vec((0..16u64, 0..16u64, weight), 0..200);
    prop_oneof![
        with((-4..=4).prop_map(f64::from).boxed()),
        with((-100_000..100_000).prop_map(|steps| f64::from(steps) / 1024.0).boxed()),
        with((0..4u64).prop_map(|ulps| f64::from_bits(1f64.to_bits() + (ulps << 8))).boxed()),
    ]
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn the_table_has_the_strongest_edges_in_order(
        lines in lines(),
        merge in prop::sample::select(vec![Merge::Max, Merge::Sum]),
        (directed, weights) in any::<(bool, bool)>(),
        percent in prop::option::weighted(0.8, 1..=100),
        threads in 1..4usize,
    ) {
        let density = percent.map(|percent| f64::from(percent) / 100.0);
        let input = Input::weighted_edges(lines.clone());
        let input = if let Some(density) = density { input.with_densities([density]) } else { input };
        let mut options = Edges::default();
        (options.directed, options.weights, options.merge) = (directed, weights, (weights || density.is_some()).then_some(merge));
        let outcome = job(input, threads).edges(&options).unwrap();

        let ((expected, has_tie), table) = (strongest(&lines, merge, directed, density), outcome.table.unwrap());
        let pairs: Vec<_> = table.numeric_ids("source").unwrap().into_iter().zip(table.numeric_ids("target").unwrap()).collect();
        prop_assert_eq!(pairs, expected.iter().map(|(u, v, _)| (*u, *v)).collect::<Vec<_>>());
        prop_assert_eq!(table.values("weight"), weights.then(|| expected.iter().map(|line| line.2).collect()));
        prop_assert_eq!(outcome.summary.warnings().iter().any(|warning| warning.contains("tie")), has_tie);
    }

    #[test]
    fn a_job_at_a_density_counts_those_edges(
        lines in lines(),
        percent in 1..=100,
        measure in prop::sample::select(vec![
            Measure::Clustering, Measure::Onnela, Measure::Barrat, Measure::Fagiolo, Measure::FagioloWeighted,
        ]),
    ) {
        let density = f64::from(percent) / 100.0;
        let is_directed = matches!(measure, Measure::Fagiolo | Measure::FagioloWeighted);
        let takes_signs = measure == Measure::FagioloWeighted;
        let kept = strongest(&lines, Merge::Max, is_directed, Some(density)).0;
        let kept = kept.into_iter().map(|(u, v, weight)| (u, v, if takes_signs { weight } else { weight.abs() }));
        let vertices = lines.iter().flat_map(|(u, v, _)| [(*u, *u, 1.0), (*v, *v, 1.0)]);
        let inputs = [Input::weighted_edges(lines.clone()).with_densities([density]), Input::weighted_edges(kept.chain(vertices))];
        let mut options = Clustering::default();
        options.measures = vec![measure];
        let [ours, expected] = inputs.map(|input| job(input, 2).clustering(&options).unwrap().table.unwrap());
        for column in &expected.columns()[1..] {
            assert_close(&ours.values(column).unwrap(), &expected.values(column).unwrap());
        }
    }
}

#[test]
fn ties_go_the_same_way_on_every_layout_and_when_the_lists_spill() {
    let folder = folder();
    let generated = folder.run("generate social,scale=15 -o -").ok().stdout;
    let line = |(index, text): (usize, &str)| {
        let (u, v) = text.split_once('\t').unwrap();
        (u.parse().unwrap(), v.parse().unwrap(), (index % 5 + 1) as f64)
    };
    let lines: Vec<Line> = generated.lines().enumerate().map(line).collect();
    folder.write("g", lines.iter().map(|(u, v, weight)| format!("{u} {v} {weight}\n")).collect::<String>());
    for (flag, is_directed) in [("", false), ("--directed", true)] {
        let (expected, has_tie) = strongest(&lines, Merge::Max, is_directed, Some(0.0002));
        let rows: String = expected.iter().map(|(u, v, weight)| format!("{u}\t{v}\t{weight:?}\n")).collect();
        for layout in ["--threads 3", "--processes 3 --threads 1", "--threads 2 --memory 38M"] {
            let summary = folder.json(&format!("edges g --density 0.0002 --weights {flag} {layout} -o t.tsv"));
            assert!(folder.read("t.tsv") == format!("source\ttarget\tweight\n{rows}"), "{flag} {layout}");
            assert!(has_tie && summary["warnings"][0].as_str().unwrap().contains("tie"));
            assert_eq!(summary["run"]["processes"][0]["bytes_spilled"] != 0, layout.contains("memory"));
        }
    }
}

#[test]
fn text_ids_are_in_the_order_of_their_bytes() {
    let folder = folder();
    folder.lines("g", "b a 2; c a -3; B c 1; a b 5; c c 9");
    for layout in LAYOUTS {
        let written =
            |options: &str| folder.run(&format!("edges g {options} {layout} -o -")).ok().stdout.replace('\t', " ");
        assert_eq!(written(""), "source target\nB c\na b\na c\n");
        assert_eq!(written("--weights --merge sum"), "source target weight\nB c 1.0\na b 7.0\na c -3.0\n");
        assert_eq!(written("--directed --threshold 1"), "source target\na b\nb a\nc a\n");
    }
}

#[test]
fn an_undirected_input_keeps_whole_edges_in_a_directed_job() {
    let folder = folder();
    let header = "%%MatrixMarket matrix coordinate real symmetric; 4 4 4";
    folder
        .lines("g.mtx", &format!("{header}; 2 1 4; 3 1 3; 3 2 2; 4 3 1"))
        .run("save g.mtx --weights --directed -o g.triadic")
        .ok();
    for input in ["g.mtx", "g.triadic"] {
        // Three arcs would be an edge and a half.
        let finished = folder.run(&format!("edges {input} --directed --density 0.25 -o -")).ok();
        assert_eq!(Table::parse(&finished.stdout).text("source"), ["1", "1", "2", "3"]);
        assert!(!finished.stderr.contains("warning"), "{finished:?}");
    }
}

#[test]
fn what_a_table_of_edges_cannot_have_is_refused() {
    let folder = folder();
    folder.lines("g", "1 2; 2 3");
    folder.run("edges g --min-degree 2 -o t.tsv").fails(2, &["--min-degree"]);
    folder.run("edges g --merge sum -o t.tsv").fails(2, &["--merge", "--weights"]);
    folder.run("edges g --output-format graphalytics -o t").fails(2, &["graphalytics"]);
    folder.run("edges g --weights -o t.tsv").fails(1, &["g", "--weights"]);
    folder.run("edges g --density 0.5 -o t.tsv").fails(1, &["g", "--density"]);
    assert_eq!(folder.list("."), ["g"]);
    let summary = folder.json("edges g");
    assert!(summary["edges"] == 2 && summary["warnings"][0].as_str().unwrap().contains("-o"));
}
