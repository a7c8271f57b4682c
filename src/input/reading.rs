//! One pass over the input, shared by the threads of a process.
//!
//! The input is cut into tasks, which the threads take in order. So when one fails, every earlier task has
//! been started, and the earliest failure of all workers is the same on any layout.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use serde::{Deserialize, Serialize};

use super::blocks::{BLOCK_BYTES, Block, Blocks, Trouble, lines_before};
use super::bytes::{Bytes, Metered, broken, decoded};
use super::edges::{CHUNK, Edges, LineCounts};
use super::long_lines::LineLimit;
use super::part::{Access, Body, Part};
use super::source::Source;
use super::tasks::{self, Task, Work};
use super::text::{Grammar, count_lines};
use super::totals::ReadTotals;
use super::unpack::Helpers;
use crate::base::error::Error;
use crate::base::ids::{Id, IdKind};
use crate::base::lock;
use crate::base::message::{Message, message};
use crate::runtime::memory::Memory;
use crate::runtime::storage::{Object, ReadAhead, Reader};

pub struct Reading {
    source: Arc<Source>,
    tasks: Vec<(usize, Task)>,
    ahead: ReadAhead,
    helpers: Option<Helpers>,
    next: AtomicUsize,
    /// No task from this one on needs to be read, because an earlier one has failed.
    stop: AtomicUsize,
    pub work: Work,
}

/// One thread's place in a [`Reading`].
#[derive(Default)]
pub struct Cursor {
    task: Option<usize>,
    /// The first task that this thread has not yet tried to help with.
    helped: usize,
    /// The task and the part of the last chunk.
    current: usize,
    part: usize,
    block: Block,
    file: Option<(usize, Reader)>,
    /// The edges before the last chunk in its part, where that is not text.
    row: u64,
    /// What this thread has read.
    pub totals: ReadTotals,
    /// The last chunk came from a part that no other process can read a share of.
    pub undivided: bool,
    /// Each edge of the last chunk stands for both directions.
    pub is_symmetric: bool,
    /// The bytes that this thread has read as ranges of plain files.
    pub range_bytes: u64,
}

/// A failure and its place in the input, by which failures are ordered.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Failure {
    pub place: (usize, u64),
    pub error: Error,
    /// What may get past it, if the input is read again.
    pub remedy: Option<Remedy>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Remedy {
    /// A quoted field may hold a line end, which byte ranges cannot follow.
    InSequence,
    /// A typed column has a number that no numeric id can be, and no flag says that the ids are numbers.
    TextIds,
    /// An id of a two-mode graph is a number that has no bit to spare for its side.
    LongIds,
}

impl Reading {
    /// The share of one `process` among `processes`. Text is cut into byte ranges unless read in `sequence`.
    pub fn new(source: &Arc<Source>, process: usize, processes: usize, sequence: bool) -> Self {
        Reading::with_ranges(source, process, processes, (!sequence).then_some(BLOCK_BYTES as u64))
    }

    /// With no `range_bytes`, text is read in sequence.
    pub fn with_ranges(source: &Arc<Source>, process: usize, processes: usize, range_bytes: Option<u64>) -> Self {
        let (tasks, work) = tasks::plan(source, process, processes, range_bytes);
        Reading::of_tasks(source, tasks, work)
    }

    /// One part alone, in sequence.
    pub(super) fn of_part(source: &Arc<Source>, wanted: usize) -> Self {
        let (mut tasks, work) = tasks::plan(source, 0, 1, None);
        tasks.retain(|(part, _)| *part == wanted);
        Reading::of_tasks(source, tasks, work)
    }

    fn of_tasks(source: &Arc<Source>, tasks: Vec<(usize, Task)>, work: Work) -> Self {
        let wanted =
            tasks.iter().enumerate().flat_map(|(number, (part, task))| task.wanted(number, &source.parts[*part]));
        let (ahead, stop) = (ReadAhead::new(wanted), AtomicUsize::new(tasks.len()));
        Reading { source: Arc::clone(source), tasks, ahead, helpers: None, next: AtomicUsize::new(0), stop, work }
    }

    /// Lets further threads decompress its files, as far as there is `memory` for them.
    pub fn with_helpers(self, memory: Arc<Memory>) -> Self {
        let files = self.tasks.iter().filter(|(_, task)| matches!(task, Task::Stream(_))).count();
        Reading { helpers: Some(Helpers { memory, files }), ..self }
    }

    fn is_undivided(&self, part: usize, task: &Task) -> bool {
        task.is_lasting() || matches!(self.source.parts[part].body, Body::Document(_))
    }

    /// Whether any chunk will be [`undivided`](Cursor::undivided).
    pub fn has_undivided_parts(&self) -> bool {
        self.tasks.iter().any(|(part, task)| self.is_undivided(*part, task))
    }

