//! Pearson's and Spearman's correlation. Either is NaN when one side is constant.

pub fn pearson(xs: &[f64], ys: &[f64]) -> f64 {
    // Measured from the first value, so that a constant column has no spread at all.
    let centred = |values: &[f64]| -> Vec<f64> {
        let mean = values.iter().map(|value| value - values[0]).sum::<f64>() / values.len() as f64;
        values.iter().map(|value| value - values[0] - mean).collect()
    };
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let (xs, ys) = (centred(xs), centred(ys));
    (dot(&xs, &ys) / (dot(&xs, &xs) * dot(&ys, &ys)).sqrt()).clamp(-1.0, 1.0)
}

pub fn spearman(xs: &[f64], ys: &[f64]) -> f64 {
    pearson(&positions(xs), &positions(ys))
}

/// The positions of the values in ascending order.
pub fn order(values: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_unstable_by(|a, b| values[*a].total_cmp(&values[*b]));
    order
}

/// The position of each value in ascending order, from 1. Equal values share the mean of theirs.
fn positions(values: &[f64]) -> Vec<f64> {
    let (mut positions, mut before) = (vec![0.0; values.len()], 0.0);
    for tied in order(values).chunk_by(|a, b| values[*a] == values[*b]) {
        tied.iter().for_each(|at| positions[*at] = before + (tied.len() + 1) as f64 / 2.0);
        before += tied.len() as f64;
    }
    positions
}
