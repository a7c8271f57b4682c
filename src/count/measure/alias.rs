//! Draws an index in proportion to its weight in constant time, by Walker's alias method.
//!
//! Each index has a cell, and all cells are equally likely. A light index keeps a part of its cell, and gives the rest
//! to a heavy one, its *alias*. A table is made for every vertex, so it takes a single allocation.

use std::hint::select_unpredictable;

pub struct AliasTable(Vec<Cell>);

#[derive(Clone, Copy)]
struct Cell {
    /// The part of the cell that its own index keeps.
    kept: f64,
    alias: u32,
    /// While the table is made, the cells also hold all indexes: the light from the front and the heavy from the back.
    sorted: u32,
}

impl AliasTable {
    /// `None` if the weights, which are not negative, are all 0.
    pub fn new(weights: &[f64]) -> Option<Self> {
        let (total, length) = (weights.iter().sum::<f64>(), weights.len());
        if total == 0.0 {
            return None;
        }
        let cell = |(weight, alias): (&f64, u32)| Cell { kept: weight / total * length as f64, alias, sorted: 0 };
        let mut cells: Vec<Cell> = weights.iter().zip(0..).map(cell).collect();
        let mut lights = 0;
        for index in 0..length {
            let is_light = cells[index].kept < 1.0;
            cells[select_unpredictable(is_light, lights, length - 1 - (index - lights))].sorted = index as u32;
            lights += usize::from(is_light);
        }

        // A heavy index that has given too much becomes the next of the light ones, since the two parts adjoin.
        let (mut next_light, mut next_heavy) = (0, lights);
        while next_light < next_heavy && next_heavy < length {
            let (light, heavy) = (cells[next_light].sorted as usize, cells[next_heavy].sorted as usize);
            cells[light].alias = heavy as u32;
            cells[heavy].kept -= 1.0 - cells[light].kept;
            next_light += 1;
            next_heavy += usize::from(cells[heavy].kept < 1.0);
        }
        Some(AliasTable(cells))
    }

    /// The upper part of `random` chooses the cell, and what is left of it the place within.
    #[inline(always)]
    pub fn draw(&self, random: u64) -> usize {
        let point = u128::from(random) * self.0.len() as u128;
        let (index, within) = ((point >> 64) as usize, (point as u64 >> 11) as f64 / (1u64 << 53) as f64);
        select_unpredictable(within < self.0[index].kept, index, self.0[index].alias as usize)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::base::seeded(200))]

        #[test]
        fn evenly_spread_numbers_draw_in_proportion(weights in prop::collection::vec(0..6u8, 1..40)) {
            const DRAWS: u64 = 100_000;
            let weights: Vec<f64> = weights.iter().map(|weight| f64::from(*weight).powi(3)).collect();
            let (total, mut drawn) = (weights.iter().sum::<f64>(), vec![0.0; weights.len()]);
            let Some(table) = AliasTable::new(&weights) else { return Ok(()) };
            (0..DRAWS).for_each(|draw| drawn[table.draw(u64::MAX / DRAWS * draw)] += 1.0);
            for (weight, drawn) in weights.iter().zip(drawn) {
                prop_assert!((drawn - weight / total * DRAWS as f64).abs() <= weights.len() as f64);
                prop_assert!(*weight > 0.0 || drawn == 0.0);
            }
        }
    }
}
