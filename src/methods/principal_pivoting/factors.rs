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
use crate::sparse::{Csr, Rows, are_finite};

/// A dense copy of N is kept if it has at most so many times the entries, and this many values.
const MOST_PADDING: usize = 8;
const MOST_COPIED: usize = 1 << 22;
/// Beginning a row, or finding one of its entries, takes as long as so many terms of a product.
const ROW_COST: usize = 64;
/// A product of more terms gains more from threads than from leaving rows out.
const LONG_PRODUCT: usize = 1 << 20;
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
    /// The free variables of the earlier basis, their rows, and room for their values.
    free: Vec<u32>,
    rows: Vec<u32>,
    values: Vec<f64>,
    /// The bounds that hold its other variables, and room for N times those.
    held: Vec<Equation>,
    product: Vec<f64>,
    /// Room for the columns and the values of the x of a product that are not 0.
    terms: Vec<(usize, f64)>,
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

    /// `out = N x` in the `wanted` rows, and perhaps in others.
    pub fn multiply(&mut self, problem: &Problem, (x, wanted): (&[f64], &[u32]), out: &mut [f64]) {
        let terms = nonzero(x.iter().copied().enumerate(), &mut self.terms);
        let product = Product { x, terms, wanted };
        product.write(problem.rows(), self.transposed.as_ref(), out);
    }

    pub fn factor(
        &mut self,
        problem: &Problem,
        choices: &[Choice],
        usage: &mut Usage,
    ) -> Result<(), LinalgError> {
        self.free.clear();
        self.rows.clear();
        self.held.clear();
        for (i, &choice) in choices.iter().enumerate() {
            if let Some(row) = choice.row() {
                self.free.push(i as u32);
                self.rows.push(row as u32);
            } else {
                self.held.push(Equation(i, choice));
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
        exchanges as f64
            * (solve + PASSES_OVER_VECTORS * (self.free.len() + self.held.len()) as f64)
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
        let held = self
            .held
            .iter()
            .map(|&equation| (equation.0, rhs(equation)));
        let terms = nonzero(held, &mut self.terms);
        v.fill(0.0);
        for &(i, value) in terms {
            v[i] = value;
        }
        let known = &mut self.product;
        known.resize(problem.row_count(), 0.0);
        let (x, wanted) = (&v[..problem.variables()], &self.rows[..]);
        Product { x, terms, wanted }.write(problem.rows(), self.transposed.as_ref(), known);
        let value = |(&i, &j): (&u32, &u32)| {
            rhs(Equation(i as usize, Choice::of_row(j as usize))) - known[j as usize]
        };
        self.values.clear();
        self.values
            .extend(self.free.iter().zip(&self.rows).map(value));
        self.dense.solve_in_place(&mut self.values)?;
        for (&i, &value) in self.free.iter().zip(&self.values) {
            v[i as usize] = value;
        }
        usage.work += self.free.len().pow(2) as f64;
        self.bring_up_to_date(problem, rhs, (v, 0), usage)
    }

    /// Turns the `v` that [`Factors::solve`] gave at this `age` into the one that it would give now.
    pub fn bring_up_to_date(
        &mut self,
        problem: &Problem,
        rhs: impl Fn(Equation) -> f64,
        (v, age): (&mut [f64], usize),
        usage: &mut Usage,
    ) -> Result<(), LinalgError> {
        let n = problem.variables();
        vectorised(
            #[inline(always)]
            || {
                for Exchange {
                    entering,
                    cover,
                    column,
                } in &self.exchanges[age..]
                {
                    let miss = rhs(*entering) - entering.terms(problem, v) - cover * v[n];
                    v.iter_mut().zip(column).for_each(|(v, z)| *v += miss * z);
                }
            },
        );
        let added = (2 * n * (self.age() - age)) as f64;
        self.added_work += added;
        usage.work += added;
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

/// The `wanted` rows of `N x`, where x is 0 but for these `terms`.
struct Product<'a> {
    x: &'a [f64],
    terms: &'a [(usize, f64)],
    wanted: &'a [u32],
}

impl Product<'_> {
    /// Writes them to `out`, and perhaps others, by whichever way reads least.
    fn write(self, rows: Rows<'_>, transposed: Option<&Csr>, out: &mut [f64]) {
        let Self { x, terms, wanted } = self;
        let (count, wanted) = (terms.len(), wanted.iter().map(|&j| j as usize));
        let entries = |j: usize| ROW_COST + rows.span(j).len();
        let by_rows: usize = wanted.clone().map(entries).sum();
        match transposed {
            Some(transposed) if count * rows.height() <= by_rows => {
                out.fill(0.0);
                transposed.rows().add_rows(terms, 0, out);
            }
            _ if ROW_COST * count * wanted.len() <= by_rows => {
                for j in wanted {
                    out[j] = terms.iter().map(|&(c, x)| x * rows.entry(j, c)).sum();
                }
            }
            _ if by_rows > LONG_PRODUCT => rows.fill(
                out,
                #[inline(always)]
                |j| rows.simd_dot(j, x),
            ),
            _ => vectorised(
                #[inline(always)]
                || {
                    for j in wanted {
                        out[j] = rows.simd_dot(j, x);
                    }
                },
            ),
        }
    }
}

/// Those of the `terms` that are not 0, in this `room`.
fn nonzero(
    terms: impl ExactSizeIterator<Item = (usize, f64)>,
    room: &mut Vec<(usize, f64)>,
) -> &[(usize, f64)] {
    room.resize(room.len().max(terms.len()), (0, 0.0));
    // Every term is written and only the kept ones advance, which avoids branches.
    let mut count = 0;
    for term in terms {
        room[count] = term;
        count += usize::from(term.1 != 0.0);
    }
    &room[..count]
}
