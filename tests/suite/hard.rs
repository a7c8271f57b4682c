//! An interval holds, or the run warns: on graphs made to mislead a sample, and on public graphs.

use rand::RngExt;
use rand::seq::SliceRandom;
use triadic::StreamMethod::{Average, Birthday, K33, Local, Reservoir, Transitivity};
use triadic::{
    Clustering, ClusteringMethod, Input, Job, Measure, Outcome, Output, Stream, StreamMethod, TriangleMethod, Triangles,
};

use crate::brute::{self, Draws, Graph, Line};
use crate::corpus::corpus;
use crate::harness::{folder, job};

const SEEDS: u64 = 150;
const COVERAGE: f64 = 0.9;

/// Each spine is an edge whose two ends share all of its pages.
fn books(spines: u64, pages: u64) -> Vec<(u64, u64)> {
    let book = |spine: u64| {
        let pages = (0..pages).map(move |page| 2 * spines + spine * pages + page);
        pages.flat_map(move |page| [(2 * spine, page), (2 * spine + 1, page)]).chain([(2 * spine, 2 * spine + 1)])
    };
    (0..spines).flat_map(book).collect()
}

fn clique_in_a_sparse_graph() -> Vec<(u64, u64)> {
    let mut random = brute::random(1);
    let sparse = (25..1000).flat_map(|v| [random.random_range(0..v), random.random_range(0..v)].map(|u| (u, v)));
    Graph::unweighted((0..25).flat_map(|v| (0..v).map(move |u| (u, v))).chain(sparse)).edges()
}

fn star_with_few_closed_wedges() -> Vec<(u64, u64)> {
    (1..=2000).map(|leaf| (0, leaf)).chain((0..8).map(|pair| (2 * pair + 1, 2 * pair + 2))).collect()
}

/// Shuffled, with weights that span six decades.
fn hard_graphs() -> Vec<(&'static str, Vec<Line>)> {
    let graphs = [
        ("one book", books(1, 1000)),
        ("five books", books(5, 200)),
        ("clique", clique_in_a_sparse_graph()),
        ("star", star_with_few_closed_wedges()),
        ("groups", brute::ends(&brute::clustered(400, 7))),
    ];
    let mut random = brute::random(2);
    let weigh = |(name, mut edges): (_, Vec<_>)| {
        edges.shuffle(&mut random);
        (name, edges.into_iter().map(|(u, v)| (u, v, 1e-6f64.powf(random.random()))).collect())
    };
    graphs.into_iter().map(weigh).collect()
}

enum Method {
    Sample(Measure, Option<u64>),
    Count(Triangles),
    Stream(Stream),
}

fn count(method: TriangleMethod, adjust: impl Fn(&mut Triangles)) -> Method {
    let mut options = Triangles::default();
    options.method = method;
    adjust(&mut options);
    Method::Count(options)
}

fn stream(method: StreamMethod, budget: u64, adjust: impl Fn(&mut Stream)) -> Method {
    let mut options = Stream::new(method);
    options.budget = Some(budget);
    adjust(&mut options);
    Method::Stream(options)
}

impl Method {
    /// The words of each warning that excuses an interval that does not hold. Most methods have no excuse.
    fn doubts(&self) -> &[&str] {
        let Method::Stream(options) = self else { return &[] };
        match options.method {
            Reservoir if options.deletions => &["intervals may not hold", "the estimate is mostly noise"],
            Reservoir | Birthday => &["intervals may not hold"],
            K33 => &["interval may not hold"],
            _ => &[],
        }
    }

    fn run(&self, job: &mut Job, seed: u64) -> Outcome {
        job.seed = seed;
        let outcome = match self {
            Method::Sample(measure, samples) => {
                let mut options = Clustering::default();
                (options.measures, options.method, options.samples) =
                    (vec![*measure], ClusteringMethod::Sample, *samples);
                job.clustering(&options)
            }
            Method::Count(options) => job.triangles(options),
            Method::Stream(options) => job.stream(options, |_| {}),
        };
        outcome.unwrap()
    }
}

