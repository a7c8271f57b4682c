//! What the degrees show of a projection before it is made. A vertex of degree d on the other side joins C(d, 2) pairs.

use serde::{Deserialize, Serialize};

use crate::base::control::Notice;
use crate::base::error::{Error, Result, quote};
use crate::base::message::message;
use crate::base::option::THRESHOLD;
use crate::base::stats::pairs;
use crate::base::units::count;
use crate::graph::{Graph, Plan};
use crate::input::{ProjectWeight, Projection, Side};
use crate::runtime::engine::Context;

/// A projection of this many pairs takes some seconds at least.
const LONG: u64 = 1_000_000_000;
const HUBS_NAMED: usize = 3;

#[derive(Default, Serialize, Deserialize)]
struct Forecast {
    /// A pair counts once for each neighbour that it has in common.
    pairs: u64,
    /// A vertex has at least as many edges as one of its neighbours gives it on average.
    least_ends: u64,
    /// The degrees and the names of the vertices that join the most pairs, the greatest first.
    hubs: Vec<(u32, String)>,
}

impl Forecast {
    fn plus(mut self, other: Forecast) -> Forecast {
        self.hubs.extend(other.hubs);
        self.hubs.sort_by_key(|(degree, _)| std::cmp::Reverse(*degree));
        self.hubs.truncate(HUBS_NAMED);
        let pairs = self.pairs.saturating_add(other.pairs);
        Forecast { pairs, least_ends: self.least_ends.saturating_add(other.least_ends), ..self }
    }

    fn least_edges(&self) -> u64 {
        (self.least_ends / 2).max(self.hubs.first().map_or(0, |(degree, _)| pairs(u64::from(*degree))))
    }

    fn describe(&self, side: Side) -> String {
        let share =
            self.hubs.iter().map(|(degree, _)| pairs(u64::from(*degree)) as f64).sum::<f64>() / self.pairs as f64;
        let hubs: Vec<_> =
            self.hubs.iter().map(|(degree, name)| format!("{name} of degree {}", count(degree))).collect();
        format!(
            "the projection onto side {} goes through {} pairs, and {:.0}% of those come from {}",
            side.number(),
            count(self.pairs),
            100.0 * share,
            hubs.join(", ")
        )
    }
}

/// Fails if the projection cannot fit the scratch folder, and gives notice of a long one. Each vertex of the directory
/// has its side, and the `wedges` that start at it. Collective.
pub fn announce(
    context: &mut Context,
    graph: &Graph,
    sides: &[Side],
    wedges: &[u64],
    projection: Projection,
    plan: Plan,
) -> Result<()> {
    let (directory, mut own) = (&graph.directory, Forecast::default());
    // A random graph has no ids, and nothing is said of it.
    for (vertex, (id, group)) in directory.ids.iter().zip(graph.group_of_each()).enumerate() {
        let degree = directory.degrees[vertex];
        if sides[vertex] == projection.side {
            own.least_ends = own.least_ends.saturating_add(wedges[vertex] / u64::from(degree.max(1)));
            continue;
        }
        own.pairs = own.pairs.saturating_add(pairs(degree.into()));
        if degree > own.hubs.get(HUBS_NAMED - 1).map_or(1, |(least, _)| *least) {
            let in_group = graph.grouping.as_ref().map(|grouping| format!(" in {}", grouping.groups.names.get(group)));
            let name = quote(id.to_string().as_bytes()) + &in_group.unwrap_or_default();
            own = own.plus(Forecast { hubs: vec![(degree, name)], ..Forecast::default() });
        }
    }
    let all = context.reduce(own, Forecast::plus)?;

    let keeps_all =
        plan.threshold.is_none_or(|it| it == 0.0 || (it < 1.0 && projection.weight == ProjectWeight::Count));
    let least_bytes = plan.spool_bytes(all.least_edges() / context.layout.processes as u64);
    if let Some(Err(Error::Resources(problem))) =
        (keeps_all && all.pairs > 0).then(|| context.memory().check_disk(least_bytes))
    {
        let remedy = message!("leave such vertices out, or drop the weak pairs with {}", THRESHOLD);
        return Err(Error::Resources(message!("{}, so {}; or {}", all.describe(projection.side), problem, remedy)));
    }
    if all.pairs >= LONG && context.layout.is_leader() {
        context.control().notify(Notice::LongProjection(all.describe(projection.side)));
    }
    Ok(())
}
