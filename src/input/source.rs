//! The opened input: how to read each part, and what each must add up to.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use serde::{Deserialize, Serialize};

use super::bytes::{Bytes, Pipe, Watch, decoded};
use super::detect::{Detected, Ends, Head, Size, detect};
use super::edges::EdgeList;
use super::findings::Findings;
use super::generate::Generator;
use super::listing::{Entry, Listing, Place};
use super::parquet::ParquetFile;
use super::text::{LONGEST_LINE, LONGEST_LIST};
use super::{Format, Input, Wants};
use crate::base::error::{Error, Result};
use crate::base::ids::IdKind;
use crate::base::units::{count, size};

const HEAD_BYTES: usize = 1 << 16;

pub struct Source {
    pub(super) parts: Vec<Part>,
    pub wants: Wants,
    pub findings: Findings,
    pub(super) watch: Watch,
}

pub(super) struct Part {
    pub name: String,
    pub body: Body,
}

pub(super) enum Body {
    Text(Box<Detected>, Access),
    Parquet(ParquetFile),
    Generated(Arc<Generator>),
    Memory(Arc<EdgeList>),
    /// A pipe that another process reads.
    Elsewhere,
}

pub(super) enum Access {
    Plain { path: PathBuf, bytes: u64 },
    Encoded { path: PathBuf, bytes: u64 },
    Pipe(Mutex<Option<Bytes>>),
}

/// What was read from one part.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Counts {
    pub(super) entries: u64,
    pub(super) rows: u64,
    pub(super) loops: u64,
    pub(super) imbalance: u64,
}

impl Counts {
    pub fn merge(&mut self, other: Counts) {
        self.entries += other.entries;
        self.rows += other.rows;
        self.loops += other.loops;
        self.imbalance = self.imbalance.wrapping_add(other.imbalance);
    }
}

impl Source {
    /// Reads the head of every part. Pipes are opened only by the process that `reads_pipes`.
    pub fn open(listing: &Listing, options: &Input, wants: Wants, reads_pipes: bool, watch: Watch) -> Result<Self> {
        let mut source = Source { parts: Vec::new(), wants, findings: Findings::default(), watch };
        for entry in &listing.entries {
            let body = match &entry.place {
                Place::Pipe(_) if !reads_pipes => Body::Elsewhere,
                _ => source.open_part(entry, options)?,
            };
            source.record(entry, &body);
            source.parts.push(Part { name: entry.name.clone(), body });
        }
        let with =
            |ends| source.parts.iter().find(|part| matches!(&part.body, Body::Text(found, _) if found.ends == ends));
        if let Some((moved, assumed)) =
            with(Ends::Moved).zip(with(Ends::Assumed)).filter(|_| options.columns.is_empty())
        {
            let problem = format!(
                "this part has no header, and that of {} does not put the ends first; pass --columns with positions",
                moved.name
            );
            return Err(Error::in_file(&assumed.name, problem));
        }
        source.findings.ids = options.ids.or(source.findings.ids);
        Ok(source)
    }

    fn open_part(&self, entry: &Entry, options: &Input) -> Result<Body> {
        let unreadable = |cause| Error::reading(&entry.name, &cause);
        match &entry.place {
            Place::Generated(generator) => generator.check(self.wants).map(|()| Body::Generated(Arc::clone(generator))),
            Place::Memory(edges) => Ok(Body::Memory(Arc::clone(edges))),
            Place::File { path, bytes } => {
                let file = File::open(path).map_err(unreadable)?;
                if ParquetFile::is_parquet(&file) {
                    return ParquetFile::open(&entry.name, path, options, self.wants, entry.vertices)
                        .map(Body::Parquet);
                }
                let (detected, _, plain) = self.open_text(entry, options, Box::new(file), false)?;
                let (path, bytes) = (path.clone(), *bytes);
                Ok(Body::Text(
                    detected,
                    if plain { Access::Plain { path, bytes } } else { Access::Encoded { path, bytes } },
                ))
            }
            Place::Pipe(path) => {
                let pipe = Pipe::open(path.clone(), &self.watch).map_err(unreadable)?;
                let (detected, bytes, _) = self.open_text(entry, options, Box::new(pipe), self.wants.live)?;
                Ok(Body::Text(detected, Access::Pipe(Mutex::new(Some(bytes)))))
            }
        }
    }

    /// Returns how to read the text, the whole text, and whether it is stored as it is.
    fn open_text(
        &self,
        entry: &Entry,
        options: &Input,
        raw: Bytes,
        live: bool,
    ) -> Result<(Box<Detected>, Bytes, bool)> {
        let name = &entry.name;
        let (mut bytes, layers) = decoded(raw).map_err(|cause| broken(name, None, &cause))?;
        let lists = matches!(options.format, Some(Format::Adjacency | Format::Metis));
        let longest = if lists { LONGEST_LIST } else { LONGEST_LINE };
        let (mut text, mut buffer, mut wanted) = (Vec::new(), vec![0; HEAD_BYTES], if live { 1 } else { HEAD_BYTES });
        let mut detected = loop {
            let lines = || Some(super::text::count_lines(&text) + 1);
            let read = bytes.read(&mut buffer).map_err(|cause| broken(name, lines(), &cause))?;
            text.extend_from_slice(&buffer[..read]);
            if read > 0 && text.len() < wanted {
                continue;
            }
            // However the reads fall, the head of a file is the same bytes.
            let seen = if read == 0 || live { &text[..] } else { &text[..wanted] };
            let whole =
                if read == 0 { seen.len() } else { memchr::memrchr2(b'\n', b'\r', seen).map_or(0, |at| at + 1) };
            let head = Head { name, text: &seen[..whole], complete: read == 0, options, wants: self.wants };
            if read == 0 || head.has_data() {
                break detect(&head, entry.vertices)?;
            }
            if seen.contains(&0) {
                break detect(&Head { text: seen, ..head }, entry.vertices)?;
            }
            if seen.len() - whole > longest {
                return Err(Error::at_line(name, super::text::count_lines(head.text) + 1, long_line(longest)));
            }
            wanted = if live { text.len() + 1 } else { wanted + wanted.min(longest / 8) };
        };
        detected.notes.splice(1..1, layers.iter().map(|layer| (*layer).to_owned()));
        Ok((Box::new(detected), Box::new(Cursor::new(text).chain(bytes)), layers.is_empty()))
    }

