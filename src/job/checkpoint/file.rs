//! One worker's file in a generation. A failure to write it does not stop the job, so it is kept for the end.

use crate::base::error::Result;
use crate::runtime::storage::{Draft, Location};

pub struct CheckpointFile {
    pub name: String,
    folder: Location,
    draft: Result<Draft>,
}

impl CheckpointFile {
    pub fn create(folder: &Location, name: String) -> Self {
        let draft = Draft::growing(&folder.join(&name)).map(|draft| draft.called(&format!("a checkpoint in {folder}")));
        CheckpointFile { name, folder: folder.clone(), draft }
    }

    /// It never fails.
    pub fn put(&mut self, bytes: &[u8]) -> Result<()> {
        if let Ok(Err(error)) = self.draft.as_mut().map(|draft| draft.put(bytes)) {
            self.draft = Err(error);
            // The scratch folder may be on the same disk, and need the room.
            let _ = self.folder.remove([self.name.clone()]);
        }
        Ok(())
    }

    /// Waits for the disk, or for the upload.
    pub fn finish(self) -> Result<()> {
        self.draft?.publish()
    }
}
