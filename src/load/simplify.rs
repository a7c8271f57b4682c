//! Makes the lists of a simple graph from entries that may have loops and repeats.

use super::groups::Roll;
use super::repeats::{DistinctEntries, DistinctEntry};
use crate::base::error::{Error, Result};
use crate::base::message::message;
use crate::base::option;
use crate::derive::Sieve;
use crate::graph::{
    Adjacency, ArcWeight, Binned, Direction, Increments, NeighbourLists, Payload, Plan, Rank, SignedArc, SignedEdge,
    Slot, Sorter, SumBuffer, VertexTable,
};
use crate::runtime::engine::Outbox;
use crate::runtime::memory::os;

pub struct Simplifier<'a> {
    binned: &'a Binned,
    plan: Plan,
    /// Every edge stands for both directions, in the graph or in the group in hand.
    mutual: bool,
    /// The groups if there are any, and that of each list.
    groups: Option<(&'a Roll, &'a VertexTable<u32>)>,
    sorter: Sorter,
    /// The place of the list and the target of each entry that was dropped from the last piece.
    dropped: Vec<[u32; 2]>,
    /// If that piece was hashed, the source and the target of each distinct entry, and how many like it were dropped.
    dropped_repeats: Vec<(Rank, Rank, u32)>,
    sieve: Sieve,
}

impl<'a> Simplifier<'a> {
    pub fn new(
        binned: &'a Binned,
        plan: Plan,
        mutual: bool,
        groups: Option<(&'a Roll, &'a VertexTable<u32>)>,
        sieve: Sieve,
    ) -> Self {
        let (sorter, dropped, dropped_repeats) = Default::default();
        Simplifier { binned, plan, mutual, groups, sorter, dropped, dropped_repeats, sieve }
    }

    pub fn into_sieve(self) -> Sieve {
        self.sieve
    }

    /// The lists of a piece, whose entries are sorted.
    pub fn lists(&mut self, piece: usize) -> Result<NeighbourLists> {
        let mut lists = self.start(piece);
        if self.plan.has_weighted_lines() {
            self.merge_repeats(piece, &mut lists)?;
        } else {
            self.drop_repeats(piece, &mut lists)?;
        }
        self.complete(lists)
    }

    /// The same, for a piece whose entries repeat too often to be sorted.
    pub fn hashed_lists(&mut self, piece: usize) -> Result<NeighbourLists> {
        let (mut lists, format) = (self.start(piece), &self.binned.format);
        for DistinctEntry { source, target, lines, edge } in
            DistinctEntries::of_piece(self.binned, piece)?.merged(self.plan.merge())
        {
            let is_kept = source != target && edge.is_none_or(|edge| self.pass(source, edge, &mut lists.payloads));
            self.dropped_repeats.push((source, target, lines - u32::from(is_kept)));
            if is_kept {
                let place = format.placement.slot(source).0 - format.slots(piece).start;
                lists.neighbours.push(target);
                lists.offsets[place as usize + 1] = lists.neighbours.len() as u32;
            }
        }
        self.dropped.clear();
        self.complete(lists)
    }

    /// Puts a merged edge of a vertex's list through the sieve, and returns whether it is kept.
    fn pass(&mut self, vertex: Rank, mut edge: SignedEdge, payloads: &mut Vec<f64>) -> bool {
        if let Some((roll, by_rank)) = self.groups {
            let group = by_rank.of_own(vertex) as usize;
            self.mutual = roll.lines[group].has_undirected;
            self.sieve.enter_group(group);
        }
        if !self.plan.is_signed() && self.plan.needs.payload == Payload::Direction {
            edge = SignedEdge::new(1.0, edge.direction());
        }
        self.sieve.pass(if self.mutual { edge.mutual() } else { edge }, payloads)
    }

    fn start(&mut self, piece: usize) -> NeighbourLists {
        self.dropped_repeats.clear();
        NeighbourLists { offsets: vec![0; self.binned.format.slots(piece).len() + 1], ..Default::default() }
    }

    fn complete(&self, mut lists: NeighbourLists) -> Result<NeighbourLists> {
        if self.sieve.sifted().weights.most().is_infinite() {
            let problem = message!("the weights of one edge sum past 1e308; scale them, or change {}", option::MERGE);
            return Err(Error::in_file("the input", problem));
        }
        // So far only the lists that had entries have their ends.
        for place in 1..lists.offsets.len() {
            lists.offsets[place] = lists.offsets[place].max(lists.offsets[place - 1]);
        }
        Ok(lists)
    }

    /// The rank of the vertex whose list is at each place of a piece.
    fn vertices(&self, piece: usize) -> impl Fn(u32) -> Rank + use<> {
        let (placement, first_slot) = (self.binned.format.placement, self.binned.format.slots(piece).start);
        move |place| placement.rank(Slot(first_slot + place))
    }

