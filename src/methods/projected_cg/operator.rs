//! Products with a symmetric matrix whose rows are divided by their diagonal entries.

use super::dense::DenseProducts;
use crate::linalg::{SingleProducts, padded, sum_products};
use crate::methods::flow::{Flow, Halt};
use crate::parallel::{self, vectorised};
use crate::problem::{OperatorProblem, Problem};
use crate::sparse::Rows;
use crate::stop::Stop;

const UNSUITED: Halt =
    Halt::Unsuited("N is not square, symmetric up to row scaling, and positive on its diagonal");

/// Where the products come from.
enum Source<'a, 'o> {
    Sparse(Box<SingleProducts>),
    Dense(Box<DenseProducts<'a>>),
    User(OperatorProblem<'a, 'o>),
}

pub(super) struct Operator<'a, 'o> {
    /// They have no entries if the products are the user's.
    rows: Rows<'a>,
    source: Source<'a, 'o>,
    diagonal: Vec<f64>,
    /// The weights of the inner product in which the operator is symmetric.
    pub weights: Vec<f32>,
    /// Room for the argument and the result of a product of the user's.
    doubles: [Vec<f64>; 2],
    work: f64,
}

impl<'a, 'o> Operator<'a, 'o> {
    /// The operator of N, if that is square and a positive scaling of its rows is symmetric.
    pub fn new(rows: Rows<'a>, symmetrizer: Option<&'a [f64]>, stop: &Stop) -> Flow<Self> {
        let symmetrizer = symmetrizer.ok_or(UNSUITED)?;
        let n = rows.width;
        // A variable that no row holds, as in least squares with an empty column, has any unit.
        let entry = |i: usize| {
            if rows.span(i).is_empty() {
                1.0
            } else {
                rows.entry(i, i)
            }
        };
        let diagonal: Vec<f64> = (0..n).map(entry).collect();
        let weights = weights(&diagonal, |i| symmetrizer[i])?;
        let source = if let Some(products) = DenseProducts::new(rows, symmetrizer, stop) {
            Source::Dense(Box::new(products))
        } else {
            let products = SingleProducts::new(rows, stop);
            stop.check()?;
            Source::Sparse(Box::new(products.map_err(|_| UNSUITED)?))
        };
        Ok(Self {
            rows,
            source,
            diagonal,
            weights,
            doubles: Default::default(),
            work: 0.0,
        })
    }

    /// The user's symmetric operator. The sizes of its rows stand for its diagonal.
    pub fn by_products(problem: OperatorProblem<'a, 'o>) -> Flow<Self> {
        Ok(Self {
            rows: problem.shape.rows(),
            source: Source::User(problem),
            diagonal: problem.row_sizes.to_vec(),
            weights: weights(problem.row_sizes, |_| 1.0)?,
            doubles: Default::default(),
            work: 0.0,
        })
    }

    /// Writes the slacks of the `problem` at `x` over the diagonal, in double precision.
    pub fn scaled_slack(&self, problem: &Problem, x: &[f64], slack: &mut [f64]) {
        if let Source::User(user) = self.source {
            return user.scaled_slack(x, slack);
        }
        problem.simd_slack_into(x, slack);
        for (slack, entry) in slack.iter_mut().zip(&self.diagonal) {
            *slack /= entry;
        }
    }

    /// Applies the user's preconditioner to the variables in which the `gradient` is not 0, and
    /// returns whether there is one.
    pub fn precondition(&self, gradient: &[f32], out: &mut [f32]) -> bool {
        let user = match self.source {
            Source::User(user) if user.products.may_precondition() => user,
            _ => return false,
        };
        let slacks = gradient.iter().zip(&self.diagonal);
        let slacks: Vec<f64> = slacks
            .map(|(&value, entry)| f64::from(value) * entry)
            .collect();
        let mut change = vec![0.0; slacks.len()];
        if !user.products.precondition(&slacks, &mut change) {
            return false;
        }
        for ((out, change), slack) in out.iter_mut().zip(change).zip(slacks) {
            *out = if slack == 0.0 { 0.0 } else { change as f32 };
        }
        true
    }

    /// Whether [`Operator::add_columns`] may be called.
    pub fn has_columns(&self) -> bool {
        !matches!(self.source, Source::User(_))
    }

    /// The inner products of one padded vector with `others`.
    pub fn inner<const K: usize>(&self, vector: &[f32], others: [&[f32]; K]) -> [f64; K] {
        let weights = &self.weights[..];
        parallel::sum_parts(vector.len(), (), |rows, ()| {
            others.map(|other| {
                sum_products([weights, vector, other].map(|factor| &factor[rows.clone()]))
            })
        })
    }

    /// Adds some `columns` of the operator to `out`, each times its factor.
    pub fn add_columns(&mut self, columns: &[(usize, f32)], out: &mut [f32]) {
        for &(c, factor) in columns {
            // By symmetry, entry i of the column is `w_c N_ci / (w_i N_ii)`.
            let factor = f64::from(factor * self.weights[c]) / self.diagonal[c];
            for (i, v) in self.rows.row(c) {
                out[i] += (factor * v) as f32 / self.weights[i];
            }
            self.work += self.rows.span(c).len() as f64;
        }
    }

    /// Multiplies the padded vector `x`.
    pub fn multiply(&mut self, x: &[f32], out: &mut [f32]) {
        let n = self.diagonal.len();
        match self.source {
            Source::Sparse(ref products) => {
                products.multiply(x, out);
                self.work += products.work();
            }
            Source::User(user) => {
                let [argument, product] = &mut self.doubles;
                argument.clear();
                argument.extend(x[..n].iter().map(|&x| f64::from(x)));
                product.resize(n, 0.0);
                user.products.multiply(argument, product);
                let rows = out.iter_mut().zip(&*product).zip(&self.diagonal);
                vectorised(
                    #[inline(always)]
                    || rows.for_each(|((out, product), entry)| *out = (product / entry) as f32),
                );
            }
            Source::Dense(ref mut products) => {
                self.work += products.multiply((&self.diagonal, &self.weights), x, out);
            }
        }
    }

    /// About how many multiplications were done since the last call.
    pub fn take_work(&mut self) -> f64 {
        std::mem::take(&mut self.work)
    }
}

/// The padded weights for this `diagonal` and these row multipliers, with a geometric mean of 1.
fn weights(diagonal: &[f64], multiplier: impl Fn(usize) -> f64) -> Flow<Vec<f32>> {
    let n = diagonal.len();
    let scaled = (0..n).map(|i| diagonal[i] * multiplier(i));
    let typical = (scaled.clone().map(f64::ln).sum::<f64>() / n as f64).exp();
    let mut weights: Vec<f32> = scaled.map(|entry| (entry / typical) as f32).collect();
    if !(weights.iter().all(|weight| weight.is_normal())
        && diagonal.iter().all(|&entry| entry > 0.0))
    {
        return Err(UNSUITED);
    }
    weights.resize(padded(n), 0.0);
    Ok(weights)
}
