//! The names of the files in a saved graph, by which one is told from a folder of parts.

pub const MANIFEST: &str = "triadic-graph.json";
const BLOCKS_EXTENSION: &str = ".triadic-blocks";

/// The file of one `kind` of blocks that a worker writes. A `suffix` keeps it apart from an earlier graph's.
pub fn block_file(kind: &str, worker: usize, suffix: &str) -> String {
    format!("{kind}-{worker:05}{suffix}{BLOCKS_EXTENSION}")
}

pub fn is_block_file(name: &str) -> bool {
    name.ends_with(BLOCKS_EXTENSION)
}

pub fn is_of_saved_graph(name: &str) -> bool {
    name == MANIFEST || is_block_file(name)
}
