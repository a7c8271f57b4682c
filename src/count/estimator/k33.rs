//! The directed K3,3 of an incidence stream: two disjoint triples with all nine arcs from one to the other (Buriol,
//! Frahling, Leonardi and Sohler, "Estimating clustering indexes in data streams").
//!
//! Each slot keeps a K3,1, which is three vertices of one list, and counts the k later lists that hold all three. A
//! K3,3 is found from the first of its three lists, so C(k, 2) over the chance of the K3,1 is unbiased. The paper
//! guesses the two other lists in advance, which needs a bound on the degree and has far more variance.
//!
//! Nearly all K3,1 are in the longest lists. But three hubs that many short lists share carry a great many K3,3, and
//! uniform K3,1 seldom meet them. So the slots form three *groups*, which choose a list of length d in proportion to
//! C(d, 3), to d² and to d. A sample is weighed by its chance under all groups together (Veach's balance heuristic).

use hashbrown::HashMap;
use rand::Rng;

use super::slots::Slots;
use super::{Estimator, Figure, Figures, Quantity, Total};
use crate::base::hash::{self, Random, below};
use crate::base::stats::{pairs, variance_of_mean};

const GROUPS: usize = 3;
/// The share of each later group. Its slots are replaced several times as often as the first's, and cost that much more.
const FEW_SLOTS_ONE_IN: usize = 16;
const FILTER_PLACES: usize = 1 << 14;
/// A slot with its place in the schedule, and what the trie takes for a node at each depth.
const SLOT_BYTES: usize = 72;
const NODE_BYTES: [usize; 3] = [320, 210, 50];
/// One long list may fill every slot, with few first vertices.
pub const STARTING_SLOT_BYTES: usize = SLOT_BYTES + NODE_BYTES[1] + NODE_BYTES[2];

pub struct K33 {
    random: Random,
    longest_list: usize,
    groups: [Group; GROUPS],
    taken: Vec<usize>,
    /// The sampled triples as a trie, so that a list visits only those whose first vertices it has.
    triples: HashMap<u64, HashMap<u64, HashMap<u64, Triple>>>,
    /// The nodes of the trie at each depth.
    nodes: [usize; 3],
    /// Has a mark at the place of each vertex of the current list, which saves most searches of the list.
    filter: Vec<bool>,
    longest_seen: usize,
    /// The most later lists that have held one sampled triple.
    most_lists: u64,
    skipped: u64,
}

struct Group {
    schedule: Slots,
    samples: Vec<Option<Sample>>,
}

#[derive(Clone, Copy)]
struct Sample {
    triple: [u64; 3],
    /// The triple's count of lists when the slot took it.
    lists_before: u64,
    /// Of the list that it came from.
    length: usize,
}

/// What a list of this length weighs in each group. The first is its number of K3,1.
fn weights(length: usize) -> [f64; GROUPS] {
    let d = length as f64;
    [d * (d - 1.0) * (d - 2.0) / 6.0, d * d, d]
}

#[derive(Default)]
struct Triple {
    slots: u32,
    lists: u64,
}

/// The place of a vertex in the filter of the current list.
fn filter_place(vertex: u64) -> usize {
    below(hash::spread(vertex), FILTER_PLACES as u64) as usize
}

/// Visits the values whose keys are in the sorted `list`, with the rest of the list, going by whichever is shorter.
fn matching<V>(map: &mut HashMap<u64, V>, list: &[u64], filter: &[bool], mut visit: impl FnMut(&mut V, &[u64])) {
    if map.len() < 2 * list.len() {
        let likely = map.iter_mut().filter(|(key, _)| filter[filter_place(**key)]);
        likely.for_each(|(key, value)| _ = list.binary_search(key).map(|at| visit(value, &list[at + 1..])));
    } else {
        list.iter().enumerate().for_each(|(at, key)| _ = map.get_mut(key).map(|value| visit(value, &list[at + 1..])));
    }
}

impl K33 {
    pub fn new(budget: usize, longest_list: usize, seed: u64) -> Self {
        K33 {
            random: hash::random(seed, 0),
            longest_list,
            groups: std::array::from_fn(|group| {
                let few = budget / FEW_SLOTS_ONE_IN;
                let slots = if group == 0 { budget - (GROUPS - 1) * few } else { few };
                Group { schedule: Slots::new(slots), samples: vec![None; slots] }
            }),
            taken: Vec::new(),
            nodes: [0; 3],
            filter: vec![false; FILTER_PLACES],
            longest_seen: 0,
            most_lists: 0,
            triples: HashMap::new(),
            skipped: 0,
        }
    }

