//! What is tested once the square part of a model is solved: its side constraints, and the
//! inequalities that were written for its paired rows.

use super::literal::{Literal, Violation};
use super::model::{MixedModel, Role, Written};
use crate::driver::{Settings, Solution};
use crate::listing::list;
use crate::sparse::{Rows, max_abs};
use crate::status::Status;
use crate::verify::Criterion;

/// Tests rows at a point, by the limit on the local error.
struct Test<'a> {
    model: &'a MixedModel,
    x: &'a [f64],
    /// The rows at x, and their derivative.
    values: Vec<f64>,
    jacobian: Rows<'a>,
    settings: &'a Settings,
    /// No variable counts for less than this in the size of a row.
    floor: f64,
}

impl Test<'_> {
    /// The excess that a `row` with terms of this `size` may have. An equation that was set aside is
    /// held to what the others are: the backward error if they are linear, and else the natural
    /// residual, unless that is below rounding.
    fn allowed(&self, row: usize, size: f64) -> f64 {
        let limit = |criterion: Criterion| criterion.limit(self.settings.tolerance);
        let local = limit(Criterion::Local) * size;
        match self.model.surplus.contains(&row) {
            false => local,
            true if self.model.is_linear() => limit(Criterion::Backward) * size,
            true => local.min(limit(Criterion::Plain).max(f64::EPSILON * size)),
        }
    }

    fn violation(&self, row: usize, (lower, upper): (f64, f64)) -> Option<Violation> {
        let value = self.values[row];
        let limit = if value < lower { lower } else { upper };
        let excess = value - limit;
        let term = |(i, v): (usize, f64)| v.abs() * self.x[i].abs().max(self.floor);
        let terms: f64 = self
            .jacobian
            .row(row)
            .map(term)
            .filter(|t| t.is_finite())
            .sum();
        let size = terms + (self.model.stated.constants[row] - limit).abs();
        let allowed = self
            .allowed(row, size.min(f64::MAX))
            .max(self.settings.absolute_tolerance);
        let holds = (lower..=upper).contains(&value) || excess.abs() <= allowed;
        (!holds).then_some(Violation { row, limit, excess })
    }

    fn broken_side_constraints(&self) -> Vec<Violation> {
        let roles = self.model.stated.roles.iter().enumerate();
        let violation = |(j, role): (usize, &Role)| match *role {
            Role::Side(lower, upper) => self.violation(j, (lower, upper)),
            _ => None,
        };
        roles.filter_map(violation).collect()
    }

    /// The paired rows that a further bound on their variable lets break their inequality, in
    /// words.
    fn rows_at_bounds(&self) -> Vec<String> {
        let names = &self.model.stated.names;
        let at_bound = |(j, role): (usize, &Role)| {
            let Role::Pair(i, written) = *role else {
                return None;
            };
            let (lower, upper) = self.model.bounds(i);
            let (limits, bound, bound_name) = match written {
                Written::NotNegative => ((0.0, f64::INFINITY), upper, "upper"),
                Written::NotPositive => ((f64::NEG_INFINITY, 0.0), lower, "lower"),
                Written::Nothing => return None,
            };
            if self.x[i] != bound {
                return None;
            }
            let amount = self.violation(j, limits)?.excess.abs();
            Some(format!(
                "{} by {amount:.2e} (on the {bound_name} bound of {})",
                names.row(j),
                names.variable(i)
            ))
        };
        let roles = self.model.stated.roles.iter().enumerate();
        roles.filter_map(at_bound).collect()
    }
}

impl MixedModel {
    /// Takes `solved` back if a side constraint is broken, and else warns of paired rows that break
    /// their inequality.
    pub(super) fn test_sides(&self, solution: &mut Solution, settings: &Settings) {
        let jacobian = self.jacobian(&solution.x);
        let test = Test {
            model: self,
            values: self.values(&solution.x),
            jacobian: jacobian.rows(),
            x: &solution.x,
            settings,
            floor: max_abs(&solution.x).min(1.0),
        };
        let broken = test.broken_side_constraints();
        if !broken.is_empty() {
            return self.reject(solution, &broken, settings);
        }
        let at_bound = test.rows_at_bounds();
        if !at_bound.is_empty() {
            solution.report.warnings.push(format!(
                "A further bound on a paired variable lets its row break the inequality as it was \
                 written: {}.",
                list(at_bound.into_iter())
            ));
        }
    }

    /// Gives a `solution` with these `broken` side constraints its status. It is `infeasible` if
    /// the bounds alone rule out the worst of the linear ones.
    fn reject(&self, solution: &mut Solution, broken: &[Violation], settings: &Settings) {
        let by_size = |a: &&Violation, b: &&Violation| a.excess.abs().total_cmp(&b.excess.abs());
        if let Some(&worst) = broken
            .iter()
            .filter(|v| self.is_linear_row(v.row))
            .max_by(by_size)
            && let Ok(literal) = Literal::with_side(self, worst)
        {
            let mut y = vec![0.0; self.row_count()];
            y[worst.row] = -worst.excess.signum();
            if literal.is_refuted_beyond(&y, settings.absolute_tolerance) {
                solution.status = Status::Infeasible;
                self.describe_conflict(&literal, &y, &mut solution.report);
                solution.certificate = Some(y);
                return;
            }
        }
        let names = &self.stated.names;
        let words = |violation: &Violation| {
            format!(
                "{} by {:.2e}",
                names.row(violation.row),
                violation.excess.abs()
            )
        };
        solution.status = Status::Stalled;
        let advice = match broken
            .iter()
            .any(|broken| self.surplus.contains(&broken.row))
        {
            true => {
                "The model has more equations than variables for them, so the others must imply that one."
            }
            false => {
                "An inequality that is complementary to no variable is only tested; to enforce it, pair it \
                      with a multiplier."
            }
        };
        solution.report.message = format!(
            "Not solved. The solution of the other rows breaks {}. {advice}",
            list(broken.iter().map(words))
        );
    }
}
