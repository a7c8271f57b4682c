//! Feeds arbitrary bytes to the decoder of packed data that the target is named for.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| triadic::fuzz::decoder(env!("CARGO_BIN_NAME"), data));
