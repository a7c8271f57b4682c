//! KONECT's dynamic graphs: lines `source target ±1 time`, where -1 removes an edge. The graph is what is left at the
//! latest time. Of the changes to an edge at one time, the last in the file counts.

use hashbrown::HashMap;

use super::collector::{Collector, Direction};
use super::scanner::{Parsed, Scanner, Trouble, integer, weight};
use crate::base::error::quote;
use crate::input::text::{parse_time, words};

/// What the table takes for an edge while it doubles.
const EDGE_BYTES: u64 = 128;

pub fn parse(scanner: &mut Scanner, graph: &mut Collector) -> Parsed {
    let (mut line, mut latest) = (Vec::new(), HashMap::<[u32; 2], (i128, bool)>::new());
    scanner.next_line(&mut line)?;
    let direction = Direction::directed_if(graph.account.is_two_mode || line.windows(4).any(|word| word == b"asym"));
    let (size_line, mut declared, mut changes) = (scanner.line + 1, None, 0u64);
    while scanner.next_line(&mut line)? {
        if let Some(comment) = line.strip_prefix(b"%") {
            let sizes: Vec<u64> = words(comment).map_while(|word| integer(word, "").ok()).collect();
            if let (true, [lines, sources, rest @ ..]) = (scanner.line == size_line, &sizes[..]) {
                graph.vertices.number(1, *rest.first().unwrap_or(sources))?;
                graph.sources().number(1, *sources)?;
                declared = Some(*lines);
            }
            continue;
        }
        let mut words = words(&line);
        let Some(source) = words.next() else { continue };
        let malformed = || format!("{} is no line of `source target ±1 time`; correct it", quote(&line));
        let target = words.next().ok_or_else(malformed)?;
        let sign = words.next().map_or(Ok(1.0), weight).ok().filter(|sign| sign.abs() == 1.0).ok_or_else(malformed)?;
        let time = words.next().map_or(Some(0), parse_time).ok_or_else(malformed)?;

        let mut ends = [graph.sources().mention(source, scanner.line)?, graph.vertices.mention(target, scanner.line)?];
        if direction == Direction::Undirected {
            ends.sort();
        }
        let known = latest.entry(ends).or_insert((time, true));
        if time >= known.0 {
            *known = (time, sign > 0.0);
        }
        changes += 1;
        if changes % (1 << 14) == 0 {
            graph.check_room(EDGE_BYTES * latest.len() as u64)?;
        }
    }
    if let Some(declared) = declared.filter(|declared| *declared != changes) {
        let problem = format!("this declares {declared} entries but the file has {changes}; fetch the whole file");
        return Err(Trouble::At(size_line, problem.into()));
    }
    let mut live: Vec<[u32; 2]> = latest.into_iter().filter(|(_, (_, exists))| *exists).map(|(ends, _)| ends).collect();
    live.sort_unstable();
    live.into_iter().try_for_each(|ends| graph.edge(ends, Ok(Some(1.0)), direction))
}
