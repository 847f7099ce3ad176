//! One pass of elimination, for a tridiagonal M-matrix with bounds on one side.
//!
//! If a slack is negative with all variables on their bounds, its variable is free in the least
//! solution, since raising the others only lowers it. Eliminating that variable leaves a problem of
//! the same kind (Chandrasekaran, *A special case of the complementary pivot problem*, Opsearch 7,
//! 1970). Only its two neighbours change, so a stack of the variables that still rest on their
//! bounds finds all the free ones in linear time.

use crate::linalg::Backend;
use crate::methods::context::Context;
use crate::methods::flow::{Flow, Halt, Stall};
use crate::problem::Problem;
use crate::status::Strategy;

/// Stands for a neighbour beyond either end.
const NONE: u32 = u32::MAX;

/// A pivot under this share of its entry in N is what rounding has left of 0.
const VANISHING: f64 = 1e-14;

/// Whether each block is one row, N with this `half_bandwidth` is tridiagonal, and one side has no
/// bounds.
pub(crate) fn fits(problem: &Problem, half_bandwidth: usize) -> bool {
    problem.row_count() == problem.variables() && half_bandwidth <= 1 && Side::of(problem).is_some()
}

/// Solves a problem that [`fits`]. It has no options, and needs no `start`: that only spares the
/// count of an iteration if it is the solution.
pub(crate) fn solve(
    problem: &Problem,
    start: Option<&[f64]>,
    context: &mut dyn Context,
) -> Flow<Stall> {
    context.begin_iteration()?;
    let side = Side::of(problem).ok_or(Halt::Unsuited("there are bounds on both sides"))?;
    let eliminated =
        eliminate(problem, side).ok_or(Halt::Unsuited("the matrix is no nonsingular M-matrix"))?;
    let x = side.substitute(&eliminated);
    if eliminated.is_empty() || start == Some(&x) {
        context.submit(&x, Strategy::Start)?;
    }
    let usage = context.usage();
    usage.factorizations += 1;
    usage.method = Some((Backend::Faer, "tridiagonal"));
    context.step_to(&x, Strategy::Tridiagonal, 0.0, 1.0)?;
    Ok(Stall("the point fails the test"))
}

/// The side that has the bounds.
#[derive(Clone, Copy)]
struct Side<'a> {
    bounds: &'a [f64],
    /// 1 for lower bounds and −1 for upper ones.
    sign: f64,
}

impl<'a> Side<'a> {
    fn of(problem: &'a Problem) -> Option<Self> {
        let are_none = |bounds: &[f64]| bounds.iter().all(|bound| bound.is_infinite());
        if are_none(problem.upper()) {
            return Some(Self {
                bounds: problem.lower(),
                sign: 1.0,
            });
        }
        are_none(problem.lower()).then_some(Self {
            bounds: problem.upper(),
            sign: -1.0,
        })
    }

    /// The value of neighbour `i` while it is not eliminated: its bound, or 0 if it has none.
    fn rest(self, i: u32) -> f64 {
        self.bounds
            .get(i as usize)
            .copied()
            .filter(|bound| bound.is_finite())
            .unwrap_or(0.0)
    }

    /// Solves the equations in reverse order of their elimination.
    fn substitute(self, eliminated: &[Row]) -> Vec<f64> {
        let mut x = self.bounds.to_vec();
        for row in eliminated.iter().rev() {
            let value = |k: usize| x.get(row.neighbours[k] as usize).copied().unwrap_or(0.0);
            x[row.variable as usize] =
                -(row.constant + row.links[0] * value(0) + row.links[1] * value(1));
        }
        x
    }
}

/// A row of the problem that is left. Once it is eliminated, it is over its diagonal entry.
#[derive(Clone, Copy)]
struct Row {
    variable: u32,
    /// The nearest variables to the left and the right that are not eliminated, and their entries.
    neighbours: [u32; 2],
    links: [f64; 2],
    diagonal: f64,
    /// The diagonal entry in N.
    original: f64,
    constant: f64,
}

impl Row {
    fn of(problem: &Problem, i: usize) -> Self {
        let mut entries = [0.0; 3];
        problem
            .rows()
            .fold(i, (), |(), c, v| entries[c + 1 - i] = v);
        let right = if i + 1 < problem.variables() {
            i as u32 + 1
        } else {
            NONE
        };
        Self {
            variable: i as u32,
            neighbours: [(i as u32).checked_sub(1).unwrap_or(NONE), right],
            links: [entries[0], entries[2]],
            diagonal: entries[1],
            original: entries[1],
            constant: problem.q()[i],
        }
    }

    /// Whether the variable, which has a bound, is free whatever its neighbours turn out to be.
    fn is_free(&self, side: Side<'_>) -> bool {
        let bound = side.bounds[self.variable as usize];
        let pull = self.links[0] * side.rest(self.neighbours[0])
            + self.links[1] * side.rest(self.neighbours[1]);
        side.sign * (self.diagonal * bound + pull + self.constant) < 0.0
    }

    /// The row over its diagonal entry, if that and its links have the signs of an M-matrix.
    fn normalised(self) -> Option<Self> {
        let [left, right] = self.links;
        let scale = self.diagonal.recip();
        let has_signs =
            left <= 0.0 && right <= 0.0 && self.diagonal > VANISHING * self.original.abs();
        has_signs.then_some(Self {
            links: [left * scale, right * scale],
            diagonal: 1.0,
            constant: self.constant * scale,
            ..self
        })
    }

    /// Takes in the normalised row of the neighbour on this `side`, 0 for the left.
    fn absorb(&mut self, side: usize, neighbour: &Self) {
        let link = self.links[side];
        self.diagonal -= link * neighbour.links[1 - side];
        self.constant -= link * neighbour.constant;
        self.links[side] = -link * neighbour.links[side];
        self.neighbours[side] = neighbour.neighbours[side];
    }
}

/// The normalised rows of the free variables, in the order of their elimination.
fn eliminate(problem: &Problem, side: Side<'_>) -> Option<Vec<Row>> {
    let n = problem.variables();
    let mut eliminated = Vec::with_capacity(n);
    let mut resting: Vec<Row> = Vec::new();
    for i in 0..=n {
        // Each row waits for the next, whose variable must not be one without a bound when the row
        // is judged.
        let mut next = (i < n).then(|| Row::of(problem, i));
        let waits = side.bounds.get(i).is_some_and(|bound| bound.is_infinite());
        let is_due = |row: &mut Row| {
            side.bounds[row.variable as usize].is_infinite() || !waits && row.is_free(side)
        };
        while let Some(row) = resting.pop_if(is_due) {
            let row = row.normalised()?;
            if let Some(left) = resting.last_mut() {
                left.absorb(1, &row);
            }
            if let Some(right) = &mut next {
                right.absorb(0, &row);
            }
            eliminated.push(row);
        }
        resting.extend(next);
    }
    Some(eliminated)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::methods::testing::Alone;
    use crate::models::Family;

    #[test]
    fn an_obstacle_problem_takes_one_pass() {
        let problem = Family::Obstacle1d.build(300).unwrap();
        let mut alone = Alone::new(&problem, 1e-12);
        let outcome = solve(&problem, None, &mut alone);
        assert!(fits(&problem, 1) && alone.solved(outcome) == 1);
    }
}
