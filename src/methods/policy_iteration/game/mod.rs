//! Strategy iteration on the equation `v_i = max_a min_b Q_ab(v)` of a game of two players.
//!
//! A step evaluates a pair of strategies, and sweeps then improve them. The maximiser's moves stay
//! fixed until the minimiser's residual is small; [`turns`] says how small, and why that converges.

mod march;
mod turns;
mod update;

use super::evaluate::Exactness;
use super::incremental::PolicyChain;
use super::policy::{Decision, Guess, Policy};
use super::process::Process;
use super::sweep::{Direction, SweepReport, Sweeper};
use super::task::{Outcome, Task};
use crate::linalg::Backend;
use crate::methods::flow::{Flow, Stall};
use march::{march, who_wants_the_end};
use turns::Turns;
use update::{Turn, update};

const NO_PROGRESS: Stall = Stall("the strategies do not improve, as they would in a contraction");

pub(super) struct StrategyIteration {
    graph: PolicyChain,
    sweeper: Sweeper,
    /// The direction of the next sweep.
    direction: Direction,
}

impl StrategyIteration {
    pub fn new(backend: Backend) -> Self {
        Self {
            graph: PolicyChain::new(backend),
            sweeper: Sweeper::default(),
            direction: Direction::Forward,
        }
    }

    /// Finds the values of the game, perhaps from a `guess` of them.
    pub fn run(
        &mut self,
        task: &mut Task<'_>,
        process: &Process,
        policy: &mut Policy,
        guess: Option<&Guess>,
    ) -> Flow<Outcome> {
        self.begin(task, process, policy, guess)?;
        let mut turns = Turns::new(task.options, process.has_free_loops());
        while turns.go_on() {
            task.begin_step()?;
            let work_before = task.context.usage().work;
            let exactness = self.evaluate(task, process, policy, turns.forcing())?;
            let work = task.context.usage().work - work_before;

            let mut turn = Turn::Minimiser;
            let mut report = self.sweep(task, process, policy, turn)?;
            let mut changes = report.changes;
            let mut is_over = false;
            if turns.maximiser_moves(&policy.values, exactness, report) {
                turn = Turn::Both;
                report = self.sweep(task, process, policy, turn)?;
                changes += report.changes;
                is_over = turns.are_over(&policy.values, exactness, changes, report);
            }
            task.end_step(process.len(), report.error)?;
            if is_over {
                return Ok(Outcome::Solved);
            }
            if changes > 0 {
                changes += self.sweep_on(task, process, policy, (turn, work))?;
            }
            turns.improved(report.error, changes, process.len());
        }
        Ok(Outcome::Stalled(NO_PROGRESS))
    }

    /// Prepares for `process`, and makes the strategies that are evaluated first.
    fn begin(
        &mut self,
        task: &mut Task<'_>,
        process: &Process,
        policy: &mut Policy,
        guess: Option<&Guess>,
    ) -> Flow {
        self.graph.begin(process);
        self.sweeper.begin();
        self.direction = Direction::upwind(process);
        take_first_actions(process, policy, guess);
        if guess.is_none()
            && !process.is_nearly_acyclic
            && let Some(sign) = who_wants_the_end(process)
        {
            march(
                process,
                sign,
                &mut policy.values,
                &task.context.usage().stop,
            )?;
        }
        self.sweep(task, process, policy, Turn::Both)?;
        self.sweep_on(task, process, policy, (Turn::Both, 0.0))?;
        Ok(())
    }

    /// Gives `policy` the values of its decisions. Where those never end the game, the values are
    /// those of a slight discount, which any way out that is worth taking improves on.
    fn evaluate(
        &mut self,
        task: &mut Task<'_>,
        process: &Process,
        policy: &mut Policy,
        forcing: f64,
    ) -> Flow<Exactness> {
        let (graph, options, usage) = (&mut self.graph, task.options, task.context.usage());
        graph.follow(process, &policy.decisions, &usage.stop)?;
        for k in graph.closed_classes() {
            let class = graph.classes.nodes(k as usize);
            graph
                .chain
                .discount(class, options.game.exit_of_closed_class);
        }
        Ok(graph.evaluate(&mut policy.values, (options, forcing), usage)?)
    }

    /// Sweeps to and fro while decisions change, as far as an evaluation of this `work` affords.
    /// Returns the number of changes.
    fn sweep_on(
        &mut self,
        task: &mut Task<'_>,
        process: &Process,
        policy: &mut Policy,
        (turn, work): (Turn, f64),
    ) -> Flow<usize> {
        let share = task.options.game.sweeps_per_evaluation;
        let mut changes = 0;
        for _ in 0..task.options.sweeps.affordable(process, share, work) {
            match self.sweep(task, process, policy, turn)?.changes {
                0 => break,
                more => changes += more,
            }
        }
        Ok(changes)
    }

    /// One sweep in this `turn`.
    fn sweep(
        &mut self,
        task: &mut Task<'_>,
        process: &Process,
        policy: &mut Policy,
        turn: Turn,
    ) -> Flow<SweepReport> {
        task.context.poll()?;
        task.context.spend(process.sweep_work())?;
        let direction = self.direction;
        if !process.is_nearly_acyclic {
            self.direction = direction.reversed();
        }
        Ok(self.sweeper.sweep_by(
            process,
            policy,
            (direction, task.options),
            #[inline(always)]
            |state, old, values| update(process, turn, state, old, values),
        ))
    }
}

/// Gives each state its first action, and the value that is guessed or nearest to 0.
fn take_first_actions(process: &Process, policy: &mut Policy, guess: Option<&Guess>) {
    policy.stop_all(process);
    for state in 0..process.len() {
        let value = guess.map_or(0.0, |guess| guess.values[state]);
        policy.values[state] = value.clamp(process.lower[state], process.upper[state]);
        policy.decisions[state] = Decision {
            action: process.starts[state],
            at_upper: false,
        };
    }
}
