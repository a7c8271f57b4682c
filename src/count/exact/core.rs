//! The dense core: the edges among the vertices of the first ranks, which every process holds as a matrix of bits.
//!
//! Hubs are joined to each other far more often than other vertices, and most wedges have hubs at both ends. The core
//! grows for as long as the graph is dense enough for a row of bits to beat a list, and as memory allows.

use std::sync::{Arc, Mutex};

use crate::base::columns::{Columns, columns};
use crate::base::control::Control;
use crate::base::error::Result;
use crate::base::lock;
use crate::count::kernel::{BitMatrix, HubCounter, LINE_BITS};
use crate::graph::{Amount, Increments, List, ListCursor, Rank, Shard, SumBuffer, VertexSums};
use crate::runtime::engine::{Context, Exchange, Outbox, Source, Supply, WorkQueue, source_of};
use crate::runtime::memory::Reservation;

/// The core takes in vertices that are joined to at least this share of those before them. A row of bits is
/// then no longer than the list. At a quarter of this density, counting R-MAT took two to three times as long.
const LEAST_DENSITY: f64 = 1.0 / 32.0;
/// The matrix may be as large as one process's lists, or this large if they are small.
const ALWAYS_AFFORDABLE_BYTES: u64 = 1 << 20;
/// The entries that one call of a source works through.
const ENTRIES_A_CALL: usize = 1 << 15;

pub struct Core {
    pub matrix: BitMatrix,
    _room: Reservation,
}

/// The parts left of the diagonal of some rows of the matrix.
#[derive(Clone, Default)]
struct LowerRows {
    vertices: Vec<Rank>,
    /// For each vertex in turn, its [`BitMatrix::lower_words`].
    bits: Vec<u64>,
}
columns!(LowerRows: vertices, bits);

/// The rank at which the core's edges most exceed those that the least density asks for.
pub fn choose_end(context: &mut Context, lists: &Shard) -> Result<Rank> {
    let affordable = affordable_bytes(context, lists, 1, ALWAYS_AFFORDABLE_BYTES)?;
    let fits = |size: usize| BitMatrix::bytes(size) <= affordable;
    let edges = |list: List| list.neighbours.len() as f64;
    best_end(context, lists, fits, edges, |size| LEAST_DENSITY * (size.max(LINE_BITS) as f64).powi(2) / 2.0)
}

/// The memory that a core may take on every process: `multiple` times its share of the lists, or `least` if that is
/// more, and never more than there is room for.
pub fn affordable_bytes(context: &mut Context, lists: &Shard, multiple: u64, least: u64) -> Result<u64> {
    let edges = context.sum_of_processes(lists.entries())?;
    let share_of_lists = edges * Shard::entry_bytes(lists.payload_width) / context.layout.processes as u64;
    let room = context.min_of_all(context.memory().room())?;
    Ok(room.min(least.max(multiple * share_of_lists)))
}

/// Of the sizes that `fit`, the one at which the `gain` of the core's lists most exceeds its `cost`, or 0 if none
/// does. A list has only smaller ranks, so the lists of the core are exactly its edges.
pub fn best_end(
    context: &mut Context,
    lists: &Shard,
    fits: impl Fn(usize) -> bool,
    gain: impl Fn(List) -> f64,
    cost: impl Fn(usize) -> f64,
) -> Result<Rank> {
    const STEP: usize = 256;
    let vertices = lists.vertices() as usize;
    let sizes = (1..=vertices.div_ceil(STEP)).map(|steps| vertices.min(steps * STEP));
    let sizes: Vec<usize> = sizes.take_while(|size| fits(*size)).collect();

    let (mut gains, candidates) = (vec![0.0; sizes.len()], Rank(0)..Rank(sizes.last().map_or(0, |size| *size as u32)));
    // One thread answers for its process.
    let pieces = if context.layout.thread == 0 { lists.pieces.covering(candidates.clone()) } else { 0..0 };
    for piece in pieces {
        for list in lists.load(piece)?.iter().take_while(|list| list.vertex < candidates.end) {
            gains[list.vertex.0 as usize / STEP] += gain(list);
        }
    }
    let gains = context.reduce(gains, |a, b| a.iter().zip(b).map(|(a, b)| a + b).collect())?;

    let (mut best_size, mut best_excess, mut total_gain) = (0, 0.0, 0.0);
    for (size, gain) in sizes.into_iter().zip(gains) {
        total_gain += gain;
        if total_gain - cost(size) > best_excess {
            (best_size, best_excess) = (size, total_gain - cost(size));
        }
    }
    Ok(Rank(best_size as u32))
}

