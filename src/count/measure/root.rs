//! The cube root, which Onnela's coefficients take of every weight. It is several times as fast as the standard one.

/// Within one unit in the last place of `value.cbrt()`.
#[inline(always)]
pub fn cube_root(value: f64) -> f64 {
    /// Dividing the bits of a float by 3 divides its exponent. Adding two thirds of the bits of 1 restores the bias, and a
    /// little less than that centres the error, which is then about 3%.
    const BIAS: u64 = 0x2a9f_7800_0000_0000;
    if !(1e-290..1e290).contains(&value) {
        return value.cbrt();
    }
    // Each step of Halley's method triples the digits that are right.
    let improved = |root: f64| {
        let cube = root * root * root;
        root - root * ((cube - value) / (cube + cube + value))
    };
    let root = improved(improved(f64::from_bits(value.to_bits() / 3 + BIAS)));
    // A step of Newton's method mends the last digit. Its division need not wait for the root.
    root - (root * root * root - value) * (1.0 / (3.0 * value)) * root
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::cube_root;

    proptest! {
        #![proptest_config(crate::base::seeded(20_000))]

        #[test]
        fn agrees_with_the_standard_one(any_size in prop::num::f64::NORMAL, fraction in 0.0..1.0f64) {
            for value in [any_size, fraction, 0.0] {
                prop_assert!(cube_root(value).to_bits().abs_diff(value.cbrt().to_bits()) <= 1);
            }
        }
    }

    #[test]
    fn that_of_a_cube_is_exact() {
        for root in (1..=4096).map(|steps| f64::from(steps) / 1024.0) {
            assert_eq!(cube_root(root * root * root), root);
        }
    }
}
