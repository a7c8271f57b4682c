//! What is kept of a merged edge beside its entry in a list.

use super::weights::{ArcWeight, Direction, SignedEdge};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Payload {
    #[default]
    None,
    /// One number, which is a [`Direction`].
    Direction,
    /// One number, which is an [`ArcWeight`]: the absolute weight, and whether the edge is mutual.
    Magnitude,
    /// The weight, with its sign.
    Weight,
    /// A whole [`SignedEdge`].
    Arcs,
}

impl Payload {
    /// The least that keeps the merged weight of an edge with its sign, or its direction, or both.
    pub fn keeping(weights: bool, directions: bool) -> Self {
        match (weights, directions) {
            (false, false) => Payload::None,
            (false, true) => Payload::Direction,
            (true, false) => Payload::Weight,
            (true, true) => Payload::Arcs,
        }
    }

    /// The numbers that it takes.
    pub fn width(self) -> usize {
        match self {
            Payload::None => 0,
            Payload::Direction | Payload::Magnitude | Payload::Weight => 1,
            Payload::Arcs => SignedEdge::WIDTH,
        }
    }

    pub fn has_signs(self) -> bool {
        matches!(self, Payload::Weight | Payload::Arcs)
    }

    #[inline]
    pub fn write(self, edge: SignedEdge, out: &mut Vec<f64>) {
        match self {
            Payload::None => {}
            Payload::Direction => out.push(edge.direction().to_payload()),
            Payload::Magnitude => out.push(bytemuck::cast(edge.unsigned())),
            Payload::Weight => out.push(edge.weight),
            Payload::Arcs => out.extend(bytemuck::cast::<_, [f64; SignedEdge::WIDTH]>(edge)),
        }
    }

    /// The inverse of [`write`](Self::write). An edge whose weight was not kept weighs 1, and one whose direction was
    /// not kept runs out.
    #[inline]
    pub fn read(self, numbers: &[f64]) -> SignedEdge {
        match self {
            Payload::None => SignedEdge::new(1.0, Direction::Out),
            Payload::Direction => SignedEdge::new(1.0, Direction::from_payload(numbers[0])),
            Payload::Magnitude => {
                let edge: ArcWeight = bytemuck::cast(numbers[0]);
                SignedEdge::new(edge.weight(), Direction::new(true, edge.flag()))
            }
            Payload::Weight => SignedEdge::new(numbers[0], Direction::Out),
            Payload::Arcs => bytemuck::cast([numbers[0], numbers[1], numbers[2]]),
        }
    }
}
