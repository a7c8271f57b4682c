//! Weighs the evidence that two columns are the ends of edges.
//!
//! The ends draw on one set of ids. Few edges are loops, and few repeat, where two unrelated columns of the same values
//! would have both by chance. Neither end counts the rows. Each of these adds to a *score* or takes from it, roughly as
//! the logarithm of the odds, so the evidence of a few rows is weak and that of many is strong.

use hashbrown::HashSet;

use super::profile::{Kind, Profile};

/// No one sign adds more than this, since real files break every rule now and then.
const MOST_CREDIT: f64 = 8.0;
/// What a pair loses if its columns have nothing in common, once there are twice this many rows.
const MISMATCH: f64 = 12.0;
/// What it loses besides if they are of different kinds, or their ranges do not meet.
const APART: f64 = 4.0;
/// What it loses for having loops, or repeats, as often as chance would give them.
const CHANCE: f64 = 2.0;
/// How alike two columns look counts as much as this many ids that they were expected to share.
const WEIGHT_OF_LOOKS: f64 = 2.0;
/// With fewer rows, only a graph with no loop, no repeat and a cycle is convincing.
const FEW_ROWS: usize = 12;

#[derive(Clone, Copy, Debug)]
pub struct Evidence {
    pub score: f64,
    /// The pair looks like a graph by itself, and not only beside a worse one.
    pub is_convincing: bool,
    /// It might be one. That is enough to warn about a pair that is far worse, but not to replace it.
    pub is_plausible: bool,
    /// Some id is in both columns.
    pub shares_ids: bool,
    /// The distinct ids of both.
    pub vertices: usize,
}

pub fn weigh(source: &Profile, target: &Profile) -> Evidence {
    let rows = source.rows().min(target.rows());
    let edges = || source.values.iter().zip(&target.values);
    let shared = source.rows_of.keys().filter(|id| target.rows_of.contains_key(*id)).count();
    let vertices = source.distinct() + target.distinct() - shared;
    let loops = edges().filter(|(source, target)| source == target).count();
    let distinct_edges = edges().collect::<HashSet<_>>().len();
    let likeness = likeness(source, target);
    let counts_rows = source.counts_rows() || target.counts_rows();
    // The sources of a path count the rows too.
    let is_path = 10 * shared >= 8 * rows && 10 * source.distinct().min(target.distinct()) >= 9 * rows;

    let mut score = -(1.0 - likeness) * MISMATCH.min(rows as f64 / 2.0);
    score -= if likeness == 0.0 { APART } else { 0.0 };
    score += loop_evidence(source, target, loops);
    score += repeat_evidence(source, target, rows - distinct_edges);
    score -= if counts_rows && !is_path { MOST_CREDIT.min(rows as f64 / 2.0) } else { 0.0 };

    let is_substantial = match rows < FEW_ROWS {
        true => loops == 0 && distinct_edges == rows && rows >= vertices.max(4),
        false => 4 * loops <= rows && distinct_edges >= (rows / 2).min(FEW_ROWS) && vertices >= 4,
    };
    let is_convincing = is_substantial && likeness >= 0.5 && !counts_rows && score >= -5.0;
    let is_plausible = is_convincing || (is_substantial && rows >= FEW_ROWS && likeness >= 0.3 && score >= -10.0);
    Evidence { score, is_convincing, is_plausible, shares_ids: shared > 0, vertices }
}

/// From 0 to 1, how far the columns seem to draw on one set of ids. Where ids recur, that shows in how many they
/// share. In the head of a large graph few recur, and then only their looks tell.
fn likeness(source: &Profile, target: &Profile) -> f64 {
    let looks = looks(source, target);
    // The share of one column's ids that are in the other, over the share that was to be expected.
    let found_in = |own: &Profile, other: &Profile| {
        let found = own.runs.iter().filter(|id| other.rows_of.contains_key(*id)).count() as f64;
        let expected = own.runs.len() as f64 * other.coverage();
        ((found + WEIGHT_OF_LOOKS * looks) / (expected + WEIGHT_OF_LOOKS), expected)
    };
    let (forth, back) = (found_in(source, target), found_in(target, source));
    let by_ids = forth.0.min(back.0).min(1.0);
    let ids_decide = forth.1.min(back.1) >= 2.0 * WEIGHT_OF_LOOKS;
    let likeness = if source.kind != Kind::Word && !ids_decide { by_ids.min(looks) } else { by_ids };
    // The head of a sorted list has only the first few sources.
    if is_sorted_within(source, target) || is_sorted_within(target, source) { likeness.max(0.5) } else { likeness }
}

