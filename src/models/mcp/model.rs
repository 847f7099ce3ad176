//! The model as it was stated, and what determines each of its variables.

use super::names::Names;
use crate::models::error::{ModelError, require};
use crate::models::expression::Expressions;
use crate::problem::{ProblemError, check_vector};
use crate::sparse::{Csr, Rows};

/// What a row asks for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    /// It is 0.
    Equation,
    /// It is complementary to this variable.
    Pair(usize, Written),
    /// It lies between these limits, but determines no variable. Such a *side constraint* is left
    /// out of the solve, and tested afterwards.
    Side(f64, f64),
    /// Nothing.
    Free,
}

impl Role {
    /// Whether the row is part of the problem that is solved.
    pub(super) fn is_solved_for(self) -> bool {
        matches!(self, Self::Equation | Self::Pair(..))
    }
}

/// The inequality that the user wrote for a paired row. The bounds of its variable decide the sign
/// that it may take, and they can allow more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Written {
    NotNegative,
    NotPositive,
    Nothing,
}

/// A model as a file states it. Absent bounds are infinite.
#[derive(Clone, Debug)]
pub(crate) struct Statement {
    /// The linear terms. Rows are sorted, and hold a zero only for a variable of their nonlinear
    /// part.
    pub matrix: Csr,
    pub constants: Vec<f64>,
    pub nonlinear: Option<Box<Expressions>>,
    pub roles: Vec<Role>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub start: Option<Vec<f64>>,
    pub names: Names,
}

/// What determines a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// The row that is complementary to it.
    Paired(usize),
    /// The equations. Bounds on such a variable are *side bounds*: they must hold, but free no row.
    Unpaired,
    /// Its equal bounds.
    Constant,
    /// Its starting value, since it occurs in no row that is solved for.
    Unused,
}

/// A square complementarity model: rows that are each complementary to a variable, and one
/// equation for each other variable that is neither fixed nor unused. A few further equations are only
/// tested.
/// [`io::read_nl`](crate::io::read_nl) reads one.
#[derive(Clone, Debug)]
pub struct MixedModel {
    pub(super) stated: Statement,
    pub(super) kinds: Vec<Kind>,
    /// The equations that were [set aside](super::surplus).
    pub(super) surplus: Vec<usize>,
}

impl MixedModel {
    /// The model, which has yet to be [made square](Self::into_square).
    pub(crate) fn new(mut stated: Statement) -> Result<Self, ModelError> {
        let names = &mut stated.names;
        let mut kinds = vec![Kind::Unpaired; stated.lower.len()];
        for (j, &role) in stated.roles.iter().enumerate() {
            let Role::Pair(i, _) = role else { continue };
            names.note_paired(j);
            if let Kind::Paired(first) = std::mem::replace(&mut kinds[i], Kind::Paired(j)) {
                return Err(ModelError::Invalid(format!(
                    "{} is complementary to both {} and {}",
                    names.variable(i),
                    names.row(first),
                    names.row(j)
                )));
            }
        }
        for (i, (lower, upper)) in stated.lower.iter().zip(&stated.upper).enumerate() {
            require(lower <= upper, || {
                let name = names.variable(i);
                format!("{name} has the lower bound {lower} above its upper bound {upper}")
            })?;
        }
        Ok(Self {
            stated,
            kinds,
            surplus: Vec::new(),
        })
    }

    /// The number of variables.
    pub fn variables(&self) -> usize {
        self.kinds.len()
    }

    /// The number of constraints.
    pub fn row_count(&self) -> usize {
        self.stated.roles.len()
    }

    /// The number of entries in the Jacobian of the constraints.
    pub fn entries(&self) -> usize {
        self.stated.matrix.values.len()
    }

    /// Replaces the starting values.
    pub fn set_start(&mut self, x: &[f64]) -> Result<(), ProblemError> {
        check_vector("start", x, self.variables())?;
        self.stated.start = Some(x.to_vec());
        Ok(())
    }

    pub(super) fn rows(&self) -> Rows<'_> {
        self.stated.matrix.rows()
    }

    pub(super) fn bounds(&self, i: usize) -> (f64, f64) {
        (self.stated.lower[i], self.stated.upper[i])
    }

    pub(super) fn has_bounds(&self, i: usize) -> bool {
        self.stated.lower[i].is_finite() || self.stated.upper[i].is_finite()
    }

    pub(super) fn equations(&self) -> impl Iterator<Item = usize> {
        (0..self.row_count()).filter(|&j| self.stated.roles[j] == Role::Equation)
    }

    pub(super) fn unpaired(&self) -> impl Iterator<Item = usize> {
        (0..self.variables()).filter(|&i| self.kinds[i] == Kind::Unpaired)
    }

    pub(super) fn is_fixed(&self, i: usize) -> bool {
        self.stated.lower[i] == self.stated.upper[i]
    }

    /// The nearest to `value` that variable `i` may be.
    pub(super) fn clamp(&self, i: usize, value: f64) -> f64 {
        let (lower, upper) = self.bounds(i);
        value.clamp(lower, upper)
    }

    /// The starting values, which are 0 unless given. An unused variable keeps its own.
    pub(super) fn start_within_bounds(&self) -> Vec<f64> {
        let start = |i: usize| self.stated.start.as_ref().map_or(0.0, |start| start[i]);
        (0..self.variables())
            .map(|i| self.clamp(i, start(i)))
            .collect()
    }
}
