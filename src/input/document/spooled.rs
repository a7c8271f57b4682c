//! A column that is written once from start to end, and then read in slices by any thread.

use std::fs::File;
use std::io::Write;
use std::ops::Range;
use std::os::unix::fs::FileExt;

use bytemuck::Pod;

use crate::base::error::Result;
use crate::runtime::memory::Memory;

/// The items that stay in memory. All before them are in a scratch file.
const MOST_IN_MEMORY: usize = 1 << 16;

#[derive(Default)]
pub struct Spooled<T> {
    file: Option<File>,
    in_file: u64,
    tail: Vec<T>,
}

impl<T: Pod> Spooled<T> {
    pub fn len(&self) -> u64 {
        self.in_file + self.tail.len() as u64
    }

    #[inline]
    pub fn push(&mut self, item: T, memory: &Memory) -> Result<()> {
        self.tail.push(item);
        if self.tail.len() < MOST_IN_MEMORY { Ok(()) } else { self.write_tail(memory) }
    }

    fn write_tail(&mut self, memory: &Memory) -> Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            None => self.file.insert(memory.scratch_file()?),
        };
        file.write_all(bytemuck::cast_slice(&self.tail)).map_err(|cause| memory.scratch_error(&cause))?;
        self.in_file += self.tail.len() as u64;
        self.tail.clear();
        Ok(())
    }

    /// The items of the range that the column has.
    pub fn get(&self, range: Range<u64>, memory: &Memory) -> Result<Vec<T>> {
        let [start, end] = [range.start, range.end].map(|bound| bound.min(self.len()));
        let mut items = vec![T::zeroed(); (end.min(self.in_file).saturating_sub(start)) as usize];
        if let Some(file) = &self.file {
            let read = file.read_exact_at(bytemuck::cast_slice_mut(&mut items), start * size_of::<T>() as u64);
            read.map_err(|cause| memory.scratch_error(&cause))?;
        }
        let [start, end] = [start, end].map(|bound| bound.saturating_sub(self.in_file) as usize);
        items.extend_from_slice(&self.tail[start..end]);
        Ok(items)
    }
}
