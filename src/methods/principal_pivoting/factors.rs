//! The factors of a basis in the product form of Dantzig and Orchard-Hays: dense factors of an
//! earlier basis, and one column for each exchange since.
//!
//! A basis is a set of n equations `a·v = r`. Let v solve them, and let z change only one of them.
//! Then `v + z (r′ − a′·v) / (a′·z)` solves the set in which `a′·v = r′` has replaced that one. So a
//! solve applies this to the solution of the earlier basis once for each exchange.
//!
//! Vectors have one more component, for the artificial variable τ of Lemke's [path](super::path).

use crate::linalg::{Cost, DenseSubmatrix, LinalgError, Usage};
use crate::parallel::vectorised;
use crate::problem::{Choice, Problem};

/// Up to so many columns of N are read entry by entry, and not by a product.
const FEW_COLUMNS: usize = 4;
/// A factorisation does about so many multiplications in the time in which a solve does one.
const BLOCKED_SPEED: f64 = 4.0;
/// Copying a submatrix and factoring a small one take about as long as so many solves.
const LEAST_SOLVES: f64 = 8.0;

/// A row or a bound of a block, as an equation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Equation(pub usize, pub Choice);

impl Equation {
    /// `τ = 0`.
    pub const ARTIFICIAL: Self = Self(0, Choice::NONE);

    /// Its terms in x at `v`.
    #[inline(always)]
    pub fn terms(self, problem: &Problem, v: &[f64]) -> f64 {
        match self.1.row() {
            Some(j) => problem.rows().simd_dot(j, &v[..problem.variables()]),
            None if self == Self::ARTIFICIAL => 0.0,
            None => v[self.0],
        }
    }
}

struct Exchange {
    entering: Equation,
    /// Its coefficient of τ.
    cover: f64,
    /// `z / (a′·z)`.
    column: Vec<f64>,
}

#[derive(Default)]
pub(super) struct Factors {
    /// The earlier basis, with its free variables, their rows, and room for their values.
    choices: Vec<Choice>,
    free: Vec<u32>,
    rows: Vec<u32>,
    values: Vec<f64>,
    dense: DenseSubmatrix,
    exchanges: Vec<Exchange>,
    /// The multiplications that the exchanges have added to solves.
    added_work: f64,
}

impl Factors {
    pub fn factor(
        &mut self,
        problem: &Problem,
        choices: &[Choice],
        usage: &mut Usage,
    ) -> Result<(), LinalgError> {
        choices.clone_into(&mut self.choices);
        self.free.clear();
        self.rows.clear();
        for (i, choice) in choices.iter().enumerate() {
            if let Some(row) = choice.row() {
                self.free.push(i as u32);
                self.rows.push(row as u32);
            }
        }
        self.exchanges.clear();
        self.added_work = 0.0;
        self.dense
            .factor(problem.rows(), (&self.rows, &self.free), usage)
    }

    /// Whether so many further exchanges cost less than new factors. What the earlier ones have
    /// added to solves counts too, so waiting wastes no more time than new factors take.
    pub fn are_worth_updating(&self, exchanges: usize) -> bool {
        let solve = 2.0 * Cost::dense(self.free.len()).entries;
        let anew = Cost::dense(self.free.len()).work / BLOCKED_SPEED + LEAST_SOLVES * solve;
        exchanges as f64 * solve + self.added_work <= anew
    }

    /// Finds the `v` at which each equation of the basis has the value `rhs`.
    pub fn solve(
        &mut self,
        problem: &Problem,
        rhs: impl Fn(Equation) -> f64,
        v: &mut [f64],
        usage: &mut Usage,
    ) -> Result<(), LinalgError> {
        let (n, matrix) = (problem.variables(), problem.rows());
        for (i, (v, &choice)) in v.iter_mut().zip(&self.choices).enumerate() {
            *v = choice
                .row()
                .map_or_else(|| rhs(Equation(i, choice)), |_| 0.0);
        }
        v[n] = 0.0;
        let held: Vec<usize> = (0..n)
            .filter(|&c| v[c] != 0.0)
            .take(FEW_COLUMNS + 1)
            .collect();
        self.values.clear();
        vectorised(
            #[inline(always)]
            || {
                for (&i, &j) in self.free.iter().zip(&self.rows) {
                    let (i, j) = (i as usize, j as usize);
                    let known = if held.len() > FEW_COLUMNS {
                        matrix.simd_dot(j, &v[..n])
                    } else {
                        held.iter().map(|&c| matrix.entry(j, c) * v[c]).sum()
                    };
                    self.values
                        .push(rhs(Equation(i, Choice::of_row(j))) - known);
                }
            },
        );
        self.dense.solve_in_place(&mut self.values)?;
        for (&i, &value) in self.free.iter().zip(&self.values) {
            v[i as usize] = value;
        }
        vectorised(
            #[inline(always)]
            || {
                for Exchange {
                    entering,
                    cover,
                    column,
                } in &self.exchanges
                {
                    let miss = rhs(*entering) - entering.terms(problem, v) - cover * v[n];
                    v.iter_mut().zip(column).for_each(|(v, z)| *v += miss * z);
                }
            },
        );
        let added = (2 * n * self.exchanges.len()) as f64;
        self.added_work += added;
        usage.work += added + self.free.len().pow(2) as f64;
        let is_finite = v.iter().all(|value| value.is_finite());
        is_finite.then_some(()).ok_or(LinalgError::Singular)
    }

    /// Puts the `entering` equation, which has the term `cover · τ`, in the place of the one that
    /// the `direction` changes.
    pub fn exchange(
        &mut self,
        problem: &Problem,
        (entering, cover): (Equation, f64),
        direction: &[f64],
    ) {
        let pivot = entering.terms(problem, direction) + cover * direction[problem.variables()];
        let column = direction.iter().map(|z| z / pivot).collect();
        self.exchanges.push(Exchange {
            entering,
            cover,
            column,
        });
    }

    /// The number of exchanges since the factorisation.
    pub fn age(&self) -> usize {
        self.exchanges.len()
    }

    /// Takes back the exchanges that were made after the factors had this `age`.
    pub fn revert_to(&mut self, age: usize) {
        self.exchanges.truncate(age);
    }
}
