//! Opens one part of the input: finds its format, and keeps what it takes to read it.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use super::account::{Account, TableAccount};
use super::archive::Member;
use super::bytes::{Bytes, Metered, Pipe, Watch, Watched, broken, decoded};
use super::detect::{self, Detected, Head, Parser};
use super::document::{self, Collector, Document};
use super::edges::Wants;
use super::entry::{Entry, Place};
use super::generate::Generator;
use super::in_memory::EdgeList;
use super::options::{Format, Input};
use super::parquet::ParquetFile;
use super::text::{Grammar, LONGEST_LINE, LONGEST_LIST, count_lines, long_line};
use crate::base::error::{Error, Result};
use crate::base::ids::IdKind;
use crate::memory::Memory;

const HEAD_BYTES: usize = 1 << 16;

/// The process that opens the input.
#[derive(Clone)]
pub struct Setting {
    /// It reads the parts that cannot be shared out: pipes and documents.
    pub is_first: bool,
    pub watch: Watch,
    pub memory: Arc<Memory>,
}

pub struct Part {
    pub name: String,
    pub body: Body,
    pub account: Account,
    pub lists_vertices: bool,
}

pub enum Body {
    Lines(Box<Grammar>, Access),
    Document(Box<Document>),
    Parquet(Box<ParquetFile>),
    Generated(Arc<Generator>),
    Memory(Arc<EdgeList>),
    /// Another process reads it.
    Elsewhere,
}

pub enum Access {
    /// A file that is stored as it is read, so that any range of it can be.
    Plain {
        path: PathBuf,
        bytes: u64,
    },
    Encoded {
        path: PathBuf,
        bytes: u64,
    },
    Member(Member),
    Pipe(Mutex<Option<Bytes>>),
}

impl Part {
    pub fn is_text(&self) -> bool {
        matches!(self.body, Body::Lines(..) | Body::Document(_))
    }

    /// The vertices that it declares: their ids, or for a document their indexes.
    pub fn declared(&self) -> Option<Range<u64>> {
        match &self.body {
            Body::Lines(grammar, _) => grammar.syntax.vertices.as_ref().map(|ids| *ids.start()..ids.end() + 1),
            Body::Document(document) => Some(0..document.vertices()),
            Body::Memory(list) => Some(0..list.vertices).filter(|ids| !ids.is_empty()),
            _ => None,
        }
    }
}

/// What opening any part needs.
pub struct Opener<'a> {
    pub options: &'a Input,
    pub wants: Wants,
    pub setting: &'a Setting,
    /// One table of each kind among the parts so far.
    pub tables: Vec<TableAccount>,
}

