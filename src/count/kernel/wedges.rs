//! The part of a list that is intersected with the list of a pivot.

/// The most items that any instruction set reads or writes at once.
pub const PADDING: usize = 16;

/// The entries of a list that come before one appearance of a pivot. Each makes a wedge with it.
pub struct Wedges<'a> {
    pub length: usize,
    /// The entries, and then [`PADDING`] more items, of which the first is the pivot.
    pub vertices: &'a [u32],
    /// The support of each of `vertices`.
    pub support: &'a mut [u32],
}
