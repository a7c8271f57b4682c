//! Tells, by their names, which files of a folder or an archive hold edges, which list vertices, and which are neither.

use hashbrown::HashSet;

use crate::input::file_names::{base, folder, stem_and_extension};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Edges,
    Vertices,
    /// Bookkeeping that any folder may have, which is not worth a mention.
    Hidden,
    /// It says something about the graph, but is no part of it.
    Side,
}

/// Never a graph, whatever is beside it.
const PROSE_STEMS: [&str; 8] =
    ["readme", "license", "licence", "citation", "manifest", "changelog", "thumbs", "desktop"];
const PROSE_EXTENSIONS: [&str; 18] = [
    "md",
    "html",
    "htm",
    "pdf",
    "bib",
    "png",
    "jpg",
    "svg",
    "json",
    "yaml",
    "yml",
    "properties",
    "crc",
    "md5",
    "sha1",
    "sha256",
    "py",
    "r",
];
/// A file with one of these extensions is a whole graph, and others of its name describe it.
const WHOLE_GRAPHS: [&str; 6] = ["edges", "mtx", "gml", "graphml", "gexf", "net"];
/// Words in a name. The second and third kinds count only beside a file of the first.
const EDGE_WORDS: [&str; 6] = ["edges", "edge", "edgelist", "links", "relationships", "rels"];
const VERTEX_WORDS: [&str; 5] = ["nodes", "node", "nodelist", "vertices", "vertex"];
const SIDE_WORDS: [&str; 13] = [
    "gprops",
    "label",
    "labels",
    "feat",
    "features",
    "attributes",
    "attrs",
    "target",
    "metadata",
    "communities",
    "cmty",
    "circles",
    "num",
];
/// What Graphalytics puts after the name of a graph for each algorithm's results.
const RESULTS: [&str; 6] = ["-BFS", "-CDLP", "-LCC", "-PR", "-SSSP", "-WCC"];

/// Spark hides names that start with `_`, unless they are those of a partition.
pub fn is_hidden(name: &str) -> bool {
    name.starts_with('.') || (name.starts_with('_') && !name.contains('=')) || name.ends_with("_$folder$")
}

/// The role of each of these paths, which are relative to one folder.
pub fn assign(paths: &[&str]) -> Vec<Role> {
    let visible = || paths.iter().copied().filter(|path| !path.split('/').any(is_hidden) && !is_prose(path));
    let stems = |extensions: &[&str]| -> HashSet<String> {
        let named = visible().filter(|path| extensions.contains(&&*stem_and_extension(path).1));
        named.map(stem_in_folder).collect()
    };
    let siblings = Siblings {
        has_konect: visible().any(|path| base(path).starts_with("out.")),
        has_edge_file: visible().any(|path| has_word(path, &EDGE_WORDS)),
        whole_graphs: stems(&WHOLE_GRAPHS),
        matrices: stems(&["mtx"]),
        graphalytics: stems(&["e"]),
    };
    paths.iter().map(|path| siblings.role(path)).collect()
}

/// What else is in the folder.
struct Siblings {
    has_konect: bool,
    has_edge_file: bool,
    whole_graphs: HashSet<String>,
    matrices: HashSet<String>,
    graphalytics: HashSet<String>,
}

impl Siblings {
    fn role(&self, path: &str) -> Role {
        let (name, stem, extension) = (base(path), stem_in_folder(path), stem_and_extension(path).1);
        let describes_konect = self.has_konect && (name.starts_with("ent.") || name.starts_with("rel."));
        let describes_whole_graph = self.whole_graphs.contains(&stem) && !WHOLE_GRAPHS.contains(&&*extension);
        let is_result = |ending: &&str| {
            path.strip_suffix(ending).is_some_and(|graph| self.graphalytics.contains(&graph.to_ascii_lowercase()))
        };
        if path.split('/').any(is_hidden) {
            Role::Hidden
        } else if is_prose(path) || describes_konect || RESULTS.iter().any(is_result) || self.describes_matrix(&stem) {
            Role::Side
        } else if describes_whole_graph {
            if extension == "nodes" { Role::Vertices } else { Role::Side }
        } else if !self.has_edge_file {
            Role::Edges
        } else if has_word(path, &SIDE_WORDS) && !says_edges_last(path) {
            Role::Side
        } else if has_word(path, &VERTEX_WORDS) && !has_word(path, &EDGE_WORDS) {
            Role::Vertices
        } else {
            Role::Edges
        }
    }