fn exact(input: Input, measures: &[Measure]) -> Outcome {
    let mut options = Clustering::default();
    options.measures = measures.to_vec();
    job(input, 1).clustering(&options).unwrap()
}

/// The shares of the seeds whose runs did these things.
struct Shares {
    /// The interval holds, or a warning says that it may not.
    honest: f64,
    doubted: f64,
}

/// A warning that is not one of the method's [doubts](Method::doubts) fails the test.
fn shares(input: Input, method: &Method, key: &str, truth: f64) -> Shares {
    let mut job = job(input, 1);
    job.output = Output::default();
    let (mut honest, mut doubted) = (0, 0);
    for seed in 0..SEEDS {
        let summary = method.run(&mut job, seed).summary;
        for warning in summary.warnings() {
            let is_doubt = method.doubts().iter().any(|words| warning.contains(words));
            assert!(is_doubt && warning.contains("raise --budget"), "this is no doubt about {key}: {warning}");
        }
        let ((low, high), is_doubted) = (summary.interval(key).unwrap(), !summary.warnings().is_empty());
        honest += u32::from((low * (1.0 - 1e-9)..=high * (1.0 + 1e-9)).contains(&truth) || is_doubted);
        doubted += u32::from(is_doubted);
    }
    Shares { honest: f64::from(honest) / SEEDS as f64, doubted: f64::from(doubted) / SEEDS as f64 }
}

/// The share of the vertices with a triangle and at least this degree whose interval holds, and its median width as a
/// multiple of the value.
fn at_vertices(estimate: &Outcome, exact: &Outcome, column: &str, least_degree: f64) -> (f64, f64) {
    let (estimate, exact) = (estimate.table.as_ref().unwrap(), exact.table.as_ref().unwrap());
    let [lows, highs] = ["_low", "_high"].map(|suffix| estimate.values(&format!("{column}{suffix}")).unwrap());
    let [truths, triangles, degrees] = [column, "triangles", "degree"].map(|name| exact.values(name).unwrap());
    let all = exact.numeric_ids("vertex").unwrap();
    let ids = estimate.numeric_ids("vertex").unwrap();
    let rows = ids.iter().map(|id| all.binary_search(id).unwrap()).enumerate();
    let judged = rows.filter(|(_, at)| triangles[*at] > 0.0 && degrees[*at] >= least_degree);
    let (mut held, mut widths) = (0, Vec::new());
    for (row, at) in judged {
        held += usize::from((lows[row] * (1.0 - 1e-9)..=highs[row] * (1.0 + 1e-9)).contains(&truths[at]));
        widths.push((highs[row] - lows[row]) / truths[at]);
    }
    widths.sort_by(f64::total_cmp);
    (held as f64 / widths.len() as f64, widths[widths.len() / 2])
}

#[track_caller]
fn check_on_hard_graphs(methods: &[(&str, Method, &str)], is_sorted: bool) {
    let mut misleading = Vec::new();
    for (graph, mut lines) in hard_graphs() {
        if is_sorted {
            lines.sort_by_key(|&(u, v, _)| (u.min(v), u.max(v)));
        }
        let input = || Input::weighted_edges(lines.clone());
        let truths =
            exact(input(), &[Measure::Clustering, Measure::Onnela, Measure::Barrat, Measure::Probabilistic]).summary;
        for (name, method, key) in methods {
            let share = shares(input(), method, key, truths.value(key).unwrap()).honest;
            misleading.extend((share < COVERAGE).then(|| format!("{name} on {graph}: {share}")));
        }
    }
    assert!(misleading.is_empty(), "{misleading:#?}");
}

#[test]
fn the_batch_estimators_hold_on_hard_graphs() {
    let sample = |measure| Method::Sample(measure, Some(20));
    let methods = [
        ("colourful", count(TriangleMethod::Colorful, |options| options.colors = Some(8)), "triangles"),
        ("wedge", count(TriangleMethod::Wedge, |options| options.samples = Some(1000)), "triangles"),
        ("sample", sample(Measure::Clustering), "triangles"),
        ("onnela", sample(Measure::Onnela), "average_onnela"),
        ("barrat", sample(Measure::Barrat), "average_barrat"),
        ("probabilistic", sample(Measure::Probabilistic), "average_probabilistic"),
    ];
    check_on_hard_graphs(&methods, false);
}

