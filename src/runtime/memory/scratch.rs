//! Files in the scratch folder.

use std::fs::File;
use std::path::{Path, PathBuf};

use crate::base::error::{Error, Result};
use crate::base::message::message;
use crate::base::option;

/// The folder to use if none is given. /tmp is often memory itself.
pub fn default_scratch() -> PathBuf {
    let lasting = PathBuf::from("/var/tmp");
    let usable = rustix::fs::access(&lasting, rustix::fs::Access::WRITE_OK).is_ok();
    if usable && std::env::var_os("TMPDIR").is_none() { lasting } else { std::env::temp_dir() }
}

/// Opens a scratch file. It has no name, so it goes away however the process ends.
pub fn scratch_file(folder: &Path) -> Result<File> {
    tempfile::tempfile_in(folder).map_err(|cause| scratch_error(folder, &cause))
}

pub(super) fn scratch_error(folder: &Path, cause: &std::io::Error) -> Error {
    if let Some(error) = Error::out_of_descriptors(cause) {
        return error;
    }
    Error::Resources(message!(
        "cannot use the scratch folder {}: {}; choose another with {}, or raise {}",
        folder.display(),
        cause,
        option::SCRATCH,
        option::MEMORY
    ))
}
