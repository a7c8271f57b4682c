//! The one-pass estimators, over 400 seeds.

use std::io::{BufRead, BufReader, Write};

use rand::seq::SliceRandom;
use rustix::process::Signal;
use triadic::StreamMethod::{Average, Birthday, K33, Local, Reservoir, Transitivity};
use triadic::{Input, Measure, Output, Stream, StreamMethod};

use crate::brute::{self, Draws, Graph};
use crate::harness::{LAYOUTS, assert_close, folder, job, numbers};

const SEEDS: u64 = 400;
const COVERAGE: f64 = 0.9;

fn edges() -> Vec<(u64, u64)> {
    brute::ends(&brute::clustered(800, 5))
}

fn incidence(edges: &[(u64, u64)]) -> Vec<(u64, u64)> {
    let mut arcs: Vec<_> = edges.iter().flat_map(|&(u, v)| [(u, v), (v, u)]).collect();
    arcs.sort_by_key(|(u, _)| u * 7919 % 1009);
    arcs
}

fn options(method: StreamMethod, budget: u64) -> Stream {
    let mut options = Stream::new(method);
    options.budget = Some(budget);
    options
}

#[track_caller]
fn check(input: Input, options: &Stream, truths: &[(&str, f64)], slack: f64) {
    let (mut job, mut draws) = (job(input, 1), truths.iter().map(|_| Draws::default()).collect::<Vec<_>>());
    job.output = Output::default();
    for seed in 0..SEEDS {
        job.seed = seed;
        let summary = job.stream(options, |_| {}).unwrap().summary;
        draws
            .iter_mut()
            .zip(truths)
            .for_each(|(draws, (key, _))| draws.add(summary.value(key).unwrap(), summary.interval(key).unwrap()));
    }
    draws.iter().zip(truths).for_each(|(draws, (key, truth))| draws.check(key, *truth, COVERAGE, slack));
}

fn truths<'a>(edges: &[(u64, u64)], keys: &'a str) -> Vec<(&'a str, f64)> {
    let graph = Graph::unweighted(edges.to_vec());
    keys.split(' ').map(|key| (key, graph.figure(key))).collect()
}

/// Inserts all edges, with a third of them deleted along the way and half of those put back.
fn churn(edges: &[(u64, u64)]) -> (Vec<brute::Line>, Vec<(u64, u64)>) {
    let (mut lines, mut left) = (Vec::new(), Vec::new());
    for group in edges.chunks(600) {
        lines.extend(group.iter().map(|&(u, v)| (u, v, 1.0)));
        lines.extend(group.iter().step_by(3).map(|&(u, v)| (v, u, -1.0)));
        lines.extend(group.iter().step_by(6).map(|&(u, v)| (u, v, 1.0)));
        left.extend(
            group.iter().enumerate().map(|(at, &(u, v))| if at % 6 == 3 { [(u, u), (v, v)] } else { [(u, v); 2] }),
        );
    }
    (lines, left.concat())
}

#[test]
fn the_reservoir_is_centred_in_random_and_in_sorted_order() {
    let (mut edges, mut options) = (edges(), options(Reservoir, 800));
    check(Input::edges(edges.clone()), &options, &truths(&edges, "triangles transitivity"), 1.6);
    edges.sort();
    options.copies = Some(2);
    check(Input::edges(edges.clone()), &options, &truths(&edges, "triangles"), 1.6);
}

#[test]
fn many_small_copies_pool_into_an_interval_that_holds() {
    let edges: Vec<_> = (0..40).flat_map(|u| (0..u).map(move |v| (u, v))).collect();
    let mut shuffled = edges.clone();
    shuffled.shuffle(&mut brute::random(3));
    for (method, stream, budget) in
        [(Reservoir, &shuffled, 2000), (Birthday, &shuffled, 3000), (Transitivity, &incidence(&edges), 600)]
    {
        let mut options = options(method, budget);
        options.copies = Some(20);
        check(Input::edges(stream.clone()), &options, &truths(&edges, "triangles"), 3.0);
    }
}

#[test]
fn the_reservoir_is_centred_under_deletions() {
    let ((lines, left), mut options) = (churn(&edges()), options(Reservoir, 800));
    options.deletions = true;
    check(Input::weighted_edges(lines), &options, &truths(&left, "triangles"), 2.5);
}

