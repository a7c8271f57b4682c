//! The operators inside a dataflow of the caller's own.

use std::sync::{Arc, Mutex};

use triadic::Measure;
use triadic::operators::timely::dataflow::operators::{Input, Inspect};
use triadic::operators::{VertexCount, VertexEstimate, count_triangles, sample_clustering, timely};

use crate::brute::{self, Graph};

/// Feeds each graph at a timestamp of its own, and returns the results of all in order of time and vertex.
fn run(graphs: &[Vec<(u64, u64)>], workers: usize, samples: u64) -> (Vec<VertexCount>, Vec<VertexEstimate>) {
    let (graphs, results) = (graphs.to_vec(), Arc::new(Mutex::new((Vec::new(), Vec::new()))));
    let shared = Arc::clone(&results);
    let guards = timely::execute(timely::Config::process(workers), move |worker| {
        let (counts, estimates) = (Arc::clone(&shared), Arc::clone(&shared));
        let mut input = worker.dataflow::<usize, _, _>(|scope| {
            let (input, edges) = scope.new_input::<Vec<(u64, u64)>>();
            count_triangles(edges.clone()).inspect_core(move |event| {
                let Ok((stamp, batch)) = event else { return };
                counts.lock().unwrap().0.extend(batch.iter().map(|count| (stamp.iter().min().copied(), *count)));
            });
            sample_clustering(edges, samples, 1).inspect_core(move |event| {
                let Ok((stamp, batch)) = event else { return };
                estimates
                    .lock()
                    .unwrap()
                    .1
                    .extend(batch.iter().map(|estimate| (stamp.iter().min().copied(), *estimate)));
            });
            input
        });
        for (time, graph) in graphs.iter().enumerate() {
            graph.iter().skip(worker.index()).step_by(workers).for_each(|edge| input.send(*edge));
            input.advance_to(time + 1);
        }
    });
    drop(guards.unwrap());
    let (mut counts, mut estimates) = results.lock().unwrap().clone();
    counts.sort_by_key(|(time, count)| (*time, count.vertex));
    estimates.sort_by_key(|(time, estimate)| (*time, estimate.vertex));
    (counts.into_iter().map(|each| each.1).collect(), estimates.into_iter().map(|each| each.1).collect())
}

#[test]
fn each_timestamp_is_a_graph_of_its_own() {
    let graphs = [brute::ends(&brute::clustered(400, 1)), vec![(1, 2), (2, 1), (2, 3), (3, 1), (9, 9)]];
    let expected = |values: &dyn Fn(&Graph) -> Vec<f64>| {
        graphs.iter().flat_map(|edges| values(&Graph::unweighted(edges.clone()))).collect::<Vec<_>>()
    };
    let (counts, estimates) = run(&graphs, 3, 30);
    assert_eq!(counts.iter().map(|count| count.triangles as f64).collect::<Vec<_>>(), expected(&Graph::triangles_at));
    assert_eq!(estimates.iter().map(|estimate| estimate.degree as f64).collect::<Vec<_>>(), expected(&Graph::degrees));

    let truths = expected(&|graph| graph.values(Measure::Clustering, None));
    let sampled: Vec<_> = estimates.iter().zip(truths).filter(|(estimate, _)| estimate.degree > 8).collect();
    let held = sampled.iter().filter(|(estimate, truth)| (estimate.low..=estimate.high).contains(truth)).count();
    assert!(sampled.len() > 100 && held as f64 > 0.9 * sampled.len() as f64);
    assert_eq!(run(&graphs, 1, 30), (counts, estimates.clone()));
}
