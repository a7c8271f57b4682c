//! The switching chain.
//!
//! A *trial* picks two edges ab and cd, and proposes ad and cb in their place. It is refused if that would make a loop or
//! a repeat. A refused trial counts as a step too: every step is then as likely as the one that undoes it, so in the end
//! all graphs that the chain can reach are equally likely.
//!
//! A trial's random bits are a hash of its number. The trials ahead are therefore known, and a large graph fetches
//! their edges and then their places in the set while it works on earlier ones.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::edge_set::{EdgeSet, Pair, PairBits, PairTable, matrix_bytes, table_bytes};
use crate::base::hash::{mix, spread};
use crate::base::prefetch;

/// How many trials ahead the places in the set are fetched. The edges are fetched twice as far ahead.
const AHEAD: u64 = 8;
/// A matrix up to this size stays in the nearest caches.
const NEAR_BYTES: u64 = 1 << 18;

/// What a chain may do with the edges.
#[derive(Clone, Copy)]
pub enum Moves {
    /// The second edge is turned round with chance ½.
    Edges,
    /// Only targets are exchanged, which keeps the sides of a two-mode graph too. The arcs stay in the order of their sources.
    /// That cannot reverse a lone directed
    /// 3-cycle, so a trial that picks two successive arcs of one reverses it.
    Arcs,
    /// This many one-way arcs come first, and then the mutual pairs. Each kind is switched within itself, and a pair that
    /// is joined either way is a repeat (Milo et al., 2002).
    Mutual { one_way: usize },
}

pub struct Chain {
    pub edges: Vec<Pair>,
    /// The trials that have changed the graph.
    pub switches: u64,
    moves: Moves,
    key: u64,
    set: AnySet,
}

enum AnySet {
    Near(PairBits<false>),
    Far(PairBits<true>),
    Table(PairTable),
}

/// The most that the set takes. A matrix is faster, so it may be a few times the size of a table.
pub fn most_set_bytes(vertices: u32, edges: u64) -> u64 {
    let (matrix, table) = (matrix_bytes(vertices), table_bytes(edges));
    if matrix <= 4 * table { matrix } else { table }
}

impl Chain {
    /// It starts from these `edges`, of which there are fewer than 2^32. The `key` fixes all its trials.
    pub fn new(vertices: u32, edges: Vec<Pair>, moves: Moves, key: u64) -> Self {
        let set = match most_set_bytes(vertices, edges.len() as u64) {
            bytes if bytes != matrix_bytes(vertices) => {
                AnySet::Table(filled(PairTable::new(edges.len()), &edges, moves))
            }
            ..=NEAR_BYTES => AnySet::Near(filled(PairBits::new(vertices), &edges, moves)),
            _ => AnySet::Far(filled(PairBits::new(vertices), &edges, moves)),
        };
        Chain { edges, switches: 0, moves, key, set }
    }

    /// Makes the trials that have these numbers.
    pub fn run(&mut self, trials: Range<u64>) {
        fn with<S: EdgeSet>(set: &mut S, edges: &mut [Pair], moves: Moves, key: u64, trials: Range<u64>) -> u64 {
            let all = edges.len();
            match moves {
                _ if all < 2 => 0,
                Moves::Edges => walk::<S, false>(set, edges, trials, |trial| Pick::of_edges(bits(key, trial), 0..all)),
                Moves::Arcs => walk::<S, true>(set, edges, trials, |trial| Pick::of_arcs(bits(key, trial), 0..all)),
                Moves::Mutual { one_way } => walk::<S, false>(set, edges, trials, |trial| {
                    let is_of_arcs = among(0..all, bits(!key, trial) as u32) < one_way;
                    let (arcs, pairs) =
                        (Pick::of_arcs(bits(key, trial), 0..one_way), Pick::of_edges(bits(key, trial), one_way..all));
                    select_unpredictable(is_of_arcs, arcs, pairs)
                }),
            }
        }
        let Chain { edges, moves, key, .. } = self;
        self.switches += match &mut self.set {
            AnySet::Near(set) => with(set, edges, *moves, *key, trials),
            AnySet::Far(set) => with(set, edges, *moves, *key, trials),
            AnySet::Table(set) => with(set, edges, *moves, *key, trials),
        };
    }
}

fn filled<S: EdgeSet>(mut set: S, edges: &[Pair], moves: Moves) -> S {
    let stored = |edge: &Pair| if matches!(moves, Moves::Arcs) { *edge } else { unordered(*edge) };
    for (place, edge) in edges.iter().enumerate() {
        edges.get(place + 2 * AHEAD as usize).into_iter().for_each(|later| set.prefetch(stored(later)));
        set.insert(stored(edge));
    }
    set
}

/// The output of SplitMix64 at a step.
#[inline(always)]
fn bits(key: u64, trial: u64) -> u64 {
    mix(key.wrapping_add(spread(trial)))
}

#[inline(always)]
fn among(places: Range<usize>, bits: u32) -> usize {
    places.start + ((u64::from(bits) * (places.end - places.start) as u64) >> 32) as usize
}

#[inline(always)]
fn unordered([a, b]: Pair) -> Pair {
    [a.max(b), a.min(b)]
}

/// The places of a trial's two edges. They need not be exactly uniform, since the same pick undoes a switch.
#[derive(Clone, Copy)]
struct Pick {
    first: usize,
    second: usize,
    turns_second: bool,
}

