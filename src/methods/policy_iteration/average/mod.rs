//! Policy iteration for the average reward of a communicating process: one in which every state
//! can reach every other, as in an end component.
//!
//! The best gain g is then the same in all states, and with a bias h it solves
//!
//! ```text
//! g = max_a (r_a + Σ_c P_ac (h_c − h_i))    for every state i.
//! ```
//!
//! The steps are Howard's. A policy may have several closed classes; then the one of highest gain
//! is kept and the other states are led to it, as in Haviv and Puterman's method. With exact
//! evaluations each step raises g, or keeps it and raises h, so no policy comes twice.

mod evaluate;
mod improve;
mod iterate;
mod options;
mod progress;
mod redirect;
mod reference;
mod relax;
mod sweep;

use crate::graph::ActionGraph;
use crate::linalg::{Backend, Usage};
use crate::methods::flow::Stall;
use crate::problem::Mdp;
use crate::status::Status;
use evaluate::{Evaluation, Precision};
use improve::Improver;
pub(crate) use iterate::Iterate;
pub(crate) use options::Options;
use progress::{Next, Progress};
use relax::Relaxation;

const NO_PROGRESS: Stall = Stall("the policies repeat, and the error does not fall");
const NO_EVALUATION: Stall = Stall("the equations of a policy could not be solved");

/// Solves one process after the other, and keeps its buffers.
pub(crate) struct AverageReward {
    /// The solution, or as much as was found of it.
    pub iterate: Iterate,
    /// The evaluations made for the last process.
    pub steps: usize,
    relaxation: Relaxation,
    evaluation: Evaluation,
}

impl AverageReward {
    pub fn new(backend: Backend) -> Self {
        Self {
            iterate: Iterate::default(),
            steps: 0,
            relaxation: Relaxation::default(),
            evaluation: Evaluation::new(backend),
        }
    }

    /// Solves the communicating `mdp`. Returns why the steps have stalled, if they have.
    /// An error is the limit that has ended the run.
    pub fn solve(
        &mut self,
        mdp: Mdp<'_>,
        options: &Options,
        usage: &mut Usage,
    ) -> Result<Option<Stall>, Status> {
        let n = mdp.states();
        let graph = ActionGraph::new(mdp.starts, mdp.transitions);
        let process = (mdp, &graph);
        let mut improver = Improver::new(mdp, options);
        let mut progress = Progress::new(options, n);
        let mut relaxation = options
            .relaxation
            .filter(|relaxation| n >= relaxation.least_states);
        self.iterate.begin(mdp);
        self.evaluation.begin();
        self.steps = 0;
        loop {
            let improvement = improver.greedy(&mut self.iterate);
            let precision = match progress.after(improvement, &self.iterate.policy) {
                Next::Evaluate(precision) => precision,
                Next::Solved => return Ok(None),
                Next::Stalled => return Ok(Some(NO_PROGRESS)),
            };
            usage.stop.check()?;
            if self.steps == options.most_steps {
                return Err(Status::IterationLimit);
            }
            self.steps += 1;
            let iterate = &mut self.iterate;
            relaxation = relaxation.filter(|_| !progress.is_stuck());
            if progress.is_worth_sweeping(relaxation.is_some()) {
                sweep::sweep(process, iterate, improvement.changes, options, &usage.stop)?;
            }
            if let Some(fast) = &relaxation {
                let goal = precision.forcing * improvement.error;
                if self
                    .relaxation
                    .run(mdp, iterate, (goal, options), fast, &usage.stop)?
                {
                    continue;
                }
                relaxation = None;
                if self.steps == 1 && options.heads_for_best && !improver.screens() {
                    redirect::head_for_best(process, iterate);
                }
            }
            let mut evaluate = |shift| {
                let precision = Precision { shift, ..precision };
                self.evaluation
                    .run(process, iterate, precision, options, usage)
            };
            let is_unshifted = progress.is_repeated() && evaluate(0.0)?;
            if !is_unshifted && !evaluate(precision.shift)? {
                return Ok(Some(NO_EVALUATION));
            }
        }
    }
}

#[cfg(test)]
mod tests;
