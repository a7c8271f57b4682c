//! The readers and the decoders are private to the crate, so their source is compiled in here.

#![allow(dead_code, unused_imports)]

#[path = "../../src/base/mod.rs"]
mod base;
#[path = "../../src/input/mod.rs"]
mod input;
#[path = "../../src/memory/mod.rs"]
mod memory;

pub use base::columns::check::fuzz as fuzz_decoder;
pub use input::check::fuzz;
