//! Files of blocks. A block is one packed message, which holds something for each of a run of vertices.
//!
//! A file has its blocks one after another and nothing else. Their sizes and checksums are kept apart from it, so a
//! reader can fetch any block alone, and never believes a byte before it has checked it.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::base::columns::Columns;
use crate::base::error::{Error, Result};
use crate::base::message::Message;
use crate::base::packing::Damaged;
use crate::runtime::engine::{Context, Exchange, Outbox, Supply, WorkQueue, source_of};
use crate::runtime::storage::{Found, Location, Object, ReadAhead, Wanted};

pub type Intact<T> = Result<T, Fault>;

/// Why stored blocks cannot be used.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Fault {
    /// A clause that says which file is at fault, and how.
    Damage(String),
    /// They may be whole, but cannot be read.
    Unread(Error),
}

impl Fault {
    pub fn message(&self) -> Message {
        match self {
            Fault::Damage(clause) => clause.clone().into(),
            Fault::Unread(error) => error.message(),
        }
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Block {
    /// The number of its first vertex.
    pub first: u32,
    pub count: u32,
    pub bytes: u64,
    checksum: u64,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct BlockFile {
    pub name: String,
    pub blocks: Vec<Block>,
}

impl BlockFile {
    pub fn bytes(&self) -> u64 {
        self.blocks.iter().map(|block| block.bytes).fold(0, u64::saturating_add)
    }
}

/// The file that one worker is writing.
pub struct BlockWriter<'a> {
    file: BlockFile,
    put: &'a mut dyn FnMut(&[u8]) -> Result<()>,
}

impl<'a> BlockWriter<'a> {
    /// `put` appends bytes to the file of this name.
    pub fn new(name: String, put: &'a mut dyn FnMut(&[u8]) -> Result<()>) -> Self {
        BlockWriter { file: BlockFile { name, blocks: Vec::new() }, put }
    }

    pub fn append(&mut self, run: Range<u32>, content: &impl Columns) -> Result<()> {
        let packed = content.pack();
        let (bytes, checksum) = (packed.len() as u64, xxh3_64(&packed));
        self.file.blocks.push(Block { first: run.start, count: run.end - run.start, bytes, checksum });
        (self.put)(&packed)
    }

    /// The files of all workers that have written any block. Collective.
    pub fn gather(self, context: &mut Context) -> Result<Vec<BlockFile>> {
        let mut files = context.gather(self.file)?;
        files.retain(|file| !file.blocks.is_empty());
        Ok(files)
    }
}

/// A block, and where it is.
pub struct Located<'a> {
    pub block: Block,
    pub file: &'a BlockFile,
    offset: u64,
    object: Object,
    /// The blocks that this process reads, and the number of this one among them.
    ahead: Arc<ReadAhead>,
    number: usize,
}

impl Located<'_> {
    /// `check` makes sure that the content is what such a block may have.
    pub fn read<C: Columns, T>(&self, check: impl FnOnce(C) -> Result<T, Damaged>) -> Intact<T> {
        let mut packed = vec![0; self.block.bytes as usize];
        let reader = self.ahead.start(self.number).open(&self.object);
        let read = reader.and_then(|reader| reader.read_exact_at(&mut packed, self.offset));
        read.map_err(|cause| Fault::Unread(Error::reading(&self.object, &cause)))?;
        let content = if xxh3_64(&packed) == self.block.checksum { C::decode(&packed) } else { Err(Damaged) };
        content.and_then(check).map_err(|Damaged| Fault::Damage(format!("{} is damaged", self.file.name)))
    }
}

