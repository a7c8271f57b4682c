//! The vertices of one worker, with running sums over them.

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use crate::base::error::Result;
use crate::base::ids::{Id, IdKind, Ids};
use crate::base::stats::{clustering, pairs};
use crate::graph::Interner;
use crate::graph::ranking::too_many_vertices;
use crate::runtime::engine::Layout;

/// Coefficients are summed as whole multiples of 2^−90, so that taking one out again leaves no trace.
const ONE: f64 = (1u128 << 90) as f64;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Sums {
    pub vertices: i64,
    pub ends: i64,
    pub wedges: i64,
    pub corners: i64,
    /// The vertices of degree 2 or more.
    pub centres: i64,
    clustering: i128,
}

impl Sums {
    /// The share of one vertex, times `sign`.
    fn of([degree, triangles]: [u64; 2], sign: i64) -> Self {
        let wedges = pairs(degree);
        // Midway through a batch a vertex may have more triangles than wedges.
        let clustering = (clustering(degree, triangles as i64 as f64).clamp(0.0, 1.0) * ONE) as i128 * i128::from(sign);
        let [ends, wedges, corners, centres] =
            [degree, wedges, triangles, u64::from(degree > 1)].map(|term| sign * term as i64);
        Sums { vertices: sign, ends, wedges, corners, centres, clustering }
    }

    pub fn plus(self, other: Sums) -> Self {
        Sums {
            vertices: self.vertices + other.vertices,
            ends: self.ends + other.ends,
            wedges: self.wedges + other.wedges,
            corners: self.corners + other.corners,
            centres: self.centres + other.centres,
            clustering: self.clustering + other.clustering,
        }
    }

    pub fn clustering(self) -> f64 {
        self.clustering as f64 / ONE
    }
}

pub struct Vertices {
    pub layout: Layout,
    names: Interner,
    /// The degree and the triangles, by number.
    rows: Vec<[u64; 2]>,
    pub sums: Sums,
    /// The vertices below this existed at the last [`take_changed`](Self::take_changed).
    settled: usize,
    /// The rows of those then, where they have been touched since.
    before: HashMap<usize, [u64; 2]>,
}

impl Vertices {
    pub fn new(kind: IdKind, layout: Layout) -> Self {
        Vertices {
            layout,
            names: Interner::new(kind),
            rows: Vec::new(),
            sums: Sums::default(),
            settled: 0,
            before: HashMap::new(),
        }
    }

    pub fn kind(&self) -> IdKind {
        self.names.ids().kind()
    }

    pub fn owner(&self, key: u32) -> usize {
        key as usize % self.layout.workers()
    }

    fn number(&self, key: u32) -> usize {
        key as usize / self.layout.workers()
    }

    /// The keys of ids that belong here.
    pub fn admit<'a>(&mut self, ids: impl Iterator<Item = Id<'a>>) -> Result<Vec<u32>> {
        let (mut keys, layout) = (Vec::new(), self.layout);
        self.names
            .extend(ids, |number| keys.push(u32::try_from(number as usize * layout.workers() + layout.worker()).ok()));
        self.sums.vertices = self.names.ids().len() as i64;
        self.rows.resize(self.names.ids().len(), [0; 2]);
        keys.into_iter().collect::<Option<_>>().ok_or_else(too_many_vertices)
    }

    pub fn degree(&self, key: u32) -> u32 {
        self.rows[self.number(key)][0] as u32
    }

    /// Adds to a vertex's degree and to its triangles.
    pub fn add(&mut self, key: u32, change: [i64; 2]) {
        let number = self.number(key);
        let old = self.rows[number];
        self.rows[number] = [0, 1].map(|at| old[at].wrapping_add_signed(change[at]));
        self.sums = self.sums.plus(Sums::of(old, -1)).plus(Sums::of(self.rows[number], 1));
        if number < self.settled {
            self.before.entry(number).or_insert(old);
        }
    }

    /// The numbers of the vertices that are new or whose rows differ.
    pub fn take_changed(&mut self) -> Vec<usize> {
        let changed = std::mem::take(&mut self.before).into_iter().filter(|(number, old)| self.rows[*number] != *old);
        changed
            .map(|(number, _)| number)
            .chain(std::mem::replace(&mut self.settled, self.rows.len())..self.rows.len())
            .collect()
    }

    pub fn row(&self, number: usize) -> (Id<'_>, [u64; 2]) {
        (self.names.ids().get(number), self.rows[number])
    }

    pub fn into_rows(self) -> (Ids, Vec<[u64; 2]>) {
        (self.names.into_ids(), self.rows)
    }
}
