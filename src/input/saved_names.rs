//! The names of the files in a saved graph, by which one is told from a folder of parts.

use std::path::Path;

pub const MANIFEST: &str = "triadic-graph.json";
const BLOCKS_EXTENSION: &str = ".triadic-blocks";

/// The file of one `kind` of blocks that a worker writes.
pub fn block_file(kind: &str, worker: usize) -> String {
    format!("{kind}-{worker:05}{BLOCKS_EXTENSION}")
}

pub fn is_block_file(name: &str) -> bool {
    name.ends_with(BLOCKS_EXTENSION)
}

pub fn is_of_saved_graph(name: &str) -> bool {
    name == MANIFEST || is_block_file(name)
}

/// Whether it is a folder with any file of a saved graph, which need not be whole.
pub fn is_saved_graph(path: &Path) -> bool {
    let mut files = path.read_dir().into_iter().flatten().flatten();
    files.any(|file| is_of_saved_graph(&file.file_name().to_string_lossy()))
}
