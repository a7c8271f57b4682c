//! Opens one part of the input: finds its format, and keeps what it takes to read it.

use std::io::{self, Cursor, Read};
use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::account::{Account, TableAccount};
use super::archive::Member;
use super::bytes::{Bytes, Metered, Pipe, Watched, broken, decoded};
use super::columnar::Columnar;
use super::detect::{self, Detected, Head, Parser};
use super::document::{self, Collector, Document};
use super::edges::Wants;
use super::entry::{Entry, Place, text_bytes};
use super::file_names::extension;
use super::generate::Generator;
use super::in_memory::EdgeList;
use super::listing::Listing;
use super::long_lines::LineLimit;
use super::options::{Format, Input};
use super::parquet::ParquetFile;
use super::text::{Grammar, LONGEST_LINE, LONGEST_LIST, TableGrammar, count_lines};
use crate::base::error::{Error, Result};
use crate::base::ids::IdKind;
use crate::base::message::message;
use crate::base::option;
use crate::base::units::count;
use crate::base::watch::Watch;
use crate::runtime::memory::{Memory, Reservation};
use crate::runtime::storage::{Object, ReadAhead, Requested, Wanted};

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
    /// See [`Entry::group`] and [`Entry::is_found`].
    pub group: Option<String>,
    pub is_found: bool,
    /// This process reads all of it, and no other has opened it.
    pub is_dealt: bool,
}

pub enum Body {
    Lines(Box<Grammar>, Access),
    Document(Box<Document>),
    Columnar(Box<Columnar>),
    Generated(Arc<Generator>),
    Memory(Arc<EdgeList>),
    /// Another process reads it.
    Elsewhere,
    /// The same, and that process has told this one its account. See [`OwnParts`](super::OwnParts).
    OfOtherProcess {
        is_text: bool,
    },
}

pub enum Access {
    /// A file that is stored as it is read, so that any range of it can be.
    Plain(Object),
    Encoded(Object),
    Member(Member),
    Pipe(Mutex<Option<Bytes>>),
}

impl Part {
    pub fn new(entry: &Entry, body: Body, account: Account) -> Self {
        Part {
            name: entry.name.clone(),
            body,
            account,
            lists_vertices: entry.vertices,
            group: entry.group.clone(),
            is_found: entry.is_found,
            is_dealt: false,
        }
    }

    /// About what it takes in memory, with its tasks and its warnings. A document has a reservation of its own.
    pub fn bytes(&self) -> u64 {
        const TASK_BYTES: usize = 384;
        const WARNING_BYTES: usize = 2048;
        let account = &self.account;
        let header = account.table.iter().flat_map(|table| table.header.iter().flatten());
        let readings = account.alternatives.iter().flat_map(|other| [&other.flags, &other.reading]);
        let names = [&self.name, &account.format].into_iter().chain(&self.group);
        let texts = names.chain(&account.layers).chain(&account.notes).chain(header).chain(readings);
        let text_bytes: usize = texts.map(|text| size_of::<String>() + text_bytes(text)).sum();
        let body_bytes = match &self.body {
            Body::Lines(..) => size_of::<Grammar>() + size_of::<TableGrammar>(),
            Body::Columnar(table) => table.bytes(),
            _ => 0,
        };
        let warnings = account.warnings.len() + usize::from(account.doubt_of_text.is_some());
        (size_of::<Part>() + TASK_BYTES + text_bytes + body_bytes + WARNING_BYTES * warnings) as u64
    }

    pub fn is_text(&self) -> bool {
        matches!(self.body, Body::Lines(..) | Body::Document(_) | Body::OfOtherProcess { is_text: true })
    }

