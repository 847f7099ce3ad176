//! The problem that one rule leaves, and the way back from it.

use std::cell::LazyCell;

use super::draft::{BoundRow, Draft, Premise, Recovery, Rests, lone_value};
use crate::parallel;
use crate::problem::Problem;
use crate::sparse::{Csr, argmin, finite_or_zero, max_abs};

/// A row that has lost all its variables has no terms left for its constant to be small beside. The
/// constant becomes 0 if it is below this share of the terms that the row had.
const NOISE: f64 = 1e-13;

pub(super) struct Stage {
    pub problem: Problem,
    /// The source's variable behind each of the problem's, which is its sign times that.
    pub variables: Vec<u32>,
    signs: Vec<f64>,
    /// Each row as a combination of the source's.
    combinations: Csr,
    /// The values that stand for the removed variables, and 0 for the others.
    pub values: Vec<f64>,
    bound_rows: Vec<BoundRow>,
    recoveries: Vec<Recovery>,
    premises: Vec<Premise>,
}

impl Stage {
    /// `None` if some number overflows.
    pub fn new(mut draft: Draft<'_>) -> Option<Self> {
        let (combinations, sizes) = draft.combinations();
        let zeros = vec![0.0; combinations.rows().height()];
        let problem = Problem::from_csr(draft.matrix(combinations.rows()), zeros, &sizes).ok()?;
        let mut stage = Self {
            problem,
            variables: draft.kept_variables().map(|i| i as u32).collect(),
            signs: draft.kept_variables().map(|i| draft.sign(i)).collect(),
            combinations,
            values: draft
                .values
                .iter()
                .map(|value| value.unwrap_or(0.0))
                .collect(),
            bound_rows: draft.bound_rows,
            recoveries: draft.recoveries,
            premises: draft.premises,
        };
        stage.write_bounds(&draft.lower, &draft.upper)?;
        stage.write_constants(draft.source)?;
        stage.problem.inherit_fields(draft.source, &stage.variables);
        Some(stage)
    }

    /// Takes new q and bounds from the `source`, whose bounds are finite where they were. `None` if
    /// the rule would no longer apply as it did.
    pub fn replay(&mut self, source: &Problem) -> Option<()> {
        let (mut lower, mut upper) = (source.lower().to_vec(), source.upper().to_vec());
        for recovery in &self.recoveries {
            if let Recovery::Slack { variable: i, .. } = *recovery {
                self.values[i] = finite_or_zero(lower[i]) + finite_or_zero(upper[i]);
            }
        }
        for row in &mut self.bound_rows {
            let others = source
                .rows()
                .row(row.row)
                .filter(|&(c, _)| c != row.variable);
            let constant = others.fold(source.q()[row.row], |sum, (c, v)| sum + v * self.values[c]);
            let term = (row.variable, row.coefficient);
            row.bound = BoundRow::new((row.row, row.factor), term, row.factor * constant)?.bound;
            row.tighten(&mut lower, &mut upper);
            (lower[row.variable] <= upper[row.variable]).then_some(())?;
        }
        let extreme = LazyCell::new(|| source.extreme());
        for &premise in &self.premises {
            match premise {
                Premise::Dominated(rows) => {
                    let [removed, kept] = rows.map(|(j, norm)| source.q()[j] / norm);
                    (removed >= kept).then_some(())?;
                }
                Premise::Fixed(i) => self.values[i] = (lower[i] == upper[i]).then_some(lower[i])?,
                Premise::OnLowerBound(i) => self.values[i] = lower[i],
                Premise::Lone(i) => self.values[i] = lone_value(source, i, *extreme)?,
            }
        }
        self.write_bounds(&lower, &upper)?;
        self.write_constants(source)
    }

    /// Sets the bounds from those of the source's variables.
    fn write_bounds(&mut self, lower: &[f64], upper: &[f64]) -> Option<()> {
        let [mut lower, mut upper] = [lower, upper].map(|bounds| self.convert(bounds));
        for k in (0..self.signs.len()).filter(|&k| self.signs[k] < 0.0) {
            std::mem::swap(&mut lower[k], &mut upper[k]);
        }
        self.problem.set_bounds(&lower, &upper).ok()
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
        let variables = self.variables.iter().zip(&self.signs);
        variables.map(|(&i, sign)| sign * x[i as usize]).collect()
    }

    /// The `source`'s x for a `point` of the problem.
    ///
    /// A row of one variable has no other terms for its error to be small beside. So where such a
    /// row or a bound is active, it is made exact, and the error goes to the equation.
    pub fn restore(&self, source: &Problem, point: &[f64]) -> Vec<f64> {
        let mut x = self.values.clone();
        for ((&i, sign), value) in self.variables.iter().zip(&self.signs).zip(point) {
            x[i as usize] = sign * value;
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
                } => restored.slack(variable, equation, rests, &self.bound_rows),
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
        for bound in self.tightest_rows(source) {
            let weight = -slopes[bound.variable].value() / bound.coefficient;
            if weight > 0.0 || bound.is_equation {
                multipliers[bound.row] += weight * bound.factor;
            }
        }
        multipliers
    }

    /// For each side of a variable, the row that bounds it most tightly, unless the `source` does.
    fn tightest_rows(&self, source: &Problem) -> Vec<BoundRow> {
        let mut rows = self.bound_rows.clone();
        rows.retain(|row| {
            let own = source.lower()[row.variable]..=source.upper()[row.variable];
            row.has_multiplier && own.contains(&row.bound)
        });
        let side = |row: &BoundRow| (row.variable, row.coefficient > 0.0);
        let depth = |row: &BoundRow| row.bound * row.coefficient.signum();
        rows.sort_by(|a, b| side(a).cmp(&side(b)).then(depth(b).total_cmp(&depth(a))));
        rows.dedup_by_key(|row| side(row));
        rows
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
    fn slack(&mut self, i: usize, equation: usize, rests: Rests, bound_rows: &[BoundRow]) {
        let is_on = |k: usize| self.x[bound_rows[k].variable] == bound_rows[k].bound;
        let rests = match rests {
            Rests::Unless(k) => !is_on(k),
            Rests::If(k) => is_on(k),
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