impl Pick {
    #[inline(always)]
    fn of_arcs(bits: u64, places: Range<usize>) -> Self {
        Pick {
            first: among(places.clone(), (bits >> 32) as u32),
            second: among(places, bits as u32),
            turns_second: false,
        }
    }

    #[inline(always)]
    fn of_edges(bits: u64, places: Range<usize>) -> Self {
        Pick { turns_second: bits & 1 == 1, ..Pick::of_arcs(bits, places) }
    }

    #[inline(always)]
    fn turned(self, [c, d]: Pair) -> Pair {
        [select_unpredictable(self.turns_second, d, c), select_unpredictable(self.turns_second, c, d)]
    }

    /// The two edges, and those that are proposed.
    #[inline(always)]
    fn old_and_new(self, edges: &[Pair]) -> ([Pair; 2], [Pair; 2]) {
        let ([a, b], [c, d]) = (edges[self.first], self.turned(edges[self.second]));
        ([[a, b], [c, d]], [[a, d], [c, b]])
    }
}

/// Returns the number of trials that were not refused.
#[inline(never)]
fn walk<S: EdgeSet, const IS_DIRECTED: bool>(
    set: &mut S,
    edges: &mut [Pair],
    trials: Range<u64>,
    pick_of: impl Fn(u64) -> Pick,
) -> u64 {
    const WINDOW: u64 = 2 * AHEAD;
    let stored = |pairs: [Pair; 2]| if IS_DIRECTED { pairs } else { [unordered(pairs[0]), unordered(pairs[1])] };
    let (mut coming, mut switches) = ([pick_of(0); WINDOW as usize], 0);
    (trials.start..trials.start + WINDOW).for_each(|trial| coming[(trial % WINDOW) as usize] = pick_of(trial));
    for trial in trials {
        let pick = if S::IS_FAR {
            let far = pick_of(trial + WINDOW);
            prefetch(edges, far.first);
            prefetch(edges, far.second);
            let (old, new) = coming[((trial + AHEAD) % WINDOW) as usize].old_and_new(edges);
            stored(old).into_iter().chain(stored(new)).for_each(|pair| set.prefetch(pair));
            std::mem::replace(&mut coming[(trial % WINDOW) as usize], far)
        } else {
            pick_of(trial)
        };
        let (old, new @ [[a, d], [c, b]]) = pick.old_and_new(edges);
        if IS_DIRECTED && b == c {
            switches += u64::from(reverse_cycle(set, edges, pick));
            continue;
        }
        let [first, second] = stored(new);
        let is_allowed = (a != d) & (c != b) & !set.contains(first) & !set.contains(second);
        set.switch(is_allowed, stored(old), [first, second]);
        edges[pick.first] = [a, select_unpredictable(is_allowed, d, b)];
        edges[pick.second] = pick.turned([c, select_unpredictable(is_allowed, b, d)]);
        switches += u64::from(is_allowed);
    }
    switches
}

/// The picked arcs are ab and bd. If da closes them, and none of the three is mutual, all three are reversed.
#[cold]
fn reverse_cycle(set: &mut impl EdgeSet, arcs: &mut [Pair], pick: Pick) -> bool {
    let ([a, b], [_, d]) = (arcs[pick.first], arcs[pick.second]);
    let (cycle, reversed) = ([[a, b], [b, d], [d, a]], [[a, d], [b, a], [d, b]]);
    if a == d || !set.contains([d, a]) || reversed.iter().any(|arc| set.contains(*arc)) {
        return false;
    }
    let from_d = arcs.partition_point(|[source, _]| *source < d);
    let third = from_d + arcs[from_d..].iter().take_while(|arc| **arc != [d, a]).count();
    for ((place, old), new) in [pick.first, pick.second, third].into_iter().zip(cycle).zip(reversed) {
        set.remove(old);
        set.insert(new);
        arcs[place] = new;
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The table is far too small for these edges, so that many overflow.
    #[test]
    fn every_kind_of_set_gives_the_same_draw() {
        let all_pairs = (0..40).flat_map(|source| (0..40).map(move |target| [source, target]));
        let arcs: Vec<Pair> =
            all_pairs.filter(|[a, b]| a != b && mix(u64::from(a * 40 + b)).is_multiple_of(4)).collect();
        let edges: Vec<Pair> = arcs.iter().copied().filter(|[a, b]| a < b).collect();
        for (start, moves) in [(&arcs, Moves::Arcs), (&edges, Moves::Edges), (&edges, Moves::Mutual { one_way: 50 })] {
            let sets = [
                AnySet::Near(filled(PairBits::new(40), start, moves)),
                AnySet::Far(filled(PairBits::new(40), start, moves)),
                AnySet::Table(filled(PairTable::new(start.len()), start, moves)),
                AnySet::Table(filled(PairTable::new(start.len() / 8), start, moves)),
            ];
            let mut cut = 0;
            let draws = sets.map(|set| {
                let mut chain = Chain { edges: start.clone(), switches: 0, moves, key: 7, set };
                cut += 1001;
                chain.run(0..cut);
                chain.run(cut..20_000);
                (chain.edges, chain.switches)
            });
            assert!(draws.iter().all(|draw| *draw == draws[0]) && draws[0].1 > 5000);
        }
    }
}
