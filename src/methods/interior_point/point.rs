//! The primal-dual point of the barrier smoothing, and its Newton direction.
//!
//! Each row j pairs a weight `y_j > 0` with `w_j = s_j + v_i > 0`. The weights of a block add up to
//! `x_i − lower_i`, or stay at a constant sum without a lower bound. An upper bound pairs `v_i > 0`
//! with `t_i = upper_i − x_i > 0`. On the path every pair has the product μ. A block of one row
//! without a lower bound is the equation `w_j = 0`.

use std::ops::Range;

use crate::parallel::{self, Ragged};
use crate::problem::{Choice, Problem};
use crate::sparse::argmin;

/// A bound that is over this many times the first distance away gets a partner that is smaller in
/// proportion, so that its product does not dwarf the others.
const DISTANT: f64 = 100.0;

/// The longest step that is reported, where no pair ever reaches 0.
const LONGEST_STEP: f64 = 1e3;

/// Two positive numbers whose product goes to 0; both are 0 where the pair does not exist.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Pair {
    /// y or v.
    pub weight: f64,
    /// w or t.
    pub gap: f64,
}

impl Pair {
    pub fn exists(self) -> bool {
        self.gap > 0.0
    }

    pub fn moved(self, length: f64, step: Self) -> Self {
        Self {
            weight: self.weight + length * step.weight,
            gap: self.gap + length * step.gap,
        }
    }

    pub fn product(self) -> f64 {
        self.weight * self.gap
    }
}

/// A point, or a direction. `pairs` holds the m rows and then, if there are upper bounds, the n
/// blocks.
#[derive(Clone, Debug)]
pub(super) struct Point {
    pub x: Vec<f64>,
    pub pairs: Vec<Pair>,
}

/// The Newton equations at a point, reduced to `(diagonal_i e_i + Σ weight_j N_j) dx = rhs_i`.
#[derive(Default)]
pub(super) struct Equations {
    pub diagonal: Vec<f64>,
    pub weights: Vec<f64>,
    pub rhs: Vec<f64>,
    /// `s_j + v_i − w_j`.
    pub residual: Vec<f64>,
}

fn is_fixed(problem: &Problem, i: usize) -> bool {
    problem.lower()[i] == problem.upper()[i]
}

impl Point {
    /// A point near `x` with its distances from the bounds at least `distance` and its slacks at
    /// least `least_slack`.
    pub fn inside(problem: &Problem, x: &[f64], distance: f64, least_slack: f64) -> Self {
        let m = problem.row_count();
        let mut x = x.to_vec();
        let has_upper = problem.upper().iter().any(|bound| bound.is_finite());
        let mut pairs = vec![Pair::default(); m + if has_upper { x.len() } else { 0 }];
        let mut slack = vec![0.0; m];
        problem.slack_into(&x, &mut slack);
        for (i, x) in x.iter_mut().enumerate() {
            let lower = problem.lower()[i];
            let upper = problem.upper()[i];
            let block = problem.block(i);
            let margin = distance.min((upper - lower) / 2.0);
            let above = (*x - lower).max(margin).min(upper - lower - margin);
            let below = (upper - *x).max(margin).min(upper - lower - margin);
            *x = x.max(lower + margin).min(upper - margin);
            if is_fixed(problem, i) {
                continue;
            }
            let partner = |gap: f64| least_slack * (DISTANT * distance / gap).min(1.0);
            if upper.is_finite() {
                pairs[m + i] = Pair {
                    weight: partner(below),
                    gap: below,
                };
            }
            if lower.is_finite() || block.len() > 1 {
                let total = if lower.is_finite() { above } else { distance };
                let weight = total / block.len() as f64;
                for j in block {
                    pairs[j] = Pair {
                        weight,
                        gap: partner(total) + slack[j].max(0.0) * partner(total) / least_slack,
                    }
                }
            }
        }
        Self { x, pairs }
    }

    fn upper_pair(&self, problem: &Problem, i: usize) -> Pair {
        self.pairs
            .get(problem.row_count() + i)
            .copied()
            .unwrap_or_default()
    }