    /// The vertices that it declares on each side: their ids, or for a document their indexes. With one mode, all are
    /// on the first.
    pub fn declared(&self) -> [Range<u64>; 2] {
        let [first, second] = match &self.body {
            Body::Lines(grammar, _) if let Some(of_sides) = &grammar.syntax.vertices => {
                of_sides.clone().map(|ids| *ids.start()..ids.end() + 1)
            }
            Body::Document(document) => document.vertices().map(|vertices| 0..vertices),
            Body::Memory(list) => list.vertices.clone(),
            _ => Default::default(),
        };
        [first, if self.account.is_two_mode { second } else { 0..0 }]
    }
}

/// Opens the parts of one listing.
pub struct Opener<'a> {
    pub(super) entries: &'a [Entry],
    options: &'a Input,
    /// The same, for a part whose group is in the name of its folder and in none of its columns.
    options_within_group: Option<Input>,
    pub(super) wants: Wants,
    setting: &'a Setting,
    /// Otherwise it leaves them to another process.
    pub(super) parses_documents: bool,
    /// One table of each kind among the parts so far.
    pub(super) tables: Vec<TableAccount>,
}

impl<'a> Opener<'a> {
    pub fn new(listing: &'a Listing, options: &'a Input, mut wants: Wants, setting: &'a Setting) -> Self {
        wants.is_two_mode = options.asks_for_two_modes();
        // The levels of a projection are of its own weights.
        if let Some(option) = options.option_of_levels().filter(|_| options.project.is_none()) {
            wants.weights = true;
            wants.weights_are_for = wants.weights_are_for.or(Some(option));
            wants.negatives = true;
            wants.zeros_are_errors = false;
        }
        let options_within_group = options.group_column().map(|_| Input { by: None, ..options.clone() });
        Opener {
            entries: &listing.entries,
            options,
            options_within_group,
            wants,
            setting,
            parses_documents: setting.is_first,
            tables: Vec::new(),
        }
    }

    /// The part to open first. The largest has the best evidence, and those like it follow its lead.
    pub(super) fn leading(&self) -> Option<usize> {
        let size = |entry: &Entry| if let Place::File(object) = &entry.place { object.bytes } else { 0 };
        (0..self.entries.len()).rev().max_by_key(|index| size(&self.entries[*index]).min(HEAD_BYTES as u64))
    }

    /// Opens the parts of these numbers in turn, while the heads of later ones are on their way. It fails as soon as
    /// they outgrow the memory bound.
    pub(super) fn open_all(&mut self, indexes: &[usize]) -> Result<Vec<Part>> {
        let entries: Vec<&Entry> = indexes.iter().map(|index| &self.entries[*index]).collect();
        let ahead = ReadAhead::new(entries.iter().enumerate().flat_map(|(task, entry)| wanted_to_open(task, entry)));
        let (room, mut bytes) = (Reservation::for_tables(&self.setting.memory), 0);
        let mut parts = Vec::with_capacity(entries.len());
        for (task, entry) in entries.iter().enumerate() {
            let part = self.open(entry, &ahead.start(task))?;
            bytes += part.bytes();
            parts.push(part);
            if !room.fits(bytes) {
                return Err(self.refusal(&room, bytes / parts.len() as u64));
            }
            room.set(bytes);
        }
        Ok(parts)
    }

    /// The error for parts that do not fit, of which those so far take `bytes_each`.
    fn refusal(&self, room: &Reservation, bytes_each: u64) -> Error {
        // Nothing is known of the graph yet, so this leaves room for each part to have a small one, as a group.
        const GRAPH_BYTES: u64 = 1536;
        let parts = self.entries.len() as u64;
        let what = if parts == 1 { self.entries[0].name.clone() } else { format!("{} files", count(parts)) };
        room.refusal(parts * (bytes_each + bytes_each / 8 + GRAPH_BYTES), &what)
    }

    fn options_of(&self, entry: &Entry) -> &Input {
        self.options_within_group
            .as_ref()
            .filter(|_| entry.group.is_some() && entry.schema.is_none())
            .unwrap_or(self.options)
    }

