//! Bias and interval coverage of the batch estimators, over 1,000 seeds.

use triadic::{Clustering, ClusteringMethod, Input, Measure, Merge, Output, TriangleMethod, Triangles};

use crate::brute::{self, Draws, Graph};
use crate::harness::{assert_close, folder, job};

const SEEDS: u64 = 1000;
const COVERAGE: f64 = 0.93;
const SAMPLED: [(Measure, &str); 4] = [
    (Measure::Clustering, "clustering"),
    (Measure::Onnela, "onnela"),
    (Measure::Barrat, "barrat"),
    (Measure::Probabilistic, "probabilistic"),
];

fn sampling(samples: u64) -> Clustering {
    let mut options = Clustering::default();
    (options.measures, options.method, options.samples) =
        (SAMPLED.map(|each| each.0).to_vec(), ClusteringMethod::Sample, Some(samples));
    options
}

fn add_column(draws: &mut [Draws], table: &triadic::Table, name: &str) {
    let [values, lows, highs] = ["", "_low", "_high"].map(|suffix| table.values(&format!("{name}{suffix}")).unwrap());
    draws.iter_mut().enumerate().for_each(|(vertex, draws)| draws.add(values[vertex], (lows[vertex], highs[vertex])));
}

/// Over the vertices whose estimates vary: none is biased, and together their intervals hold and are not too wide.
#[track_caller]
fn check_vertices(what: &str, draws: &[Draws], truths: &[f64], slack: f64) {
    let varying: Vec<_> = draws.iter().zip(truths).filter(|(draws, truth)| draws.moments(**truth)[1] > 1e-12).collect();
    assert!(varying.len() > 20);
    varying.iter().for_each(|(draws, truth)| draws.check(what, **truth, 0.88, f64::MAX));
    let mean = |term: &dyn Fn(&Draws, f64) -> f64| {
        varying.iter().map(|(draws, truth)| term(draws, **truth)).sum::<f64>() / varying.len() as f64
    };
    let (coverage, width) = (mean(&Draws::coverage), mean(&|draws, truth| draws.moments(truth)[2]));
    let called_for = 3.92 * mean(&|draws, truth| draws.moments(truth)[1]);
    assert!(
        coverage >= COVERAGE && width <= slack * called_for,
        "{what}: coverage {coverage}, width {width} for {called_for}"
    );
}

#[test]
fn each_sampler_is_unbiased_and_its_intervals_hold_at_50_samples() {
    let lines = brute::clustered(200, 1);
    let (graph, mut job) = (Graph::new(&lines, Merge::Max), job(Input::weighted_edges(lines), 1));
    let mut vertices = SAMPLED.map(|_| graph.neighbours.keys().map(|_| Draws::default()).collect::<Vec<_>>());
    let (mut averages, mut triangles) = (SAMPLED.map(|_| Draws::default()), Draws::default());
    for seed in 0..SEEDS {
        job.seed = seed;
        let outcome = job.clustering(&sampling(50)).unwrap();
        let add = |draws: &mut Draws, key: &str| {
            draws.add(outcome.summary.value(key).unwrap(), outcome.summary.interval(key).unwrap())
        };
        for (index, (_, name)) in SAMPLED.iter().enumerate() {
            add_column(&mut vertices[index], outcome.table.as_ref().unwrap(), name);
            add(&mut averages[index], &format!("average_{name}"));
        }
        add(&mut triangles, "triangles");
    }
    for (index, (measure, name)) in SAMPLED.into_iter().enumerate() {
        let truths = graph.values(measure, None);
        check_vertices(name, &vertices[index], &truths, 1.3);
        averages[index].check(name, truths.iter().sum::<f64>() / truths.len() as f64, COVERAGE, 1.2);
    }
    triangles.check("triangles", graph.figure("triangles"), COVERAGE, 1.3);
}

#[test]
fn a_vertex_with_no_more_wedges_than_samples_is_exact() {
    let lines = brute::clustered(600, 2);
    let (graph, outcome) =
        (Graph::new(&lines, Merge::Max), job(Input::weighted_edges(lines), 3).clustering(&sampling(1 << 30)).unwrap());
    for ((measure, name), suffix) in SAMPLED.into_iter().zip(["", "_low", "_high", ""]) {
        assert_close(
            &outcome.table.as_ref().unwrap().values(&format!("{name}{suffix}")).unwrap(),
            &graph.values(measure, None),
        );
    }
}

#[test]
fn the_colourful_count_is_unbiased_and_its_intervals_hold() {
    let edges = brute::ends(&brute::clustered(600, 3));
    let (graph, mut job) = (Graph::unweighted(edges.clone()), job(Input::edges(edges), 1));
    for (colors, trials) in [(3, 1), (5, 3)] {
        let mut options = Triangles::default();
        (options.method, options.colors, options.trials) = (TriangleMethod::Colorful, Some(colors), Some(trials));
        let (mut total, mut vertices) =
            (Draws::default(), graph.neighbours.keys().map(|_| Draws::default()).collect::<Vec<_>>());
        for seed in 0..SEEDS {
            job.seed = seed;
            let outcome = job.triangles(&options).unwrap();
            total.add(outcome.summary.value("triangles").unwrap(), outcome.summary.interval("triangles").unwrap());
            add_column(&mut vertices, &outcome.table.unwrap(), "triangles");
        }
        total.check("total", graph.figure("triangles"), COVERAGE, 1.15);
        check_vertices("colourful", &vertices, &graph.triangles_at(), 1.5);
    }
}

#[test]
fn uniform_wedges_are_unbiased_and_their_intervals_hold_at_1000_samples() {
    let edges = brute::ends(&brute::clustered(300, 4));
    let (graph, mut job) = (Graph::unweighted(edges.clone()), job(Input::edges(edges), 1));
    let (mut options, mut draws) = (Triangles::default(), Draws::default());
    (options.method, options.samples, job.output) = (TriangleMethod::Wedge, Some(1000), Output::default());
    for seed in 0..SEEDS {
        job.seed = seed;
        let summary = job.triangles(&options).unwrap().summary;
        draws.add(summary.value("triangles").unwrap(), summary.interval("triangles").unwrap());
    }
    draws.check("wedge", graph.figure("triangles"), COVERAGE, 1.1);
}

#[test]
fn the_accuracy_sets_the_samples_and_bounds_the_requests() {
    let folder = folder();
    let summary = folder.json("clustering gen:rmat,scale=9 --method sample --epsilon 0.1 --delta 0.05");
    assert_eq!(summary["samples"], 185);
    let requests = summary["run"]["processes"][0]["requests_sent"].as_u64().unwrap();
    assert!(requests > 0 && requests <= 185 * summary["vertices"].as_u64().unwrap());
    assert_eq!(
        folder.json("clustering gen:rmat,scale=5 --method sample --epsilon 0.1 --delta 0.05 --at-least 0.5")["samples"],
        2214
    );
}