    /// The pairs among these `places` that exist, each with its `step`.
    fn pairs_with(&self, step: &Self, places: Range<usize>) -> impl Iterator<Item = (Pair, Pair)> {
        let pairs = self.pairs[places.clone()].iter().zip(&step.pairs[places]);
        pairs
            .map(|(&pair, &step)| (pair, step))
            .filter(|(pair, _)| pair.exists())
    }

    /// The mean product after a move of `length` along `step`.
    pub fn mean_product(&self, length: f64, step: &Self) -> f64 {
        let add = |(sum, count): (f64, f64), more: (f64, f64)| (sum + more.0, count + more.1);
        let products = |places, ()| {
            let moved = self.pairs_with(step, places).map(|(pair, step)| {
                if length > 0.0 {
                    pair.moved(length, step)
                } else {
                    pair
                }
            });
            moved
                .map(|pair| (pair.product(), 1.0))
                .fold((0.0, 0.0), add)
        };
        let (sum, count) = parallel::reduce(self.pairs.len(), (), products, add);
        sum / count.max(1.0)
    }

    /// How far `step` can be followed before a pair reaches 0.
    pub fn longest_step(&self, step: &Self) -> f64 {
        // Few members set a new record, so only those need a division.
        let faster = |rate: f64, value: f64, change: f64| {
            if -change > rate * value {
                -change / value
            } else {
                rate
            }
        };
        let fastest = |places, ()| {
            self.pairs_with(step, places)
                .fold(LONGEST_STEP.recip(), |rate, (pair, step)| {
                    faster(faster(rate, pair.weight, step.weight), pair.gap, step.gap)
                })
        };
        parallel::reduce(self.pairs.len(), (), fastest, f64::max).recip()
    }

    pub fn advance(&mut self, length: f64, step: &Self) {
        parallel::update(&mut self.x, |i, x| *x += length * step.x[i]);
        parallel::update(&mut self.pairs, |k, pair| {
            *pair = pair.moved(length, step.pairs[k])
        });
    }

    /// Writes the matrix's weights and the residual.
    pub fn linearise(&self, problem: &Problem, equations: &mut Equations) {
        let Equations {
            diagonal,
            weights,
            rhs,
            residual,
        } = equations;
        diagonal.resize(self.x.len(), 0.0);
        rhs.resize(self.x.len(), 0.0);
        weights.resize(problem.row_count(), 0.0);
        residual.resize(problem.row_count(), 0.0);
        problem.simd_slack_into(&self.x, residual);
        let starts = problem.starts();
        let outputs = (
            &mut diagonal[..],
            Ragged::new(weights, starts),
            Ragged::new(residual, starts),
        );
        parallel::for_each(
            self.x.len(),
            outputs,
            |blocks, (diagonal, weights, residual)| {
                let mut rows = weights.data.iter_mut().zip(residual.data);
                for (i, diagonal) in blocks.zip(diagonal) {
                    let upper = self.upper_pair(problem, i);
                    let is_fixed = is_fixed(problem, i);
                    let mut total = 0.0;
                    for (pair, (weight, residual)) in
                        self.pairs[problem.block(i)].iter().zip(&mut rows)
                    {
                        *weight = if pair.exists() {
                            pair.weight / pair.gap
                        } else {
                            f64::from(!is_fixed)
                        };
                        *residual = if is_fixed {
                            0.0
                        } else {
                            *residual + upper.weight - pair.gap
                        };
                        total += *weight;
                    }
                    let from_upper = if upper.exists() {
                        total * upper.weight / upper.gap
                    } else {
                        0.0
                    };
                    *diagonal = f64::from(problem.lower()[i].is_finite()) + from_upper;
                }
            },
        );
    }

    /// Adds `weight · (x − anchor)` to the slacks that the equations are to reach.
    pub fn pull_towards(
        &self,
        problem: &Problem,
        anchor: &[f64],
        weight: f64,
        equations: &mut Equations,
    ) {
        for i in (0..self.x.len()).filter(|&i| !is_fixed(problem, i)) {
            for residual in equations.residual[problem.block(i)].iter_mut() {
                *residual += weight * (self.x[i] - anchor[i]);
            }
        }
    }

