//! A complementary basis, with its factors and its point.

use std::mem::take;

use super::factors::{Equation, Factors};
use crate::linalg::{LinalgError, Usage};
use crate::problem::{Choice, Problem};
use crate::sparse::{argmin, finite_or_zero, greatest, max_abs};

/// A violation below this share of ‖x‖∞ is rounding, as where a free variable lies on its bound.
pub(super) const ROUNDING: f64 = 1e-14;
/// An exchange whose pivot is below this share of `‖a′‖₁‖z‖∞` would make the basis singular.
const LEAST_PIVOT: f64 = 1e-9;

/// The rows of a product. Those that are active have a slack of 0, but for rounding.
#[derive(Clone, Copy)]
pub(super) enum Wanted {
    All,
    Active,
    Others,
}

/// What is active in each block, and the point that this gives. It is kept from one solve to the
/// next.
#[derive(Default)]
pub(crate) struct Basis {
    pub(super) choices: Vec<Choice>,
    /// x, followed by τ.
    pub(super) point: Vec<f64>,
    pub(super) slack: Vec<f64>,
    pub(super) factors: Factors,
    /// Whether the factors are those of the choices, for the present values of N.
    is_factored: bool,
    /// The age of the factors when the point was that of their basis, if it was since they were made.
    pub(super) solved_at: Option<usize>,
    /// The equations that are to enter.
    pub(super) entering: Vec<Equation>,
    /// Room for the rows of a product.
    rows: Vec<u32>,
}

impl Basis {
    pub fn values_changed(&mut self) {
        self.factors.transposed = None;
        self.drop_factors();
    }

    pub(super) fn drop_factors(&mut self) {
        self.is_factored = false;
    }

    pub(super) fn x(&self) -> &[f64] {
        &self.point[..self.choices.len()]
    }

    /// Aims at the bounds that the `start` is on, and elsewhere at its least rows. A variable that
    /// starts where the last solve left it keeps its choice, which ties would otherwise lose.
    pub(super) fn begin(&mut self, problem: &Problem, start: Vec<f64>) {
        let n = start.len();
        let last = std::mem::replace(&mut self.point, start);
        self.point.push(0.0);
        self.solved_at = None;
        self.choices.resize(n, Choice::NONE);
        self.slack.resize(problem.row_count(), 0.0);
        if !self.is_factored || problem.row_count() > n {
            self.update_slack(problem, Wanted::All);
        }
        let wanted = |i: usize| {
            let (x, old) = (self.point[i], self.choices[i]);
            let (lower, upper) = (problem.lower()[i], problem.upper()[i]);
            let has_stayed = last
                .get(i)
                .is_some_and(|&last| problem.within_bounds(i, last) == x);
            match old {
                _ if has_stayed && self.is_factored && old.row().is_some() && lower < upper => old,
                _ if x <= lower => Choice::LOWER,
                _ if x >= upper => Choice::UPPER,
                _ => Choice::of_row(self.least_row(problem, i)),
            }
        };
        let all = (0..n).map(|i| Equation(i, wanted(i)));
        self.entering = all
            .filter(|&Equation(i, choice)| choice != self.choices[i])
            .collect();
        if !self.is_factored {
            self.take_entering();
            self.find_violations(problem);
        }
    }

    /// A bound on the number of free variables after the next exchange.
    pub(super) fn most_free(&self) -> usize {
        let choices = self
            .choices
            .iter()
            .chain(self.entering.iter().map(|equation| &equation.1));
        choices.filter(|choice| choice.row().is_some()).count()
    }

    fn take_entering(&mut self) {
        for &Equation(i, choice) in &self.entering {
            self.choices[i] = choice;
        }
    }

    fn factor(&mut self, problem: &Problem, usage: &mut Usage) -> Result<(), LinalgError> {
        let outcome = self.factors.factor(problem, &self.choices, usage);
        (self.is_factored, self.solved_at) = (outcome.is_ok(), None);
        outcome
    }

