//! Shapley's equation `v = max_a min_b (r + discount · P v)` as a [`Problem`], and its solution.
//!
//! A state with one move has the variable −v, whose rows are the replies. Any other has the variable
//! v and a row for each move. If a move has several replies, minus their minimum is one more
//! variable, a *helper*, and the row of the move is the sum of the two. The helpers of a state follow
//! its own variable.

use std::ops::Range;

use super::moves::{Moves, best_reply};
use crate::driver::{Engine, Settings, SolveError};
use crate::models::mdp::bellman::{for_values, write_row};
use crate::models::mdp::solution::MdpSolution;
use crate::problem::{Active, Problem, ProblemError, check_room, check_size};
use crate::sparse::Csr;

pub(super) struct Equation<'a> {
    moves: Moves<'a>,
    discount: f64,
    /// The variable of each state, and the sign that makes it the value.
    variables: Vec<(usize, f64)>,
    count: usize,
}

/// Whose block a row is in. A helper is named by its variable.
#[derive(Clone, Copy)]
enum Owner {
    State(usize),
    Helper(usize),
}

/// The rows of the problem as they are written.
struct Rows {
    matrix: Csr,
    q: Vec<f64>,
    blocks: Vec<usize>,
    entries: Vec<(usize, f64)>,
}

impl<'a> Equation<'a> {
    pub fn new(moves: Moves<'a>, discount: f64) -> Self {
        let mut equation = Self {
            moves,
            discount,
            variables: Vec::with_capacity(moves.mdp.states()),
            count: 0,
        };
        for state in 0..moves.mdp.states() {
            let sign = if equation.is_minimisers(state) {
                -1.0
            } else {
                1.0
            };
            equation.variables.push((equation.count, sign));
            equation.count += 1 + equation.helpers(state).count();
        }
        equation
    }

    fn is_minimisers(&self, state: usize) -> bool {
        let actions = self.moves.mdp.actions(state);
        actions.len() > 1 && self.moves.of(state).next() == Some(actions)
    }

    /// The replies behind each helper of `state`.
    fn helpers(&self, state: usize) -> impl Iterator<Item = Range<usize>> + use<'a> {
        let all = self.moves.mdp.actions(state).len();
        let moves = self.moves.of(state);
        moves.filter(move |replies| (2..all).contains(&replies.len()))
    }

    pub fn problem(&self) -> Result<Problem, ProblemError> {
        let mdp = self.moves.mdp;
        let height = mdp.rewards.len() + self.count - mdp.states();
        let entries = mdp.transitions.values.len() + 2 * height - mdp.rewards.len();
        check_size(height, entries)?;
        check_room(height, entries)?;
        let mut rows = Rows {
            matrix: Csr::with_width(self.count),
            q: Vec::with_capacity(height),
            blocks: Vec::with_capacity(self.count),
            entries: Vec::new(),
        };
        rows.matrix.offsets.reserve(height);
        rows.matrix.columns.reserve(entries);
        rows.matrix.values.reserve(entries);
        for state in 0..mdp.states() {
            self.write_state(state, &mut rows);
        }
        let [lower, upper] =
            [f64::NEG_INFINITY, f64::INFINITY].map(|bound| vec![bound; self.count]);
        Problem::from_csr(rows.matrix, rows.q, &rows.blocks)?.with_bounds(&lower, &upper)
    }

    fn write_state(&self, state: usize, rows: &mut Rows) {
        let own = self.variables[state];
        if self.is_minimisers(state) {
            return self.write_minimum(Owner::State(state), self.moves.mdp.actions(state), rows);
        }
        let mut helper = own.0;
        for replies in self.moves.of(state) {
            if replies.len() == 1 {
                self.write_action(Owner::State(state), replies.start, rows);
            } else {
                helper += 1;
                rows.matrix
                    .extend([(own.0, 1.0), (helper, 1.0)].into_iter());
                rows.matrix.end_row();
                rows.q.push(0.0);
            }
        }
        rows.blocks.push(self.moves.of(state).count());
        for (helper, replies) in (own.0 + 1..).zip(self.helpers(state)) {
            self.write_minimum(Owner::Helper(helper), replies, rows);
        }
    }

    fn write_minimum(&self, owner: Owner, replies: Range<usize>, rows: &mut Rows) {
        rows.blocks.push(replies.len());
        for action in replies {
            self.write_action(owner, action, rows);
        }
    }

    /// Writes `x − sign · (r + discount · P v)` for the variable x of the `owner`.
    fn write_action(&self, owner: Owner, action: usize, rows: &mut Rows) {
        let mdp = self.moves.mdp;
        // A helper is like one more state, which no transition leads to.
        let (state, own) = match owner {
            Owner::State(state) => (state, self.variables[state]),
            Owner::Helper(variable) => (mdp.states(), (variable, -1.0)),
        };
        write_row(mdp, self.discount, (state, action), &mut rows.entries);
        for (place, value) in &mut rows.entries {
            let (column, sign) = *self.variables.get(*place).unwrap_or(&own);
            (*place, *value) = (column, own.1 * sign * *value);
        }
        rows.matrix.push_summed(&mut rows.entries);
        rows.q.push(-own.1 * mdp.rewards[action]);
    }

    /// The point of the problem at which the states have these `values`.
    pub fn point(&self, values: &[f64]) -> Vec<f64> {
        let q_values = self.moves.q_values(self.discount, values);
        let mut x = Vec::with_capacity(self.count);
        for (state, value) in values.iter().enumerate() {
            x.push(self.variables[state].1 * value);
            let helpers = self.helpers(state);
            x.extend(helpers.map(|replies| -q_values[best_reply(replies, &q_values)]));
        }
        x
    }

    /// Solves an equation that has just one solution. The action of a state is the best reply to its
    /// best move.
    pub fn solve(&self, settings: &Settings) -> Result<MdpSolution, SolveError> {
        let (solution, _) = Engine::default().solve(&self.problem()?, settings, for_values())?;
        let value = |&(variable, sign): &(usize, f64)| sign * solution.x[variable];
        let action = |state| self.action(state, &solution.active);
        Ok(MdpSolution {
            status: solution.status,
            values: self.variables.iter().map(value).collect(),
            bias: None,
            actions: (0..self.variables.len()).map(action).collect(),
            report: solution.report,
        })
    }

    fn action(&self, state: usize, active: &[Active]) -> usize {
        let place = |variable: usize| match active[variable] {
            Active::Row(place) => place,
            Active::Lower | Active::Upper => 0,
        };
        let (own, first) = (self.variables[state].0, self.moves.mdp.actions(state).start);
        if self.is_minimisers(state) {
            return first + place(own);
        }
        let replies = self.moves.of(state).nth(place(own)).unwrap_or(first..first);
        match self.helpers(state).position(|other| other == replies) {
            Some(helper) => replies.start + place(own + 1 + helper),
            None => replies.start,
        }
    }
}
