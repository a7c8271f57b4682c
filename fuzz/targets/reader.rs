//! Feeds arbitrary bytes to the reader that the target is named for.

#![no_main]

libfuzzer_sys::fuzz_target!(
    // The readers catch the panics of the parquet crate. One that is not caught still ends the run.
    init: drop(std::panic::take_hook()),
    |data: &[u8]| {
        triadic::fuzz::reader(env!("CARGO_BIN_NAME"), data);
    }
);
