//! The draws of the null models: that they are uniform, what they keep, and that the figures are theirs.

use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;
use rand::RngExt;
use triadic::{Census, Clustering, Edges, Input, Measure, Merge, Null, NullModel, Outcome, Triangles};

use crate::brute::{self, Graph, Line};
use crate::corpus::corpus;
use crate::harness::{folder, job, seeded};

type Pairs = Vec<(u64, u64)>;

fn null(draws: u64, model: NullModel) -> Null {
    let mut null = Null::default();
    (null.draws, null.model) = (Some(draws), Some(model));
    null
}

/// What `edges` writes for each draw. An edge without a weight has 1.
fn draws_of(input: Input, null: &Null, directed: bool, weights: bool) -> Vec<Vec<Line>> {
    let mut options = Edges::default();
    (options.null, options.directed, options.weights) = (null.clone(), directed, weights);
    let table = job(input, 2).edges(&options).unwrap().table.unwrap();
    let [sources, targets] = ["source", "target"].map(|column| table.numeric_ids(column).unwrap());
    let (weights, mut draws) = (table.values("weight"), vec![Vec::new(); null.draws.unwrap_or(1) as usize]);
    let numbers = table.counts("draw").unwrap_or(vec![0; table.len()]);
    assert!(numbers.is_sorted());
    for (row, number) in numbers.into_iter().enumerate() {
        draws[number as usize].push((sources[row], targets[row], weights.as_ref().map_or(1.0, |weights| weights[row])));
    }
    draws
}

/// The out-degrees and in-degrees, or the degrees.
fn degrees(pairs: &[(u64, u64)], is_directed: bool) -> BTreeMap<(u64, bool), usize> {
    let mut degrees = BTreeMap::new();
    for end in pairs.iter().flat_map(|(source, target)| [(*source, false), (*target, is_directed)]) {
        *degrees.entry(end).or_default() += 1;
    }
    degrees
}

/// Every simple graph that has the degrees of this one.
fn all_like(graph: &[(u64, u64)], is_directed: bool) -> BTreeSet<Pairs> {
    let vertices = graph.iter().map(|(u, v)| u.max(v) + 1).max().unwrap();
    let pairs = (0..vertices).flat_map(|u| (0..vertices).map(move |v| (u, v)));
    let pairs: Pairs = pairs.filter(|(u, v)| u < v || (is_directed && u != v)).collect();
    let subsets = (0..1u32 << pairs.len()).filter(|subset| subset.count_ones() as usize == graph.len());
    let graphs = subsets
        .map(|subset| (0..pairs.len()).filter(|at| subset >> at & 1 == 1).map(|at| pairs[at]).collect::<Pairs>());
    graphs.filter(|other| degrees(other, is_directed) == degrees(graph, is_directed)).collect()
}

/// Whether Pearson's χ² is below its 99.9% point, by Wilson and Hilferty's approximation.
fn is_uniform(draws: impl Iterator<Item = Pairs>, all: &BTreeSet<Pairs>) -> bool {
    let mut counts: BTreeMap<&Pairs, f64> = all.iter().map(|graph| (graph, 0.0)).collect();
    draws.for_each(|draw| *counts.get_mut(&draw).expect("a draw has the degrees") += 1.0);
    let (expected, freedom) = (counts.values().sum::<f64>() / all.len() as f64, all.len() as f64 - 1.0);
    let statistic: f64 = counts.values().map(|count| (count - expected).powi(2) / expected).sum();
    let spread = 2.0 / (9.0 * freedom);
    statistic < freedom * (1.0 - spread + 3.09 * spread.sqrt()).powi(3)
}

/// A draw of the usual faulty chain, in which only a switch that succeeds is a step.
fn skipping_refusals(graph: &[(u64, u64)], is_directed: bool, random: &mut impl RngExt) -> Pairs {
    let stored = |(u, v): (u64, u64)| if is_directed { (u, v) } else { (u.min(v), u.max(v)) };
    let (mut pairs, mut steps) = (graph.to_vec(), random.random_range(30..32));
    for _ in 0..2000 {
        let [first, second] = [0, 1].map(|_| random.random_range(0..pairs.len()));
        let ((a, b), (c, d)) = (pairs[first], pairs[second]);
        let (c, d) = if !is_directed && random.random() { (d, c) } else { (c, d) };
        if a != d && c != b && !pairs.contains(&stored((a, d))) && !pairs.contains(&stored((c, b))) {
            (pairs[first], pairs[second], steps) = (stored((a, d)), stored((c, b)), steps - 1);
        }
        if steps == 0 {
            break;
        }
    }
    pairs.sort();
    pairs
}

