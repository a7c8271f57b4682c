//! The readers are private to the crate, so their source is compiled in here.

#![allow(dead_code, unused_imports)]

#[path = "../../src/base/mod.rs"]
mod base;
#[path = "../../src/input/mod.rs"]
mod input;
#[path = "../../src/memory/mod.rs"]
mod memory;

pub use input::check::fuzz;
