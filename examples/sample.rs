//! The sampling operator in a dataflow of your own: the clustering of a ring in which each vertex has 40 neighbours.
//!
//! Run with `cargo run --example sample`.

use triadic::operators::timely::dataflow::operators::vec::Filter;
use triadic::operators::timely::dataflow::operators::{Inspect, ToStream};
use triadic::operators::{sample_clustering, timely};

const VERTICES: u64 = 1000;
const SAMPLES: u64 = 200;
const SEED: u64 = 1;

fn main() -> Result<(), String> {
    let workers = timely::execute(timely::Config::process(2), |worker| {
        let own = (worker.index() as u64..VERTICES).step_by(worker.peers());
        let edges = own.flat_map(|vertex| (1..=20).map(move |step| (vertex, (vertex + step) % VERTICES)));
        worker.dataflow::<u64, _, _>(|scope| {
            sample_clustering(edges.to_stream(scope), SAMPLES, SEED)
                .filter(|estimate| estimate.vertex < 3)
                .inspect(|it| println!("vertex {}: {} ({:.3} to {:.3})", it.vertex, it.clustering, it.low, it.high));
        });
    })?;
    workers.join().into_iter().collect()
}
