//! The warnings of a stream whose intervals may not hold, or whose table lacks vertices.

use crate::base::message::{Message, message};
use crate::base::option;
use crate::base::units::count;
use crate::count::estimator::{Figure, Quantity, Settings, StreamMethod};
use crate::count::one_pass::Snapshot;

/// A variance that is estimated from fewer independent finds than this is too often far too small.
const ENOUGH_FINDS: f64 = 10.0;

/// `unseen` is how much of the count may hide in a few items that the sample lacks, and `least_degree` is `--min-degree`.
pub fn warnings(settings: Settings, copies: usize, end: &Snapshot, unseen: u64, least_degree: u64) -> Vec<Message> {
    let warnings = match settings.method {
        StreamMethod::Reservoir | StreamMethod::Birthday => {
            vec![hidden_triangles(end, unseen), lost_in_noise(end).or_else(|| few_triangles(end))]
        }
        StreamMethod::Local => vec![missing_vertices(settings, copies, end, least_degree)],
        StreamMethod::K33 => vec![few_finds(end, unseen)],
        StreamMethod::Average | StreamMethod::Transitivity => Vec::new(),
    };
    warnings.into_iter().flatten().collect()
}

fn hidden_triangles(end: &Snapshot, unseen: u64) -> Option<Message> {
    // Chance alone may take up a part of the interval's reach.
    const SHARE_OF_REACH: f64 = 0.75;
    let triangles = end.figure(Quantity::Triangles)?.estimate()?;
    (unseen as f64 > SHARE_OF_REACH * (triangles.high - triangles.value)).then(|| {
        message!(
            "the intervals may not hold: the sample has no edge between the largest hubs, and a few such edges could \
             carry {} more triangles; raise {}, or count exactly with `triadic triangles`",
            count(unseen),
            option::BUDGET
        )
    })
}

fn few_triangles(end: &Snapshot) -> Option<Message> {
    let Figure::Total(Some(triangles)) = end.figure(Quantity::Triangles)? else { return None };
    (triangles.value.powi(2) < ENOUGH_FINDS * triangles.variance).then(|| {
        message!(
            "the intervals may not hold: they rest on a few finds, which may crowd together; raise {}",
            option::BUDGET
        )
    })
}

fn lost_in_noise(end: &Snapshot) -> Option<Message> {
    let Figure::Total(Some(triangles)) = end.figure(Quantity::Triangles)? else { return None };
    (triangles.has_deletions && triangles.value < 2.0 * triangles.variance.sqrt() && triangles.variance > 0.0).then(
        || {
            message!("most triangles that were found were deleted again, so the estimate is mostly noise and may be below 0; \
         raise {}, or count exactly with `triadic update`", option::BUDGET)
        },
    )
}

/// A vertex is written if half of the copies kept two of its edges, so it needs about twice as many as there are colours.
fn missing_vertices(settings: Settings, copies: usize, end: &Snapshot, least_degree: u64) -> Option<Message> {
    let value = |key| Some(end.figure(key)?.estimate()?.value);
    let (edges, kept, colours) = (value(Quantity::Edges)?, value(Quantity::EdgesKept)?, value(Quantity::Colors)?);
    let mean_colours = if kept > 0.0 { edges * copies as f64 / kept } else { colours };
    let least_found = (2.0 * mean_colours).floor() as u64;
    if least_found <= least_degree.max(2) || end.edges_seen == 0 {
        return None;
    }
    let enough = (1.25 * copies as f64 * edges / settings.colors as f64).ceil();
    let remedy = match 2 * settings.colors <= least_degree.max(2) {
        true => {
            message!("raise {} to {}, lower {}, or raise {}", option::BUDGET, enough, option::COPIES, option::EPSILON)
        }
        false => message!("lower {}, or raise {}", option::COLORS, option::MIN_DEGREE),
    };
    Some(message!(
        "vertices of degree below about {} are missing from the table, since each copy kept only one edge in {}; {}",
        count(least_found),
        count(mean_colours.round() as u64),
        remedy
    ))
}

/// The scores of K3,3 have a heavy tail. If a few make up most of the sum, or one that was not drawn could
/// add a large part to it, greater ones have probably been missed.
fn few_finds(end: &Snapshot, unseen: u64) -> Option<Message> {
    const MOST_UNSEEN: f64 = 0.2;
    let Figure::Total(Some(k33)) = end.figure(Quantity::K33)? else { return None };
    let is_thin = k33.value.powi(2) < ENOUGH_FINDS * k33.variance || (k33.value == 0.0 && k33.step > 1.0);
    (is_thin || unseen as f64 > MOST_UNSEEN * k33.value).then(|| {
        message!(
            "the interval may not hold: K3,3 crowd together, and too few of the samples met any; raise {}",
            option::BUDGET
        )
    })
}
