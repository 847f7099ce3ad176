//! Free variables that an equation defines, and that occur in at most one other row. Substituting
//! them there adds no entry to N.
//!
//! If the equation is the variable's own, that is a principal pivot, which keeps N symmetric,
//! positive semidefinite or a P-matrix. Another equation is used only for an *auxiliary* variable,
//! which is the only term of the other row. Pyomo makes one for each complementarity condition.

use super::draft::{Draft, Recovery, single_entry};
use super::equations::Equations;
use crate::problem::Problem;
use crate::sparse::sample;

/// With marks in `is_open`, the equations are not yet paired, and so none is a variable's own.
pub(super) fn find<'a>(problem: &'a Problem, is_open: Option<&[bool]>) -> Option<Draft<'a>> {
    if is_open.is_none() && !may_apply(problem) {
        return None;
    }
    let rows = problem.rows();
    let mut equations = Equations::new(problem, is_open);
    // A row that is substituted into defines nothing in this stage.
    let mut is_changed = vec![false; problem.row_count()];
    let mut is_used = vec![false; problem.row_count()];
    for variable in 0..problem.variables() {
        let Some((first, second)) = equations
            .short_column(variable)
            .filter(|_| equations.is_free(variable))
        else {
            continue;
        };
        let suits = |&(equation, user): &(usize, Option<usize>)| {
            let is_own = is_open.is_none() && equation == problem.block(variable).start;
            let is_auxiliary =
                user.is_some_and(|j| single_entry(rows, j).is_some() && !equations.is_available(j));
            equations.is_available(equation)
                && !is_changed[equation]
                && user.is_none_or(|j| !is_used[j])
                && (is_own || is_auxiliary)
        };
        let either_way = [
            Some((first, second)),
            second.map(|second| (second, Some(first))),
        ];
        let Some((equation, user)) = either_way.into_iter().flatten().find(suits) else {
            continue;
        };
        equations.assign(equation, variable);
        is_used[equation] = true;
        let draft = &mut equations.draft;
        draft.values[variable] = Some(0.0);
        if let Some(j) = user {
            is_changed[j] = true;
            let factor = -rows.entry(j, variable) / rows.entry(equation, variable);
            draft.additions.push((j as u32, equation as u32, factor));
        }
        let user = user.map(|j| (j, equations.holders[j] as usize));
        draft.recoveries.push(Recovery::Defined {
            variable,
            equation,
            user,
        });
    }
    Some(equations.draft).filter(|draft| !draft.recoveries.is_empty())
}

/// Whether some row is one free variable of another block, or a sampled free variable is missing
/// from the rows of all but one of its neighbours.
fn may_apply(problem: &Problem) -> bool {
    let rows = problem.rows();
    let has_short_column = |i: usize| {
        let neighbours = rows.row(problem.block(i).start).filter(|&(c, _)| c != i);
        let users = neighbours
            .flat_map(|(c, _)| problem.block(c))
            .filter(|&j| rows.entry(j, i) != 0.0);
        users.take(2).count() < 2
    };
    let has_auxiliary = |i: usize| {
        let mut singles = problem.block(i).filter_map(|j| single_entry(rows, j));
        singles.any(|(c, _)| c != i && problem.is_equation(c))
    };
    let n = problem.variables();
    (0..n).any(|i| problem.is_equation(i))
        && (sample(n).any(|i| problem.is_equation(i) && has_short_column(i))
            || (0..n).any(has_auxiliary))
}
