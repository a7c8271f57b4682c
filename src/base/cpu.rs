//! Which vector instructions this processor has. Every kernel that needs some asks here, at run time.

use std::sync::LazyLock;

/// Each level has the instructions of those before it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Level {
    Portable,
    /// With BMI1, BMI2 and POPCNT.
    Avx2,
    /// The foundation, AVX-512F.
    Avx512,
}

pub fn has(level: Level) -> bool {
    static BEST: LazyLock<Level> = LazyLock::new(|| {
        // The tests of a debug build run whole jobs on each level.
        match (std::env::var("TRIADIC_TEST_INSTRUCTIONS").ok().filter(|_| cfg!(debug_assertions)).as_deref(), detect())
        {
            (Some("portable"), _) => Level::Portable,
            (Some("avx2"), Level::Avx512) => Level::Avx2,
            (_, detected) => detected,
        }
    });
    *BEST >= level
}

fn detect() -> Level {
    let has_bit_instructions =
        is_x86_feature_detected!("bmi1") && is_x86_feature_detected!("bmi2") && is_x86_feature_detected!("popcnt");
    match (is_x86_feature_detected!("avx2") && has_bit_instructions, is_x86_feature_detected!("avx512f")) {
        (true, true) => Level::Avx512,
        (true, false) => Level::Avx2,
        (false, _) => Level::Portable,
    }
}
