//! One worker's file in a generation. A failure to write it does not stop the job, so it is kept for the end.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use crate::base::error::Result;
use crate::memory::os;

/// The disk is set to work after this much, so that little is left to wait for at the end.
const WRITE_BACK_BYTES: usize = 8 << 20;

pub struct CheckpointFile {
    pub name: String,
    file: io::Result<File>,
    unsynced: usize,
}

impl CheckpointFile {
    pub fn create(folder: &Path, name: String) -> Self {
        CheckpointFile { file: File::create(folder.join(&name)), name, unsynced: 0 }
    }

    /// It never fails.
    pub fn put(&mut self, bytes: &[u8]) -> Result<()> {
        let Ok(file) = &mut self.file else { return Ok(()) };
        self.unsynced += bytes.len();
        if let Err(cause) = file.write_all(bytes) {
            // The scratch folder may be on the same disk, and need the room.
            let _ = file.set_len(0);
            self.file = Err(cause);
        } else if self.unsynced >= WRITE_BACK_BYTES {
            self.unsynced = 0;
            os::start_writing_back(file);
        }
        Ok(())
    }

    /// Waits for the disk.
    pub fn finish(self) -> io::Result<()> {
        self.file?.sync_data()
    }
}