#[test]
fn the_reservoir_is_exact_while_the_stream_fits() {
    let (edges, (lines, left)) = (edges(), churn(&edges()));
    let [plain, mut deleting, mut repeating] = [(); 3].map(|()| options(Reservoir, edges.len() as u64));
    (deleting.deletions, repeating.repeats) = (true, true);
    for (input, options, graph) in [
        (Input::edges(edges.clone()), plain, Graph::unweighted(edges.clone())),
        (Input::weighted_edges(lines), deleting, Graph::unweighted(left)),
        (Input::edges(incidence(&edges)), repeating, Graph::unweighted(edges.clone())),
    ] {
        let outcome = job(input, 2).stream(&options, |_| {}).unwrap();
        let (table, triangles) = (outcome.table.unwrap(), graph.figure("triangles"));
        assert_eq!(outcome.summary.interval("triangles"), Some((triangles, triangles)));
        assert_eq!(outcome.summary.value("wedges"), Some(graph.figure("wedges")));
        assert_eq!(table.values("triangles").unwrap(), graph.triangles_at());
        assert_close(&table.values("clustering").unwrap(), &graph.values(Measure::Clustering, None));
    }
}

#[test]
fn each_vertex_of_high_degree_is_centred() {
    let (edges, mut local) = (edges(), Stream::new(Local));
    let graph = Graph::unweighted(edges.clone());
    let hubs =
        graph.neighbours.iter().zip(graph.values(Measure::Clustering, None)).filter(|((_, near), _)| near.len() >= 45);
    let hubs: Vec<(u64, f64)> = hubs.map(|((vertex, _), value)| (*vertex, value)).collect();
    assert!(hubs.len() > 3);
    // This budget makes the colours double from 2 to 8.
    (local.copies, local.colors, local.budget) = (Some(100), Some(2), Some(100 * edges.len() as u64 / 6));
    for options in [options(Reservoir, 1500), local] {
        let (mut job, mut draws) =
            (job(Input::edges(edges.clone()), 1), hubs.iter().map(|_| Draws::default()).collect::<Vec<_>>());
        job.output.min_degree = Some(45);
        for seed in 0..SEEDS {
            job.seed = seed;
            let table = job.stream(&options, |_| {}).unwrap().table.unwrap();
            let [values, lows, highs] =
                ["", "_low", "_high"].map(|suffix| table.values(&format!("clustering{suffix}")).unwrap());
            let ids = table.numeric_ids("vertex").unwrap();
            for (draws, (vertex, _)) in draws.iter_mut().zip(&hubs) {
                ids.binary_search(vertex).into_iter().for_each(|row| draws.add(values[row], (lows[row], highs[row])));
            }
        }
        draws
            .iter()
            .zip(&hubs)
            .for_each(|(draws, (_, truth))| draws.check(&format!("{:?}", options.method), *truth, COVERAGE, 1.5));
    }
}

#[test]
fn birthday_is_centred() {
    let mut edges = edges();
    check(Input::edges(edges.clone()), &options(Birthday, 1500), &truths(&edges, "triangles transitivity wedges"), 1.4);
    edges.sort();
    check(Input::edges(edges.clone()), &options(Birthday, 1500), &truths(&edges, "triangles transitivity wedges"), 1.4);
}

#[test]
fn the_variant_for_repeats_is_centred() {
    let (edges, mut options) = (edges(), options(Birthday, 800));
    let mut lines = [incidence(&edges), edges[..500].repeat(3)].concat();
    lines.shuffle(&mut brute::random(1));
    options.repeats = true;
    check(Input::edges(lines), &options, &truths(&edges, "triangles transitivity wedges edges"), 1.5);
}

#[test]
fn the_average_is_centred_in_one_pass_and_in_two() {
    let (edges, mut options) = (edges(), options(Average, 150));
    for passes in [1, 2] {
        options.passes = Some(passes);
        check(Input::edges(incidence(&edges)), &options, &truths(&edges, "average_clustering"), 1.2);
    }
}

#[test]
fn the_transitivity_of_an_incidence_stream_is_centred() {
    let (edges, mut options) = (edges(), options(Transitivity, 500));
    check(Input::edges(incidence(&edges)), &options, &truths(&edges, "triangles transitivity"), 1.15);
    options.group = true;
    check(Input::edges(edges.clone()), &options, &truths(&edges, "triangles"), 1.15);
}

fn count_k33(arcs: &[(u64, u64)], vertices: u64, most_in: usize) -> f64 {
    let sources =
        |target| arcs.iter().filter(|arc| arc.1 == target && arc.0 != target).fold(0u64, |set, arc| set | 1 << arc.0);
    let sets: Vec<u64> = (0..vertices).map(sources).filter(|set| set.count_ones() as usize <= most_in).collect();
    let triples = (0..sets.len()).flat_map(|a| (0..a).flat_map(move |b| (0..b).map(move |c| [a, b, c])));
    triples
        .map(|[a, b, c]| f64::from((sets[a] & sets[b] & sets[c]).count_ones()))
        .map(|n| n * (n - 1.0) * (n - 2.0) / 6.0)
        .sum()
}

