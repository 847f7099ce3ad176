//! The equation `v_i = max_a min_b (r + P v)` of a game, as the rows of a problem state it.
//!
//! A *move* a of the maximiser has one row for each *reply* b. A state of the maximiser has moves of
//! one row, unless a helper gives it more, and a state of the minimiser has just one move.

use std::borrow::Cow;

use super::helpers::{Role, only_other, roles};
use super::signs::{Signs, is_action};
use crate::problem::definition::Problem;
use crate::problem::matrix::{check_room, check_size, from_csr};
use crate::sparse::Csr;

/// A problem, and the player of each variable.
pub(crate) struct Players<'a> {
    /// Owned if the variables are [doubled](Self::doubling).
    pub problem: Cow<'a, Problem>,
    roles: Vec<Role>,
}

/// A row as a reply in some state. The value of the state by that reply is `reward + weight · w`,
/// where w is the value that the row gives to its own `variable`.
#[derive(Clone, Copy)]
pub(crate) struct Reply {
    pub row: usize,
    /// That of the state, or a helper.
    pub variable: usize,
    /// w is this times the variable.
    pub sign: f64,
    pub reward: f64,
    pub weight: f64,
    /// Whether it is the last reply to its move.
    pub ends_move: bool,
}

impl Reply {
    /// A `row` in the block of a maximiser's `variable`, as a move with no other reply.
    #[inline(always)]
    pub fn only(variable: usize, row: usize) -> Self {
        Self {
            row,
            variable,
            sign: 1.0,
            reward: 0.0,
            weight: 1.0,
            ends_move: true,
        }
    }
}

impl<'a> Players<'a> {
    pub fn new(problem: &'a Problem, signs: &Signs) -> Self {
        Self {
            problem: Cow::Borrowed(problem),
            roles: roles(problem, signs),
        }
    }

    /// A game for a problem that has no signs. Each player gets a copy of every variable, and a
    /// positive entry off the diagonal goes to the other player's copy. That game is a
    /// contraction if |P| is one. The copies then agree, since exchanging them gives a solution too.
    ///
    /// `None` if some diagonal entry allows no game, or there is no room for it.
    pub fn doubling(problem: &Problem) -> Option<Self> {
        let (n, rows) = (problem.variables(), problem.rows());
        let (height, entries) = (2 * problem.row_count(), 2 * rows.values.len());
        check_size(height, entries).ok()?;
        check_room(height, entries).ok()?;
        let mut matrix = Csr::with_width(2 * n);
        let mut q = Vec::with_capacity(height);
        for (i, copy) in (0..n).flat_map(|i| [(i, 0), (i, 1)]) {
            for j in problem.block(i) {
                is_action(problem, i, j).then_some(())?;
                for (c, v) in rows.row(j) {
                    let crosses = c != i && v > 0.0;
                    matrix.push(2 * c + (copy ^ usize::from(crosses)), v);
                }
                matrix.end_row();
                q.push(problem.q()[j]);
            }
        }
        let blocks = twice(&problem.block_sizes());
        let doubled =
            Problem::with_matrix((height, 2 * n), || from_csr(matrix), q, &blocks).ok()?;
        let doubled = doubled.with_bounds(&twice(problem.lower()), &twice(problem.upper()));
        Some(Self {
            problem: Cow::Owned(doubled.ok()?),
            roles: [Role::Maximiser, Role::Minimiser].repeat(n),
        })
    }

    /// A point `x` of the original problem as one of this.
    pub fn convert(&self, x: Vec<f64>) -> Vec<f64> {
        match self.problem {
            Cow::Borrowed(_) => x,
            Cow::Owned(_) => twice(&x),
        }
    }

    /// The way back.
    pub fn restore<'x>(&self, x: &'x [f64]) -> Cow<'x, [f64]> {
        match self.problem {
            Cow::Borrowed(_) => x.into(),
            Cow::Owned(_) => x.iter().copied().step_by(2).collect(),
        }
    }

    #[inline(always)]
    pub fn is_helper(&self, i: usize) -> bool {
        self.roles[i] == Role::Helper
    }

    /// The value v_i is this times x_i.
    #[inline(always)]
    pub fn sign(&self, i: usize) -> f64 {
        match self.roles[i] {
            Role::Maximiser => 1.0,
            Role::Minimiser | Role::Helper => -1.0,
        }
    }

    /// Visits the replies to each move in the state of variable `i`.
    #[inline(always)]
    pub fn for_each_reply(&self, i: usize, mut visit: impl FnMut(Reply)) {
        let problem = &*self.problem;
        let block = problem.block(i);
        for j in block.clone() {
            let mut reply = Reply::only(i, j);
            let mut rows = j..j + 1;
            let mut end = rows.end;
            if self.roles[i] == Role::Minimiser {
                (reply.sign, end) = (-1.0, block.end);
            } else if let Some((helper, entry)) = only_other(problem, i, j)
                && self.is_helper(helper)
            {
                let diagonal = problem.rows().entry(j, i);
                (reply.variable, reply.sign) = (helper, -1.0);
                (reply.reward, reply.weight) = (-problem.q()[j] / diagonal, entry / diagonal);
                rows = problem.block(helper);
                end = rows.end;
            }
            for row in rows {
                (reply.row, reply.ends_move) = (row, row + 1 == end);
                visit(reply);
            }
        }
    }
}

fn twice<T: Copy>(values: &[T]) -> Vec<T> {
    values.iter().flat_map(|&value| [value; 2]).collect()
}