#[test]
fn all_graphs_of_a_degree_sequence_are_equally_likely() {
    const DRAWS: u64 = 7000;
    // Each has whether it is directed, the number of graphs, and whether the faulty chain must be seen to fail.
    let cases: [(&[_], bool, usize, bool); 7] = [
        (&[(0, 1), (1, 2), (0, 2), (3, 4), (4, 5), (3, 5)], false, 70, true),
        (&[(0, 1), (0, 2), (0, 3), (1, 2), (3, 4)], false, 6, false),
        (&[(0, 1), (1, 2), (0, 2), (3, 4)], false, 7, true),
        (&[(0, 1), (1, 2), (2, 0)], true, 2, true),
        (&[(0, 1), (1, 2), (2, 3), (3, 0)], true, 9, true),
        (&[(0, 1), (1, 2), (2, 0), (3, 4), (4, 3)], true, 44, true),
        (&[(0, 1), (1, 2), (2, 0), (3, 0), (3, 1), (3, 2)], true, 2, true),
    ];
    for (graph, is_directed, graphs, exposes_fault) in cases {
        let all = all_like(graph, is_directed);
        assert_eq!(all.len(), graphs, "{graph:?}");
        let draws = draws_of(Input::edges(graph.to_vec()), &null(DRAWS, NullModel::Degrees), is_directed, false);
        assert!(is_uniform(draws.iter().map(|draw| brute::ends(draw)), &all), "{graph:?}");

        let mut random = brute::random(1);
        let faulty = (0..DRAWS).map(|_| skipping_refusals(graph, is_directed, &mut random));
        assert!(!exposes_fault || !is_uniform(faulty, &all), "{graph:?}");
    }
}

#[test]
fn all_orders_of_the_weights_are_equally_likely() {
    let path = Input::weighted_edges([(0, 1, 1.0), (1, 2, 2.0), (2, 3, 3.0), (3, 4, 4.0)]);
    let draws = draws_of(path, &null(3000, NullModel::Weights), false, true);
    let orders: Vec<Pairs> =
        draws.iter().map(|draw| draw.iter().map(|line| (line.0, line.2 as u64)).collect()).collect();
    let all: BTreeSet<Pairs> = orders.iter().cloned().collect();
    assert!(all.len() == 24 && is_uniform(orders.into_iter(), &all));
}

#[track_caller]
fn assert_keeps(original: &[Line], draw: &[Line], model: NullModel, is_directed: bool) {
    let (before, after) = (brute::ends(original), brute::ends(draw));
    assert!(after.is_sorted_by(|a, b| a < b) && after.iter().all(|(u, v)| u < v || (is_directed && u != v)));
    assert_eq!(degrees(&before, is_directed), degrees(&after, is_directed));
    let weights = |lines: &[Line]| {
        let mut weights: Vec<f64> = lines.iter().map(|line| line.2).collect();
        weights.sort_by(f64::total_cmp);
        weights
    };
    assert_eq!(weights(original), weights(draw));
    let mutual =
        |arcs: &Pairs| arcs.iter().copied().filter(|(u, v)| arcs.binary_search(&(*v, *u)).is_ok()).collect::<Pairs>();
    match model {
        NullModel::Mutual => assert_eq!(degrees(&mutual(&before), true), degrees(&mutual(&after), true)),
        NullModel::Weights => assert_eq!(before, after),
        _ => {}
    }
}

#[test]
fn a_large_sparse_graph_keeps_its_degrees_and_few_of_its_edges() {
    for (spec, model, is_directed) in [
        ("gen:rmat,scale=11", NullModel::Degrees, false),
        ("gen:social,scale=14", NullModel::Degrees, true),
        ("gen:social,scale=14", NullModel::Mutual, true),
    ] {
        let original = draws_of(Input::path(spec), &Null::default(), is_directed, false).remove(0);
        let draw = draws_of(Input::path(spec), &null(1, model), is_directed, false).remove(0);
        assert_keeps(&original, &draw, model, is_directed);
        let kept = draw
            .iter()
            .filter(|line| original.binary_search_by_key(&(line.0, line.1), |other| (other.0, other.1)).is_ok());
        assert!(kept.count() < original.len() / 2);
    }
}