#[test]
fn k33_is_centred_with_and_without_a_bound_on_the_in_degree() {
    use rand::RngExt;
    let mut random = brute::random(2);
    let mut arcs: Vec<(u64, u64)> =
        (0..40).flat_map(|v| (0..40).map(move |u| (u, v))).filter(|_| random.random_bool(0.4)).collect();
    let mut options = options(K33, 400);
    check(Input::edges(arcs.clone()), &options, &[("k33", count_k33(&arcs, 40, 40))], 1.15);
    options.max_indegree = Some(16);
    check(Input::edges(arcs.clone()), &options, &[("k33", count_k33(&arcs, 40, 16))], 1.15);
    arcs.sort();
    options.group = true;
    check(Input::edges(arcs.clone()), &options, &[("k33", count_k33(&arcs, 40, 16))], 1.15);
}

#[test]
fn the_answer_does_not_depend_on_the_layout() {
    let folder = folder();
    let named = |edges: &[(u64, u64)]| edges.iter().map(|(u, v)| format!("v{u} v{v}\n")).collect::<String>();
    folder.write("edges", named(&edges())).write("lists", brute::text(&incidence(&edges())));
    for job in [
        "reservoir edges -o t",
        "reservoir lists --repeats -o t",
        "local edges --min-degree 20 -o t",
        "birthday edges",
        "average lists",
        "transitivity edges --group",
        "k33 lists",
    ] {
        let results = LAYOUTS.map(|layout| {
            let mut lines = folder
                .write("t", "")
                .run(&format!("stream {job} --copies 5 --budget 5000 --every 1000 --json {layout}"))
                .json_lines();
            lines.last_mut().unwrap()["run"].take();
            (lines, folder.read("t"))
        });
        assert!(results[0].0.len() > 3 && results[0] == results[1] && results[0] == results[2], "{job}");
    }
}

#[test]
fn a_stream_of_the_wrong_kind_names_the_flag() {
    let folder = folder();
    folder
        .lines("twice", "# both ways; 1 2; 2 3; 2 1")
        .lines("once", "1 2; 1 3; 2 3")
        .lines("mixed", "1 2; 2 1; 1 3; 3 1; 2 3; 3 2");
    folder.run("stream reservoir twice").fails(1, &["twice, line 4:", "--repeats"]);
    folder.run("stream birthday twice --copies 3 --processes 2").fails(1, &["twice, line 4:", "--repeats"]);
    folder.run("stream average once").fails(1, &["once", "--group"]);
    folder.run("stream transitivity mixed").fails(1, &["mixed, line 3:", "--group"]);
    folder.lines("arcs", "1 4; 1 5; 2 4; 2 5").run("stream k33 arcs --max-indegree 5").fails(1, &["--group"]);
    folder
        .lines("absent", "1 2 +1; 2 3 -1")
        .run("stream reservoir absent --deletions")
        .fails(1, &["line 2:", "not in the graph"]);
    assert_eq!(folder.json("stream average mixed --group")["average_clustering"], 1.0);
    assert_eq!(
        folder.lines("lists", "1 2 3; 2 1 3; 3 1 2; 4").json("stream average lists")["average_clustering"],
        0.75
    );
}

#[test]
fn estimates_come_at_once_and_ctrl_c_gives_the_last() {
    for layout in ["--threads 1", "--processes 2"] {
        let folder = folder();
        let mut running = folder.start(&format!("stream reservoir - --every 3 --copies 2 --json {layout}"));
        let (mut stdin, mut lines) =
            (running.0.stdin.take().unwrap(), BufReader::new(running.0.stdout.take().unwrap()).lines());
        let mut next =
            || numbers(&serde_json::from_str(&lines.next().unwrap().unwrap()).unwrap(), "edges_seen triangles");
        stdin.write_all(b"1 2\n2 3\n1 3\n").unwrap();
        assert_eq!(next(), [3.0, 1.0]);
        stdin.write_all(b"1 4\n2 4\n3 4\n5 6").unwrap();
        assert_eq!(next(), [6.0, 4.0]);
        running.signal(Signal::INT);
        assert_eq!(next(), [6.0, 4.0]);
        running.finish().ok();
    }
}