    /// Which entries repeat cannot be predicted, so each is written both as kept and as dropped, and one counts.
    fn drop_repeats(&mut self, piece: usize, lists: &mut NeighbourLists) -> Result<()> {
        let vertex_at = self.vertices(piece);
        let entries = self.sorter.pairs(self.binned, piece)?;
        lists.neighbours = os::about_to_fill(entries.len());
        lists.neighbours.resize(entries.len(), Rank(0));
        self.dropped.resize(entries.len(), [0; 2]);
        let (neighbours, offsets, dropped) = (&mut lists.neighbours[..], &mut lists.offsets[..], &mut self.dropped[..]);
        let (mut kept, mut last) = (0, [u32::MAX; 2]);
        for (index, &entry @ [place, target]) in entries.iter().enumerate() {
            neighbours[kept] = Rank(target);
            dropped[index - kept] = entry;
            let is_new = (place != last[0]) | (target != last[1]);
            kept += usize::from(is_new & (Rank(target) != vertex_at(place)));
            offsets[place as usize + 1] = kept as u32;
            last = entry;
        }
        lists.neighbours.truncate(kept);
        self.dropped.truncate(entries.len() - kept);
        Ok(())
    }

    fn merge_repeats(&mut self, piece: usize, lists: &mut NeighbourLists) -> Result<()> {
        let vertex_at = self.vertices(piece);
        let (entries, weights) = self.sorter.triples(self.binned, piece)?;
        let (arcs, mut of_edge): (&[ArcWeight], _) = (bytemuck::cast_slice(weights), Vec::new());
        let (signed_arcs, mut of_signed_edge) = (weights.as_chunks::<2>().0, Vec::<SignedArc>::new());
        lists.neighbours = os::about_to_fill(entries.len());
        lists.payloads = os::about_to_fill(entries.len() * self.plan.payload_width());
        self.dropped.clear();
        let (merge, is_signed, mut last_place) = (self.plan.merge(), self.plan.is_signed(), u32::MAX);
        for same in entries.chunk_by(|a, b| (a[0] == b[0]) & (a[1] == b[1])) {
            let [place, target, payload] = same[0];
            if let Some((roll, by_rank)) = self.groups.filter(|_| std::mem::replace(&mut last_place, place) != place) {
                let group = by_rank.of_own(vertex_at(place)) as usize;
                self.mutual = roll.lines[group].has_undirected;
                self.sieve.enter_group(group);
            }
            let lines = same.iter().map(|[_, _, payload]| *payload as usize);
            let is_kept = if Rank(target) == vertex_at(place) {
                false
            } else if is_signed {
                of_signed_edge.clear();
                of_signed_edge.extend(lines.map(|line| bytemuck::cast::<_, SignedArc>(signed_arcs[line])));
                let edge = merge.apply_signed(&mut of_signed_edge);
                self.sieve.pass(if self.mutual { edge.mutual() } else { edge }, &mut lists.payloads)
            } else if self.plan.needs.payload == Payload::Direction {
                let any_runs = |is_in: bool| self.mutual || lines.clone().any(|line| arcs[line].flag() == is_in);
                let direction = Direction::new(any_runs(false), any_runs(true));
                self.sieve.pass(SignedEdge::new(1.0, direction), &mut lists.payloads)
            } else if same.len() == 1 {
                self.sieve.keep(ArcWeight::new(arcs[payload as usize].weight(), self.mutual), &mut lists.payloads);
                true
            } else {
                of_edge.clear();
                of_edge.extend(lines.map(|line| arcs[line]));
                self.sieve.keep(merge.apply(&mut of_edge, self.mutual), &mut lists.payloads);
                true
            };
            self.dropped.extend(same[usize::from(is_kept)..].iter().map(|_| [place, target]));
            if is_kept {
                lists.neighbours.push(Rank(target));
                lists.offsets[place as usize + 1] = lists.neighbours.len() as u32;
            }
        }
        if self.plan.threshold.is_some() {
            lists.neighbours.shrink_to_fit();
            lists.payloads.shrink_to_fit();
        }
        Ok(())
    }

    /// Adds the mentions that were dropped from the last piece to the sums of their vertices.
    pub fn count_dropped(&self, piece: usize, sums: &mut SumBuffer<u64>, outbox: &mut Outbox<Increments<u64>>) {
        let vertex_at = self.vertices(piece);
        for of_list in self.dropped.chunk_by(|a, b| a[0] == b[0]) {
            sums.add(vertex_at(of_list[0][0]), &[of_list.len() as u64], outbox);
        }
        // Unless the lists are symmetric, an entry is the only one of its line, and answers for both ends.
        let answers_for_both = self.plan.needs.adjacency != Adjacency::Symmetric;
        for &(source, target, lines) in &self.dropped_repeats {
            sums.add(source, &[u64::from(lines)], outbox);
            if answers_for_both {
                sums.add(target, &[u64::from(lines)], outbox);
            }
        }
        if answers_for_both {
            let targets: Vec<u32> = self.dropped.iter().map(|[_, target]| *target).collect();
            sums.add_counts(&targets, &vec![1; targets.len()], self.binned.format.pieces.ranks_of(piece).end, outbox);
        }
    }
}