    fn open(&mut self, entry: &Entry, requested: &Requested) -> Result<Part> {
        const MOST_KINDS: usize = 16;
        self.setting.watch.check()?;
        let (body, mut account) = self.open_body(entry, requested)?;
        account.is_two_mode |= self.options.asks_for_two_modes();
        if account.is_two_mode && (account.symmetric || entry.vertices) {
            let what = if entry.vertices { "a list of vertices" } else { "an undirected graph" };
            let problem = message!(
                "this is {}, which does not say what side a vertex is on; with {}, give only edges from side 1 to side 2",
                what,
                option::TWO_MODE
            );
            return Err(Error::in_file(&entry.name, problem));
        }
        let has_groups = entry.group.is_some() || account.table.as_ref().is_some_and(|table| table.group.is_some());
        if self.options.is_grouped() && !has_groups && account.ids.is_some() {
            let remedy = message!("pass {} to keep whole files apart", option::BY.is("file"));
            return Err(Error::in_file(
                &entry.name,
                message!("this is {}, which has no column of groups; {}", account.format, remedy),
            ));
        }
        if let Some(table) = account.table.as_ref().filter(|_| self.tables.len() < MOST_KINDS && account.ids.is_some())
            && self.tables.iter().all(|known| (&known.header, known.width) != (&table.header, table.width))
        {
            self.tables.push(table.clone());
        }
        Ok(Part::new(entry, body, account))
    }

