//! Excludes the rows and variables that determine nothing, and tests that the rest is square.

use super::model::{Kind, MixedModel, Role};
use super::surplus::MOST_SURPLUS;

/// Why a model is not square.
pub(crate) struct NotSquare {
    pub cause: String,
    /// Whether the cause names the first inequality that has no partner.
    pub blames_inequality: bool,
}

impl MixedModel {
    /// The model with one equation for each unpaired variable.
    ///
    /// Unused variables and constant equations are excluded, unless the counts agree only with
    /// them. A fixed variable needs no equation, but may have one. Further equations are set aside.
    pub(crate) fn into_square(mut self) -> Result<Self, NotSquare> {
        let as_stated = (self.kinds.clone(), self.stated.roles.clone());
        self.exclude_unused();
        if self.balance() {
            return Ok(self);
        }
        let refusal = self.not_square();
        let excluded = (self.kinds, self.stated.roles);
        (self.kinds, self.stated.roles) = as_stated;
        if self.balance() {
            return Ok(self);
        }
        (self.kinds, self.stated.roles) = excluded;
        match self
            .equations()
            .count()
            .checked_sub(self.unpaired().count())
        {
            Some(count @ ..=MOST_SURPLUS) if self.set_surplus_aside(count).is_some() => Ok(self),
            _ => Err(refusal),
        }
    }

    /// Makes side constraints of the equations in fixed variables alone, and marks the variables
    /// that then occur nowhere.
    fn exclude_unused(&mut self) {
        let is_constant = |&j: &usize| self.rows().row(j).all(|(i, _)| self.is_fixed(i));
        for j in self.equations().filter(is_constant).collect::<Vec<_>>() {
            self.stated.roles[j] = Role::Side(0.0, 0.0);
        }
        let mut is_used = vec![false; self.variables()];
        for j in (0..self.row_count()).filter(|&j| self.stated.roles[j].is_solved_for()) {
            for (i, _) in self.rows().row(j) {
                is_used[i] = true;
            }
        }
        for (kind, is_used) in self.kinds.iter_mut().zip(is_used) {
            if *kind == Kind::Unpaired && !is_used {
                *kind = Kind::Unused;
            }
        }
    }

    /// Makes constants of the fixed variables unless the counts agree. Returns whether they do.
    fn balance(&mut self) -> bool {
        let is_square = |model: &Self| model.unpaired().count() == model.equations().count();
        if !is_square(self) {
            let fixed: Vec<_> = self.unpaired().filter(|&i| self.is_fixed(i)).collect();
            for i in fixed {
                self.kinds[i] = Kind::Constant;
            }
        }
        is_square(self)
    }

    fn not_square(&self) -> NotSquare {
        let equations = self.equations().count();
        let unpaired = self.unpaired().count();
        let mut cause = format!(
            "the model is not square: it has {equations} equations, but {unpaired} variables that \
             are neither fixed nor complementary to a constraint"
        );
        let names = &self.stated.names;
        if equations < unpaired {
            cause.extend(
                self.unmatched_variable()
                    .map(|i| format!("; {} is left over", names.variable(i))),
            );
        } else {
            cause += &format!("; at most {MOST_SURPLUS} may follow from the others");
        }
        let is_inequality =
            |role: &Role| matches!(role, Role::Side(lower, upper) if lower != upper);
        let inequality = self.stated.roles.iter().position(is_inequality);
        let blamed = inequality.filter(|_| equations < unpaired);
        if let Some(j) = blamed {
            let name = names.row(j);
            cause += &format!(", and {name} is an inequality that is complementary to no variable");
        }
        NotSquare {
            cause,
            blames_inequality: blamed.is_some(),
        }
    }

    /// An unpaired variable that a greedy matching leaves over, shortest rows first.
    fn unmatched_variable(&self) -> Option<usize> {
        let mut is_open: Vec<bool> = self.kinds.iter().map(|&k| k == Kind::Unpaired).collect();
        let mut is_single = vec![false; self.variables()];
        // An auxiliary variable is alone in its condition's row, and is matched to its definition.
        for (j, role) in self.stated.roles.iter().enumerate() {
            if let (Role::Pair(..), &[i]) = (role, &self.rows().columns[self.rows().span(j)]) {
                is_single[i as usize] = true;
            }
        }
        let variables = |j: usize| self.rows().row(j).map(|(i, _)| i);
        let mut equations: Vec<usize> = self.equations().collect();
        equations.sort_by_key(|&j| (!variables(j).any(|i| is_single[i]), variables(j).count()));
        for j in equations {
            let open = variables(j).filter(|&i| is_open[i]);
            if let Some(i) = open.min_by_key(|&i| !is_single[i]) {
                is_open[i] = false;
            }
        }
        let open = (0..is_open.len()).filter(|&i| is_open[i]);
        open.max_by_key(|&i| !self.stated.names.is_auxiliary(i))
    }
}
