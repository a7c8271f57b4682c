//! Tools that work on the tables that jobs write. They run on one thread, and need no cluster.

mod columns;
mod compare;
mod correlation;
mod precision;
mod report;

use std::path::Path;

pub use compare::{Compare, Comparison};
pub use precision::Rank;
pub use report::Report;

use crate::base::error::{Error, Result};
use crate::input::{Input, Listing};
use crate::runtime::storage::{Draft, Location, Transfer};

/// Opens an output, unless it is one of the inputs.
fn create(path: &Path, inputs: &[&Path]) -> Result<Draft> {
    let place = Location::new(path, &Transfer::default())?;
    if Listing::new(&Input::of(inputs.iter().copied()))?.holds(&place)? {
        return Err(Error::overwriting(place));
    }
    Draft::create(&place)
}