    fn open_body(&self, entry: &Entry, requested: &Requested) -> Result<(Body, Account)> {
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
            Place::Frame(frame) => self.open_columnar(entry, entry.columnar(frame.clone()), requested),
            Place::File(object) => {
                let file = requested.open(object).map_err(unreadable)?;
                if ParquetFile::is_parquet(&file) {
                    let requested = file.requested();
                    return self.open_columnar(
                        entry,
                        entry.columnar(ParquetFile::read_footer(&entry.name, file)?.within(&self.setting.memory)),
                        &requested,
                    );
                }
                self.open_text(entry, watched(Box::new(file.stream())), object.bytes, |_, is_plain| match is_plain {
                    true => Access::Plain(object.clone()),
                    false => Access::Encoded(object.clone()),
                })
            }
            Place::Member(member) => {
                let raw = watched(member.open().map_err(unreadable)?);
                let (body, mut account) =
                    self.open_text(entry, raw, member.bytes, |_, _| Access::Member(member.clone()))?;
                account.layers.insert(0, member.container().into());
                Ok((body, account))
            }
            Place::Pipe(_) if !self.setting.is_first => Ok((Body::Elsewhere, Account::default())),
            Place::Pipe(path) => {
                let pipe = Pipe::open(path.clone(), &self.setting.watch).map_err(unreadable)?;
                self.open_text(entry, Box::new(pipe), 0, |text, _| Access::Pipe(Mutex::new(Some(text))))
            }
        }
    }

    fn open_columnar(&self, entry: &Entry, mut table: Columnar, requested: &Requested) -> Result<(Body, Account)> {
        if entry.vertices {
            return table.choose_vertices(requested).map(|account| (Body::Columnar(Box::new(table)), account));
        }
        let options = self.options_of(entry);
        let (mut doubts, is_given_as_matrix) = (Account::default(), options.format == Some(Format::Matrix));
        let as_text = |text| self.open_text(entry, text, 0, |text, _| Access::Pipe(Mutex::new(Some(text))));
        let may_be_matrix = options.is_unguided() || is_given_as_matrix;
        if let Some(mut text) = table.matrix_as_text(!is_given_as_matrix).filter(|_| may_be_matrix) {
            let (_, is_matrix) =
                self.read_head(entry, &mut text, |head| detect::is_matrix(head, table.own_names().len(), &mut doubts))?;
            if let Some(text) = table.matrix_as_text(!is_given_as_matrix).filter(|_| is_matrix) {
                return as_text(text);
            }
        }
        let chosen = table.choose_edges(requested, options, self.wants, &self.tables);
        let is_in_doubt = !chosen.as_ref().is_ok_and(|account| account.warnings.is_empty());
        let may_be_counts = options.is_unguided() && (options.asks_for_two_modes() || !table.is_frame());
        if let Some(mut text) = table.matrix_as_text(false).filter(|_| is_in_doubt && may_be_counts)
            && self.read_head(entry, &mut text, |head| Ok(detect::is_table_of_counts(head))).is_ok_and(|(_, is)| is)
            && let Some(text) = table.matrix_as_text(false)
        {
            return as_text(text);
        }
        let mut account = chosen?;
        account.warnings.extend(doubts.warnings);
        Ok((Body::Columnar(Box::new(table)), account))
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
        let (head, Detected { parser, mut account }) =
            self.read_head(entry, &mut rest, |head| detect::detect(head, entry.vertices))?;
        let (text, is_plain): (Bytes, _) = (Box::new(Cursor::new(head).chain(rest)), layers.is_empty());
        account.layers.splice(..0, layers.into_iter().map(String::from));
        match parser {
            Parser::Lines(grammar) => Ok((Body::Lines(grammar, access(text, is_plain)), account)),
            Parser::Document(..) if !self.parses_documents => Ok((Body::Elsewhere, Account::default())),
            Parser::Document(kind, start) => {
                self.setting.watch.control.begin("parse", "bytes", bytes);
                let graph = Collector::new(account, self.options, self.wants, &self.setting.memory);
                let (document, account) = document::read(&entry.name, text, &kind, start, graph)?;
                Ok((Body::Document(Box::new(document)), account))
            }
        }
    }

    /// Reads until there is enough to detect from, and returns all that it has read.
    fn read_head<T>(
        &self,
        entry: &Entry,
        bytes: &mut Bytes,
        judge: impl FnOnce(&Head) -> Result<T>,
    ) -> Result<(Vec<u8>, T)> {
        let name = &entry.name;
        let is_live = self.wants.live && matches!(entry.place, Place::Pipe(_));
        let has_lists = matches!(self.options.format, Some(Format::Adjacency | Format::Metis | Format::Sif));
        let limit =
            LineLimit { of_format: if has_lists { LONGEST_LIST } else { LONGEST_LINE }, memory: &self.setting.memory };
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
            let (options, partition, earlier) = (self.options_of(entry), &entry.partition, &self.tables[..]);
            let head = Head {
                name,
                text: &raw[..whole],
                raw,
                complete,
                is_live,
                is_found: entry.is_found,
                options,
                wants: self.wants,
                partition,
                earlier,
            };
            if complete || detect::has_enough(&head) {
                let detected = judge(&head)?;
                return Ok((text, detected));
            }
            if raw.len() - whole > limit.bytes() {
                let length = limit.measure(raw.len() - whole, text[raw.len()..].chain(bytes));
                return Err(limit.error(name, Some(count_lines(head.text) + 1), length));
            }
            wanted = if is_live { text.len() + 1 } else { wanted + wanted.min(limit.bytes() / 8) };
        }
    }
}

/// The ranges of a file that opening it is likely to read.
fn wanted_to_open(task: usize, entry: &Entry) -> Vec<Wanted> {
    /// The columns of a Parquet file may be sampled, so one of up to this size is fetched whole.
    const SMALL_BYTES: u64 = 1 << 19;
    let Place::File(object) = &entry.place else { return Vec::new() };
    let wanted = |range| Wanted { task, object: object.clone(), range };
    match extension(&entry.name) == "parquet" {
        false => vec![wanted(0..HEAD_BYTES as u64)],
        true if object.bytes <= SMALL_BYTES => vec![wanted(0..object.bytes)],
        true => vec![wanted(0..HEAD_BYTES as u64), wanted(ParquetFile::footer_range(object.bytes))],
    }
}
