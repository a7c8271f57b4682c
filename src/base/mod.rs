//! Small pieces that every other layer uses. Nothing here imports another module of the crate.

pub mod alarm;
pub mod columns;
pub mod control;
#[cfg(target_arch = "x86_64")]
pub mod cpu;
pub mod divisor;
pub mod error;
pub mod hash;
pub mod ids;
pub mod message;
pub mod option;
pub mod packing;
pub mod public;
pub mod radix;
pub mod stats;
pub mod units;
pub mod watch;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks a mutex whether or not a holder panicked: that panic already fails the job through its
/// [`alarm::Alarm`], and a second one would only bury the message.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Starts fetching `items[index]` into the cache, if it exists.
#[inline(always)]
pub fn prefetch<T>(items: &[T], index: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, whatever the address, and SSE is part of x86-64.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(items.as_ptr().wrapping_add(index).cast());
    }
    let _ = (items, index);
}

/// The bytes that the processor fetches from memory at once.
pub const CACHE_LINE: usize = 64;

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
