//! The processes arranged in columns, for a two-dimensional split of the edges (Tom and Karypis, 2019).
//!
//! The edge between w < u belongs to the column of w, and within that to the row of u. So to close the wedges of a
//! list, a process needs only those entries that fall in its column or in its row: about 2.5/√P of them.
//!
//! Columns differ in height by one at most, so any number of processes fits. A taller column has more of the w.

use super::placement::{Placement, Rank};

#[derive(Clone)]
pub struct Grid {
    processes: Placement,
    /// The column of each process. Process p is in column p mod C, in row p / C.
    column_of: Vec<u32>,
    /// How each column deals the ranks out among its rows.
    rows: Vec<Placement>,
}

impl Grid {
    /// The grid for long lists. A pivot is looked up once in every column, which costs about four times as much
    /// as sending an entry to one more row. So there are about four rows for each column.
    pub fn new(processes: usize) -> Self {
        Grid::with_columns(processes, ((processes as f64).sqrt() / 2.0).round() as usize)
    }

    /// With one column, each edge belongs to the owner of its list.
    pub fn with_columns(processes: usize, columns: usize) -> Self {
        Grid {
            processes: Placement::new(0, processes),
            column_of: (0..processes).map(|process| (process % columns) as u32).collect(),
            rows: (0..columns).map(|column| Placement::new(0, (processes - column).div_ceil(columns))).collect(),
        }
    }

    pub fn processes(&self) -> usize {
        self.column_of.len()
    }

    pub fn columns(&self) -> usize {
        self.rows.len()
    }

    /// The copies of the oriented lists that counting on this grid keeps.
    pub fn copies(&self) -> u64 {
        if self.columns() == 1 { 1 } else { 2 }
    }

    /// The most processes that need one entry of a list.
    pub fn fan_out(&self) -> usize {
        self.rows[0].holders() + self.columns() - 1
    }

    /// The column of the edges whose lower end is `w`. It is that of the owner of w.
    #[inline(always)]
    pub fn column(&self, w: Rank) -> usize {
        self.column_of[self.processes.holder(w)] as usize
    }

    /// The process of a column that has the edges whose upper end is `u`.
    #[inline(always)]
    pub fn process(&self, column: usize, u: Rank) -> usize {
        self.rows[column].holder(u) * self.columns() + column
    }

    /// Which upper ends a process has edges of, and in which slots.
    pub fn placement(&self, process: usize) -> Placement {
        Placement::new(process / self.columns(), self.rows[process % self.columns()].holders())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_number_of_processes_share_the_edges_evenly() {
        for processes in [1, 2, 7, 9, 11, 29, 64, 97] {
            let (grid, mut edges) = (Grid::new(processes), vec![0; processes]);
            for (u, w) in (0..1000).flat_map(|u| (0..1000).map(move |w| (Rank(u), Rank(w)))) {
                let process = grid.process(grid.column(w), u);
                assert!(grid.placement(process).is_own(u));
                edges[process] += 1;
            }
            assert!(edges.iter().all(|edges| edges * processes < 1_100_000), "{edges:?}");
        }
    }
}