/// The entries of `null` for a value, by their definitions.
fn statistics(value: f64, draws: &[f64]) -> [(&'static str, f64); 6] {
    let (count, close) = (draws.len() as f64, |draw: f64| (draw - value).abs() <= 1e-9 * value.abs());
    let mean = draws.iter().sum::<f64>() / count;
    let sd = (draws.iter().map(|draw| (draw - mean).powi(2)).sum::<f64>() / (count - 1.0)).sqrt();
    let over = |top: f64, bottom: f64| if bottom.abs() < 1e-13 { f64::NAN } else { top / bottom };
    let share = |beyond: fn(&f64, &f64) -> bool| {
        let extreme = draws.iter().filter(|draw| beyond(draw, &value) || close(**draw)).count() as f64;
        if (mean + value).is_nan() { f64::NAN } else { (1.0 + extreme) / (count + 1.0) }
    };
    [
        ("mean", mean),
        ("sd", sd),
        ("ratio", over(value, mean)),
        ("z", over(value - mean, sd)),
        ("p_greater", share(f64::gt)),
        ("p_less", share(f64::lt)),
    ]
}

#[track_caller]
fn assert_near(actual: f64, expected: f64, what: &str) {
    let is_near = (actual - expected).abs() <= 1e-9 * (1.0 + expected.abs());
    assert!(is_near || (actual.is_nan() && expected.is_nan()), "{what}: {actual} should be {expected}");
}

#[track_caller]
fn check_figure(outcome: &Outcome, key: &str, value: f64, draws: &[f64]) {
    for (statistic, expected) in statistics(value, draws) {
        assert_near(outcome.summary.null(key, statistic).unwrap_or(f64::NAN), expected, &format!("{key} {statistic}"));
    }
}

#[track_caller]
fn check_column(outcome: &Outcome, name: &str, draws: &[Vec<f64>]) {
    let [values, means, zs] =
        ["", "_null", "_z"].map(|suffix| outcome.table.as_ref().unwrap().values(&format!("{name}{suffix}")).unwrap());
    for (vertex, value) in values.into_iter().enumerate() {
        let expected = statistics(value, &draws.iter().map(|draw| draw[vertex]).collect::<Vec<_>>());
        assert_near(means[vertex], expected[0].1, name);
        assert_near(zs[vertex], expected[3].1, name);
    }
}

/// A draw, with a loop at each vertex of the `lines` so that it has them all.
fn with_vertices(draw: &[Line], lines: &[Line]) -> Vec<Line> {
    draw.iter().copied().chain(lines.iter().flat_map(|(u, v, _)| [(*u, *u, 1.0), (*v, *v, 1.0)])).collect()
}

fn lines(least_weight: i32) -> impl Strategy<Value = Vec<Line>> {
    let weight =
        (least_weight..=16).prop_filter_map("0 has no sign", |steps| (steps != 0).then(|| f64::from(steps) / 16.0));
    prop::collection::vec((0..12u64, 0..12u64, weight), 1..70)
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn the_coefficients_are_those_of_the_draws_that_edges_writes(
        lines in lines(1),
        (measure, name, model) in prop::sample::select(vec![
            (Measure::Clustering, "clustering", NullModel::Degrees),
            (Measure::Onnela, "onnela", NullModel::Degrees),
            (Measure::Barrat, "barrat", NullModel::Weights),
            (Measure::Zhang, "zhang", NullModel::Degrees),
            (Measure::Probabilistic, "probabilistic", NullModel::Degrees),
            (Measure::Fagiolo, "fagiolo", NullModel::Degrees),
            (Measure::Graphalytics, "graphalytics", NullModel::Mutual),
        ]),
        level in 0..3,
        threads in 1..4usize,
    ) {
        let input = Input::weighted_edges(lines.clone());
        let input = [input.clone(), input.clone().with_thresholds([0.3]), input.with_densities([0.3])][level as usize].clone();
        let is_directed = matches!(measure, Measure::Fagiolo | Measure::Graphalytics);
        let is_weighted = !is_directed && measure != Measure::Clustering;
        let mut options = Clustering::default();
        options.measures = vec![measure];
        let plain = job(input.clone(), 1).clustering(&options).unwrap();
        options.null = null(5, model);
        let outcome = job(input.clone(), threads).clustering(&options).unwrap();
        let values = plain.table.unwrap().values(name).unwrap();
        outcome.table.as_ref().unwrap().values(name).unwrap().iter().zip(&values).for_each(|(a, b)| assert_near(*a, *b, name));

        let original = draws_of(input.clone(), &Null::default(), is_directed, is_weighted).remove(0);
        let draws = draws_of(input, &options.null, is_directed, is_weighted);
        draws.iter().for_each(|draw| assert_keeps(&original, draw, model, is_directed));
        let graphs: Vec<Graph> = draws.iter().map(|draw| Graph::new(&with_vertices(draw, &lines), Merge::Max)).collect();
        let of_draws: Vec<Vec<f64>> = graphs.iter().map(|graph| graph.values(measure, None)).collect();
        let mean = |values: &Vec<f64>| values.iter().sum::<f64>() / values.len() as f64;
        check_column(&outcome, name, &of_draws);
        check_figure(&outcome, &format!("average_{name}"), mean(&values), &of_draws.iter().map(mean).collect::<Vec<_>>());
        if model == NullModel::Weights {
            prop_assert!(outcome.summary.null("triangles", "mean").is_none());
        } else {
            check_column(&outcome, "triangles", &graphs.iter().map(Graph::triangles_at).collect::<Vec<_>>());
            for key in ["triangles", "transitivity"] {
                let of_draws: Vec<f64> = graphs.iter().map(|graph| graph.figure(key)).collect();
                check_figure(&outcome, key, plain.summary.value(key).unwrap_or(f64::NAN), &of_draws);
            }
        }
        prop_assert_eq!(outcome.summary.null("edges", "mean").is_some(), measure == Measure::Fagiolo);
    }

    /// These jobs have brute forces of their own, so here they stand for those.
    #[test]
    fn signed_and_directed_jobs_count_the_draws_that_edges_writes(lines in lines(-16), kind in 0..6usize) {
        let (model, is_directed, is_weighted, column, key) = [
            (NullModel::Degrees, true, false, "030T", "edges"),
            (NullModel::Mutual, true, false, "120C", "transitivity"),
            (NullModel::Weights, false, true, "ppn", "balance"),
            (NullModel::Degrees, false, true, "costantini", "average_onnela_signed"),
            (NullModel::Mutual, true, true, "fagiolo_weighted", "average_costantini"),
            (NullModel::Weights, true, true, "costantini", "average_fagiolo_weighted"),
        ][kind];
        let run = |lines: Vec<Line>, null: Null| {
            let job = job(Input::weighted_edges(lines), 2);
            let (mut census, mut clustering) = (Census::default(), Clustering::default());
            (census.signed, census.null, clustering.null) = (is_weighted, null.clone(), null);
            clustering.measures = vec![Measure::Costantini, if is_directed { Measure::FagioloWeighted } else { Measure::OnnelaSigned }];
            if kind < 3 { job.census(&census) } else { job.clustering(&clustering) }.unwrap()
        };
        let (plain, outcome) = (run(lines.clone(), Null::default()), run(lines.clone(), null(4, model)));
        let draws = draws_of(Input::weighted_edges(lines.clone()), &null(4, model), is_directed, is_weighted);
        let counted: Vec<Outcome> = draws.iter().map(|draw| run(with_vertices(draw, &lines), Null::default())).collect();

        let value = |outcome: &Outcome| outcome.summary.value(key).unwrap_or(f64::NAN);
        assert_near(value(&outcome), value(&plain), key);
        check_figure(&outcome, key, value(&plain), &counted.iter().map(value).collect::<Vec<_>>());
        check_column(&outcome, column, &counted.iter().map(|draw| draw.table.as_ref().unwrap().values(column).unwrap()).collect::<Vec<_>>());
        for triad in ["003", "021C", "201"].into_iter().filter(|_| kind < 2) {
            let count = |outcome: &Outcome| outcome.summary.count_in("triads", triad).unwrap() as f64;
            check_figure(&outcome, &format!("triads_{triad}"), count(&plain), &counted.iter().map(count).collect::<Vec<_>>());
        }
    }
}

#[test]
fn a_graph_that_is_itself_a_draw_has_a_z_of_mean_0_and_spread_1() {
    let mut options = Triangles::default();
    options.null = null(40, NullModel::Degrees);
    let draws = draws_of(Input::weighted_edges(brute::clustered(60, 1)), &null(200, NullModel::Degrees), false, false);
    let z_of = |(draw, seed): (Vec<Line>, u64)| {
        let mut job = job(Input::weighted_edges(draw), 1);
        job.seed = seed;
        job.triangles(&options).unwrap().summary.null("triangles", "z").unwrap()
    };
    let [(_, mean), (_, spread), ..] = statistics(0.0, &draws.into_iter().zip(2..).map(z_of).collect::<Vec<_>>());
    assert!(mean.abs() < 0.25 && (0.85..1.2).contains(&spread), "{mean} {spread}");
}

#[test]
#[cfg_attr(not(has_corpus), ignore = "TRIADIC_CORPUS is not set")]
fn public_graphs_settle_at_their_known_values_and_warn_before_that() {
    for (file, settled, tolerance) in
        [("as-caida20071105.txt", 0.0114, 0.0002), ("facebook_combined.txt.gz", 0.054, 0.0006)]
    {
        let job = format!("triangles '{}' --null 16", corpus().join(file).display());
        let summary = folder().json(&job);
        assert!((summary["null"]["transitivity"]["mean"].as_f64().unwrap() - settled).abs() < tolerance, "{summary}");
        assert!(summary.get("warnings").is_none(), "{summary}");
        let said = folder().run(&format!("{job} --switches 1")).ok().stderr;
        assert!(said.contains("drift") && said.contains("--switches 10"), "{said}");
    }
}