    fn draw(&mut self, list: &[u64]) -> Sample {
        let (first, second) = hash::pair(&mut self.random, list.len());
        let mut third = below(self.random.next_u64(), list.len() as u64 - 2) as usize;
        [first.min(second), first.max(second)].iter().for_each(|chosen| third += usize::from(third >= *chosen));
        let mut triple = [first, second, third].map(|at| list[at]);
        triple.sort_unstable();

        let seconds = self.triples.entry(triple[0]).or_default();
        self.nodes[0] += usize::from(seconds.is_empty());
        let thirds = seconds.entry(triple[1]).or_default();
        self.nodes[1] += usize::from(thirds.is_empty());
        let counts = thirds.entry(triple[2]).or_default();
        self.nodes[2] += usize::from(counts.slots == 0);
        counts.slots += 1;
        Sample { triple, lists_before: counts.lists, length: list.len() }
    }

    /// How many slots are expected to hold one given K3,1 of a list of this length.
    fn expected_slots(&self, length: usize) -> f64 {
        let in_list = |(group, weight): (&Group, f64)| group.samples.len() as f64 * weight / group.schedule.total;
        self.groups.iter().zip(weights(length)).map(in_list).sum::<f64>() / weights(length)[0]
    }

    fn release(&mut self, [a, b, c]: [u64; 3]) {
        let seconds = self.triples.entry(a).or_default();
        let thirds = seconds.entry(b).or_default();
        let triple = thirds.entry(c).or_default();
        triple.slots -= 1;
        if triple.slots == 0 {
            thirds.remove(&c);
            self.nodes[2] -= 1;
        }
        if thirds.is_empty() {
            seconds.remove(&b);
            self.nodes[1] -= 1;
        }
        if seconds.is_empty() {
            self.triples.remove(&a);
            self.nodes[0] -= 1;
        }
    }
}

impl Estimator for K33 {
    fn list(&mut self, _: u64, neighbours: &[u64]) {
        let length = neighbours.len();
        self.skipped += u64::from(length > self.longest_list);
        if length < 3 || length > self.longest_list {
            return;
        }
        neighbours.iter().for_each(|vertex| self.filter[filter_place(*vertex)] = true);
        let filter = &self.filter;
        matching(&mut self.triples, neighbours, filter, |seconds, rest| {
            matching(seconds, rest, filter, |thirds, rest| {
                matching(thirds, rest, filter, |triple, _| {
                    triple.lists += 1;
                    self.most_lists = self.most_lists.max(triple.lists);
                })
            });
        });
        neighbours.iter().for_each(|vertex| self.filter[filter_place(*vertex)] = false);
        self.longest_seen = self.longest_seen.max(length);
        for (group, weight) in weights(length).into_iter().enumerate() {
            self.groups[group].schedule.offer(weight, &mut self.random, &mut self.taken);
            for index in 0..self.taken.len() {
                let sample = self.draw(neighbours);
                if let Some(old) = self.groups[group].samples[self.taken[index]].replace(sample) {
                    self.release(old.triple);
                }
            }
        }
    }

    /// What one sample would add if it drew the most common triple from the longest list.
    fn unseen(&self, copies: usize) -> u64 {
        let slots = copies as f64 * self.expected_slots(self.longest_seen);
        if self.most_lists < 2 { 0 } else { (pairs(self.most_lists) as f64 / slots) as u64 }
    }

    fn bytes(&self, _: usize) -> usize {
        let slots: usize = self.groups.iter().map(|group| group.samples.len()).sum();
        let trie: usize = self.nodes.iter().zip(NODE_BYTES).map(|(nodes, bytes)| nodes * bytes).sum();
        (SLOT_BYTES * slots + trie * 9 / 8).max(STARTING_SLOT_BYTES * slots)
    }

    fn figures(&self) -> Figures {
        let score = |Sample { triple: [a, b, c], lists_before, length }: &Sample| {
            pairs(self.triples[a][b][c].lists - lists_before) as f64 / self.expected_slots(*length)
        };
        let step = if self.longest_seen == 0 { 0.0 } else { 1.0 / self.expected_slots(self.longest_seen) };
        let mut total = Total::new(0.0, 0.0, step);
        for Group { samples, .. } in &self.groups {
            let scores = samples.iter().flatten().map(score);
            let (sum, squares) =
                scores.fold((0.0, 0.0), |(sum, squares), score| (sum + score, squares + score * score));
            let count = samples.len() as f64;
            total.value += sum;
            total.variance += count * count * variance_of_mean(sum, squares, count, f64::MAX);
        }
        vec![(Quantity::K33, Figure::Total(Some(total))), (Quantity::ListsSkipped, Figure::Exact(self.skipped))]
    }
}
