//! Two steps from a vertex. Squares and projections both follow every wedge v–x–u from one *end* v, through its *middle*
//! x, to its far end u.
//!
//! The owner of v does that, and so needs the list of each x. The far ends are taken in *passes*, each of which *holds*
//! a run of ranks. For a pass, the owner of x sends the held part of its list to the processes that have a neighbour
//! of x. So a process keeps its own lists, which may be on disk, and as many entries of others as its memory allows.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use bytemuck::{Pod, Zeroable};

use super::passes::ListCursor;
use super::placement::{Placement, Rank};
use super::shard::{List, Piece, Shard};
use crate::base::columns::columns;
use crate::base::control::Control;
use crate::base::error::Result;
use crate::base::{CACHE_LINE, lock, prefetch};
use crate::runtime::engine::{Context, Exchange, Outbox, Supply, source_of};
use crate::runtime::memory::{Reservation, os};

/// The entries of a list that a walk looks ahead by. It fetches their spans twice as far ahead.
const AHEAD: usize = 8;

/// Which neighbours of a middle may be far ends.
#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    /// Those of smaller rank than the middle.
    Earlier,
    All,
}

/// What a process knows of one vertex during a pass.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Span {
    start: u32,
    length: u32,
    /// This and the label are known of a held vertex, and of a middle that has a held neighbour. In the pass that holds
    /// the first rank, they are known of every middle.
    pub degree: u32,
    pub label: u32,
}

impl Span {
    /// Where its held neighbours are among the [`ends`](Middles::ends).
    #[inline]
    pub fn entries(self) -> Range<usize> {
        self.start as usize..self.start as usize + self.length as usize
    }
}

/// The middles of one pass, which the threads of a process share.
#[derive(Default)]
pub struct Middles {
    pub held: Range<Rank>,
    /// By rank.
    pub spans: Vec<Span>,
    /// Each is the *place* of a far end, which is its rank less the first that is held. They ascend within a span.
    pub ends: Vec<u32>,
}

/// Some middles on their way to a process.
#[derive(Clone, Default)]
struct Parts {
    vertices: Vec<Rank>,
    lengths: Vec<u32>,
    degrees: Vec<u32>,
    labels: Vec<u32>,
    ends: Vec<u32>,
}
columns!(Parts: vertices, lengths, degrees, labels, ends);

impl Middles {
    /// The bytes that a process takes for each vertex of its own, since it has a span for those of all.
    pub fn vertex_bytes(processes: usize) -> u64 {
        (size_of::<Span>() * processes) as u64
    }

    pub fn places(&self) -> usize {
        (self.held.end.0 - self.held.start.0) as usize
    }

    /// The held vertices before `rank` have the places below this.
    #[inline]
    pub fn place_of(&self, rank: Rank) -> u32 {
        rank.0.saturating_sub(self.held.start.0)
    }

    #[inline]
    pub fn rank_at(&self, place: u32) -> Rank {
        Rank(self.held.start.0 + place)
    }

    #[inline]
    pub fn span(&self, vertex: Rank) -> Span {
        self.spans[vertex.0 as usize]
    }

    /// The span of the first of these middles. It starts to fetch those that follow.
    #[inline(always)]
    pub fn first_span(&self, upcoming: &[Rank]) -> Span {
        if let Some(far) = upcoming.get(2 * AHEAD) {
            prefetch(&self.spans, far.0 as usize);
            let start = self.span(upcoming[AHEAD]).start as usize;
            prefetch(&self.ends, start);
            prefetch(&self.ends, start + CACHE_LINE / size_of::<u32>());
        }
        self.span(upcoming[0])
    }

    fn add(&mut self, parts: &Parts) {
        let mut start = self.ends.len() as u32;
        for (index, vertex) in parts.vertices.iter().enumerate() {
            let (length, degree, label) = (parts.lengths[index], parts.degrees[index], parts.labels[index]);
            self.spans[vertex.0 as usize] = Span { start, length, degree, label };
            start += length;
        }
        self.ends.extend_from_slice(&parts.ends);
    }
}

/// The passes over one graph, whose lists are symmetric.
pub struct MiddlePasses {
    lists: Arc<Shard>,
    reach: Reach,
    /// The ranks that each holds.
    pub held: Vec<Range<Rank>>,
    /// For each piece, the most entries that holding its ranks adds.
    entries: Vec<u64>,
    /// The threads that have the memory to walk.
    pub threads: usize,
    _room: Arc<Reservation>,
}

impl MiddlePasses {
    /// Cuts the ranks into passes that fit in every process. A process takes `entry_bytes` for each far end of a middle,
    /// and a thread takes `place_bytes` for each held vertex. Collective.
    pub fn plan(
        context: &mut Context,
        lists: &Arc<Shard>,
        reach: Reach,
        entry_bytes: u64,
        place_bytes: u64,
    ) -> Result<Self> {
        // A held vertex is a far end of its neighbours, or of those that rank after it.
        let own_entries = |piece: usize| {
            let earlier = if reach == Reach::Earlier { lists.oriented_entries(piece) } else { 0 };
            if context.layout.thread == 0 { lists.entries_in(piece..piece + 1) - earlier } else { 0 }
        };
        let own: Vec<u64> = lists.all_pieces().map(own_entries).collect();
        let entries = context.reduce(own, |first, second| first.iter().zip(second).map(|(a, b)| a + b).collect())?;
        let threads = super::passes::threads_holding_a_piece(context, lists, WALKING_BYTES)?;
        let memory = context.memory();
        memory.trim();
        let most_entries = context.min_of_all(memory.room() / entry_bytes)?.min(u32::MAX.into());
        let most_places = context.min_of_all(memory.work() as u64 / 2 / place_bytes)?;

        let (mut held, mut largest) = (Vec::<Range<Rank>>::new(), 0);
        let mut of_last = 0;
        for (ranks, more) in lists.all_pieces().map(|piece| lists.pieces.ranks_of(piece)).zip(&entries) {
            let fits = |last: &&mut Range<Rank>| {
                of_last + more <= most_entries && u64::from(ranks.end.0 - last.start.0) <= most_places
            };
            match held.last_mut().filter(fits) {
                Some(last) => (last.end, of_last) = (ranks.end, of_last + more),
                None => {
                    held.push(ranks);
                    of_last = *more;
                }
            }
            largest = largest.max(of_last);
        }
        let _room = context.share(|| Ok(Reservation::new(&memory, largest * entry_bytes)))?;
        Ok(MiddlePasses { lists: Arc::clone(lists), reach, held, entries, threads, _room })
    }

