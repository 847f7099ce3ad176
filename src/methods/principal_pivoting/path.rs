//! Lemke's path from any regular basis.
//!
//! Each entry that is not active gets a term `τ d` that makes it feasible for a large τ. The path
//! follows the solutions of that problem until τ is 0, by single exchanges. It ends there for a
//! P-matrix, and it passes bases that are singular without τ, as those of friction are.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::basis::{Basis, ROUNDING, Wanted, norm};
use super::factors::Equation;
use crate::methods::context::Context;
use crate::methods::flow::{Flow, Stall};
use crate::problem::{Choice, Problem};
use crate::sparse::{argmin, max_abs};

pub(crate) const RAY: Stall = Stall("the path of pivots ends on a ray");

/// An entry that falls by less than this share of its norm times ‖z‖∞ does so by rounding.
const NEGLIGIBLE: f64 = 1e-10;

/// Pivots from the `basis`, whose largest `violation` is given, and returns why the path has not
/// reached τ = 0, if it has not. The basis then has its old choices.
pub(super) fn follow(
    problem: &Problem,
    basis: &mut Basis,
    (violation, most_pivots): (f64, usize),
    context: &mut dyn Context,
) -> Flow<Option<Stall>> {
    let (n, age) = (problem.variables(), basis.factors.age());
    let mut path = Path::new(problem, basis.choices.clone());
    // At twice the violation all entries are feasible, since each d is at least its entry's norm.
    (basis.point[n], basis.solved_at) = (2.0 * violation, None);
    let outcome = path.pivot(basis, most_pivots, context);
    if outcome != Ok(None) {
        basis.factors.revert_to(age);
        basis.choices = path.start;
    }
    outcome
}

struct Path<'a> {
    problem: &'a Problem,
    start: Vec<Choice>,
    /// The norm of each row, and a random factor for it and its block's bounds, which breaks ties.
    norms: Vec<f64>,
    factors: Vec<f64>,
    /// The edge z that is followed, and `N z`.
    direction: Vec<f64>,
    image: Vec<f64>,
}

impl<'a> Path<'a> {
    fn new(problem: &'a Problem, start: Vec<Choice>) -> Self {
        let rows = 0..problem.row_count();
        let mut random = Pcg64Mcg::seed_from_u64(1);
        let mut direction = vec![0.0; start.len()];
        direction.push(-1.0);
        Self {
            problem,
            start,
            norms: rows
                .clone()
                .map(|j| norm(problem, Choice::of_row(j)))
                .collect(),
            factors: rows.map(|_| random.random_range(1.0..2.0)).collect(),
            direction,
            image: vec![0.0; problem.row_count()],
        }
    }

    fn pivot(
        &mut self,
        basis: &mut Basis,
        most: usize,
        context: &mut dyn Context,
    ) -> Flow<Option<Stall>> {
        let problem = self.problem;
        for _ in 0..most {
            let Some((entering, length)) = self.ratio_test(basis) else {
                return Ok(Some(RAY));
            };
            basis
                .factors
                .exchange(problem, (entering, self.cover(entering)), &self.direction);
            if entering == Equation::ARTIFICIAL {
                return Ok(None);
            }
            let points = basis.point.iter_mut().zip(&self.direction);
            for (value, rate) in points.chain(basis.slack.iter_mut().zip(&self.image)) {
                *value += length * rate;
            }
            let Equation(i, choice) = entering;
            let leaving = Equation(i, std::mem::replace(&mut basis.choices[i], choice));
            // Neither slacks nor their rates are kept up in the active rows, so this one begins anew.
            if let Some(j) = leaving.1.row() {
                basis.slack[j] = -self.cover(leaving) * basis.point[self.start.len()];
            }
            // On an upper bound x falls as it leaves, and the least row as it enters.
            let falls = [choice, leaving.1].contains(&Choice::UPPER);
            let sign = if falls { -1.0 } else { 1.0 };
            let rhs = |equation| if equation == leaving { sign } else { 0.0 };
            if basis
                .factors
                .solve(problem, rhs, &mut self.direction, context.usage())
                .is_err()
            {
                return Ok(Some(Stall("a basis on the path of pivots is singular")));
            }
            basis.multiply(problem, (&self.direction, Wanted::Others), &mut self.image);
            context.poll()?;
            context.spend(problem.matrix().nnz() as f64)?;
        }
        Ok(Some(Stall("the path of pivots is too long")))
    }

    /// The coefficient d of τ in an equation.
    fn cover(&self, equation @ Equation(i, choice): Equation) -> f64 {
        let of_bounds = || self.factors[self.problem.block(i).start];
        match choice.row() {
            _ if equation == Equation::ARTIFICIAL => 1.0,
            _ if choice == self.start[i] => 0.0,
            Some(j) if self.start[i] == Choice::UPPER => -self.factors[j] * self.norms[j],
            Some(j) => self.factors[j] * self.norms[j],
            None if choice == Choice::UPPER => -of_bounds(),
            None => of_bounds(),
        }
    }

    /// The first equation that the edge meets, and the length of the step there. `None` on a ray.
    fn ratio_test(&self, basis: &Basis) -> Option<(Equation, f64)> {
        let (problem, n) = (self.problem, self.start.len());
        let (tau, tau_rate) = (basis.point[n], self.direction[n]);
        let negligible = NEGLIGIBLE * max_abs(&self.direction);
        // The value of an entry, and how it changes along the edge, over its norm.
        let entry = |equation @ Equation(i, choice)| {
            let cover = self.cover(equation);
            let (value, rate, norm) = match choice.row() {
                Some(j) => (basis.slack[j], self.image[j], self.norms[j]),
                None if choice == Choice::UPPER => {
                    (basis.point[i] - problem.upper()[i], self.direction[i], -1.0)
                }
                None => (basis.point[i] - problem.lower()[i], self.direction[i], 1.0),
            };
            [value + cover * tau, rate + cover * tau_rate].map(|number| number / norm)
        };
        let time_to_zero = |[value, rate]: [f64; 2]| match rate < -negligible {
            true => value.max(0.0) / -rate,
            false => f64::INFINITY,
        };
        let mut first = (Equation::ARTIFICIAL, f64::INFINITY);
        let mut meet = |equation, length: f64| {
            if length < first.1 {
                first = (equation, length);
            }
        };
        for i in (0..n).filter(|&i| problem.lower()[i] < problem.upper()[i]) {
            let row = |j: usize| Equation(i, Choice::of_row(j));
            if basis.choices[i] == Choice::UPPER {
                // The variable stays there until the last of its negative rows has risen to 0.
                let level = argmin(problem.block(i), |j| entry(row(j))[0]).1.max(0.0);
                let (j, earliness) = argmin(problem.block(i), |j| match entry(row(j)) {
                    [value, rate] if value <= level => -time_to_zero([-value, -rate]),
                    _ => f64::INFINITY,
                });
                meet(row(j), -earliness);
                continue;
            }
            let bounds = [Choice::LOWER, Choice::UPPER].map(|bound| Equation(i, bound));
            let bounds = bounds
                .into_iter()
                .filter(|_| basis.choices[i].row().is_some());
            for equation in problem.block(i).map(row).chain(bounds) {
                if equation.1 != basis.choices[i] {
                    meet(equation, time_to_zero(entry(equation)));
                }
            }
        }
        // At a degenerate solution other entries reach 0 together with τ, which then goes first.
        let end = time_to_zero([tau - ROUNDING * max_abs(basis.x()), tau_rate]);
        let found = if end <= first.1 {
            (Equation::ARTIFICIAL, end)
        } else {
            first
        };
        found.1.is_finite().then_some(found)
    }
}
