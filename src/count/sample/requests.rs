//! The message of round 1.

use crate::base::columns::columns;
use crate::graph::{Rank, Slot};

/// Questions of the form "does the edge ab exist?", each about a wedge (a, v, b).
#[derive(Clone, Default)]
pub struct Requests {
    /// The vertices v that ask. The requests of each follow those of the one before.
    pub(super) askers: Vec<Asker>,
    /// The edges asked about, as `[a, b]`.
    pub(super) edges: Vec<[Rank; 2]>,
    /// If the measure is weighted, the factor that each wedge's own two sides contribute to its score.
    pub(super) factors: Vec<f64>,
}
columns!(Requests: askers, edges, factors);

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Asker {
    /// Its slot in the process that sent the message.
    pub slot: Slot,
    pub requests: u32,
}

impl Requests {
    /// Makes the last `requests` edges those of `asker`.
    #[inline(always)]
    pub(super) fn sign(&mut self, asker: Slot, requests: usize) {
        self.askers.push(Asker { slot: asker, requests: requests as u32 });
    }
}
