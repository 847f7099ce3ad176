//! The problem as a strategy sees it, and the way from there back to the user's.

use std::borrow::Cow;

use super::relaxation::Relaxation;
use super::scaled::ScaledProblem;
use crate::analysis::Diagnosis;
use crate::linalg::Cost;
use crate::problem::Problem;
use crate::sparse::{Dominance, Fields};
use crate::stop::{Stop, Stopped};

/// The user's problem, perhaps relaxed, and then perhaps scaled.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub user: &'a Problem,
    pub relaxation: Option<&'a Relaxation>,
    /// The diagnosis of the problem before it is scaled.
    pub diagnosis: &'a Diagnosis,
    pub scaled: Option<&'a ScaledProblem>,
}

impl<'a> View<'a> {
    /// A problem as it is.
    pub fn of(problem: &'a Problem, diagnosis: &'a Diagnosis) -> Self {
        Self {
            user: problem,
            relaxation: None,
            diagnosis,
            scaled: None,
        }
    }

    /// The problem to work on.
    pub fn problem(&self) -> &'a Problem {
        self.scaled
            .map_or(self.unscaled(), |scaled| &scaled.problem)
    }

    fn unscaled(&self) -> &'a Problem {
        self.relaxation
            .map_or(self.user, |relaxation| &relaxation.problem)
    }

    pub fn dominance(&self) -> Dominance {
        self.scaled
            .and_then(|scaled| scaled.dominance)
            .unwrap_or_else(|| self.diagnosis.dominance(self.unscaled()))
    }

    pub fn is_narrow(&self) -> bool {
        self.diagnosis.pattern.is_narrow(self.unscaled())
    }

    pub fn is_mesh(&self) -> bool {
        self.diagnosis.pattern.is_mesh(self.unscaled())
    }

    /// The fields for multigrid, unless elimination is cheaper.
    pub fn multigrid_fields(&self) -> Option<&'a Fields> {
        self.fields()
            .filter(|_| self.diagnosis.has_large_separator(self.unscaled()))
    }

    /// The field of each variable, if there are several and the units are the user's.
    pub fn fields(&self) -> Option<&'a Fields> {
        let fields = || self.diagnosis.fields(self.unscaled());
        self.scaled
            .map_or_else(fields, |scaled| scaled.fields.as_ref())
    }

    pub fn elimination(&self, stop: &Stop) -> Result<Option<Cost>, Stopped> {
        self.diagnosis.pattern.elimination(self.unscaled(), stop)
    }

    pub fn symmetrizer(&self, stop: &Stop) -> Result<Option<&'a [f64]>, Stopped> {
        match self.scaled {
            Some(scaled) => scaled.symmetrizer(self.unscaled(), self.diagnosis, stop),
            None => self.diagnosis.symmetrizer(self.unscaled(), stop),
        }
    }

    /// Values of the user's variables, or changes of them, in this order and these units.
    pub fn convert(&self, values: &[f64]) -> Vec<f64> {
        self.scaled
            .map_or_else(|| values.to_vec(), |scaled| scaled.convert(values))
    }

    /// `x` as a point of the user's problem.
    pub fn restore<'x>(&self, x: &'x [f64]) -> Cow<'x, [f64]> {
        self.scaled.map_or(Cow::Borrowed(x), |scaled| {
            scaled.restore(self.unscaled(), x).into()
        })
    }

    /// The sizes that the user's local error gives the variables at `x`, in these units.
    pub fn local_sizes(&self, x: &[f64]) -> Vec<f64> {
        self.convert(&self.user.local_sizes(&self.restore(x)))
    }

    /// The user's variable behind variable `k`.
    pub fn user_variable(&self, k: usize) -> usize {
        self.scaled.map_or(k, |scaled| scaled.original_variable(k))
    }

    /// The user's row behind row `j`, if there is one, and what it was multiplied by.
    pub fn user_row(&self, j: usize) -> Option<(usize, f64)> {
        let (row, scale) = self
            .scaled
            .map_or((j, 1.0), |scaled| scaled.original_row(j));
        Some((
            self.relaxation
                .map_or(Some(row), |relaxation| relaxation.rows[row])?,
            scale,
        ))
    }
}
