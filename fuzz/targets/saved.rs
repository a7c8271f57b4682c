//! Feeds arbitrary bytes to the readers of a saved graph's manifest and blocks.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    triadic::fuzz::saved_graph(data);
});
