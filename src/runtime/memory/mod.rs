//! Keeps a process under its memory bound.

mod budget;
pub mod os;
mod reservation;
mod scratch;
mod spool;

pub use budget::{Memory, slab_bytes};
pub use reservation::Reservation;
pub use scratch::{default_scratch, scratch_file};
pub use spool::{Spillable, Spool};
