//! Sends each process of the grid the part of each list whose wedges it can close.

use std::ops::Range;

use crate::base::columns::columns;
use crate::base::control::Control;
use crate::base::error::{Error, Result};
use crate::count::kernel::LONGEST_LIST;
use crate::graph::{Grid, List, ListCursor, Rank, Shard};
use crate::runtime::engine::{Outbox, Source, Supply};

/// The bytes that one call reads of the lists, before it turns to what this worker has received.
const BYTES_A_CALL: usize = 1 << 17;

/// Parts of lists, each with two entries or more.
#[derive(Clone, Default)]
pub struct ListParts {
    /// The entries of each part.
    pub lengths: Vec<u32>,
    /// For each part, the vertex v whose list it is from, and then its entries in order.
    pub ranks: Vec<Rank>,
    /// A payload for each of `ranks`, if the lists have payloads. That of v is zeros.
    pub payloads: Vec<f64>,
}
columns!(ListParts: lengths, ranks, payloads);

impl ListParts {
    /// `payloads` starts with `width` values for each of `entries`.
    #[inline]
    fn push(&mut self, vertex: Rank, entries: &[Rank], payloads: &[f64], width: usize) {
        self.lengths.push(entries.len() as u32);
        self.ranks.push(vertex);
        self.ranks.extend_from_slice(entries);
        if width > 0 {
            self.payloads.resize(self.payloads.len() + width, 0.0);
            self.payloads.extend_from_slice(&payloads[..entries.len() * width]);
        }
    }

    /// The `ranks` of each part.
    pub fn iter(&self) -> impl Iterator<Item = &[Rank]> {
        let mut rest = &self.ranks[..];
        self.lengths.iter().filter_map(move |length| rest.split_off(..1 + *length as usize))
    }
}

/// Some entries of the list in hand, in order, with their payloads.
#[derive(Clone, Default)]
struct Selection {
    entries: Vec<Rank>,
    payloads: Vec<f64>,
    /// For the selection of a process, how many entries of its column it has.
    of_column: usize,
}

impl Selection {
    #[inline(always)]
    fn push(&mut self, entry: Rank, payload: &[f64]) {
        self.entries.push(entry);
        payload.iter().for_each(|value| self.payloads.push(*value));
    }

    /// Appends the entries of its column that it does not have yet.
    #[inline(always)]
    fn catch_up(&mut self, column: &Selection, width: usize) {
        self.entries.extend_from_slice(&column.entries[self.of_column..]);
        if width > 0 {
            self.payloads.extend_from_slice(&column.payloads[self.of_column * width..]);
        }
        self.of_column = column.entries.len();
    }

    fn clear(&mut self) {
        self.entries.clear();
        self.payloads.clear();
        self.of_column = 0;
    }
}

pub struct SendLists {
    cursor: ListCursor,
    splitter: Splitter,
    control: Control,
}

impl SendLists {
    pub fn new(cursor: ListCursor, grid: &Grid, pivots: Range<Rank>, control: Control) -> Self {
        SendLists { splitter: Splitter::new(grid, pivots, cursor.shard.payload_width), cursor, control }
    }
}

impl Source for SendLists {
    type Output = ListParts;

    fn produce(&mut self, outbox: &mut Outbox<ListParts>) -> Result<Supply> {
        let entries = BYTES_A_CALL / Shard::entry_bytes(self.splitter.width) as usize;
        let Some((piece, places)) = self.cursor.next_lists(entries)? else { return Ok(Supply::Exhausted) };
        self.control.advance(piece.entries(places.clone()).len() as u64);
        for place in places {
            self.splitter.split(piece.list(place), outbox.processes())?;
        }
        Ok(Supply::More)
    }
}

