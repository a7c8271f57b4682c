//! A batch of triangles w < u < v, as positions in a block and as entries of a piece.

/// The triangles that share one edge vu.
#[derive(Clone, Debug)]
pub struct Fan {
    /// The positions of v, and of u within v's list.
    pub v: u32,
    pub vu: u32,
    pub(super) triangles: u32,
}

/// The third corner of one triangle of a fan.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Tip {
    /// The position of w within v's list.
    pub vw: u32,
    /// The entry of w within u's list.
    pub uw: u32,
}

#[derive(Default)]
pub struct Found {
    pub(super) fans: Vec<Fan>,
    /// Those of each fan in turn. Only the first `count` are in use.
    pub(super) tips: Vec<Tip>,
    pub(super) count: usize,
}

impl Found {
    /// Each fan with its tips, of which it has one at least. Fans with the same u follow each other.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = (&Fan, &[Tip])> {
        let mut rest = &self.tips[..self.count];
        self.fans.iter().map(move |fan| {
            let tips;
            (tips, rest) = rest.split_at(fan.triangles as usize);
            (fan, tips)
        })
    }

    pub(super) fn clear(&mut self) {
        self.fans.clear();
        self.count = 0;
    }
}