/// Gives every process all the edges among the ranks before `end`.
pub fn replicate(context: &mut Context, lists: &Arc<Shard>, end: Rank) -> Result<Arc<Core>> {
    let (size, memory) = (end.0 as usize, context.memory());
    context.note_plan(|plan| plan.core = end.0);
    let matrix = context.share(|| Ok(Mutex::new(BitMatrix::new(size))))?;
    send_rows(core_lists(context, lists, end)?, end).exchange().sink(context, |rows| {
        set_rows(&mut lock(&matrix), &rows);
        Ok(())
    })?;
    context.share(|| {
        let mut matrix = std::mem::take(&mut *lock(&matrix));
        matrix.mirror();
        Ok(Core { matrix, _room: Reservation::new(&memory, BitMatrix::bytes(size)) })
    })
}

/// A walk through the pieces that have the lists before `end`.
pub fn core_lists(context: &mut Context, lists: &Arc<Shard>, end: Rank) -> Result<ListCursor> {
    let threads = context.working_threads()?;
    Ok(ListCursor::new(lists, WorkQueue::shared(context, lists.pieces.covering(Rank(0)..end), threads)?))
}

/// Sends the list of each vertex before `end`, as a row of bits, to every process.
fn send_rows(mut cursor: ListCursor, end: Rank) -> impl Source<Output = LowerRows> {
    source_of(move |outbox: &mut Outbox<LowerRows>| {
        let Some((piece, places)) = cursor.next_lists(ENTRIES_A_CALL / 8)? else { return Ok(Supply::Exhausted) };
        let mut rows = LowerRows::default();
        for list in places.map(|place| piece.list(place)).take_while(|list| list.vertex < end) {
            rows.vertices.push(list.vertex);
            BitMatrix::pack_lower_row(list.vertex.0, Rank::numbers(list.neighbours), &mut rows.bits);
        }
        outbox.processes().iter_mut().for_each(|message| message.append(&rows));
        Ok(Supply::More)
    })
}

fn set_rows(matrix: &mut BitMatrix, rows: &LowerRows) {
    let mut rest = &rows.bits[..];
    for vertex in &rows.vertices {
        let row;
        (row, rest) = rest.split_at(BitMatrix::lower_words(vertex.0));
        matrix.set_lower_row(vertex.0, row);
    }
}

/// Closes, for each list of this process, the wedges whose ends are both in the core.
pub struct CloseCoreWedges<T> {
    cursor: ListCursor,
    core: Arc<Core>,
    counter: HubCounter,
    triangles: SumBuffer<T>,
    control: Control,
}

impl<T: Amount> CloseCoreWedges<T> {
    pub fn new(context: &Context, cursor: ListCursor, core: &Arc<Core>, triangles: &Arc<VertexSums<T>>) -> Self {
        CloseCoreWedges {
            cursor,
            core: Arc::clone(core),
            counter: HubCounter::default(),
            triangles: SumBuffer::new(triangles, 1, context.layout),
            control: context.control(),
        }
    }
}

impl<T: Amount> Source for CloseCoreWedges<T> {
    type Output = Increments<T>;

    fn produce(&mut self, outbox: &mut Outbox<Increments<T>>) -> Result<Supply> {
        let Some((piece, places)) = self.cursor.next_lists(ENTRIES_A_CALL)? else {
            self.triangles.flush(outbox);
            return Ok(Supply::Exhausted);
        };
        self.control.advance(piece.entries(places.clone()).len() as u64);
        let end = Rank(self.core.matrix.size() as u32);
        for list in places.map(|place| piece.list(place)) {
            if list.neighbours.get(1).is_none_or(|second| *second >= end) {
                continue;
            }
            let hubs = &list.neighbours[..list.count_below(end)];
            let support = self.counter.count(&self.core.matrix, Rank::numbers(hubs));
            // Each triangle lies on two edges of the list.
            let at_vertex = support.iter().map(|support| u64::from(*support)).sum::<u64>() / 2;
            if at_vertex > 0 {
                self.triangles.add(list.vertex, &[T::of_count(at_vertex)], outbox);
                for (hub, support) in hubs.iter().zip(support) {
                    self.triangles.add(*hub, &[T::from(*support)], outbox);
                }
            }
        }
        Ok(Supply::More)
    }
}
