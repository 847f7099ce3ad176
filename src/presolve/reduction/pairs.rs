//! Multipliers of bounds, and slacks: variables s that occur in one row of another block.
//!
//! Say that s ≥ b is complementary to the row G(x), and that an equation gives `s − b = H(x)`.
//! Together they are `min(G, H) = 0`, which becomes the block of a free variable. If G or H is that
//! variable alone, it becomes a bound, and the other becomes its row.

use super::draft::{BoundRow, Draft, Recovery, Rests, single_entry};
use super::equations::Equations;
use crate::problem::Problem;
use crate::sparse::sample;

/// `is_open` is as in [`Equations::new`].
pub(super) fn find<'a>(problem: &'a Problem, is_open: Option<&[bool]>) -> Option<Draft<'a>> {
    if is_open.is_none() && !may_apply(problem) {
        return None;
    }
    let mut search = Search {
        problem,
        equations: Equations::new(problem, is_open),
        orientation: (problem.row_count() > problem.variables()).then_some(1.0),
    };
    for variable in 0..problem.variables() {
        let Some(pair) = search.pair_of(variable) else {
            continue;
        };
        let rests = search
            .bound_by_own_row(pair)
            .or_else(|| search.bound_by_equation(pair))
            .or_else(|| search.two_rows(pair));
        if let Some(rests) = rests {
            let draft = &mut search.equations.draft;
            draft.values[variable] = Some(pair.bound.unwrap_or(0.0));
            draft.recoveries.push(Recovery::Slack {
                variable,
                equation: pair.equation,
                rests,
            });
            search.equations.is_open[variable] = false;
        }
    }
    let mut draft = search.equations.draft;
    draft.is_negated.fill(search.orientation == Some(-1.0));
    Some(draft).filter(|draft| !draft.recoveries.is_empty())
}

/// Whether some block is one row that is another variable alone, or a sampled one lacks its
/// diagonal while there are equations.
fn may_apply(problem: &Problem) -> bool {
    let (rows, n) = (problem.rows(), problem.variables());
    let only_row = |i: usize| Some(problem.block(i).start).filter(|_| problem.block(i).len() == 1);
    let is_another = |i: usize| {
        only_row(i)
            .and_then(|j| single_entry(rows, j))
            .is_some_and(|(c, _)| c != i)
    };
    let lacks_diagonal = |i: usize| only_row(i).is_some_and(|j| rows.entry(j, i) == 0.0);
    (0..n).any(is_another)
        || sample(n).any(lacks_diagonal) && (0..n).any(|i| problem.is_equation(i))
}

/// A variable s with its two rows.
#[derive(Clone, Copy)]
struct Pair {
    slack: usize,
    /// Its one bound, unless it is free.
    bound: Option<f64>,
    /// G and H are these rows, with s on its bound, times these factors.
    own: usize,
    own_factor: f64,
    equation: usize,
    equation_factor: f64,
}

struct Search<'a> {
    problem: &'a Problem,
    equations: Equations<'a>,
    /// The sign of the diagonal in the blocks of several rows, once there is one.
    orientation: Option<f64>,
}

