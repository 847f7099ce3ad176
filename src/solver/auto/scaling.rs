//! Row and column scales that take the user's units out of a problem.

use super::balance;
use crate::linalg::structure;
use crate::problem::Problem;
use crate::stop::{Stop, Stopped};

const RUIZ_ROUNDS: usize = 6;
const DOMINANCE_SWEEPS: usize = 24;
const FIT_STEPS: usize = 60;

/// Entries below this share of both their row and their column are taken for noise.
const NOISE: f64 = 1e-13;

/// Multipliers for the rows and columns of N.
#[derive(Clone, Debug, Default)]
pub(super) struct Scales {
    pub rows: Vec<f64>,
    pub columns: Vec<f64>,
}

impl Scales {
    pub fn ones(problem: &Problem) -> Self {
        Self { rows: vec![1.0; problem.row_count()], columns: vec![1.0; problem.variables()] }
    }

    /// The largest scaled entry of each row and of each column.
    fn largest(&self, problem: &Problem) -> Self {
        let mut largest = Self { rows: vec![0.0; self.rows.len()], columns: vec![0.0; self.columns.len()] };
        for (j, row) in largest.rows.iter_mut().enumerate() {
            for (c, v) in problem.rows().row(j) {
                let size = (v * self.rows[j] * self.columns[c]).abs();
                (*row, largest.columns[c]) = (row.max(size), largest.columns[c].max(size));
            }
        }
        largest
    }
}

fn power_of_two(value: f64) -> f64 {
    if value > 0.0 { value.log2().round().clamp(-900.0, 900.0).exp2() } else { 1.0 }
}

/// Whether some scaling of the columns might make the rows dominant. It looks at the products of
/// mirrored entries over their diagonals, which no scaling changes.
pub(super) fn may_be_dominant(problem: &Problem) -> bool {
    let (rows, n) = (problem.rows(), problem.variables());
    let share =
        |i: usize, c: usize| (rows.entry(problem.block(i).start, c) / rows.entry(problem.block(i).start, i)).abs();
    let coupling = |i: usize| {
        rows.row(problem.block(i).start)
            .filter(|&(c, _)| c != i)
            .take(64)
            .map(|(c, _)| (share(i, c) * share(c, i)).sqrt())
            .filter(|term| !term.is_nan())
            .sum::<f64>()
    };
    let dominance = structure::Dominance::of(rows, |i| problem.block(i));
    dominance.positive >= 1.0
        && structure::sample(n).map(coupling).sum::<f64>() <= 1.05 * structure::sample(n).count() as f64
}

/// Raises each column's scale until its own entry outweighs the rest of its rows.
pub(super) fn make_dominant(problem: &Problem, stop: &Stop) -> Result<Scales, Stopped> {
    let (rows, n, mut scales) = (problem.rows(), problem.variables(), Scales::ones(problem));
    let own = |i: usize| problem.block(i).map(move |j| rows.entry(j, i));
    let reciprocal: Vec<f64> = (0..n).flat_map(own).map(|own| if own > 0.0 { own.recip() } else { 0.0 }).collect();
    for _ in 0..DOMINANCE_SWEEPS {
        let mut growth = 0.0;
        for i in (0..n).chain((0..n).rev()) {
            stop.check_in_round(i)?;
            let old = scales.columns[i];
            let weight = |j: usize| rows.fold(j, 0.0, |sum, c, v| sum + v.abs() * scales.columns[c]);
            scales.columns[i] =
                problem.block(i).map(|j| weight(j) * reciprocal[j] - old).fold(old, f64::max).min(1e100);
            growth += 1.0 - old / scales.columns[i];
        }
        if growth <= 5e-3 * n as f64 {
            break;
        }
    }
    for (i, j) in (0..n).flat_map(|i| problem.block(i).map(move |j| (i, j))) {
        scales.rows[j] = Some(reciprocal[j] / scales.columns[i]).filter(|scale| scale.is_normal()).unwrap_or(1.0);
    }
    Ok(scales)
}

