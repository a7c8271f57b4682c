//! Division by a number known only at run time, at the price of a multiplication.

#[derive(Clone, Copy, Debug)]
pub struct Divisor {
    value: u32,
    reciprocal: u64,
}

impl Divisor {
    pub fn new(value: u32) -> Self {
        Divisor { value, reciprocal: u64::MAX / u64::from(value) }
    }

    pub fn value(self) -> u32 {
        self.value
    }

    /// The quotient and the remainder. The reciprocal is rounded down, by too little to matter for 33 bits.
    #[inline(always)]
    pub fn divide(self, number: u32) -> (u32, u32) {
        let quotient = (((u128::from(number) + 1) * u128::from(self.reciprocal)) >> 64) as u32;
        (quotient, number - quotient * self.value)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn agrees_with_division_at_the_edges() {
        for value in [1, 2, 3, 7, 641, 1 << 16, (1 << 31) + 1, u32::MAX] {
            let top = u32::MAX / value * value;
            for number in [0, 1, value - 1, value, top - 1, top, u32::MAX] {
                assert_eq!(super::Divisor::new(value).divide(number), (number / value, number % value));
            }
        }
    }
}