fn looks(source: &Profile, target: &Profile) -> f64 {
    match (source.kind, source.range().zip(target.range())) {
        _ if source.kind != target.kind => 0.0,
        (Kind::Whole, Some((source, target))) => {
            let common = source.1.min(target.1) - source.0.max(target.0) + 1;
            common.max(0) as f64 / (source.1.max(target.1) - source.0.min(target.0) + 1) as f64
        }
        (Kind::Word, _) => 0.75 * source.shared_shape(target),
        // Fractions and dates are ids only if they prove it by recurring.
        _ => 0.0,
    }
}

fn is_sorted_within(sorted: &Profile, other: &Profile) -> bool {
    let is_within = sorted.range().zip(other.range()).is_some_and(|(own, other)| {
        let margin = (other.1 - other.0) / 20 + 1;
        own.0 >= other.0 - margin && own.1 <= other.1 + margin
    });
    sorted.rises() && sorted.distinct() < sorted.rows() && other.kind == Kind::Whole && is_within
}

fn loop_evidence(source: &Profile, target: &Profile, loops: usize) -> f64 {
    let rows = source.rows().max(1) as f64;
    let meetings = |(id, count): (&u64, &u32)| f64::from(*count) * f64::from(*target.rows_of.get(id).unwrap_or(&0));
    let by_chance = source.rows_of.iter().map(meetings).sum::<f64>() / rows;
    match loops as f64 {
        0.0 => by_chance.min(MOST_CREDIT),
        loops if loops <= by_chance / 4.0 => by_chance.min(MOST_CREDIT) / 2.0,
        loops => -CHANCE - MOST_CREDIT * loops / rows,
    }
}

fn repeat_evidence(source: &Profile, target: &Profile, repeats: usize) -> f64 {
    let rows = source.rows().max(1) as f64;
    let pairs_of_rows = rows * (rows - 1.0) / 2.0;
    let by_chance = (pairs_of_rows * source.collision_chance() * target.collision_chance()).min(rows / 2.0);
    match repeats as f64 {
        repeats if repeats <= rows / 20.0 && is_sorted_by_both(source, target) => MOST_CREDIT,
        0.0 => by_chance.min(MOST_CREDIT),
        repeats if repeats <= by_chance / 8.0 => by_chance.min(MOST_CREDIT) / 2.0,
        repeats => -CHANCE - MOST_CREDIT / 2.0 * repeats / rows,
    }
}

/// Whether the targets of each source are in order too, on enough rows to rule out chance.
fn is_sorted_by_both(source: &Profile, target: &Profile) -> bool {
    let has_lists = source.rows() - source.distinct() >= FEW_ROWS;
    has_lists && is_sorted_within(source, target) && source.numbers.iter().zip(&target.numbers).is_sorted()
}

/// Why a column is no end beside `other`, as the rest of a sentence. `None` if it might well be one.
pub fn objection(column: &Profile, other: &Profile) -> Option<String> {
    Some(match column.kind {
        Kind::Date => "holds dates".into(),
        Kind::Fraction => "holds fractions".into(),
        Kind::Empty => "is empty".into(),
        _ if column.counts_rows() => "counts the rows".into(),
        _ if column.distinct() == 1 => "has only one value".into(),
        _ if column.rises() && looks(column, other) == 0.0 => "rises like a clock".into(),
        _ if column.distinct() <= (other.distinct() / 4).max(3) => format!("has only {} values", column.distinct()),
        _ if column.kind != other.kind => "holds another kind of value".into(),
        _ if column.distinct() == column.rows() && 2 * other.distinct() < other.rows() => "never repeats".into(),
        _ => return None,
    })
}