/// With `fit`, a least-squares fit of the logarithms, which no rescaling of the input can change. Then
/// Ruiz's rounds, which bring the largest entries to 1. A matrix that row scaling can make
/// symmetric or skew is made so and kept so, because that is what makes it monotone.
pub(super) fn equilibrate(problem: &Problem, fit: bool, stop: &Stop) -> Result<Scales, Stopped> {
    let mut scales = Scales::ones(problem);
    let balance = balance::find(problem, stop)?;
    if let Some(balance) = &balance {
        scales.rows.iter_mut().zip(balance).for_each(|(scale, weight)| *scale = weight.abs());
    }
    if fit {
        fit_logarithms(problem, &mut scales, stop)?;
    }
    for _ in 0..RUIZ_ROUNDS {
        stop.check()?;
        let largest = scales.largest(problem);
        let pairs = scales.rows.iter_mut().zip(largest.rows).chain(scales.columns.iter_mut().zip(largest.columns));
        pairs.filter(|(_, largest)| largest.is_normal()).for_each(|(scale, largest)| *scale /= largest.sqrt());
    }
    scales.rows.iter_mut().chain(&mut scales.columns).for_each(|scale| *scale = power_of_two(*scale));
    Ok(scales)
}

/// Minimises `Σ (ln|N_jc| + r_j + c_c)²` by conjugate gradients (Curtis and Reid).
fn fit_logarithms(problem: &Problem, scales: &mut Scales, stop: &Stop) -> Result<(), Stopped> {
    let (m, n, largest) = (problem.row_count(), problem.variables(), scales.largest(problem));
    let mut links = Vec::with_capacity(problem.rows().values.len());
    let (mut degree, mut residual) = (vec![0.0f64; m + n], vec![0.0; m + n]);
    for j in 0..m {
        stop.check_in_round(j)?;
        for (c, size) in problem.rows().row(j).map(|(c, v)| (c, (v * scales.rows[j]).abs())) {
            if size.is_normal() && size > NOISE * largest.rows[j].min(largest.columns[c]) {
                links.push((j as u32, (m + c) as u32));
                let logarithm = size.ln();
                for node in [j, m + c] {
                    degree[node] += 1.0;
                    residual[node] -= logarithm;
                }
            }
        }
    }
    degree.iter_mut().for_each(|degree| *degree = degree.max(1.0));
    let (mut shift, mut direction, mut image) = (vec![0.0; m + n], vec![0.0; m + n], vec![0.0; m + n]);
    let mut before = f64::INFINITY;
    for _ in 0..FIT_STEPS {
        stop.check()?;
        let square: f64 = residual.iter().zip(&degree).map(|(r, degree)| r * r / degree).sum();
        if square <= 1e-4 * links.len() as f64 {
            break;
        }
        for k in 0..m + n {
            direction[k] = residual[k] / degree[k] + square / before * direction[k];
            image[k] = degree[k] * direction[k];
        }
        for &(row, column) in &links {
            image[row as usize] += direction[column as usize];
            image[column as usize] += direction[row as usize];
        }
        let length = square / direction.iter().zip(&image).map(|(a, b)| a * b).sum::<f64>();
        if !length.is_finite() {
            break;
        }
        for k in 0..m + n {
            shift[k] += length * direction[k];
            residual[k] -= length * image[k];
        }
        before = square;
    }
    scales
        .rows
        .iter_mut()
        .chain(&mut scales.columns)
        .zip(shift)
        .for_each(|(scale, shift)| *scale *= shift.clamp(-600.0, 600.0).exp());
    Ok(())
}

/// The size of each independent part's data: of its violations where x is nearest to 0.
pub(super) fn data_sizes(problem: &Problem) -> Vec<f64> {
    let x = problem.nearest_to_zero();
    let mut slack = vec![0.0; problem.row_count()];
    problem.slack_into(&x, &mut slack);
    let violations: Vec<f64> = (0..x.len()).map(|i| problem.violation(i, x[i], &slack).abs()).collect();
    problem.parts().means_where_positive(&violations).into_iter().map(power_of_two).collect()
}
