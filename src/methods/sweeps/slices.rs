//! The rows of some variables in the SELL format, so that vector instructions relax several at once.

use std::array::from_fn;

use crate::linalg::{DOUBLE_LANES as LANES, DoubleSell};
use crate::methods::flow::{Flow, Halt};
use crate::parallel::vectorised;
use crate::problem::Problem;
use crate::sparse::{greatest, least};

type Lanes<T> = [T; LANES];

/// Variables that are relaxed at once, none of which has the one before it in its rows. If there are
/// too few, the last is repeated.
struct Group {
    variables: Lanes<u32>,
    /// The slices that hold their rows. A short block repeats its last row.
    slices: u32,
    lower: Lanes<f64>,
    upper: Lanes<f64>,
}

/// One row of each variable of a group.
struct Slice {
    rows: Lanes<u32>,
    /// `1 / N_ji`.
    inverse: Lanes<f64>,
    q: Lanes<f64>,
}

pub(super) struct Slices {
    groups: Vec<Group>,
    slices: Vec<Slice>,
    matrix: DoubleSell,
}

/// The sum of the squares of the changes in a sweep, and the largest.
#[derive(Clone, Copy, Default)]
pub(super) struct Change {
    pub squares: f64,
    pub largest: f64,
}

impl Slices {
    /// Each lane takes its own share of the `variables` in their order, so those of a group lie far
    /// apart.
    pub fn new(problem: &Problem, variables: &[u32]) -> Flow<Self> {
        let (rows, share) = (problem.rows(), variables.len().div_ceil(LANES));
        let depends_on = |i: u32, c: u32| {
            problem
                .block(i as usize)
                .any(|j| rows.entry(j, c as usize) != 0.0)
        };
        let mut all = Self {
            groups: Vec::with_capacity(share),
            slices: Vec::with_capacity(share),
            matrix: DoubleSell::default(),
        };
        let mut group = Vec::new();
        for first in 0..share {
            for &i in variables[first..].iter().step_by(share) {
                if group.last().is_some_and(|&last| depends_on(i, last)) {
                    all.add_group(problem, &mut group)?;
                }
                group.push(i);
            }
            all.add_group(problem, &mut group)?;
        }
        let row = |place: usize| Some(all.slices[place / LANES].rows[place % LANES] as usize);
        all.matrix.store(rows, LANES * all.slices.len(), row);
        all.write_vectors(problem);
        Ok(all)
    }

    /// Takes the variables out of `group`.
    fn add_group(&mut self, problem: &Problem, group: &mut Vec<u32>) -> Flow {
        let variables: Lanes<u32> = from_fn(|l| group[l.min(group.len() - 1)]);
        let blocks = variables.map(|i| problem.block(i as usize));
        let slices = blocks
            .iter()
            .map(ExactSizeIterator::len)
            .fold(0, usize::max);
        for k in 0..slices {
            let rows: Lanes<usize> = from_fn(|l| (blocks[l].start + k).min(blocks[l].end - 1));
            let inverse = from_fn(|l| problem.rows().entry(rows[l], variables[l] as usize).recip());
            if !inverse
                .iter()
                .all(|&inverse| inverse > 0.0 && inverse.is_finite())
            {
                return Err(Halt::Unsuited("the diagonal is not positive"));
            }
            let (rows, q) = (rows.map(|j| j as u32), [0.0; LANES]);
            self.slices.push(Slice { rows, inverse, q });
        }
        self.groups.push(Group {
            variables,
            slices: slices as u32,
            lower: [0.0; LANES],
            upper: [0.0; LANES],
        });
        group.clear();
        Ok(())
    }

    /// Takes over q and the bounds.
    pub fn write_vectors(&mut self, problem: &Problem) {
        for group in &mut self.groups {
            group.lower = group.variables.map(|i| problem.lower()[i as usize]);
            group.upper = group.variables.map(|i| problem.upper()[i as usize]);
        }
        for slice in &mut self.slices {
            slice.q = slice.rows.map(|j| problem.q()[j as usize]);
        }
    }

    /// Relaxes each variable with the factor `omega`, and adds to the `change`. `x` has a 0 after
    /// its last value.
    pub fn sweep(&self, omega: f64, x: &mut [f64], change: &mut Change) {
        let (mut squares, mut largest) = ([0.0; LANES], [0.0; LANES]);
        vectorised(
            #[inline(always)]
            || {
                let mut slices = self.slices.iter().enumerate();
                for group in &self.groups {
                    let mut step = [f64::INFINITY; LANES];
                    for (k, Slice { inverse, q, .. }) in slices.by_ref().take(group.slices as usize)
                    {
                        let product = self.matrix.product(k, x);
                        step = from_fn(|l| least(step[l], (product[l] + q[l]) * inverse[l]));
                    }
                    let old: Lanes<f64> = from_fn(|l| x[group.variables[l] as usize]);
                    let new: Lanes<f64> = from_fn(|l| {
                        least(
                            greatest(old[l] - omega * step[l], group.lower[l]),
                            group.upper[l],
                        )
                    });
                    for l in 0..LANES {
                        x[group.variables[l] as usize] = new[l];
                    }
                    let moved: Lanes<f64> = from_fn(|l| (new[l] - old[l]).abs());
                    squares = from_fn(|l| squares[l] + moved[l] * moved[l]);
                    largest = from_fn(|l| greatest(largest[l], moved[l]));
                }
            },
        );
        change.squares += squares.iter().sum::<f64>();
        change.largest = largest.into_iter().fold(change.largest, greatest);
    }
}
