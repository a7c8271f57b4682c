//! Makes one graph from another.

mod sieve;

pub use sieve::{Sieve, Sifted};
