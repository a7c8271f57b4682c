//! Recognises what Triadic does not read, so that it is never taken for an edge list.

use super::Head;
use crate::base::error::{Error, Result};

pub fn refuse(head: &Head) -> Result<()> {
    let text = head.text;
    let binary = match text {
        [b'P', b'K', 3, 4, ..] if !matches!(&*head.extension(), "zip" | "npz") => Some(SPREADSHEET),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => Some(SPREADSHEET),
        [b'P', b'K', 3, 4, ..] => Some("this is a zip archive; unpack it, or pipe `unzip -p FILE` to `-`"),
        [0xfd, b'7', b'z', b'X', b'Z', ..] => Some("this is xz, which is not read; pipe `xz -dc FILE` to `-`"),
        [b'P', b'A', b'R', b'1', 0x15, ..] => {
            Some("Parquet cannot be read from a pipe or through compression; save it as a plain file")
        }
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            Some("this is UTF-32; convert it with `iconv -f UTF-32 -t UTF-8`")
        }
        _ if text.get(257..262) == Some(b"ustar") => {
            Some("this is a tar archive; unpack it, and name the graph file in it")
        }
        _ if text[..text.len().min(4096)].contains(&0) => {
            Some("this is binary data in no format that Triadic reads; convert it to an edge list or Parquet")
        }
        _ => None,
    };
    let problem = binary.map(str::to_owned).or_else(|| head.options.format.is_none().then(|| markup(head))?);
    problem.map_or(Ok(()), |problem| Err(Error::in_file(head.name, problem)))
}

const SPREADSHEET: &str = "this is a spreadsheet; save the sheet of edges as CSV, and read that";

fn markup(head: &Head) -> Option<String> {
    let lines = head.lines().filter(|(_, line)| !b"#%".contains(&line[0])).take(8);
    let lines: Vec<_> = lines.map(|(_, line)| line[..line.len().min(400)].to_ascii_lowercase()).collect();
    let opening = String::from_utf8_lossy(&lines.join(&b' ')).into_owned();
    let words: Vec<&str> = opening.split_whitespace().collect();
    let tagged = |tag: &str| opening.starts_with('<') && opening.contains(tag);
    let (format, reader) = match words[..] {
        _ if tagged("<graphml") => ("GraphML", "read_graphml(FILE)"),
        _ if tagged("<gexf") => ("GEXF", "read_gexf(FILE)"),
        _ if tagged("<?xml") || tagged("<html") || tagged("<!doctype") => {
            return Some(
                "this is XML or a web page, not a graph file; check the download, or export an edge list".into(),
            );
        }
        _ if opening.starts_with("nodedef>") => {
            return Some("this is GDF, which is not read; export the edge table from Gephi as CSV".into());
        }
        [first, ..] if ["*vertices", "*network"].contains(&first) => ("Pajek", "read_pajek(FILE)"),
        _ if matches!(words[..], ["graph" | "graph[" | "creator" | "version", ..])
            && (opening.contains("graph [") || opening.contains("graph[")) =>
        {
            ("GML", "read_gml(FILE, label='id')")
        }
        ["digraph" | "graph" | "strict", ..] if words.iter().take(4).any(|word| word.ends_with('{')) => {
            ("Graphviz DOT", "nx_pydot.read_dot(FILE)")
        }
        _ if opening.starts_with(['{', '['])
            && (opening.contains("\":") || words[0] == "[" || opening.starts_with("[[")) =>
        {
            return Some("this is JSON, which is not read; export the edges as CSV".into());
        }
        _ => return None,
    };
    Some(format!(
        "this is {format}, which is not read; convert it with NetworkX: \
         nx.to_pandas_edgelist(nx.{reader}).to_csv('edges.csv', index=False)"
    ))
}
