//! The rows of a problem as the actions of a [`Process`].

use super::process::Process;
use crate::methods::flow::{Flow, Halt};
use crate::parallel::{self, Ragged, set_length};
use crate::problem::{Players, Problem, Reply, has_diagonal, sum_rounding};
use crate::sparse::FIXED;

const NO_Z_PATTERN: Halt = Halt::Unsuited(
    "some row of N is negative on its diagonal or positive off it, so N has no Z-pattern",
);

/// Where a chunk of states writes its transitions, and the ends, rewards and exits of its actions.
pub(super) type Outputs<'a> = (
    (Ragged<'a, u32>, Ragged<'a, f64>),
    Ragged<'a, u32>,
    Ragged<'a, f64>,
    Ragged<'a, f64>,
);

/// The rows that a process is read from.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub problem: &'a Problem,
    pub players: Option<&'a Players<'a>>,
    /// The state of each variable. Those without one keep their values in `x`.
    pub states: &'a [u32],
    pub x: &'a [f64],
}

/// The entries of a row in the column of its own variable, and in that of its state if that is
/// another.
#[derive(Clone, Copy, Default)]
struct Own {
    variable: f64,
    state: f64,
}

impl Source<'_> {
    /// Visits the actions in the state of variable `i`.
    #[inline(always)]
    fn for_each_action(self, i: usize, mut visit: impl FnMut(Reply)) {
        match self.players {
            Some(players) => players.for_each_reply(i, visit),
            None => self.problem.block(i).for_each(|j| visit(Reply::only(i, j))),
        }
    }

    /// Sets the bounds of each state, and the range of its actions.
    pub fn list_actions(self, process: &mut Process) {
        process.starts.clear();
        process.starts.push(0);
        process.ends_move.clear();
        process.lower.clear();
        process.upper.clear();
        let mut actions = 0;
        for &i in &process.variables {
            let i = i as usize;
            let mut bounds = (self.problem.lower()[i], self.problem.upper()[i]);
            if let Some(players) = self.players {
                players.for_each_reply(i, |reply| process.ends_move.push(reply.ends_move));
                actions = process.ends_move.len();
                if players.sign(i) < 0.0 {
                    bounds = (-bounds.1, -bounds.0);
                }
            } else {
                actions += self.problem.block(i).len();
            }
            process.starts.push(actions as u32);
            process.lower.push(bounds.0);
            process.upper.push(bounds.1);
        }
    }

    /// Makes room for the actions, and finds the `firsts` of the transitions of each state.
    pub fn allocate(self, firsts: &mut Vec<u32>, process: &mut Process) {
        let n = process.len();
        let count = |state: usize| {
            let i = process.variables[state] as usize;
            let mut count = 0;
            self.for_each_action(
                i,
                #[inline(always)]
                |action| count += self.count_transitions(i, action),
            );
            count
        };
        firsts.resize(n + 1, 0);
        parallel::fill(&mut firsts[1..], count);
        parallel::lengths_to_offsets(firsts);
        let transitions = firsts[n] as usize;
        let actions = process.starts[n] as usize;
        process.transitions.width = n;
        set_length(&mut process.transitions.columns, transitions);
        set_length(&mut process.transitions.values, transitions);
        set_length(&mut process.transitions.offsets, actions + 1);
        set_length(&mut process.rewards, actions);
        set_length(&mut process.exits, actions);
    }

    #[inline(always)]
    fn count_transitions(self, i: usize, action: Reply) -> u32 {
        let add = |(count, own): (u32, Own), c: usize, v: f64| {
            let is_transition = (c != i) & (v != 0.0) & (self.states[c] != FIXED);
            let own = Own {
                variable: if c == action.variable {
                    v
                } else {
                    own.variable
                },
                state: if c == i && i != action.variable {
                    v
                } else {
                    own.state
                },
            };
            (count + u32::from(is_transition), own)
        };
        let rows = self.problem.rows();
        let (count, own) = rows.fold(action.row, (0, Own::default()), add);
        let (diagonal, _) = self.diagonal(action, own);
        count + u32::from(!has_diagonal(diagonal, self.problem.q()[action.row]))
    }

    /// What multiplies the value of the state in the row of an `action`, and the share of that which
    /// comes from the row's own variable.
    #[inline(always)]
    fn diagonal(self, action: Reply, own: Own) -> (f64, f64) {
        if self.players.is_none() {
            return (own.variable, own.variable);
        }
        let whole = own.variable / action.weight;
        (whole - own.state.abs(), whole)
    }

    /// Writes the actions of `variables`, whose transitions begin at place `first`.
    pub fn copy(self, variables: &[u32], first: u32, outputs: Outputs<'_>) -> Flow {
        let ((columns, probabilities), ends, rewards, exits) = outputs;
        let mut transitions = Transitions {
            columns: columns.data,
            probabilities: probabilities.data,
            end: 0,
            has_z_pattern: true,
        };
        let mut place = 0;
        for &i in variables {
            self.for_each_action(
                i as usize,
                #[inline(always)]
                |action| {
                    (rewards.data[place], exits.data[place]) =
                        self.write(i as usize, action, &mut transitions);
                    ends.data[place] = first + transitions.end as u32;
                    place += 1;
                },
            );
        }
        transitions.has_z_pattern.then_some(()).ok_or(NO_Z_PATTERN)
    }

    /// Writes the transitions of an `action` of variable `i`. Returns its reward and its exit
    /// probability.
    #[inline(always)]
    fn write(self, i: usize, action: Reply, out: &mut Transitions<'_>) -> (f64, f64) {
        let (rows, constant) = (self.problem.rows(), self.problem.q()[action.row]);
        let start = out.end;
        let mut own = Own::default();
        let mut inside = 0.0;
        let mut outside = 0.0;
        let mut reward = -constant;
        for (c, v) in rows.row(action.row) {
            if c == action.variable {
                own.variable = v;
            } else if c == i {
                own.state = v;
            } else {
                out.has_z_pattern &= (v <= 0.0) | self.players.is_some();
                if self.states[c] == FIXED {
                    outside += v.abs();
                    reward -= v * self.x[c];
                } else if v != 0.0 {
                    inside += v.abs();
                    out.push(self.states[c], v.abs());
                }
            }
        }
        let (mut diagonal, whole) = self.diagonal(action, own);
        if self.players.is_some() {
            reward = action.sign * reward + whole * action.reward;
        }
        let mut sum = diagonal - inside - outside;
        if !has_diagonal(diagonal, constant) {
            // Adding x_i to both sides makes the row an action with a self-loop.
            diagonal = if inside > 0.0 { inside } else { 1.0 };
            sum = -inside - outside;
            out.push(self.states[i], diagonal);
        } else if sum.abs() <= sum_rounding(whole, rows.span(action.row).len()) {
            sum = 0.0;
        }
        out.has_z_pattern &= diagonal > 0.0;
        let scale = diagonal.recip();
        for p in &mut out.probabilities[start..out.end] {
            *p *= scale;
        }
        (reward * scale, (sum + outside) * scale)
    }
}

/// The transitions of a chunk of states, as they are written.
struct Transitions<'a> {
    columns: &'a mut [u32],
    probabilities: &'a mut [f64],
    end: usize,
    has_z_pattern: bool,
}

impl Transitions<'_> {
    #[inline(always)]
    fn push(&mut self, state: u32, weight: f64) {
        self.columns[self.end] = state;
        self.probabilities[self.end] = weight;
        self.end += 1;
    }
}
