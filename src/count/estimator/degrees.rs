//! Estimates the degree of every vertex of a stream in which edges repeat.
//!
//! A sample of the edges alone would miss most neighbours of a vertex of low degree. So each vertex also has a word in
//! which each neighbour sets one bit. An edge is known to be new if it sets a new bit or enters the sample, and then
//! counts for the inverse of the chance of that. This is the historic inverse probability estimator of Cohen and of
//! Ting. It is unbiased, and nearly exact for low degrees.

#[derive(Clone, Copy, Default)]
pub struct Degree {
    bits: u64,
    pub value: f64,
    pub variance: f64,
}

/// What the sample did with one line.
#[derive(Clone, Copy)]
pub struct Offer {
    pub hash: u64,
    /// The chance that an edge which had not come before would have entered.
    pub chance: f64,
    pub has_entered: bool,
}

impl Degree {
    #[inline]
    pub fn meet(&mut self, offer: Offer) {
        // The high bits of the hash decide what is sampled.
        let bit = 1 << (offer.hash % 64);
        // Whether an edge is new cannot be predicted, so one that is not gets a weight of 0, with no branch.
        let is_new = (self.bits & bit == 0) | offer.has_entered;
        let chance = 1.0 - (1.0 - offer.chance) * f64::from(self.bits.count_ones()) / 64.0;
        let weight = f64::from(u8::from(is_new)) / chance.max(f64::MIN_POSITIVE);
        self.bits |= bit;
        self.value += weight;
        self.variance += weight * (weight - 1.0);
    }
}