    /// Makes the entering equations active, and returns whether all could be.
    ///
    /// If together they are singular, up to `most_pivots` enter one by one. They do so from the last
    /// basis, or if there is none and this one `is_reused`, from that of the bounds.
    pub(super) fn exchange(
        &mut self,
        problem: &Problem,
        (most_pivots, is_reused): (usize, bool),
        usage: &mut Usage,
    ) -> Result<bool, LinalgError> {
        if self.is_factored && self.factors.are_worth_updating(self.entering.len()) {
            return self.exchange_singly(problem, usage);
        }
        let last = self.is_factored.then(|| self.choices.clone());
        self.take_entering();
        match self.factor(problem, usage) {
            Err(LinalgError::Singular) if last.is_some() || is_reused => {}
            outcome => return outcome.map(|()| true),
        }
        let resting = |(i, &choice): (usize, &Choice)| match choice.row() {
            Some(_) if problem.lower()[i].is_finite() => Choice::LOWER,
            Some(_) if problem.upper()[i].is_finite() => Choice::UPPER,
            _ => choice,
        };
        let regular =
            last.unwrap_or_else(|| self.choices.iter().enumerate().map(resting).collect());
        let changed = (0..regular.len()).filter(|&i| regular[i] != self.choices[i]);
        self.entering = changed.map(|i| Equation(i, self.choices[i])).collect();
        if self.entering.len() > most_pivots {
            return Err(LinalgError::Singular);
        }
        self.choices = regular;
        self.factor(problem, usage)?;
        self.exchange_singly(problem, usage)
    }

    /// Updates the factors for each entering equation that leaves them regular.
    fn exchange_singly(
        &mut self,
        problem: &Problem,
        usage: &mut Usage,
    ) -> Result<bool, LinalgError> {
        let mut direction = vec![0.0; self.point.len()];
        let mut are_all_made = true;
        for &entering @ Equation(i, choice) in &self.entering {
            usage.stop.check()?;
            let leaving = Equation(i, self.choices[i]);
            let unit = |equation| f64::from(equation == leaving);
            self.factors.solve(problem, unit, &mut direction, usage)?;
            let size = norm(problem, choice) * max_abs(&direction);
            if entering.terms(problem, &direction).abs() > LEAST_PIVOT * size {
                self.factors.exchange(problem, (entering, 0.0), &direction);
                self.choices[i] = choice;
            } else {
                are_all_made = false;
            }
        }
        Ok(are_all_made)
    }

    /// `out = N x` for the first n values of `x`, in the `wanted` rows.
    pub(super) fn multiply(
        &mut self,
        problem: &Problem,
        (x, wanted): (&[f64], Wanted),
        out: &mut [f64],
    ) {
        self.rows.resize(problem.row_count(), 0);
        let mut count = 0;
        for (i, &choice) in self.choices.iter().enumerate() {
            for j in problem.block(i) {
                self.rows[count] = j as u32;
                count += usize::from(match wanted {
                    Wanted::All => true,
                    Wanted::Active => choice == Choice::of_row(j),
                    Wanted::Others => choice != Choice::of_row(j),
                });
            }
        }
        let x = &x[..problem.variables()];
        self.factors
            .multiply(problem, (x, &self.rows[..count]), out);
    }

    /// Computes the slacks of the `wanted` rows, and spoils the others.
    fn update_slack(&mut self, problem: &Problem, wanted: Wanted) {
        let (point, mut slack) = (take(&mut self.point), take(&mut self.slack));
        self.multiply(problem, (&point, wanted), &mut slack);
        for (slack, q) in slack.iter_mut().zip(problem.q()) {
            *slack += q;
        }
        (self.point, self.slack) = (point, slack);
    }

    #[inline(always)]
    fn least_row(&self, problem: &Problem, i: usize) -> usize {
        argmin(problem.block(i), |j| self.slack[j]).0
    }