/// Those of the files that this process can see, and that have the right size.
fn find(folder: &Location, files: &[BlockFile]) -> Result<Vec<Option<Object>>> {
    let listed = folder.is_in_store().then(|| folder.list()).transpose()?;
    let mut listed: Option<HashMap<_, _>> =
        listed.map(|children| children.into_iter().map(|child| (child.name, child.found)).collect());
    let find_one = |file: &BlockFile| {
        let found = match &mut listed {
            Some(listed) => listed.remove(&file.name).unwrap_or(Found::Nothing),
            None => folder.join(&file.name).look_up()?,
        };
        Ok(if let Found::File(object) = found { Some(object).filter(|it| it.bytes == file.bytes()) } else { None })
    };
    files.iter().map(find_one).collect()
}

/// The blocks that this process is to read. Those of a file are shared evenly among the processes that can see it, so
/// hosts with folders of their own read what they wrote. Collective.
pub fn deal_out<'a>(
    context: &mut Context,
    folder: &Location,
    files: &'a [BlockFile],
) -> Result<Intact<Vec<Located<'a>>>> {
    let (layout, found) = (context.layout, context.share(|| Ok(find(folder, files)))?);
    if let Some(error) = context.reduce(found.as_ref().clone().err(), Option::or)? {
        return Ok(Err(Fault::Unread(error)));
    }
    let objects = found.as_deref().unwrap_or_default();
    let seen_by_this =
        |object: &Option<Object>| Vec::from_iter((layout.thread == 0 && object.is_some()).then_some(layout.process));
    let seen_by = context.reduce(objects.iter().map(seen_by_this).collect::<Vec<_>>(), |mut first, second| {
        first.iter_mut().zip(second).for_each(|(processes, more)| processes.extend(more));
        first
    })?;

    let (mut own_blocks, mut turn) = (Vec::new(), 0);
    for ((file, object), processes) in files.iter().zip(objects).zip(seen_by) {
        if processes.is_empty() {
            return Ok(Err(Fault::Damage(format!(
                "{} is missing, has the wrong size, or is on another host",
                file.name
            ))));
        }
        // With fewer blocks than processes, the next file starts where this one ends.
        let (readers, mut offset) = (processes.len().min(file.blocks.len()), 0);
        for (index, block) in file.blocks.iter().copied().enumerate() {
            if processes[(turn + index * readers / file.blocks.len()) % processes.len()] == layout.process {
                own_blocks.extend(object.clone().map(|object| (block, file, offset, object)));
            }
            offset += block.bytes;
        }
        turn += readers;
    }
    let wanted = own_blocks.iter().enumerate().map(|(task, (block, _, offset, object))| Wanted {
        task,
        object: object.clone(),
        range: *offset..offset + block.bytes,
    });
    let ahead = context.share(|| Ok(ReadAhead::new(wanted)))?;
    let locate = |(number, (block, file, offset, object))| Located {
        block,
        file,
        offset,
        object,
        ahead: Arc::clone(&ahead),
        number,
    };
    Ok(Ok(own_blocks.into_iter().enumerate().map(locate).collect()))
}

/// Has some worker `send` the content of each block on, and gives `sink` what reaches this worker. Collective.
pub fn scatter<M: Columns>(
    context: &mut Context,
    folder: &Location,
    files: &[BlockFile],
    mut send: impl FnMut(&Located, &mut Outbox<M>) -> Intact<()>,
    sink: impl FnMut(M) -> Result<()>,
) -> Result<Intact<()>> {
    let own_blocks = match deal_out(context, folder, files)? {
        Ok(own_blocks) => own_blocks,
        Err(reason) => return Ok(Err(reason)),
    };
    let (threads, control, mut intact) = (context.working_threads()?, context.control(), Ok(()));
    let queue = WorkQueue::shared(context, 0..own_blocks.len(), threads)?;
    let send_block = source_of(|outbox| {
        let Some(next) = queue.take().filter(|_| intact.is_ok()) else { return Ok(Supply::Exhausted) };
        control.advance(own_blocks[next].block.bytes);
        intact = send(&own_blocks[next], outbox);
        Ok(Supply::More)
    });
    send_block.exchange().sink(context, sink)?;
    context.reduce(intact, Result::and)
}
