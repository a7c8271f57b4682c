//! Sends each process of the grid the part of each list whose wedges it can close.

use std::ops::Range;

use crate::base::columns::columns;
use crate::base::control::Control;
use crate::base::error::{Error, Result};
use crate::engine::{Outbox, Source, Supply};
use crate::graph::{Grid, List, ListCursor, Rank};
use crate::kernel::LONGEST_LIST;

/// The bytes that one call reads of the lists, before it turns to what this worker has received.
const BYTES_A_CALL: usize = 1 << 17;

/// Parts of lists, each with two entries or more.
#[derive(Clone, Default)]
pub struct ListParts {
    /// The entries of each part.
    pub lengths: Vec<u32>,
    /// For each part, the vertex v whose list it is from, and then its entries in order.
    pub ranks: Vec<Rank>,
    /// A row for each of `ranks`, if the lists have rows. That of v is zeros.
    pub rows: Vec<f64>,
}
columns!(ListParts: lengths, ranks, rows);

impl ListParts {
    #[inline]
    fn start_part(&mut self, list: List, length: usize, width: usize) {
        self.lengths.push(length as u32);
        self.ranks.push(list.vertex);
        self.rows.resize(self.rows.len() + width, 0.0);
    }

    #[inline]
    fn push_prefix(&mut self, list: List, length: usize, width: usize) {
        self.start_part(list, length, width);
        self.ranks.extend_from_slice(&list.neighbours[..length]);
        self.rows.extend_from_slice(&list.rows[..length * width]);
    }

    #[inline]
    fn push_chosen(&mut self, list: List, entries: &[u32], width: usize) {
        self.start_part(list, entries.len(), width);
        self.ranks.extend(entries.iter().map(|entry| list.neighbours[*entry as usize]));
        for entry in entries.iter().take_while(|_| width > 0) {
            self.rows.extend_from_slice(&list.rows[*entry as usize * width..][..width]);
        }
    }
}

pub struct SendLists {
    cursor: ListCursor,
    grid: Grid,
    /// Only the wedges with one of these as the middle vertex are wanted.
    middles: Range<Rank>,
    control: Control,
    /// For each process, the length of its part of the current list. Between lists all are 0.
    lengths: Vec<u32>,
    /// The processes whose length is not 0.
    takers: Vec<usize>,
    /// For each process, the entries of the current list that are in its column or its row.
    chosen: Vec<Vec<u32>>,
    /// The columns that the current list has had an entry in.
    columns_met: Vec<usize>,
}

impl Source for SendLists {
    type Output = ListParts;

    fn produce(&mut self, outbox: &mut Outbox<ListParts>) -> Result<Supply> {
        let width = self.cursor.shard.row_width;
        let entries = BYTES_A_CALL / (4 + 8 * width);
        let Some((piece, places)) = self.cursor.next_lists(entries)? else { return Ok(Supply::Exhausted) };
        self.control.advance(piece.entries(places.clone()).len() as u64);
        for mut list in places.map(|place| piece.list(place)) {
            if list.neighbours.len() > LONGEST_LIST {
                return Err(Error::Resources(format!("a vertex has over {LONGEST_LIST} neighbours of higher degree")));
            }
            if list.vertex > self.middles.end {
                list.neighbours = &list.neighbours[..list.count_below(self.middles.end)];
            }
            match list.neighbours {
                [_, .., last] if *last < self.middles.start => {}
                [] | [_] => {}
                _ if self.grid.columns() == 1 => self.send_prefixes(list, width, outbox),
                _ => self.send_rows_and_columns(list, width, outbox),
            }
        }
        Ok(Supply::More)
    }
}

impl SendLists {
    pub fn new(cursor: ListCursor, grid: &Grid, middles: Range<Rank>, control: Control) -> Self {
        let (lengths, chosen) = (vec![0; grid.processes()], vec![Vec::new(); grid.processes()]);
        SendLists {
            cursor,
            grid: grid.clone(),
            middles,
            control,
            lengths,
            takers: Vec::new(),
            chosen,
            columns_met: Vec::new(),
        }
    }

    /// With one column, a process needs every entry up to the last middle vertex in its row.
    #[inline]
    fn send_prefixes(&mut self, list: List, width: usize, outbox: &mut Outbox<ListParts>) {
        for (entry, u) in list.neighbours.iter().enumerate().skip(1).rev() {
            if *u < self.middles.start || self.takers.len() == self.grid.processes() {
                break;
            }
            let process = self.grid.process(0, *u);
            if self.lengths[process] == 0 {
                self.lengths[process] = entry as u32 + 1;
                self.takers.push(process);
            }
        }
        for process in self.takers.drain(..) {
            let length = std::mem::take(&mut self.lengths[process]);
            outbox.process(process).push_prefix(list, length as usize, width);
        }
    }

    /// A process's part starts at the first entry in its column, and ends at the last middle vertex in its row.
    fn send_rows_and_columns(&mut self, list: List, width: usize, outbox: &mut Outbox<ListParts>) {
        let SendLists { grid, middles, lengths, takers, chosen, columns_met, .. } = self;
        for (entry, neighbour) in (0..).zip(list.neighbours) {
            let own_column = grid.column(*neighbour);
            // As a middle vertex, it makes wedges with the entries so far, whichever columns those are in.
            for &column in columns_met.iter().take_while(|_| *neighbour >= middles.start) {
                let process = grid.process(column, *neighbour);
                if lengths[process] == 0 {
                    takers.push(process);
                }
                lengths[process] = chosen[process].len() as u32 + 1;
                if column != own_column {
                    chosen[process].push(entry);
                }
            }
            // As the lower end of a closing edge, it may be needed in any row of its column.
            if chosen[own_column].is_empty() {
                columns_met.push(own_column);
            }
            grid.processes_in(own_column).for_each(|process| chosen[process].push(entry));
        }
        for process in takers.drain(..) {
            let length = std::mem::take(&mut lengths[process]);
            outbox.process(process).push_chosen(list, &chosen[process][..length as usize], width);
        }
        columns_met.drain(..).flat_map(|column| grid.processes_in(column)).for_each(|process| chosen[process].clear());
    }
}