fn of_edge_streams() -> [(&'static str, Method, &'static str); 4] {
    [
        ("reservoir", stream(Reservoir, 200, |_| {}), "triangles"),
        ("copies", stream(Reservoir, 900, |options| options.copies = Some(3)), "triangles"),
        ("repeats", stream(Reservoir, 200, |options| options.repeats = true), "triangles"),
        ("birthday", stream(Birthday, 600, |_| {}), "triangles"),
    ]
}

#[test]
fn the_stream_estimators_hold_or_warn_on_hard_graphs() {
    check_on_hard_graphs(&of_edge_streams(), false);
}

#[test]
fn the_stream_estimators_hold_or_warn_on_sorted_hard_graphs() {
    check_on_hard_graphs(&of_edge_streams(), true);
}

/// An estimator that always warned would pass the tests above.
#[test]
fn the_stream_estimators_hold_and_seldom_warn_on_an_easy_graph() {
    let mut edges = brute::ends(&brute::clustered(400, 7));
    edges.shuffle(&mut brute::random(3));
    let truth = Graph::unweighted(edges.clone()).figure("triangles");
    for (name, method) in [
        ("reservoir", stream(Reservoir, 800, |_| {})),
        ("copies", stream(Reservoir, 2400, |options| options.copies = Some(3))),
        ("repeats", stream(Reservoir, 800, |options| options.repeats = true)),
        ("birthday", stream(Birthday, 2400, |_| {})),
    ] {
        let Shares { honest, doubted } = shares(Input::edges(edges.clone()), &method, "triangles", truth);
        assert!(honest - doubted >= COVERAGE, "{name}: {honest} of the runs are honest, and {doubted} warn");
    }
}

#[test]
fn the_list_estimators_hold_on_hard_graphs() {
    let grouped = |method| stream(method, 200, |options| options.group = true);
    let methods =
        [("average", grouped(Average), "average_clustering"), ("transitivity", grouped(Transitivity), "triangles")];
    check_on_hard_graphs(&methods, false);
}

#[test]
fn the_colourful_count_finds_every_triangle_of_a_book() {
    let method = count(TriangleMethod::Colorful, |options| options.colors = Some(8));
    for seed in 0..10 {
        let summary = method.run(&mut job(Input::edges(books(1, 1000)), 2), seed).summary;
        assert_eq!(summary.value("triangles"), Some(1000.0));
    }
}

#[test]
fn local_holds_at_the_hubs_of_hard_graphs_and_says_when_it_misses_them() {
    for (graph, lines) in hard_graphs() {
        let input = Input::edges(brute::ends(&lines));
        let (truths, mut job) = (exact(input.clone(), &[Measure::Clustering]), job(input, 1));
        job.output.min_degree = Some(20);
        let roomy = stream(Local, 1 << 20, |options| options.copies = Some(50));
        let held = (0..40).map(|seed| at_vertices(&roomy.run(&mut job, seed), &truths, "clustering", 20.0).0);
        assert!(held.sum::<f64>() / 40.0 >= COVERAGE, "{graph}");
        assert!(roomy.run(&mut job, 0).summary.warnings().is_empty());
        let cramped = stream(Local, 1000, |options| options.copies = Some(50)).run(&mut job, 0);
        assert!(cramped.summary.warnings()[0].contains("raise --budget"));
    }
}

#[test]
fn k33_holds_or_warns_where_three_hubs_share_most_lists() {
    // Ten long lists come first, and then many short ones. All of them hold the vertices 0, 1 and 2.
    let (long, short) = (10, 60);
    let list = |source: u64| {
        let own = (0..if source < long { 100 } else { 1 }).map(move |at| 10_000 + 100 * source + at);
        (0..3).chain(own).map(move |target| (100 + source, target))
    };
    let (arcs, lists) = ((0..long + short).flat_map(list), (long + short) as f64);
    let truth = lists * (lists - 1.0) * (lists - 2.0) / 6.0;
    assert!(shares(Input::edges(arcs), &stream(K33, 600, |_| {}), "k33", truth).honest >= COVERAGE);
}

