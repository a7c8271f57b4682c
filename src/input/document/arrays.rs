//! Formats that give all the sources, then all the targets, and then any weights.

use super::collector::{Collector, Direction};
use super::scanner::{Parsed, Scanner, integer, weight};
use crate::base::error::quote;
use crate::base::message::message;
use crate::base::option;
use crate::input::text::whole_number;

/// Ligra's and GBBS's `AdjacencyGraph`: the numbers of vertices and of arcs, where each vertex's list starts, and the
/// lists. In a `WeightedAdjacencyGraph` the weights follow.
pub fn ligra(scanner: &mut Scanner, graph: &mut Collector) -> Parsed {
    let mut word = Vec::new();
    let mut next = |word: &mut Vec<u8>| scanner.next_word(|byte| byte.is_ascii_whitespace(), word);
    next(&mut word)?;
    let has_weights = match &word[..] {
        b"WeightedAdjacencyGraph" => true,
        b"AdjacencyGraph" if !graph.wants.weights => false,
        b"AdjacencyGraph" => {
            return Err(message!(
                "this graph has no weights; {}, or choose another measure",
                graph.wants.without_weights()
            )
            .into());
        }
        _ => {
            return Err(
                message!("Ligra's format starts with `AdjacencyGraph`; add it, or set {}", option::FORMAT).into()
            );
        }
    };
    let mut required = |word: &mut Vec<u8>| -> Parsed {
        if next(word)? { Ok(()) } else { Err("the file has fewer numbers than it declares; fetch all of it".into()) }
    };
    let mut number = |what: &str| required(&mut word).and_then(|()| integer(&word, what));
    let (vertices, arcs) = (number("number of vertices")?, number("number of arcs")?);
    graph.vertices.number(0, vertices)?;

    // The sources are given out after the targets, so that a false size costs no more than the file is long.
    let mut starts = Vec::new();
    for vertex in 0..vertices {
        let start = number("offset")?;
        if start > arcs || starts.last().map_or(start > 0, |before| start < *before) {
            return Err(format!("the offset {start} is out of order; correct it, or the sizes at the start").into());
        }
        starts.push(start);
        if vertex % (1 << 16) == 0 {
            graph.check_room(16 * vertex)?;
        }
    }
    for _ in 0..arcs {
        required(&mut word)?;
        let target = graph.vertices.mention(&word, 0)?;
        graph.target(target)?;
    }
    starts.push(arcs);
    for (vertex, list) in (0..).zip(starts.windows(2)) {
        (list[0]..list[1]).try_for_each(|_| graph.source(vertex, Direction::Directed))?;
    }
    for _ in 0..if has_weights { arcs } else { 0 } {
        required(&mut word)?;
        graph.weight(Ok(Some(weight(&word)?)))?;
    }
    if next(&mut word)? {
        return Err(format!("{} is more than the file declares; correct the sizes at the start", quote(&word)).into());
    }
    Ok(())
}

/// PyTorch Geometric's `edge_index`: a row of sources, a row of targets, and perhaps a row of weights.
pub fn edge_index(scanner: &mut Scanner, graph: &mut Collector) -> Parsed {
    let separates = |byte: u8| matches!(byte, b' ' | b'\t' | b',' | b';' | b'[' | b']');
    let (mut word, mut lengths) = (Vec::new(), Vec::new());
    while let Some(first) = scanner.peek()? {
        let mut length = 0u64;
        while scanner.next_word(separates, &mut word)? {
            if matches!(first, b'#' | b'%') {
                continue;
            }
            // NumPy writes whole numbers as floats unless it is told otherwise.
            let mut digits = itoa::Buffer::new();
            let id = whole_number(&word).map_or(&word[..], |number| digits.format(number).as_bytes());
            match lengths.len() {
                0 => graph.sources().mention(id, 1).and_then(|source| graph.source(source, Direction::Directed))?,
                1 => graph.vertices.mention(id, 1).and_then(|target| graph.target(target))?,
                2 => graph.weight(Ok(Some(weight(&word)?)))?,
                _ => {
                    return Err(message!(
                        "an edge index has two rows, or three with weights; pass {} if this is none",
                        option::FORMAT.is("edges")
                    )
                    .into());
                }
            }
            length += 1;
        }
        if length > 0 && lengths.first().is_some_and(|first| *first != length) {
            return Err(format!("this row has {length} values and the first has {}; correct it", lengths[0]).into());
        }
        lengths.extend((length > 0).then_some(length));
        scanner.end_line()?;
    }
    match lengths.len() {
        1 => Err("there is no row of targets below the row of sources; add it".into()),
        2 if graph.wants.weights => {
            Err(message!("there is no third row, of weights; add it, or {}", graph.wants.without_weights()).into())
        }
        _ => Ok(()),
    }
}