    fn record(&mut self, entry: &Entry, body: &Body) {
        let (ids, notes, warnings, symmetric) = match body {
            Body::Text(found, _) => (found.ids, found.notes.join("; "), &found.warnings[..], found.symmetric),
            Body::Parquet(file) => (Some(file.ids), file.note.clone(), &file.warnings[..], false),
            Body::Generated(_) => (Some(IdKind::Number), "generated".into(), &[][..], false),
            Body::Memory(_) => (Some(IdKind::Number), "numbers".into(), &[][..], false),
            Body::Elsewhere => return,
        };
        let findings = &mut self.findings;
        findings.ids = findings.ids.max(ids);
        findings.symmetric |= symmetric;
        findings.directed |= !symmetric && !entry.vertices && ids.is_some();
        findings.note(entry.name.clone(), notes, 1);
        warnings.iter().for_each(|warning| findings.warn(format!("{}: {warning}", entry.name)));
    }

    pub fn part_count(&self) -> usize {
        self.parts.len()
    }

    /// The most vertices that any part is known to have.
    pub fn declared_vertices(&self) -> u64 {
        let of = |part: &Part| match &part.body {
            Body::Generated(generator) => generator.vertices(),
            _ => part.declared().map_or(0, |range| *range.end()),
        };
        self.parts.iter().map(of).max().unwrap_or(0)
    }

    /// The edges that the parts are known to hold, before reading them.
    pub fn declared_edges(&self) -> u64 {
        let of = |part: &Part| match &part.body {
            Body::Generated(generator) => generator.edges(),
            Body::Parquet(file) => file.rows(),
            _ => 0,
        };
        self.parts.iter().map(of).sum()
    }

    /// Checks what was read from each part against what it declared, and returns any warnings.
    pub fn check(&self, counts: &[Counts]) -> Result<Vec<String>> {
        let mut warnings = Vec::new();
        for (part, &Counts { entries: found, rows, loops, imbalance }) in self.parts.iter().zip(counts) {
            let Body::Text(detected, _) = &part.body else { continue };
            let wrong = |line, what: &str, declared: u64, found: u64| {
                let problem = format!("this declares {} {what} but the file has {}", count(declared), count(found));
                Err(Error::at_line(&part.name, line, format!("{problem}; fetch the whole file, or correct this line")))
            };
            match detected.size {
                Size::Entries { line, entries } if entries != found => return wrong(line, "entries", entries, found),
                Size::Metis { line, vertices, .. } if rows != vertices => {
                    return wrong(line, "vertices", vertices, rows);
                }
                Size::Metis { line, edges, .. } if ![found, found + loops].contains(&edges.saturating_mul(2)) => {
                    return wrong(line, "edges", edges, found / 2);
                }
                Size::Metis { .. } if imbalance != 0 => {
                    let problem =
                        "METIS lists each edge at both ends with one weight, and this file does not; correct it";
                    return Err(Error::in_file(&part.name, problem));
                }
                Size::Suspect { line, entries } if found - 1 == entries => {
                    let problem = format!(
                        "this may be an edge or the numbers of vertices and edges; \
                         pass --skip-lines {line} to pass over it, or --header=no to read it as an edge"
                    );
                    // A flag would apply to every part, and the first line of a later one is seldom special.
                    if std::ptr::eq(part, &self.parts[0]) {
                        return Err(Error::at_line(&part.name, line, problem));
                    }
                    warnings.push(format!(
                        "{}: line {line} is taken as an edge; remove it if it gives the size",
                        part.name
                    ));
                }
                Size::Comment { edges } if found < edges && self.parts.len() == 1 => warnings.push(format!(
                    "{}: a comment says {} edges but the file has {} lines of them; it may be cut short",
                    part.name,
                    count(edges),
                    count(found)
                )),
                _ => {}
            }
        }
        Ok(warnings)
    }
}

impl Part {
    pub fn declared(&self) -> Option<RangeInclusive<u64>> {
        let Body::Text(detected, _) = &self.body else { return None };
        detected.grammar.vertices.clone()
    }
}

pub(super) fn long_line(longest: usize) -> String {
    let limit = size(longest as u64);
    format!("this line is longer than the limit of {limit}; check its line ends and quotes, or set --format")
}

/// An error from the system is passed on. One from a decompressor means that the data is bad.
pub(super) fn broken(name: &str, line: Option<u64>, cause: &io::Error) -> Error {
    if cause.raw_os_error().is_some() {
        return Error::reading(name, cause);
    }
    let problem = format!("the file is cut short or damaged ({cause}); fetch or write it again");
    Error::Input { file: name.into(), line, problem }
}
