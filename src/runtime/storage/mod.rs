//! Where inputs, results and checkpoints are kept: in local files, in an object store, or on a web server.
//!
//! | word | meaning |
//! |---|---|
//! | [`Location`] | a path or a URL. It is displayed without any secret that it holds |
//! | [`Object`] | a file as it was when it was listed. Reading it gives those bytes or an error, never another version's |
//! | [`Draft`] | a file that is being written, and takes its name only when it is complete |
//! | [`FolderClaim`] | the sole right of one job to a folder |
//!
//! Everything here blocks. Only [`remote`] knows of the network and of its runtime, which a local job never starts.

mod ahead;
mod bucket;
mod claim;
mod draft;
mod lease;
mod location;
mod lock;
mod object;
#[cfg(feature = "remote")]
mod remote;
mod stream;
mod url;

pub use ahead::{ReadAhead, Requested, Wanted};
pub use bucket::Transfer;
pub use claim::{FolderClaim, Purpose, is_of_claim, new_token};
pub use draft::Draft;
pub use location::{Child, Found, Location, read_whole};
pub use object::{Object, Reader};
pub use stream::Stream;
pub use url::{is_folder, is_url, shown};