/// Cuts one list after another into the parts that the processes of a grid need.
pub struct Splitter {
    grid: Grid,
    /// Only the wedges with one of these as the pivot are wanted.
    pivots: Range<Rank>,
    /// The values in a payload.
    width: usize,
    /// The processes that get a part of the list in hand.
    takers: Vec<usize>,
    /// With one column, the length of each process's part. Between lists all are 0.
    lengths: Vec<u32>,
    /// With several, the entries so far of each column, and the part of each process. Between lists all are empty.
    columns: Vec<Selection>,
    parts: Vec<Selection>,
}

impl Splitter {
    pub fn new(grid: &Grid, pivots: Range<Rank>, width: usize) -> Self {
        Splitter {
            grid: grid.clone(),
            pivots,
            width,
            takers: Vec::new(),
            lengths: vec![0; grid.processes()],
            columns: vec![Selection::default(); grid.columns()],
            parts: vec![Selection::default(); grid.processes()],
        }
    }

    pub fn processes(&self) -> usize {
        self.grid.processes()
    }

    /// Adds each part to the message for its process.
    #[inline]
    pub fn split(&mut self, mut list: List, messages: &mut [ListParts]) -> Result<()> {
        if list.neighbours.len() > LONGEST_LIST {
            return Err(Error::resources(format!("a vertex has over {LONGEST_LIST} neighbours of higher degree")));
        }
        if list.vertex > self.pivots.end {
            list.neighbours = &list.neighbours[..list.count_below(self.pivots.end)];
        }
        match list.neighbours {
            [_, .., last] if *last < self.pivots.start => {}
            [] | [_] => {}
            // A process that is a grid of its own takes each list whole.
            entries if self.grid.processes() == 1 => messages[0].push(list.vertex, entries, list.payloads, self.width),
            _ if self.grid.columns() == 1 => self.send_prefixes(list, messages),
            _ => self.send_rows_and_columns(list, messages),
        }
        Ok(())
    }

    /// With one column, a process needs every entry up to the last pivot in its row.
    #[inline]
    fn send_prefixes(&mut self, list: List, messages: &mut [ListParts]) {
        for (entry, u) in list.neighbours.iter().enumerate().skip(1).rev() {
            if *u < self.pivots.start || self.takers.len() == self.grid.processes() {
                break;
            }
            let process = self.grid.process(0, *u);
            if self.lengths[process] == 0 {
                self.lengths[process] = entry as u32 + 1;
                self.takers.push(process);
            }
        }
        for process in self.takers.drain(..) {
            let length = std::mem::take(&mut self.lengths[process]) as usize;
            messages[process].push(list.vertex, &list.neighbours[..length], list.payloads, self.width);
        }
    }

    /// A process's part has each pivot in its row, after the entries in its column that come before that one.
    fn send_rows_and_columns(&mut self, list: List, messages: &mut [ListParts]) {
        let Splitter { ref grid, ref pivots, width, ref mut takers, ref mut columns, ref mut parts, .. } = *self;
        for (entry, &neighbour) in list.neighbours.iter().enumerate() {
            let (own_column, payload) = (grid.column(neighbour), &list.payloads[entry * width..][..width]);
            // As a pivot, it makes wedges with the entries so far, whichever columns those are in.
            let columns_with_wedges = if neighbour >= pivots.start { &columns[..] } else { &[] };
            for (index, column) in columns_with_wedges.iter().enumerate().filter(|(_, it)| !it.entries.is_empty()) {
                let process = grid.process(index, neighbour);
                let part = &mut parts[process];
                if part.entries.is_empty() {
                    takers.push(process);
                }
                part.catch_up(column, width);
                part.push(neighbour, payload);
                // It is about to join its own column too, and must not be copied from there again.
                part.of_column += usize::from(index == own_column);
            }
            columns[own_column].push(neighbour, payload);
        }
        for process in takers.drain(..) {
            messages[process].push(list.vertex, &parts[process].entries, &parts[process].payloads, width);
            parts[process].clear();
        }
        columns.iter_mut().for_each(Selection::clear);
    }
}