    /// The middles for some ranks, which one pass holds. `label_of` gives a vertex's label, and whether it is a middle.
    /// Collective.
    pub fn gather(
        &self,
        context: &mut Context,
        held: Range<Rank>,
        label_of: impl Fn(List) -> (u32, bool),
    ) -> Result<Arc<Middles>> {
        const ENTRIES_A_CALL: usize = 1 << 14;
        // Every thread has dropped the middles of the last pass before these take their place.
        context.barrier_of_process()?;
        context.memory().trim();
        let (lists, first) = (&self.lists, held.start.0);
        let most_entries = self.entries[lists.pieces.covering(held.clone())].iter().sum::<u64>() as usize;
        let middles = context.share(|| {
            let (spans, ends) = (os::zeroed(lists.vertices() as usize), os::about_to_fill(most_entries));
            Ok(Mutex::new(Middles { held: held.clone(), spans, ends }))
        })?;
        let (mut cursor, mut has_neighbour) =
            (ListCursor::shared(context, lists, 0)?, vec![false; context.layout.processes]);
        let send_parts = source_of(|outbox: &mut Outbox<Parts>| {
            let Some((piece, places)) = cursor.next_lists(ENTRIES_A_CALL)? else { return Ok(Supply::Exhausted) };
            for list in places.map(|place| piece.list(place)) {
                let ((label, is_middle), is_held) = (label_of(list), held.contains(&list.vertex));
                let ends = if is_middle { self.far_ends(list, &held) } else { &[] };
                let is_needed = is_middle && (!ends.is_empty() || first == 0);
                find_holders(if is_needed { list.neighbours } else { &[] }, lists.placement, &mut has_neighbour);
                for (parts, has_neighbour) in outbox.processes().iter_mut().zip(&has_neighbour) {
                    if is_held || *has_neighbour {
                        let ends = if *has_neighbour { ends } else { &[] };
                        parts.vertices.push(list.vertex);
                        parts.lengths.push(ends.len() as u32);
                        parts.degrees.push(list.neighbours.len() as u32);
                        parts.labels.push(label);
                        parts.ends.extend(ends.iter().map(|end| end.0 - first));
                    }
                }
            }
            Ok(Supply::More)
        });
        send_parts.exchange().sink(context, |parts| {
            lock(&middles).add(&parts);
            Ok(())
        })?;
        context.memory().trim();
        context.share(|| Ok(std::mem::take(&mut *lock(&middles))))
    }

    fn far_ends<'a>(&self, list: List<'a>, held: &Range<Rank>) -> &'a [Rank] {
        let end = if self.reach == Reach::Earlier { held.end.min(list.vertex) } else { held.end };
        let start = if held.start == Rank(0) { 0 } else { list.count_below(held.start) };
        &list.neighbours[start..list.count_below(end).max(start)]
    }
}

/// What a thread that walks keeps for each entry of a list.
const WALKING_BYTES: u64 = 32;

/// Sets the flag of each process that has any of these vertices, and clears the others.
fn find_holders(vertices: &[Rank], placement: Placement, flags: &mut [bool]) {
    let mut missing = flags.len();
    flags.fill(false);
    for vertex in vertices {
        missing -= usize::from(!std::mem::replace(&mut flags[placement.holder(*vertex)], true));
        if missing == 0 {
            break;
        }
    }
}

/// One thread's walk through lists whose work varies too much to be told by their lengths.
pub struct Walk {
    cursor: ListCursor,
    current: Option<(Piece, Range<usize>)>,
    control: Control,
}

impl Walk {
    pub fn new(context: &Context, cursor: ListCursor) -> Self {
        Walk { cursor, current: None, control: context.control() }
    }

    /// Calls `visit` with the next few lists. It is also given the entries from that list's first to the end of its piece,
    /// and returns the wedges that it has followed.
    pub fn step(&mut self, mut visit: impl FnMut(List, &[Rank]) -> usize) -> Result<Supply> {
        const WORK_A_STEP: usize = 1 << 16;
        if self.current.as_ref().is_none_or(|(_, places)| places.is_empty()) {
            self.current = None;
            self.current = self.cursor.next_lists(usize::MAX)?;
        }
        let Some((piece, places)) = &mut self.current else { return Ok(Supply::Exhausted) };
        let (first, mut work) = (places.start, 0);
        while work < WORK_A_STEP
            && let Some(place) = places.next()
        {
            let (list, entries) = (piece.list(place), piece.entries(place..place + 1));
            work += 1 + entries.len() + visit(list, &piece.lists.neighbours[entries.start..]);
        }
        self.control.advance(piece.entries(first..places.start).len() as u64);
        Ok(Supply::More)
    }
}
