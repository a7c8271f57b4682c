//! The directed K3,3 of an incidence stream: two disjoint triples with all nine arcs from one to the other (Buriol,
//! Frahling, Leonardi and Sohler, "Estimating clustering indexes in data streams").
//!
//! Each slot keeps a uniform K3,1, which is three vertices of one list, and counts the k later lists that hold all
//! three. A K3,3 is found from the first of its three lists, so K3,1 × C(k, 2) is unbiased. The paper guesses the
//! two other lists in advance, which needs a bound on the degree and has far more variance.

use hashbrown::HashMap;
use rand::Rng;

use super::slots::Slots;
use super::{Estimator, Figure, Figures, Total};
use crate::base::hash::{self, Random, below};
use crate::base::stats::{pairs, variance_of_mean};

pub struct K33 {
    random: Random,
    longest_list: usize,
    schedule: Slots,
    taken: Vec<usize>,
    /// Each slot's triple, and that triple's count when the slot took it.
    samples: Vec<Option<([u64; 3], u64)>>,
    /// The sampled triples as a trie, so that a list visits only those whose first vertices it has.
    triples: HashMap<u64, HashMap<u64, HashMap<u64, Triple>>>,
    skipped: u64,
}

#[derive(Default)]
struct Triple {
    slots: u32,
    lists: u64,
}

/// Visits the values whose keys are in the sorted `list`, with the rest of the list, going by whichever is shorter.
fn matching<V>(map: &mut HashMap<u64, V>, list: &[u64], mut visit: impl FnMut(&mut V, &[u64])) {
    if map.len() < list.len() {
        map.iter_mut().for_each(|(key, value)| _ = list.binary_search(key).map(|at| visit(value, &list[at + 1..])));
    } else {
        list.iter().enumerate().for_each(|(at, key)| _ = map.get_mut(key).map(|value| visit(value, &list[at + 1..])));
    }
}

impl K33 {
    pub fn new(budget: usize, longest_list: usize, seed: u64) -> Self {
        K33 {
            random: hash::random(seed, 0),
            longest_list,
            schedule: Slots::new(budget),
            taken: Vec::new(),
            samples: vec![None; budget],
            triples: HashMap::new(),
            skipped: 0,
        }
    }

    fn release(&mut self, [a, b, c]: [u64; 3]) {
        let seconds = self.triples.entry(a).or_default();
        let thirds = seconds.entry(b).or_default();
        let triple = thirds.entry(c).or_default();
        triple.slots -= 1;
        if triple.slots == 0 {
            thirds.remove(&c);
        }
        if thirds.is_empty() {
            seconds.remove(&b);
        }
        if seconds.is_empty() {
            self.triples.remove(&a);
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
        matching(&mut self.triples, neighbours, |seconds, rest| {
            matching(seconds, rest, |thirds, rest| matching(thirds, rest, |triple, _| triple.lists += 1));
        });
        self.schedule.offer(pairs(length as u64) as f64 * (length - 2) as f64 / 3.0, &mut self.random, &mut self.taken);
        for index in 0..self.taken.len() {
            let (first, second) = hash::pair(&mut self.random, length);
            let mut third = below(self.random.next_u64(), length as u64 - 2) as usize;
            [first.min(second), first.max(second)].iter().for_each(|chosen| third += usize::from(third >= *chosen));
            let mut chosen = [first, second, third].map(|at| neighbours[at]);
            chosen.sort_unstable();
            let triple =
                self.triples.entry(chosen[0]).or_default().entry(chosen[1]).or_default().entry(chosen[2]).or_default();
            triple.slots += 1;
            if let Some((old, _)) = self.samples[self.taken[index]].replace((chosen, triple.lists)) {
                self.release(old);
            }
        }
    }

    fn figures(&self) -> Figures {
        let scores =
            self.samples.iter().flatten().map(|([a, b, c], before)| pairs(self.triples[a][b][c].lists - before) as f64);
        let (sum, squares) = scores.fold((0.0, 0.0), |(sum, squares), score| (sum + score, squares + score * score));
        let count = self.samples.len() as f64;
        let (triples, variance) = (self.schedule.total, variance_of_mean(sum, squares, count, f64::MAX));
        let total = Total::new(triples * sum / count, triples * triples * variance, triples / count);
        vec![("k33", Figure::Total(Some(total))), ("lists_skipped", Figure::Exact(self.skipped))]
    }
}
