//! The model, and the test that it is square.

use super::names::Names;
use crate::models::error::{ModelError, require};
use crate::problem::{Csr, ProblemError, Rows, check_vector};

/// What a row asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// It is 0.
    Equation,
    /// It is complementary to this variable.
    Pair(usize),
    /// Nothing.
    Idle,
}

/// A model as a file states it. Rows are sorted and hold no zeros, and absent bounds are infinite.
#[derive(Clone, Debug)]
pub(crate) struct Statement {
    pub matrix: Csr,
    pub constants: Vec<f64>,
    pub roles: Vec<Role>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub start: Option<Vec<f64>>,
    pub names: Names,
}

/// What settles a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// The row that is complementary to it.
    Paired(usize),
    /// The equations. Bounds on such a variable are *side bounds*: they must hold, but free no row.
    Unpaired,
    /// Its equal bounds.
    Constant,
}

/// A square linear complementarity model: rows that are each complementary to a variable, and one
/// equation for each other variable. [`io::read_nl`](crate::io::read_nl) reads one.
#[derive(Clone, Debug)]
pub struct MixedModel {
    pub(super) stated: Statement,
    pub(super) kinds: Vec<Kind>,
}

impl MixedModel {
    pub(crate) fn new(stated: Statement) -> Result<Self, ModelError> {
        let names = &stated.names;
        let mut kinds = vec![Kind::Unpaired; stated.lower.len()];
        for (j, &role) in stated.roles.iter().enumerate() {
            let Role::Pair(i) = role else { continue };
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
        let mut model = Self { stated, kinds };
        // A fixed variable needs no equation, but may have one.
        if model.unpaired().count() != model.equations().count() {
            for i in model.unpaired().collect::<Vec<_>>() {
                if model.stated.lower[i] == model.stated.upper[i] {
                    model.kinds[i] = Kind::Constant;
                }
            }
        }
        model.check_square()?;
        Ok(model)
    }

    /// The number of variables.
    pub fn variables(&self) -> usize {
        self.kinds.len()
    }

    /// The number of constraints.
    pub fn row_count(&self) -> usize {
        self.stated.roles.len()
    }

    /// The number of coefficients that are not 0.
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

    /// The value of row `j` at `x`.
    pub(super) fn value(&self, j: usize, x: &[f64]) -> f64 {
        self.rows().dot(j, x) + self.stated.constants[j]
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

    fn check_square(&self) -> Result<(), ModelError> {
        let equations = self.equations().count();
        let unpaired = self.unpaired().count();
        require(equations == unpaired, || {
            let example = self.odd_one(equations > unpaired);
            format!(
                "the model is not square: it has {equations} equations, but {unpaired} variables \
                 that are neither fixed nor complementary to a constraint{}",
                example.map_or(String::new(), |name| format!("; {name} is left over"))
            )
        })
    }

    /// An equation, or else an unpaired variable, that is left when each equation in turn, the
    /// shortest first, takes one of its variables.
    fn odd_one(&self, has_more_equations: bool) -> Option<String> {
        let mut is_open: Vec<bool> = self.kinds.iter().map(|&k| k == Kind::Unpaired).collect();
        let mut is_lone = vec![false; self.variables()];
        // A condition's helper variable stands alone in its row, and belongs to its own equation.
        for (j, role) in self.stated.roles.iter().enumerate() {
            if let (Role::Pair(_), &[i]) = (role, &self.rows().columns[self.rows().span(j)]) {
                is_lone[i as usize] = true;
            }
        }
        let variables = |j: usize| self.rows().row(j).map(|(i, _)| i);
        let mut equations: Vec<usize> = self.equations().collect();
        equations.sort_by_key(|&j| (!variables(j).any(|i| is_lone[i]), variables(j).count()));
        for j in equations {
            match variables(j)
                .filter(|&i| is_open[i])
                .min_by_key(|&i| !is_lone[i])
            {
                Some(i) => is_open[i] = false,
                None if has_more_equations => return Some(self.stated.names.row(j)),
                None => {}
            }
        }
        let left = is_open.iter().rposition(|&is_open| is_open)?;
        Some(self.stated.names.variable(left))
    }
}