    /// Writes the right-hand side for changing each pair's product by `change`.
    pub fn write_rhs(&self, problem: &Problem, change: &[f64], equations: &mut Equations) {
        parallel::fill(&mut equations.rhs, |i| {
            let upper = self.upper_pair(problem, i);
            let push = if upper.exists() {
                change[problem.row_count() + i] / upper.gap
            } else {
                0.0
            };
            let pull = |j: usize| {
                if self.pairs[j].exists() {
                    change[j] / self.pairs[j].gap
                } else {
                    0.0
                }
            };
            problem
                .block(i)
                .map(|j| pull(j) - equations.weights[j] * (equations.residual[j] + push))
                .sum()
        });
    }

    /// Completes `step`, whose `x` solves the reduced equations.
    pub fn complete(
        &self,
        problem: &Problem,
        change: &[f64],
        equations: &Equations,
        proximal: f64,
        step: &mut Self,
    ) {
        let rows = problem.rows();
        let m = problem.row_count();
        let (of_rows, of_bounds) = step.pairs.split_at_mut(m);
        let outputs = (
            Ragged::new(of_rows, problem.starts()),
            Some(of_bounds).filter(|pairs| !pairs.is_empty()),
        );
        parallel::for_each(self.x.len(), outputs, |blocks, (of_rows, mut of_bounds)| {
            let first_row = problem.starts()[blocks.start] as usize;
            for i in blocks.clone().filter(|&i| !is_fixed(problem, i)) {
                let upper = self.upper_pair(problem, i);
                let dx = step.x[i];
                let block = problem.block(i);
                let mut dv = 0.0;
                if let Some(of_bounds) = of_bounds.as_mut().filter(|_| upper.exists()) {
                    dv = (change[m + i] + upper.weight * dx) / upper.gap;
                    of_bounds[i - blocks.start] = Pair {
                        weight: dv,
                        gap: -dx,
                    };
                }
                if !self.pairs[block.start].exists() {
                    continue;
                }
                // The heaviest row takes its weight from the sum and its gap from the product,
                // which keeps the sum exact and divides by nothing small.
                let (main, _) = argmin(block.clone(), |j| -equations.weights[j]);
                let mut weight = if problem.lower()[i].is_finite() {
                    dx
                } else {
                    0.0
                };
                let by_row =
                    |j: usize| rows.dot(j, &step.x) + proximal * dx + dv + equations.residual[j];
                for j in block.filter(|&j| j != main) {
                    let gap = by_row(j);
                    of_rows.data[j - first_row] = Pair {
                        weight: (change[j] - self.pairs[j].weight * gap) / self.pairs[j].gap,
                        gap,
                    };
                    weight -= of_rows.data[j - first_row].weight;
                }
                let pair = self.pairs[main];
                of_rows.data[main - first_row] = Pair {
                    weight,
                    gap: (change[main] - pair.gap * weight) / pair.weight,
                };
            }
        });
    }

    /// Guesses the active entries from which member of each pair `step` shrinks faster, which does
    /// not depend on units. Returns the number of changed guesses.
    pub fn update_guess(&self, problem: &Problem, step: &Self, guess: &mut [Choice]) -> usize {
        let closes = |k: usize| {
            step.pairs[k].gap / self.pairs[k].gap < step.pairs[k].weight / self.pairs[k].weight
        };
        let update = |blocks: Range<usize>, guess: &mut [Choice]| {
            let mut changes = 0;
            for (i, guess) in blocks.zip(guess) {
                let block = problem.block(i);
                let ratio = |j: usize| self.pairs[j].weight / self.pairs[j].gap;
                let (main, _) = argmin(block, |j| -ratio(j));
                let new = if self.upper_pair(problem, i).exists() && closes(problem.row_count() + i)
                {
                    Choice::UPPER
                } else if is_fixed(problem, i) || problem.lower()[i].is_finite() && !closes(main) {
                    Choice::LOWER
                } else {
                    Choice::of_row(main)
                };
                changes += usize::from(std::mem::replace(guess, new) != new);
            }
            changes
        };
        parallel::reduce(guess.len(), guess, update, |a, b| a + b)
    }
}
