//! How the weights of repeated edges merge, and how weights are mapped before use.

use serde::{Deserialize, Serialize};

/// How the weights of repeated and reversed edges become one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Merge {
    /// The greatest, by absolute value.
    #[default]
    Max,
    /// The least, by absolute value.
    Min,
    /// The sum.
    Sum,
    /// The mean.
    Mean,
}

/// A mapping of each weight w, where L and W are the least and the greatest weight of the merged graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Normalize {
    /// w
    None,
    /// w / W
    Max,
    /// (w − L) / (W − L)
    Linear,
    /// ln(w − L + 1) / ln(W − L + 1)
    Log,
    /// 1 / (1 + ln((W − L + 1) / (w − L + 1)))
    InverseLog,
    /// 1 / (1 + ln(W / w))
    LogRatio,
}

/// A weight and one more bit, kept in its sign. On a line of input that bit is the direction; once the lines of
/// an edge are merged, it says that both directions were among them.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct ArcWeight(f64);

impl ArcWeight {
    pub fn new(weight: f64, flag: bool) -> Self {
        ArcWeight(if flag { -weight } else { weight })
    }

    pub fn weight(self) -> f64 {
        self.0.abs()
    }

    pub fn flag(self) -> bool {
        self.0.is_sign_negative()
    }

    /// The arcs that a merged edge stands for.
    pub fn arcs(self) -> f64 {
        if self.flag() { 2.0 } else { 1.0 }
    }
}

/// A line of input whose weight needs its sign for itself.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct SignedArc {
    weight: f64,
    /// 1, or −1 once its ends have been swapped.
    direction: f64,
}

impl SignedArc {
    pub fn new(weight: f64) -> Self {
        SignedArc { weight, direction: 1.0 }
    }

    pub fn reversed(self) -> Self {
        SignedArc { direction: -self.direction, ..self }
    }
}

/// Which arcs an entry stands for, as the vertex whose list it is in sees them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Direction {
    Out = 1,
    In = 2,
    Mutual = 3,
}

impl Direction {
    /// At least one of the two holds.
    #[inline]
    pub fn new(has_out: bool, has_in: bool) -> Self {
        match (has_out, has_in) {
            (true, true) => Direction::Mutual,
            (true, false) => Direction::Out,
            (false, _) => Direction::In,
        }
    }

    #[inline]
    pub fn from_payload(number: f64) -> Self {
        Direction::new(number != Direction::In.to_payload(), number != Direction::Out.to_payload())
    }

    #[inline]
    pub fn to_payload(self) -> f64 {
        f64::from(self as u8)
    }

    /// As the other end sees it.
    #[inline]
    pub fn reversed(self) -> Self {
        Direction::new(self != Direction::Out, self != Direction::In)
    }
}

/// The lines of one edge with signed weights, merged.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct SignedEdge {
    pub weight: f64,
    /// The weight of the lines that run out and of those that run in, or NaN where there are none.
    arcs: [f64; 2],
}

impl SignedEdge {
    /// The numbers that it takes in a payload.
    pub const WIDTH: usize = 3;

    /// Each of its arcs has the whole weight.
    pub fn new(weight: f64, direction: Direction) -> Self {
        let unless = |other: Direction| if direction == other { f64::NAN } else { weight };
        SignedEdge { weight, arcs: [unless(Direction::In), unless(Direction::Out)] }
    }

    pub fn direction(self) -> Direction {
        Direction::new(!self.arcs[0].is_nan(), !self.arcs[1].is_nan())
    }

    /// As the other end sees it.
    pub fn reversed(self) -> Self {
        SignedEdge { arcs: [self.arcs[1], self.arcs[0]], ..self }
    }

    /// The weights of the arc that runs out and of the one that runs in.
    #[inline]
    pub fn out_and_in(self) -> [Option<f64>; 2] {
        self.arcs.map(|weight| (!weight.is_nan()).then_some(weight))
    }

    pub fn arcs(self) -> impl Iterator<Item = f64> {
        self.arcs.into_iter().filter(|weight| !weight.is_nan())
    }

    /// The edge of a graph in which each line stands for both directions.
    pub fn mutual(self) -> Self {
        SignedEdge { arcs: [self.weight; 2], ..self }
    }

    /// `None` unless its absolute weight is above the threshold. Each arc has to pass by itself too, or the zeros of a
    /// melted matrix would make every arc mutual. Arcs that pass only as a sum count as one, which runs the way of
    /// the heavier.
    pub fn above(self, threshold: f64) -> Option<Self> {
        let passes = |weight: f64| weight.abs() > threshold;
        if !passes(self.weight) {
            return None;
        }
        if self.arcs().any(passes) {
            let arcs = self.arcs.map(|weight| if passes(weight) { weight } else { f64::NAN });
            return Some(SignedEdge { arcs, ..self });
        }
        // An arc that a lower threshold has dropped is the lighter, so one threshold after another is the higher alone.
        let is_in_heavier = self.arcs[0].is_nan() || self.arcs[1].abs() > self.arcs[0].abs();
        Some(SignedEdge::new(self.weight, if is_in_heavier { Direction::In } else { Direction::Out }))
    }

