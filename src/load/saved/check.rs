//! What the fuzz target and the tests do with arbitrary bytes. A checksum would stop nearly all of them, so they are
//! given to the readers behind it.

use super::directory::VertexBlock;
use super::lists::{SavedLists, Stored};
use super::manifest::Manifest;
use crate::base::columns::Columns;
use crate::base::ids::IdKind;
use crate::runtime::engine::Layout;

/// Each reader must refuse the bytes, or give what the rest of a job relies on. Returns how many accepted them.
pub fn fuzz(bytes: &[u8]) -> usize {
    let manifests = [Manifest::from_json(bytes).ok(), Manifest::from_graph(bytes)];
    manifests.iter().flatten().for_each(check_manifest);
    manifests.iter().flatten().count() + as_vertices(bytes) + as_lists(bytes)
}

fn check_manifest(manifest: &Manifest) {
    let pieces = manifest.inventory.classes.pieces(Layout { process: 0, processes: 3, thread: 0, threads: 2 }, 1 << 20);
    assert_eq!(u64::from(pieces.all_ranks().end.0), manifest.vertices);
}

/// The vertices in the graph that the blocks are taken to be from.
const VERTICES: u32 = 1 << 20;

/// The items in one of a block's columns, each of which takes four bytes.
fn count_in(block: &impl Columns, column: usize) -> u32 {
    block.columns().nth(column).map_or(0, |column| column.as_bytes().len() / 4) as u32
}

fn as_vertices(bytes: &[u8]) -> usize {
    let Ok(block) = VertexBlock::decode(bytes) else { return 0 };
    let count = count_in(&block, 3);
    let checked = [IdKind::Number, IdKind::Text].map(|kind| block.clone().checked(kind, count, VERTICES.into(), true));
    for directory in checked.iter().flatten() {
        assert!(directory.ids.order().into_iter().eq(0..count));
        assert!(directory.ranks.iter().all(|rank| rank.0 < VERTICES) && directory.degrees.len() == directory.len());
    }
    checked.iter().flatten().count()
}

fn as_lists(bytes: &[u8]) -> usize {
    let Ok(block) = SavedLists::decode(bytes) else { return 0 };
    let (count, mut accepted) = (count_in(&block, 0).min(VERTICES), 0);
    for (payload_width, first) in [0, 1, 3].into_iter().flat_map(|width| [(width, 0), (width, VERTICES - count)]) {
        let stored = Stored { payload_width, is_oriented: true, entries: 0, ids_ascend: true };
        let Ok(lists) = block.clone().checked(first..first + count, VERTICES, stored) else { continue };
        for (vertex, &[start, end]) in (first..).zip(lists.offsets.array_windows()) {
            let list = &lists.neighbours[start as usize..end as usize];
            assert!(list.is_sorted_by(|a, b| a < b) && list.iter().all(|neighbour| neighbour.0 < vertex));
        }
        assert_eq!(lists.payloads.len(), lists.neighbours.len() * payload_width);
        accepted += 1;
    }
    accepted
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_seed_is_read_and_no_changed_byte_gets_past_the_checks() {
        let seeds = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/saved/seeds")).unwrap();
        let seeds: Vec<Vec<u8>> = seeds.map(|seed| std::fs::read(seed.unwrap().path()).unwrap()).collect();
        assert!(seeds.len() > 3);
        for seed in seeds {
            assert!(fuzz(&seed) > 0);
            for (at, flip) in (0..seed.len()).flat_map(|at| [(at, 0x01), (at, 0x88)]) {
                let mut changed = seed.clone();
                changed[at] ^= flip;
                fuzz(&changed);
            }
        }
    }
}
