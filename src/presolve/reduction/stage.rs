//! The problem that one rule leaves, and the way back from it.

use super::draft::{BoundRow, Draft, Recovery, Rests};
use crate::parallel;
use crate::problem::Problem;
use crate::sparse::{Csr, argmin, max_abs};

/// A row that has lost all its variables has no terms left for its constant to be small beside. The
/// constant becomes 0 if it is below this share of the terms that the row had.
const NOISE: f64 = 1e-13;

pub(super) struct Stage {
    pub problem: Problem,
    /// The source's variable behind each of the problem's, which is `orientation` times that.
    pub variables: Vec<u32>,
    pub orientation: f64,
    /// Each row as a combination of the source's.
    combinations: Csr,
    /// The values that stand for the removed variables, and 0 for the others.
    pub values: Vec<f64>,
    bound_rows: Vec<BoundRow>,
    recoveries: Vec<Recovery>,
}

impl Stage {
    /// `None` if some number overflows.
    pub fn new(mut draft: Draft<'_>) -> Option<Self> {
        let (combinations, sizes) = draft.combinations();
        let oriented = |i: usize| match (draft.lower[i], draft.upper[i]) {
            (lower, upper) if draft.orientation < 0.0 => (-upper, -lower),
            bounds => bounds,
        };
        let (lower, upper): (Vec<_>, Vec<_>) = draft.kept_variables().map(oriented).unzip();
        let zeros = vec![0.0; combinations.rows().height()];
        let problem = Problem::from_csr(draft.matrix(combinations.rows()), zeros, &sizes).ok()?;
        let mut stage = Self {
            problem: problem.with_bounds(&lower, &upper).ok()?,
            variables: draft.kept_variables().map(|i| i as u32).collect(),
            orientation: draft.orientation,
            combinations,
            values: draft
                .values
                .iter()
                .map(|value| value.unwrap_or(0.0))
                .collect(),
            bound_rows: draft.bound_rows,
            recoveries: draft.recoveries,
        };
        stage.write_constants(draft.source)?;
        stage.problem.inherit_fields(draft.source, &stage.variables);
        Some(stage)
    }

    /// Sets q from that of the `source` and the values of the removed variables.
    pub fn write_constants(&mut self, source: &Problem) -> Option<()> {
        let are_zero = max_abs(&self.values) == 0.0;
        let constant = |j: usize| {
            source.q()[j]
                + if are_zero {
                    0.0
                } else {
                    source.rows().dot(j, &self.values)
                }
        };
        let combinations = self.combinations.rows();
        let mut q = vec![0.0; combinations.height()];
        let terms = |j: usize| {
            let add = |sum, c: usize, v: f64| sum + v.abs() * self.values[c].abs().max(1.0);
            source.rows().fold(j, source.q()[j].abs(), add)
        };
        parallel::fill(&mut q, |k| {
            let value = combinations.fold(k, 0.0, |sum, j, factor| sum + factor * constant(j));
            let size = || combinations.fold(k, 0.0, |sum, j, factor| sum + factor.abs() * terms(j));
            let is_empty = self.problem.rows().span(k).is_empty();
            if is_empty && value.abs() <= NOISE * size() {
                0.0
            } else {
                value
            }
        });
        self.problem.set_q(&q).ok()
    }

    /// The problem's point for `x` of the source.
    pub fn convert(&self, x: &[f64]) -> Vec<f64> {
        self.variables
            .iter()
            .map(|&i| self.orientation * x[i as usize])
            .collect()
    }

    /// The `source`'s x for a `point` of the problem.
    ///
    /// A row of one variable has no other terms for its error to be small beside. So where such a
    /// row or a bound is active, it is made exact, and the error goes to the equation.
    pub fn restore(&self, source: &Problem, point: &[f64]) -> Vec<f64> {
        let mut x = self.values.clone();
        for (&i, value) in self.variables.iter().zip(point) {
            x[i as usize] = self.orientation * value;
        }
        let mut restored = Restored {
            source,
            x,
            floor: max_abs(point).min(1.0),
        };
        for &recovery in &self.recoveries {
            match recovery {
                Recovery::Defined {
                    variable, equation, ..
                } => restored.solve(equation, variable),
                Recovery::Slack {
                    variable,
                    equation,
                    rests,
                } => restored.slack(variable, equation, rests),
            }
        }
        for &recovery in &self.recoveries {
            if let Recovery::Defined {
                variable,
                equation,
                user: Some(user),
            } = recovery
            {
                restored.make_exact_if_active(user, variable, equation);
            }
        }
        restored.x
    }

    /// The multipliers of the `source`'s rows for a certificate `y` of the problem.
    pub fn restore_certificate(&self, source: &Problem, y: &[f64]) -> Vec<f64> {
        let mut multipliers = vec![0.0; source.row_count()];
        for (k, y) in y.iter().enumerate() {
            for (j, factor) in self.combinations.rows().row(k) {
                multipliers[j] += y * factor;
            }
        }
        // A row that became a bound takes that bound's multiplier, which cancels `(Nᵀy)_i`.
        let slopes = source.transposed_product(&multipliers);
        for bound in &self.bound_rows {
            let weight = -slopes[bound.variable].value() / bound.coefficient;
            if weight > 0.0 || bound.is_equation {
                multipliers[bound.row] += weight * bound.factor;
            }
        }
        multipliers
    }
}

/// A point of the source whose removed variables are being set.
struct Restored<'a> {
    source: &'a Problem,
    x: Vec<f64>,
    /// The least size of a variable, as in the local error.
    floor: f64,
}

impl Restored<'_> {
    fn value(&self, j: usize) -> f64 {
        self.source.rows().dot(j, &self.x) + self.source.q()[j]
    }

    /// The size of the terms of row `j`.
    fn terms(&self, j: usize) -> f64 {
        let add = |sum, c: usize, v: f64| sum + v.abs() * self.x[c].abs().max(self.floor);
        self.source.rows().fold(j, self.source.q()[j].abs(), add)
    }

    /// Sets variable `i` so that row `j` is 0.
    fn solve(&mut self, j: usize, i: usize) {
        self.x[i] = 0.0;
        self.x[i] = -self.value(j) / self.source.rows().entry(j, i) + 0.0;
    }

    /// Moves the slack `i`, which is on its bound, so that the `equation` holds, unless it `rests`.
    fn slack(&mut self, i: usize, equation: usize, rests: Rests) {
        let rests = match rests {
            Rests::Unless(other, value) => self.x[other] != value,
            Rests::If(other, value) => self.x[other] == value,
            Rests::ByItsRow => {
                let own = self.source.block(i).start;
                self.value(equation).abs() * self.terms(own)
                    <= self.value(own).abs() * self.terms(equation)
            }
        };
        if !rests {
            self.solve(equation, i);
            self.x[i] = self.source.within_bounds(i, self.x[i]);
        }
    }

    /// Moves `variable` so that row `j` of block `i` is 0, if that row is active or violated, and
    /// if the `equation` has the larger terms.
    fn make_exact_if_active(&mut self, (j, i): (usize, usize), variable: usize, equation: usize) {
        let source = self.source;
        let is_least = || argmin(source.block(i), |k| self.value(k)).0 == j;
        let is_due = if self.value(j) < 0.0 {
            self.x[i] < source.upper()[i]
        } else {
            self.x[i] > source.lower()[i] && is_least()
        };
        let size = |row: usize| self.terms(row) / source.rows().entry(row, variable).abs();
        if is_due && (source.rows().span(j).len() == 1 || size(j) < size(equation)) {
            self.solve(j, variable);
        }
    }
}
