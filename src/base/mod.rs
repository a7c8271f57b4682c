//! Small pieces that every other layer uses. Nothing here imports another module of the crate.

pub mod alarm;
mod cache;
pub mod columns;
pub mod control;
#[cfg(target_arch = "x86_64")]
pub mod cpu;
pub mod divisor;
pub mod error;
pub mod hash;
pub mod ids;
pub mod message;
mod mutex;
pub mod option;
pub mod packing;
pub mod public;
pub mod radix;
pub mod stats;
pub mod units;
pub mod watch;

pub use cache::{CACHE_LINE, prefetch};
pub use mutex::lock;

/// The name by which a value of an option is written on the command line.
pub fn name_of(value: &impl clap::ValueEnum) -> String {
    value.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

/// Property tests draw the same cases on every run.
#[cfg(test)]
pub fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}