impl Opener<'_> {
    pub fn open(&mut self, entry: &Entry) -> Result<Part> {
        const MOST_KINDS: usize = 16;
        self.setting.watch.check()?;
        let (body, account) = self.open_body(entry)?;
        if let Some(table) = account.table.as_ref().filter(|_| self.tables.len() < MOST_KINDS && account.ids.is_some())
            && self.tables.iter().all(|known| (&known.header, known.width) != (&table.header, table.width))
        {
            self.tables.push(table.clone());
        }
        Ok(Part { name: entry.name.clone(), body, account, lists_vertices: entry.vertices })
    }

    fn open_body(&self, entry: &Entry) -> Result<(Body, Account)> {
        let unreadable = |cause| broken(&entry.name, None, &cause);
        let numbers = |format: &str| Account { ids: Some(IdKind::Number), ..Account::new(format) };
        let watched = |bytes: Bytes| {
            Box::new(Watched(Metered(bytes, self.setting.watch.control.clone()), self.setting.watch.clone()))
        };
        match &entry.place {
            Place::Generated(generator) => {
                generator.check(self.wants)?;
                Ok((Body::Generated(Arc::clone(generator)), numbers("generated")))
            }
            Place::Memory(edges) => {
                Ok((Body::Memory(Arc::clone(edges)), Account { symmetric: edges.is_undirected, ..numbers("numbers") }))
            }
            Place::File { path, bytes } => {
                let file = File::open(path).map_err(unreadable)?;
                if ParquetFile::is_parquet(&file) {
                    let (file, account) = ParquetFile::open(entry, path, self.options, self.wants, &self.tables)?;
                    return Ok((Body::Parquet(Box::new(file)), account));
                }
                let (path, bytes) = (path.clone(), *bytes);
                self.open_text(entry, watched(Box::new(file)), bytes, |_, is_plain| match is_plain {
                    true => Access::Plain { path, bytes },
                    false => Access::Encoded { path, bytes },
                })
            }
            Place::Member(member) => {
                let raw = watched(member.open().map_err(unreadable)?);
                let (body, mut account) =
                    self.open_text(entry, raw, member.bytes, |_, _| Access::Member(member.clone()))?;
                account.layers.insert(0, member.container());
                Ok((body, account))
            }
            Place::Pipe(_) if !self.setting.is_first => Ok((Body::Elsewhere, Account::default())),
            Place::Pipe(path) => {
                let pipe = Pipe::open(path.clone(), &self.setting.watch).map_err(unreadable)?;
                self.open_text(entry, Box::new(pipe), 0, |text, _| Access::Pipe(Mutex::new(Some(text))))
            }
        }
    }

    /// `raw` has this many `bytes`, or an unknown number if that is 0. `access` is given the whole text, and whether
    /// it is stored as it is.
    fn open_text(
        &self,
        entry: &Entry,
        raw: Bytes,
        bytes: u64,
        access: impl FnOnce(Bytes, bool) -> Access,
    ) -> Result<(Body, Account)> {
        let (mut rest, layers) = decoded(raw).map_err(|cause| broken(&entry.name, None, &cause))?;
        let (head, Detected { parser, mut account }) = self.read_head(entry, &mut rest)?;
        let (text, is_plain): (Bytes, _) = (Box::new(Cursor::new(head).chain(rest)), layers.is_empty());
        account.layers.splice(..0, layers);
        match parser {
            Parser::Lines(grammar) => Ok((Body::Lines(grammar, access(text, is_plain)), account)),
            Parser::Document(..) if !self.setting.is_first => Ok((Body::Elsewhere, Account::default())),
            Parser::Document(kind, start) => {
                self.setting.watch.control.begin("parse", "bytes", bytes);
                let graph = Collector::new(account, self.options, self.wants, &self.setting.memory);
                let (document, account) = document::read(&entry.name, text, &kind, start, graph)?;
                Ok((Body::Document(Box::new(document)), account))
            }
        }
    }

    /// Reads until there is enough to detect from, and returns all that it has read.
    fn read_head(&self, entry: &Entry, bytes: &mut Bytes) -> Result<(Vec<u8>, Detected)> {
        let name = &entry.name;
        let is_live = self.wants.live && matches!(entry.place, Place::Pipe(_));
        let has_lists = matches!(self.options.format, Some(Format::Adjacency | Format::Metis | Format::Sif));
        let longest = if has_lists { LONGEST_LIST } else { LONGEST_LINE };
        let (mut text, mut buffer, mut wanted) =
            (Vec::new(), vec![0; HEAD_BYTES], if is_live { 1 } else { HEAD_BYTES });
        loop {
            let damaged = |cause: io::Error| broken(name, Some(count_lines(&text) + 1), &cause);
            let read = bytes.read(&mut buffer).map_err(damaged)?;
            text.extend_from_slice(&buffer[..read]);
            let complete = read == 0;
            if !complete && text.len() < wanted {
                continue;
            }
            // However the reads fall, the head of a file is the same bytes.
            let raw = if complete || is_live { &text[..] } else { &text[..wanted] };
            let whole = if complete { raw.len() } else { memchr::memrchr2(b'\n', b'\r', raw).map_or(0, |at| at + 1) };
            let (options, partition, earlier) = (self.options, &entry.partition, &self.tables[..]);
            let head = Head {
                name,
                text: &raw[..whole],
                raw,
                complete,
                is_live,
                options,
                wants: self.wants,
                partition,
                earlier,
            };
            if complete || detect::has_enough(&head) {
                let detected = detect::detect(&head, entry.vertices)?;
                return Ok((text, detected));
            }
            if raw.len() - whole > longest {
                return Err(Error::at_line(name, count_lines(head.text) + 1, long_line(longest)));
            }
            wanted = if is_live { text.len() + 1 } else { wanted + wanted.min(longest / 8) };
        }
    }
}