    /// SuiteSparse ships `karate/karate.mtx` with `karate/karate_coord.mtx` and the like.
    fn describes_matrix(&self, stem: &str) -> bool {
        let Some((folder, name)) = stem.rsplit_once('/') else { return false };
        name.starts_with(&format!("{}_", base(folder))) && self.matrices.contains(&format!("{folder}/{}", base(folder)))
    }
}

/// KONECT ships `README.NAME` and `meta.NAME`.
fn is_prose(path: &str) -> bool {
    let (stem, extension) = stem_and_extension(path);
    let is_konect_edges = base(path).starts_with("out.");
    path.split('/').any(|name| name.starts_with("README") || name.starts_with("meta."))
        || PROSE_STEMS.contains(&&*stem)
        || (PROSE_EXTENSIONS.contains(&&*extension) && !is_konect_edges)
}

fn stem_in_folder(path: &str) -> String {
    folder(path).to_ascii_lowercase() + &stem_and_extension(path).0
}

/// The words of a path in lower case, but for those of partitions.
fn words(path: &str) -> impl Iterator<Item = String> {
    let names = path.split('/').filter(|name| !name.contains('='));
    names.flat_map(|name| name.split(|letter: char| !letter.is_alphabetic())).map(str::to_lowercase)
}

fn has_word(path: &str, known: &[&str]) -> bool {
    words(path).any(|word| known.contains(&&*word))
}

/// Whether a file is named for the numbers of edges or of vertices.
pub fn names_sizes(path: &str) -> bool {
    let name = base(path);
    has_word(name, &["num"]) && (has_word(name, &EDGE_WORDS) || has_word(name, &VERTEX_WORDS)) && !is_prose(path)
}

/// `target_edges.csv` holds edges, and `edge_labels.csv` and `num-edge-list.csv` do not.
fn says_edges_last(path: &str) -> bool {
    let last = words(path).filter(|word| EDGE_WORDS.contains(&&**word) || SIDE_WORDS.contains(&&**word)).last();
    last.is_some_and(|word| EDGE_WORDS.contains(&&*word)) && !has_word(path, &["num"])
}

/// Whether these look like the parts of one table, whose names differ only in a number or a random key.
pub fn are_alike(paths: &[&str]) -> bool {
    let pattern = |path: &&str| {
        let (stem, extension) = stem_and_extension(path);
        let words = stem.split(|letter: char| !letter.is_alphanumeric());
        let is_key = |word: &&str| word.len() > 3 && word.chars().all(|letter| letter.is_ascii_hexdigit());
        let letters = words.filter(|word| !is_key(word)).collect::<String>() + &extension;
        letters.replace(|letter: char| letter.is_ascii_digit(), "")
    };
    paths.iter().map(pattern).collect::<HashSet<_>>().len() <= 1
}

#[cfg(test)]
mod tests {
    use super::Role::*;
    use super::*;

    #[test]
    fn published_folders_have_one_file_of_edges() {
        for folder in [
            &[("k/out.k", Edges), ("k/ent.k.name", Side), ("k/meta.k", Side), ("k/README.k", Side)][..],
            &[("edges.csv", Edges), ("nodes.csv", Vertices), ("gprops.csv", Side)],
            &[("ca.edges", Edges), ("ca.node_labels", Side), ("readme.html", Side), ("__MACOSX/._ca.edges", Hidden)],
            &[("karate.gml", Edges), ("karate.txt", Side)],
            &[("m/m.mtx", Edges), ("m/m_coord.mtx", Side), ("m/m_nodename.txt", Side)],
            &[("x/x_edges.csv", Edges), ("x/x_target.csv", Side), ("x/x_features.json", Side)],
            &[("edges/part-0.csv", Edges), ("vertices/part-0.csv", Vertices), ("edges/_SUCCESS", Hidden)],
            &[("raw/edge.csv.gz", Edges), ("raw/num-edge-list.csv.gz", Side), ("raw/node-label.csv.gz", Side)],
            &[("labels.txt", Edges), ("target=1/a.csv", Edges), ("_k=1/a.csv", Edges)],
        ] {
            let (paths, roles): (Vec<_>, Vec<_>) = folder.iter().copied().unzip();
            assert_eq!(assign(&paths), roles, "{paths:?}");
        }
    }
}
