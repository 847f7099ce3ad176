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
use crate::sparse::{Csr, are_finite};

/// A dense copy of N is kept if it has at most so many times the entries, and this many values.
const MOST_PADDING: usize = 8;
const MOST_COPIED: usize = 1 << 22;
/// A factorisation does about so many multiplications in the time in which a solve does one.
const BLOCKED_SPEED: f64 = 4.0;
/// Copying a submatrix and factoring a small one take about as long as so many solves.
const LEAST_SOLVES: f64 = 8.0;
/// A solve also makes so many passes over vectors of all variables.
const PASSES_OVER_VECTORS: f64 = 8.0;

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
    /// Its other variables, and room for N times their values.
    held: Vec<u32>,
    product: Vec<f64>,
    dense: DenseSubmatrix,
    exchanges: Vec<Exchange>,
    /// The multiplications that the exchanges have added to solves.
    added_work: f64,
    /// Nᵀ with its zeros, with which a product reads only the columns where x is not 0.
    pub transposed: Option<Csr>,
}

impl Factors {
    /// Prepares for many solves with these values of N.
    pub fn keep_columns(&mut self, problem: &Problem) {
        let most = MOST_COPIED.min(MOST_PADDING * problem.matrix().nnz());
        if self.transposed.is_none() && problem.row_count() * problem.variables() <= most {
            self.transposed = Some(problem.rows().full_transpose());
        }
    }

    /// `out = N x`.
    pub fn multiply(&self, problem: &Problem, x: &[f64], out: &mut [f64]) {
        let (rows, mut terms) = (
            problem.rows(),
            x.iter().copied().enumerate().filter(|term| term.1 != 0.0),
        );
        out.fill(0.0);
        match (&self.transposed, terms.next()) {
            (_, None) => {}
            (Some(transposed), first) => {
                transposed
                    .rows()
                    .add_rows(&Vec::from_iter(first.into_iter().chain(terms)), 0, out)
            }
            (None, Some((c, factor))) if terms.next().is_none() => {
                rows.fill(out, |j| factor * rows.entry(j, c))
            }
            (None, _) => rows.fill(
                out,
                #[inline(always)]
                |j| rows.simd_dot(j, x),
            ),
        }
    }

    pub fn factor(
        &mut self,
        problem: &Problem,
        choices: &[Choice],
        usage: &mut Usage,
    ) -> Result<(), LinalgError> {
        choices.clone_into(&mut self.choices);
        self.free.clear();
        self.rows.clear();
        self.held.clear();
        for (i, choice) in choices.iter().enumerate() {
            if let Some(row) = choice.row() {
                self.free.push(i as u32);
                self.rows.push(row as u32);
            } else {
                self.held.push(i as u32);
            }
        }
        self.exchanges.clear();
        self.added_work = 0.0;
        self.dense.factor(
            (problem.rows(), self.transposed.as_ref().map(Csr::rows)),
            (&self.rows, &self.free),
            usage,
        )
    }

    /// Whether so many further exchanges cost less than new factors. What the earlier ones have
    /// added to solves counts too, so waiting wastes no more time than new factors take.
    pub fn are_worth_updating(&self, exchanges: usize) -> bool {
        let solve = 2.0 * Cost::dense(self.free.len()).entries;
        let anew = Cost::dense(self.free.len()).work / BLOCKED_SPEED + LEAST_SOLVES * solve;
        exchanges as f64 * (solve + PASSES_OVER_VECTORS * self.choices.len() as f64)
            + self.added_work
            <= anew
    }

    /// Finds the `v` at which each equation of the basis has the value `rhs`.
    pub fn solve(
        &mut self,
        problem: &Problem,
        rhs: impl Fn(Equation) -> f64,
        v: &mut [f64],
        usage: &mut Usage,
    ) -> Result<(), LinalgError> {
        let n = problem.variables();
        v.fill(0.0);
        for &i in &self.held {
            v[i as usize] = rhs(Equation(i as usize, self.choices[i as usize]));
        }
        let mut known = std::mem::take(&mut self.product);
        known.resize(problem.row_count(), 0.0);
        self.multiply(problem, &v[..n], &mut known);
        let value = |(&i, &j): (&u32, &u32)| {
            rhs(Equation(i as usize, Choice::of_row(j as usize))) - known[j as usize]
        };
        self.values.clear();
        self.values
            .extend(self.free.iter().zip(&self.rows).map(value));
        self.product = known;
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
        are_finite(v).then_some(()).ok_or(LinalgError::Singular)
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
