//! Exact weighted and directed measures, all in one pass over the triangles.
//!
//! Each vertex first works out its denominators from its whole list. The lists are then cut down to the neighbours of
//! smaller rank, with a row for each edge that holds all that any corner of a triangle needs of it.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use super::assembly::Assembly;
use super::credits::new_ledger;
use super::exact::{self, Harvest, View};
use super::passes;
use crate::base::batch::Batch;
use crate::base::error::Result;
use crate::base::prefetch;
use crate::engine::{Context, Outbox};
use crate::graph::{Bins, Ledger, Runs, Shard, Sorter, lists};
use crate::kernel::Triangle;
use crate::measure::{Formula, Link, Places};

/// The ledger's columns: triangles, then each measure's sum, then each measure's denominator.
pub fn ledger_width(measures: usize) -> usize {
    1 + 2 * measures
}

/// Takes a symmetric shard with links.
pub fn weigh(context: &mut Context, shard: Arc<Shard>, formulas: Vec<Box<dyn Formula>>) -> Result<Arc<Ledger>> {
    context.phase("weigh", "edges", shard.words());
    let ledger = new_ledger(context, &shard, ledger_width(formulas.len()))?;
    let widths: Vec<usize> = formulas.iter().map(|formula| if formula.has_notes() { 5 } else { 1 }).collect();
    let (row_width, share_width) = (widths.iter().sum(), formulas.len());
    let places =
        (0..share_width).map(|at| Places { row_width, in_row: widths[..at].iter().sum(), share_width, in_share: at });
    let weigher = Weigher(formulas.into_iter().zip(places).collect());

    let far_notes = weigher.send_notes(context, &shard)?;
    let mut assembly = Assembly::new(context, &shard.cuts, shard.words() / 2 * (4 + 8 * row_width as u64))?;
    let mut sorter = Sorter::default();
    while let Some(piece) = assembly.next() {
        context.alarm().check()?;
        context.control().advance(shard.pieces[piece].words() as u64);
        let vertices = shard.placement.vertex(0, shard.slots());
        let (order, notes) = sorter.rows(&far_notes, &shard.cuts, piece, vertices, weigher.note_width())?;
        let far =
            order.iter().flat_map(|record| &notes[record[2] as usize * weigher.note_width()..][..weigher.note_width()]);
        assembly.keep(piece, weigher.orient(&shard, piece, far.copied(), &ledger)?)?;
    }
    drop((sorter, far_notes, shard));
    let oriented = assembly.finish(context, row_width)?;
    exact::harvest(context, &oriented, &ledger, Some(Rc::new(RefCell::new(weigher))))?;
    Ok(ledger)
}

struct Weigher(Vec<(Box<dyn Formula>, Places)>);

impl Weigher {
    fn noting(&self) -> impl Iterator<Item = &dyn Formula> {
        self.0.iter().map(|(formula, _)| &**formula).filter(|formula| formula.has_notes())
    }

    fn note_width(&self) -> usize {
        2 * self.noting().count()
    }

    /// Sends each vertex's notes on its edges to the neighbours of greater rank, whose lists those edges stay in.
    fn send_notes(&self, context: &mut Context, shard: &Arc<Shard>) -> Result<Arc<Vec<Runs>>> {
        if self.note_width() == 0 {
            return Ok(Arc::default());
        }
        let (queue, mut bins) =
            (passes::scan(context, shard)?, Bins::new(&shard.cuts, self.note_width(), &context.memory()));
        let (mut values, mut notes) = (Vec::new(), vec![Vec::new(); self.note_width() / 2]);
        let produce = |outbox: &mut Outbox| {
            let Some((index, piece)) = queue.take()? else { return Ok(false) };
            for place in 0..lists(&piece).len() {
                let (list, rank) = (lists(&piece).get(place), shard.vertex(index, place).1);
                let smaller = list.partition_point(|neighbour| *neighbour < rank);
                for (formula, notes) in self.noting().zip(&mut notes).filter(|_| smaller < list.len()) {
                    formula.values(links(&piece, place), &mut values);
                    formula.notes(&values, smaller..list.len(), notes);
                }
                for (edge, neighbour) in list[smaller..].iter().enumerate() {
                    let (process, slot) = shard.placement.locate(*neighbour);
                    let message = outbox.process(process);
                    message.words.extend([slot, rank]);
                    notes.iter().for_each(|notes| message.wide.extend(notes[edge].map(f64::to_bits)));
                }
            }
            Ok(true)
        };
        context.exchange(produce, |_, records| bins.add(records))?;
        let runs = bins.finish()?;
        context.pool(runs)
    }

    /// The oriented lists of a piece. `far` has the other ends' notes, in the order of the edges that are kept.
    fn orient(
        &self,
        shard: &Shard,
        index: usize,
        mut far: impl Iterator<Item = u64>,
        ledger: &Ledger,
    ) -> Result<Batch> {
        let piece = shard.pieces[index].load()?;
        let mut oriented = Batch { heads: vec![0], ..Batch::default() };
        oriented.wide.reserve(piece.words.len() * self.0[0].1.row_width);
        let (mut values, mut notes) = (vec![Vec::new(); self.0.len()], vec![Vec::new(); self.0.len()]);
        for place in 0..lists(&piece).len() {
            let (list, (slot, rank)) = (lists(&piece).get(place), shard.vertex(index, place));
            let smaller = list.partition_point(|neighbour| *neighbour < rank);
            for (measure, (formula, _)) in self.0.iter().enumerate() {
                formula.values(links(&piece, place), &mut values[measure]);
                formula.notes(&values[measure], 0..smaller, &mut notes[measure]);
                ledger.set(slot, 1 + self.0.len() + measure, formula.denominator(&values[measure]));
            }
            oriented.words.extend_from_slice(&list[..smaller]);
            oriented.heads.push(oriented.words.len() as u32);
            for edge in 0..smaller {
                for (values, notes) in values.iter().zip(&notes) {
                    oriented.wide.push(values[edge].to_bits());
                    if let Some(near) = notes.get(edge) {
                        oriented.wide.extend(near.map(f64::to_bits).into_iter().chain(far.by_ref().take(2)));
                    }
                }
            }
        }
        Ok(oriented)
    }
}

pub(super) fn links(piece: &Batch, place: usize) -> &[Link] {
    bytemuck::cast_slice(&piece.wide[lists(piece).span(place)])
}

impl Harvest for Weigher {
    fn shares(&self) -> usize {
        self.0.len()
    }

    fn triangles(&mut self, view: &View, found: &[Triangle], shares: &mut [f64]) -> Result<()> {
        let Places { row_width, share_width, .. } = self.0[0].1;
        for triangle in found {
            prefetch(view.block_rows, triangle.vw as usize * row_width);
            prefetch(view.block_rows, triangle.vu as usize * row_width);
            prefetch(view.piece.floats(), triangle.uw as usize * row_width);
            prefetch(shares, triangle.vw as usize * share_width);
        }
        self.0
            .iter()
            .for_each(|(formula, places)| formula.credit(found, view.block_rows, view.piece.floats(), *places, shares));
        Ok(())
    }
}
