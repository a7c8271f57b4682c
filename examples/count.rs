//! The counting operator in a dataflow of your own: each round is a denser ring, and prints its triangles.
//!
//! Run with `cargo run --example count`.

use triadic::operators::timely::dataflow::operators::vec::Filter;
use triadic::operators::timely::dataflow::operators::{Input, Inspect, Probe};
use triadic::operators::{count_triangles, timely};

const VERTICES: u64 = 1000;

fn main() -> Result<(), String> {
    let workers = timely::execute(timely::Config::process(2), |worker| {
        let probe = timely::dataflow::ProbeHandle::new();
        let mut input = worker.dataflow::<u64, _, _>(|scope| {
            let (input, edges) = scope.new_input::<Vec<(u64, u64)>>();
            count_triangles(edges)
                .filter(|count| count.vertex == 0)
                .inspect(|count| println!("degree {}: {} triangles at vertex 0", count.degree, count.triangles))
                .probe_with(&probe);
            input
        });
        for reach in 1..=4 {
            for vertex in (worker.index() as u64..VERTICES).step_by(worker.peers()) {
                (1..=reach).for_each(|step| input.send((vertex, (vertex + step) % VERTICES)));
            }
            input.advance_to(reach);
            worker.step_or_park_while(None, || probe.less_than(&reach));
        }
    })?;
    workers.join().into_iter().collect()
}