    /// Moves to the point at which the chosen entries are 0.
    pub(super) fn solve(
        &mut self,
        problem: &Problem,
        usage: &mut Usage,
    ) -> Result<(), LinalgError> {
        // An equation that has left the basis may have any right-hand side that is finite.
        let rhs = |Equation(i, choice)| match choice {
            Choice::LOWER => finite_or_zero(problem.lower()[i]),
            Choice::UPPER => finite_or_zero(problem.upper()[i]),
            _ => choice.row().map_or(0.0, |j| -problem.q()[j]),
        };
        let (factors, point) = (&mut self.factors, &mut self.point[..]);
        match self.solved_at.replace(factors.age()) {
            Some(age) => factors.bring_up_to_date(problem, rhs, (point, age), usage)?,
            None => factors.solve(problem, rhs, point, usage)?,
        }
        self.snap(problem);
        self.update_slack(problem, Wanted::Others);
        for j in self.choices.iter().filter_map(|choice| choice.row()) {
            self.slack[j] = 0.0;
        }
        Ok(())
    }

    /// Corrects the point for its residual, which takes the place of the slacks.
    pub(super) fn refine(
        &mut self,
        problem: &Problem,
        usage: &mut Usage,
    ) -> Result<(), LinalgError> {
        self.update_slack(problem, Wanted::Active);
        let residual = |Equation(i, choice)| {
            let active = choice.row().filter(|_| choice == self.choices[i]);
            active.map_or(0.0, |j| self.slack[j])
        };
        let mut error = vec![0.0; self.point.len()];
        self.factors.solve(problem, residual, &mut error, usage)?;
        self.point
            .iter_mut()
            .zip(error)
            .for_each(|(x, error)| *x -= error);
        self.snap(problem);
        Ok(())
    }

    fn snap(&mut self, problem: &Problem) {
        for (i, (choice, x)) in self.choices.iter().zip(&mut self.point).enumerate() {
            choice.snap(problem, i, x);
        }
    }

    /// The choice that block `i` should have instead of its own, if that is violated, and by how
    /// much.
    #[inline(always)]
    fn better(&self, problem: &Problem, i: usize) -> Option<(Choice, f64)> {
        let least = self.least_row(problem, i);
        let slack = self.slack[least];
        let under = problem.lower()[i] - self.point[i];
        let over = self.point[i] - problem.upper()[i];
        let old = self.choices[i];
        // Most blocks are right, and which way is as good as random, so one branch finds them.
        let is_least = old == Choice::of_row(least);
        let rests =
            (old == Choice::LOWER) & (slack >= 0.0) | (old == Choice::UPPER) & (slack <= 0.0);
        if is_least & (under <= 0.0) & (over <= 0.0) | rests {
            return None;
        }
        let is_row_better = match old {
            _ if under > 0.0 => return Some((Choice::LOWER, under)),
            _ if over > 0.0 => return Some((Choice::UPPER, over)),
            _ if problem.lower()[i] == problem.upper()[i] => false,
            Choice::LOWER | Choice::UPPER => true,
            _ => slack < 0.0,
        };
        let row = Choice::of_row(least);
        is_row_better.then(|| (row, slack.abs() / norm(problem, row)))
    }

    /// Lets the violated entries enter next, and returns the largest violation.
    pub(super) fn find_violations(&mut self, problem: &Problem) -> f64 {
        self.entering.clear();
        let rounding = ROUNDING * max_abs(self.x());
        let mut most = 0.0;
        for i in 0..self.choices.len() {
            if let Some((choice, size)) = self.better(problem, i).filter(|found| found.1 > rounding)
            {
                self.entering.push(Equation(i, choice));
                most = greatest(size, most);
            }
        }
        most
    }
}

/// The 1-norm of a row or a bound, or 1 for a row of zeros.
pub(super) fn norm(problem: &Problem, choice: Choice) -> f64 {
    let norm = choice.row().map(|j| problem.rows().sum_and_norm(j).1);
    norm.filter(|&norm| norm > 0.0).unwrap_or(1.0)
}
