//! Shows how an input would be read, whether it is a saved graph or has to be parsed.

use crate::base::error::{Error, Result};
use crate::base::public;
use crate::input::{Input, Inspection, Listing};
use crate::load::saved::SavedGraph;

impl Input {
    /// Says how the input would be read: its format, its columns, its first edges, and the other likely readings. The
    /// checks that need the whole graph are left to a job.
    ///
    /// ```
    /// let inspection = triadic::Input::edges([(1, 2), (2, 3)]).inspect()?;
    /// assert!(inspection.warnings().is_empty() && inspection.to_string().contains("1 — 2"));
    /// # Ok::<(), triadic::Error>(())
    /// ```
    pub fn inspect(&self) -> public::Result<Inspection> {
        inspect(self).map_err(public::Error::with_flags)
    }
}

fn inspect(input: &Input) -> Result<Inspection> {
    input.validate()?;
    if input.is_empty() {
        return Err(Error::usage("give an INPUT: a file, a folder, an archive, or `-`"));
    }
    let listing = Listing::new(input)?;
    let Some(folder) = &listing.saved else { return Inspection::of_parts(input, &listing) };
    let saved = SavedGraph::open(folder, listing.manifest(), input)?;
    let ids = saved.findings().ids.unwrap_or_default();
    Ok(Inspection::of_whole(folder.to_string(), saved.format(), ids, saved.notes()))
}