#[test]
fn a_stream_that_deletes_most_of_its_edges_holds_or_warns() {
    let edges = brute::ends(&brute::clustered(400, 7));
    for every in [2, 10] {
        let left = edges.iter().copied().step_by(every);
        let deleted = edges.iter().enumerate().filter(|(at, _)| at % every > 0).map(|(_, &(u, v))| (u, v, -1.0));
        let input = Input::weighted_edges(edges.iter().map(|&(u, v)| (u, v, 1.0)).chain(deleted));
        let method = stream(Reservoir, 600, |options| options.deletions = true);
        assert!(shares(input, &method, "triangles", Graph::unweighted(left).figure("triangles")).honest >= COVERAGE);
    }
}

#[test]
fn the_average_spends_its_budget_on_a_small_graph() {
    let input = Input::edges(brute::ends(&brute::clustered(400, 7)));
    let mut job = Job::new(input);
    let summary = stream(Average, 10_000, |options| options.group = true).run(&mut job, 1).summary;
    assert!(summary.value("samples").unwrap() > 9000.0);
}

/// Each edge of a public graph once, shuffled, with weights that span six decades.
fn public_graph(file: &str) -> Vec<Line> {
    let table = folder().table(&format!("triangles '{}' --per edge", corpus().join(file).display()));
    let (edges, mut random) = (table.numbers("source").into_iter().zip(table.numbers("target")), brute::random(1));
    let mut lines: Vec<Line> = edges.map(|(u, v)| (u as u64, v as u64, 1e-6f64.powf(random.random()))).collect();
    lines.shuffle(&mut random);
    lines
}

#[test]
#[cfg_attr(not(has_corpus), ignore = "TRIADIC_CORPUS is not set")]
fn intervals_on_public_graphs_hold_and_are_tight_and_quiet() {
    for file in ["facebook_combined.txt.gz", "email-Enron.txt.gz"] {
        let lines = public_graph(file);
        let input = Input::edges(brute::ends(&lines));
        let (truths, mut job) = (exact(input.clone(), &[Measure::Clustering]), job(input, 1));
        for (name, method) in [
            ("colourful", count(TriangleMethod::Colorful, |_| {})),
            ("reservoir", stream(Reservoir, 10_000, |_| {})),
            ("repeats", stream(Reservoir, 15_000, |options| options.repeats = true)),
        ] {
            job.output = Output::memory();
            let (held, _) = at_vertices(&method.run(&mut job, 0), &truths, "triangles", 0.0);
            assert!(held >= COVERAGE, "{name} on {file}: {held}");

            job.output = Output::default();
            let mut draws = Draws::default();
            for summary in (0..20).map(|seed| method.run(&mut job, seed).summary) {
                assert_eq!(summary.warnings(), [""; 0], "{name} on {file}");
                draws.add(summary.value("triangles").unwrap(), summary.interval("triangles").unwrap());
            }
            // Twenty seeds show only a gross fault. scripts/bench/intervals.py takes more.
            draws.check(name, truths.summary.value("triangles").unwrap(), 0.8, 2.0);
        }
    }
}

#[test]
#[cfg_attr(not(has_corpus), ignore = "TRIADIC_CORPUS is not set")]
fn sampled_onnela_is_tight_where_weights_span_six_decades() {
    let lines = public_graph("facebook_combined.txt.gz");
    let input = Input::weighted_edges(lines);
    let truths = exact(input.clone(), &[Measure::Clustering, Measure::Onnela]);
    let estimate = Method::Sample(Measure::Onnela, Some(100)).run(&mut job(input, 2), 1);
    let (held, width) = at_vertices(&estimate, &truths, "onnela", 15.0);
    assert!(held >= COVERAGE && width <= 0.9, "coverage {held}, width {width}");
}