impl Search<'_> {
    fn pair_of(&self, slack: usize) -> Option<Pair> {
        let (problem, draft) = (self.problem, &self.equations.draft);
        let own = problem.block(slack).start;
        let (equation, None) = self.equations.short_column(slack)? else {
            return None;
        };
        let (lower, upper) = (problem.lower()[slack], problem.upper()[slack]);
        let is_untouched = draft.rows[own] == Some((own as u32, 1.0))
            && (draft.lower[slack], draft.upper[slack]) == (lower, upper)
            && draft.values[self.equations.holders[equation] as usize].is_none();
        let (bound, sign) = match (lower.is_finite(), upper.is_finite()) {
            (true, true) => return None,
            (true, false) => (Some(lower), 1.0),
            (false, true) => (Some(upper), -1.0),
            (false, false) => (None, 1.0),
        };
        let is_paired = bound.is_none() || !self.equations.is_open[slack];
        (problem.block(slack).len() == 1 && equation != own && is_untouched && is_paired).then(
            || Pair {
                slack,
                bound,
                own,
                own_factor: sign,
                equation,
                equation_factor: -sign / problem.rows().entry(equation, slack),
            },
        )
    }

    /// The case in which G is one variable, so that s is the multiplier of a bound on that.
    fn bound_by_own_row(&mut self, pair: Pair) -> Option<Rests> {
        let problem = self.problem;
        let (i, v) = single_entry(problem.rows(), pair.own)?;
        let constant = pair.own_factor * problem.q()[pair.own];
        let mut row = BoundRow::new(
            (pair.own, pair.own_factor),
            (i, pair.own_factor * v),
            constant,
        )?;
        row.is_equation = pair.bound.is_none();
        let place = problem.block(i).start;
        // The row of a lower bound is a positive multiple of H, and that of an upper one a
        // negative.
        let factor = pair.equation_factor * row.coefficient.signum();
        let is_own = pair.equation == place && problem.block(i).len() == 1;
        if self.equations.is_free(i)
            && self.equations.is_available(pair.equation)
            && (is_own || pair.bound.is_some())
        {
            self.equations.assign(pair.equation, i);
            let factor = if is_own { factor.signum() } else { factor };
            self.equations.draft.rows[place] = Some((pair.equation as u32, factor));
        }
        let draft = &mut self.equations.draft;
        let (held, held_factor) = draft.rows[place]?;
        let (lower, upper) = (draft.lower[i], draft.upper[i]);
        let is_compatible = match (row.is_equation, row.coefficient > 0.0) {
            (true, _) => lower < row.bound && row.bound < upper,
            (false, true) => held_factor * factor > 0.0 && row.bound <= upper,
            (false, false) => held_factor * factor > 0.0 && row.bound >= lower,
        };
        let is_one_row = problem.block(i).len() == 1;
        if !(held as usize == pair.equation
            && is_one_row
            && is_compatible
            && !self.equations.is_open[i])
        {
            return None;
        }
        Some(Rests::Unless(draft.add_bound(row)))
    }

    /// The case in which H is one variable.
    fn bound_by_equation(&mut self, pair: Pair) -> Option<Rests> {
        let rows = self.problem.rows();
        let mut others = rows.row(pair.equation).filter(|&(c, _)| c != pair.slack);
        let (i, v) = others.next().filter(|_| others.next().is_none())?;
        let constant =
            self.problem.q()[pair.equation] + rows.entry(pair.equation, pair.slack) * pair.bound?;
        let factor = pair.equation_factor;
        let row = BoundRow::new((pair.equation, factor), (i, factor * v), factor * constant)?;
        if !(self.equations.is_free(i) && self.equations.is_available(pair.equation)) {
            return None;
        }
        self.equations.assign(pair.equation, i);
        let draft = &mut self.equations.draft;
        draft.rows[self.problem.block(i).start] =
            Some((pair.own as u32, pair.own_factor * row.coefficient.signum()));
        Some(Rests::If(draft.add_bound(row)))
    }

    /// The general case. The block goes to a free variable that has the largest coefficient in both
    /// G and H, with the sign that other such blocks have.
    fn two_rows(&mut self, pair: Pair) -> Option<Rests> {
        if pair.bound.is_none() || !self.equations.is_available(pair.equation) {
            return None;
        }
        let rows = self.problem.rows();
        let sides = [
            (pair.equation, pair.equation_factor),
            (pair.own, pair.own_factor),
        ];
        let terms = |(j, factor): (usize, f64)| {
            rows.row(j)
                .filter(move |&(c, _)| c != pair.slack)
                .map(move |(c, v)| (c, factor * v))
        };
        let largest = sides.map(|side| terms(side).fold(0.0f64, |top, term| top.max(term.1.abs())));
        let leads = |i: usize, direction: f64| {
            let mut sides = sides.iter().zip(largest);
            sides.all(|(&(j, factor), largest)| direction * factor * rows.entry(j, i) == largest)
        };
        let (i, direction) = sides
            .into_iter()
            .flat_map(terms)
            .map(|(i, v)| (i, self.orientation.unwrap_or(v.signum())))
            .find(|&(i, direction)| self.equations.is_free(i) && leads(i, direction))?;
        self.orientation = Some(direction);
        self.equations.assign(pair.equation, i);
        let draft = &mut self.equations.draft;
        draft.rows[self.problem.block(i).start] = Some((pair.own as u32, pair.own_factor));
        draft
            .further_rows
            .push((i as u32, pair.equation as u32, pair.equation_factor));
        Some(Rests::ByItsRow)
    }
}