    /// Replaces `out` with the next chunk, or returns false when this thread has no more to read.
    pub fn next(&self, cursor: &mut Cursor, out: &mut Edges) -> Result<bool, Box<Failure>> {
        out.clear();
        cursor.totals.counts.resize(self.source.parts.len(), LineCounts::default());
        while let Some(index) = cursor.task.take().or_else(|| self.take(cursor)) {
            if index >= self.stop.load(SeqCst) {
                continue;
            }
            let (part, task) = &self.tasks[index];
            (cursor.current, cursor.part, cursor.undivided) = (index, *part, self.is_undivided(*part, task));
            cursor.is_symmetric = self.source.parts[*part].account.symmetric;
            if self.read(task, cursor, out).map_err(|failure| self.stop_at(index, failure))? {
                cursor.task = task.is_lasting().then_some(index);
                if self.source.parts[*part].account.table.is_some() {
                    cursor.totals.survey.observe(out, self.source.questions);
                }
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// A file that has changed under its reader looks damaged, so that is ruled out first.
    fn stop_at(&self, task: usize, failure: Box<Failure>) -> Box<Failure> {
        self.stop.fetch_min(task, SeqCst);
        match self.source.check_unchanged() {
            Ok(()) => failure,
            Err(error) => Box::new(Failure { error, remedy: None, ..*failure }),
        }
    }

    fn take(&self, cursor: &mut Cursor) -> Option<usize> {
        let fresh = Some(self.next.fetch_add(1, SeqCst)).filter(|index| *index < self.stop.load(SeqCst));
        fresh.or_else(|| {
            let lasting = |index: &usize| self.tasks[*index].1.is_lasting();
            (cursor.helped..self.tasks.len()).find(lasting).inspect(|index| cursor.helped = index + 1)
        })
    }

    fn read(&self, task: &Task, cursor: &mut Cursor, out: &mut Edges) -> Result<bool, Box<Failure>> {
        let (index, wants) = (cursor.part, self.source.wants);
        let part = &self.source.parts[index];
        let failure = |row, error| Box::new(Failure { place: (index, row), error, remedy: None });
        if let Some(group) = &part.group {
            out.enter_group(group.as_bytes()).map_err(|problem| failure(0, Error::in_file(&part.name, problem)))?;
        }
        match (task, &part.body) {
            (Task::Declared(side, range), Body::Document(document)) => {
                let declared = document.declare(*side, range.clone(), &part.name, out);
                return declared.map(|()| true).map_err(|error| failure(0, error));
            }
            (Task::Declared(side, range), _) => {
                out.declare(*side, |ids| ids.extend(range.clone().map(Id::Number)));
                return Ok(true);
            }
            (_, Body::Lines(grammar, access)) => return self.read_text(task, grammar, access, cursor, out),
            (Task::Rows(group, feed), Body::Columnar(file)) => {
                let (current, mut needs_text) = (cursor.current, false);
                let more = lock(feed).pull(
                    || file.row_group(*group, &self.ahead.start(current)).map(Box::new),
                    |rows| {
                        cursor.row = rows.position;
                        rows.read(wants, out).inspect_err(|_| needs_text = rows.needs_text)
                    },
                );
                let remedy = (needs_text && !self.source.has_given_ids).then_some(Remedy::TextIds);
                if !more.map_err(|error| Box::new(Failure { remedy, ..*failure(cursor.row, error) }))? {
                    return Ok(false);
                }
            }
            (Task::Slice(slice), Body::Document(document)) => {
                cursor.row = slice * document.chunk;
                document
                    .fill(cursor.row..cursor.row + document.chunk, &part.name, out)
                    .map_err(|error| failure(cursor.row, error))?;
            }
            (Task::Slice(slice), Body::Generated(generator)) => generator.fill(*slice, wants.weights, out),
            (Task::Slice(slice), Body::Memory(list)) => {
                cursor.row = slice * CHUNK;
                list.fill(*slice, wants, out)
                    .map_err(|(edge, problem)| failure(edge, list.error_about(&part.name, edge, problem)))?;
            }
            _ => unreachable!("each task is made from its part"),
        }
        out.pad(wants);
        if self.work.0 == "edges" {
            self.source.watch.control.advance(out.len() as u64);
        }
        Ok(true)
    }

    fn read_text(
        &self,
        task: &Task,
        grammar: &Grammar,
        access: &Access,
        cursor: &mut Cursor,
        out: &mut Edges,
    ) -> Result<bool, Box<Failure>> {
        let loaded = self.load(task, grammar, access, cursor);
        let (part, end) = (&self.source.parts[cursor.part], cursor.block.text().len());
        if matches!(loaded, Ok(true)) && out.ends.kind() == IdKind::Text {
            let failure = |error| Box::new(Failure { place: (cursor.part, cursor.block.offset), error, remedy: None });
            self.limit(grammar)
                .check_repeats(&part.name, grammar.repeated_bytes(cursor.block.text()))
                .map_err(failure)?;
        }
        let (at, error, open_quote) = match loaded {
            Ok(false) => return Ok(false),
            Ok(true) => match grammar.parse(cursor.block.text(), cursor.block.rows_before, self.source.wants, out) {
                Ok(counts) => {
                    cursor.totals.counts[cursor.part].merge(counts);
                    return Ok(true);
                }
                Err(fault) => (fault.at, cursor.error_at(part, fault.at, fault.problem), fault.open_quote),
            },
            Err(Trouble::LongLine(length)) => {
                (end, self.limit(grammar).error(&part.name, cursor.line_at(end), length), false)
            }
            Err(Trouble::Io(cause)) => (end, broken(&part.name, cursor.line_at(end), &cause), false),
        };
        let remedy = (open_quote && matches!(task, Task::Bytes(_))).then_some(Remedy::InSequence);
        Err(Box::new(Failure { place: (cursor.part, cursor.block.offset + at as u64), error, remedy }))
    }

    fn load(&self, task: &Task, grammar: &Grammar, access: &Access, cursor: &mut Cursor) -> Result<bool, Trouble> {
        let (control, current) = (&self.source.watch.control, cursor.current);
        match (task, access) {
            (Task::Bytes(range), Access::Plain(object)) => {
                let file = match cursor.file.take() {
                    Some((part, file)) if part == cursor.part && !object.is_remote() => file,
                    _ => self.ahead.start(current).open(object)?,
                };
                control.advance(range.end - range.start);
                cursor.range_bytes += range.end - range.start;
                let (_, file) = cursor.file.insert((cursor.part, file));
                cursor.block.load(file, range.clone(), grammar, self.limit(grammar)).map(|()| true)
            }
            (Task::Stream(feed), _) => {
                let open = || {
                    let bytes = match access {
                        Access::Pipe(pipe) => lock(pipe).take().ok_or(io::Error::other("a pipe is read only once"))?,
                        Access::Plain(object) | Access::Encoded(object) => self.text_of(object, current)?,
                        Access::Member(member) => decoded(Box::new(Metered(member.open()?, control.clone())))?.0,
                    };
                    Ok(Blocks::new(bytes, grammar)?)
                };
                let live = self.source.wants.live && matches!(access, Access::Pipe(_));
                lock(feed).pull(open, |blocks| blocks.next(&mut cursor.block, grammar, self.limit(grammar), live))
            }
            _ => unreachable!("each task is made from its part"),
        }
    }

    fn limit(&self, grammar: &Grammar) -> LineLimit<'_> {
        LineLimit { of_format: grammar.longest_line(), memory: &self.source.memory }
    }

    /// The whole text of the file of a `task`.
    fn text_of(&self, object: &Object, task: usize) -> io::Result<Bytes> {
        let stream = self.ahead.start(task).open(object)?.stream();
        let mut bytes: Bytes = Box::new(Metered(stream, self.source.watch.control.clone()));
        if let Some(helpers) = &self.helpers {
            let again = object.clone();
            bytes = helpers.unpacked(bytes, object.bytes, Box::new(move || Ok(Box::new(again.open()?.stream()))))?;
        }
        Ok(decoded(bytes)?.0)
    }

    /// An error about edge number `edge` of the last chunk that `cursor` read.
    pub fn error_about(&self, cursor: &Cursor, kind: IdKind, edge: usize, problem: Message) -> Error {
        let part = &self.source.parts[cursor.part];
        match &part.body {
            Body::Lines(grammar, _) => {
                let (block, scratch) = (&cursor.block, &mut Edges::new(kind));
                let at = grammar.locate(block.text(), block.rows_before, self.source.wants, edge, scratch);
                cursor.error_at(part, at, problem)
            }
            Body::Generated(_) | Body::Document(_) => Error::in_file(&part.name, problem),
            _ => Error::in_file(&part.name, message!("row {}: {}", cursor.row + edge as u64 + 1, problem)),
        }
    }
}

impl Cursor {
    /// The number of the line at byte `at` of the block. A byte range does not know it, so the file is read again.
    fn line_at(&self, at: usize) -> Option<u64> {
        let before = match self.block.lines_before {
            Some(lines) => lines + count_lines(&self.block.text()[..at]),
            None => lines_before(&self.file.as_ref()?.1, self.block.offset + at as u64).ok()?,
        };
        Some(before + 1)
    }

    fn error_at(&self, part: &Part, at: usize, problem: Message) -> Error {
        Error::Input { file: part.name.clone(), line: self.line_at(at), problem }
    }
}
