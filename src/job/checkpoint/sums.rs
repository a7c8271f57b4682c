//! The generations that hold the sums of every vertex, part of the way through a count.

use std::time::Instant;

use super::folder::Kind;
use super::manifest::{Content, SumsFacts};
use super::store::Store;
use crate::base::error::Result;
use crate::base::packing::Damaged;
use crate::count::schedule::{Progress, ProgressKeeper};
use crate::graph::{Increments, Rank, Slot, VertexSums};
use crate::load::saved::blocks::{self, BlockWriter, Located};
use crate::runtime::engine::{Context, Outbox};

const CELLS_A_BLOCK: usize = 1 << 15;

/// A block has the rows of consecutive slots of one process, so its ranks go in steps of the number of processes.
impl ProgressKeeper for Store {
    fn restore(&mut self, context: &mut Context, vertices: u32, width: usize) -> Result<Option<Progress>> {
        self.restart_clock();
        while let Some(manifest) = self.take_newest() {
            let Content::Sums(SumsFacts { left, processes, files, .. }) = manifest.content else { continue };
            context.time_as("restore");
            let sums = VertexSums::shared(context, vertices, width)?;
            let send = |located: &Located, outbox: &mut Outbox<Increments<u64>>| {
                let cells = located.block.count as usize * width;
                let rows = located.read(|rows: Vec<u64>| if rows.len() == cells { Ok(rows) } else { Err(Damaged) })?;
                for (row, rank) in rows.chunks_exact(width).zip((located.block.first..).step_by(processes)) {
                    let (owner, slot) = sums.placement.locate(Rank(rank));
                    outbox.process(owner).push(slot, row);
                }
                Ok(())
            };
            let intact = blocks::scatter(context, &self.folder, &files, send, sums.adder(0))?;
            context.time_as_phase();
            if let Err(reason) = intact {
                self.set_aside(context, reason.message());
                continue;
            }
            let what = if left.is_empty() { "the finished count" } else { "the count so far" };
            self.resume_from(context, manifest.generation, what);
            self.restart_clock();
            return Ok(Some(Progress { sums, left }));
        }
        Ok(None)
    }

    fn due(&self) -> Instant {
        self.due
    }

    fn save(&mut self, context: &mut Context, Progress { sums, left }: Progress) -> Result<()> {
        let Some(of_graph) = self.graph() else { return Ok(()) };
        context.time_as("checkpoint");
        let mut file = self.create(context, Kind::Sums);
        let (name, mut put) = (file.name.clone(), |bytes: &[u8]| file.put(bytes));
        let (mut writer, mut rows) = (BlockWriter::new(name, &mut put), Vec::new());
        let own_slots = context.layout.part_of(sums.placement.slots(Rank(0)..Rank(sums.vertices)).len());
        let slots_a_block = CELLS_A_BLOCK / sums.width;
        for first in own_slots.clone().step_by(slots_a_block) {
            let slots = first as u32..own_slots.end.min(first + slots_a_block) as u32;
            rows.clear();
            for slot in slots.clone() {
                rows.extend((0..sums.width).map(|column| sums.get(Slot(slot), column)));
            }
            let Rank(first_rank) = sums.placement.rank(Slot(slots.start));
            writer.append(first_rank..first_rank + slots.len() as u32, &rows)?;
        }
        let facts = SumsFacts {
            of_graph,
            stage: self.stage,
            left,
            processes: context.layout.processes,
            files: writer.gather(context)?,
        };
        self.commit(context, [file], Content::Sums(facts))
    }
}
