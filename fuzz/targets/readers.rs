//! Feeds arbitrary bytes to every reader. The readers are private to the crate, so their source is compiled in here.

#![no_main]
#![allow(dead_code, unused_imports)]

#[path = "../../src/base/mod.rs"]
mod base;
#[path = "../../src/input/mod.rs"]
mod input;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    input::check::fuzz(data);
});
