//! Keeps a process under its memory bound.

mod budget;
pub mod os;
mod scratch;
mod spool;

pub use budget::{Memory, slab_bytes};
pub use scratch::{default_scratch, scratch_file};
pub use spool::{Reservation, Spillable, Spool};