    pub fn unsigned(self) -> ArcWeight {
        ArcWeight::new(self.weight.abs(), self.arcs().count() == 2)
    }
}

impl Merge {
    /// Merges the lines of one edge. The greatest and the least go by absolute value, and a tie goes to the positive.
    pub(crate) fn apply_signed(self, lines: &mut [SignedArc]) -> SignedEdge {
        lines.sort_unstable_by(|a, b| a.weight.abs().total_cmp(&b.weight.abs()).then(a.weight.total_cmp(&b.weight)));
        let merged = |direction: Option<f64>| {
            let lines = lines.iter().filter(|line| direction.is_none_or(|wanted| line.direction == wanted));
            let (weights, count) = (lines.clone().map(|line| line.weight), lines.count() as f64);
            let first = weights.clone().next()?;
            match self {
                Merge::Max => weights.clone().next_back(),
                Merge::Min => weights.take_while(|weight| weight.abs() == first.abs()).last(),
                Merge::Sum => Some(weights.sum()),
                Merge::Mean => Some(first + weights.map(|weight| weight / count - first / count).sum::<f64>()),
            }
        };
        SignedEdge {
            weight: merged(None).unwrap_or(0.0),
            arcs: [1.0, -1.0].map(|direction| merged(Some(direction)).unwrap_or(f64::NAN)),
        }
    }

    /// Merges the lines of one edge. They are sorted first, so that rounding does not depend on their order.
    #[inline]
    pub(crate) fn apply(self, lines: &mut [ArcWeight], always_mutual: bool) -> ArcWeight {
        lines.sort_unstable_by(|a, b| a.weight().total_cmp(&b.weight()));
        let (least, most) = (lines[0].weight(), lines[lines.len() - 1].weight());
        let weights = lines.iter().map(|line| line.weight());
        let weight = match self {
            Merge::Max => most,
            Merge::Min => least,
            Merge::Sum => weights.sum(),
            Merge::Mean => least + weights.map(|weight| (weight - least) / lines.len() as f64).sum::<f64>(),
        };
        ArcWeight::new(weight, always_mutual || lines.iter().any(|line| line.flag() != lines[0].flag()))
    }
}

/// The least and the greatest weight.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Span {
    pub least: f64,
    pub most: f64,
}

impl Span {
    pub const EMPTY: Span = Span { least: f64::MAX, most: 0.0 };

    /// Weights are never NaN, so plain comparisons will do, which are faster than `min` and `max`.
    #[inline]
    pub fn with(self, weight: f64) -> Span {
        let least = if weight < self.least { weight } else { self.least };
        Span { least, most: if weight > self.most { weight } else { self.most } }
    }

    pub fn join(self, other: Span) -> Span {
        Span { least: self.least.min(other.least), most: self.most.max(other.most) }
    }
}

/// What the measures need to know of all the merged weights. The spans are of absolute values.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Weights {
    pub of_edges: Span,
    /// Where only the lines of one direction merge. Like the two flags, it is known only in a signed job.
    pub of_arcs: Span,
    pub has_negative: bool,
    /// Some edge runs one way only, or has another weight each way.
    pub has_asymmetry: bool,
}

impl Weights {
    pub const NONE: Weights =
        Weights { of_edges: Span::EMPTY, of_arcs: Span::EMPTY, has_negative: false, has_asymmetry: false };

    pub fn add_signed(&mut self, edge: SignedEdge) {
        self.of_arcs = edge.arcs().map(f64::abs).fold(self.of_arcs, Span::with);
        self.has_negative |= edge.arcs().any(|weight| weight < 0.0);
        // A computed matrix, such as one of correlations, is symmetric only up to rounding.
        let is_symmetric = (edge.arcs[0] - edge.arcs[1]).abs() <= 1e-6 * edge.arcs[0].abs();
        self.has_asymmetry |= !is_symmetric;
    }

    pub fn most(self) -> f64 {
        self.of_edges.most.max(self.of_arcs.most)
    }

    pub fn join(self, other: Weights) -> Weights {
        Weights {
            of_edges: self.of_edges.join(other.of_edges),
            of_arcs: self.of_arcs.join(other.of_arcs),
            has_negative: self.has_negative || other.has_negative,
            has_asymmetry: self.has_asymmetry || other.has_asymmetry,
        }
    }
}

impl Normalize {
    /// Maps a weight of a graph whose weights have this span.
    #[inline]
    pub(crate) fn apply(self, weight: f64, Span { least, most }: Span) -> f64 {
        match self {
            Normalize::None => weight,
            _ if least >= most => 1.0,
            Normalize::Max => weight / most,
            Normalize::Linear => (weight - least) / (most - least),
            Normalize::Log => (weight - least).ln_1p() / (most - least).ln_1p(),
            Normalize::InverseLog => 1.0 / (1.0 + ((most - least).ln_1p() - (weight - least).ln_1p())),
            Normalize::LogRatio => 1.0 / (1.0 + (most.ln() - weight.ln())),
        }
    }
}
