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

mod aggregate;
mod evaluate;
mod improve;
mod iterate;
mod options;
mod progress;
mod redirect;
mod reference;
mod relax;
mod sweep;
mod traps;

use crate::graph::ActionGraph;
use crate::linalg::{Backend, Usage};
use crate::methods::flow::Stall;
use crate::problem::Mdp;
use crate::status::Status;
use crate::stop::Stopped;
use crate::verify::RewardSizes;
use aggregate::Aggregates;
use evaluate::{Evaluation, Precision};
use improve::Improver;
pub(crate) use iterate::Iterate;
pub(crate) use options::Options;
use options::RelaxationOptions;
use progress::{Next, Progress};
use relax::Relaxation;
use traps::Traps;

const NO_PROGRESS: Stall = Stall("the policies repeat, and the error does not fall");
const NO_EVALUATION: Stall = Stall("the equations of a policy could not be solved");

/// Solves one process after the other, and keeps its buffers.
pub(crate) struct AverageReward {
    /// The solution, or as much as was found of it.
    pub iterate: Iterate,
    /// The evaluations made for the last process.
    pub steps: usize,
    /// Whether the policy is known to earn the gain. Small residuals show that. Beside a huge bias
    /// they need not be small, and an evaluation without a shift must have left the gain as it was.
    pub is_gain_confirmed: bool,
    backend: Backend,
    relaxation: Relaxation,
    evaluation: Evaluation,
}

impl AverageReward {
    pub fn new(backend: Backend) -> Self {
        Self {
            iterate: Iterate::default(),
            steps: 0,
            is_gain_confirmed: false,
            backend,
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
        // The change of the gain in the last evaluation, or ∞ if that was shifted.
        let mut correction = f64::INFINITY;
        let mut traps = Traps::new();
        let mut is_decomposable = false;
        loop {
            let improvement = improver.greedy(&mut self.iterate);
            let old_gain = self.iterate.gain;
            let allowed = options.error_of_gain(old_gain);
            self.is_gain_confirmed = improvement.residual <= allowed
                || improvement.changes == 0 && correction <= allowed;
            correction = f64::INFINITY;
            let next = progress.after(improvement, &self.iterate.policy, self.is_gain_confirmed);
            let precision = match next {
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
            relaxation = relaxation.filter(|_| is_decomposable || !progress.is_stuck());
            if progress.is_worth_sweeping(relaxation.is_some()) {
                sweep::sweep(process, iterate, improvement.changes, options, &usage.stop)?;
            }
            if let Some(fast) = &relaxation {
                // Beside a huge bias, relaxation would stop before it has reached the slow modes.
                let may_relax = !(is_decomposable || progress.only_confirms());
                let goal = (progress.goal(precision), options);
                if may_relax && self.relaxation.run(mdp, iterate, goal, fast, &usage.stop)? {
                    continue;
                }
                if let Some(last) = self.aggregate(mdp, goal, fast, usage)? {
                    (correction, is_decomposable) = (last, true);
                    continue;
                }
                relaxation = None;
                if self.steps == 1 && options.heads_for_best && !improver.screens() {
                    redirect::head_for_best(process, &mut self.iterate);
                }
            }
            let (iterate, evaluation) = (&mut self.iterate, &mut self.evaluation);
            let unshifted = Precision {
                shift: 0.0,
                ..precision
            };
            if progress.is_repeated()
                && evaluation.run(process, iterate, unshifted, options, usage)?
            {
                correction = (iterate.gain - old_gain).abs();
                continue;
            }
            if !evaluation.run(process, iterate, precision, options, usage)? {
                return Ok(Some(NO_EVALUATION));
            }
            traps.leave((process, evaluation), iterate, (precision, options), usage)?;
        }
    }

    /// Evaluates the policy by [`aggregate`]s if it has some, and returns the last correction of the
    /// gain.
    fn aggregate(
        &mut self,
        mdp: Mdp<'_>,
        (goal, options): (f64, &Options),
        relaxation: &RelaxationOptions,
        usage: &mut Usage,
    ) -> Result<Option<f64>, Stopped> {
        let stop = usage.stop.clone();
        let Some(aggregates) = Aggregates::find(mdp, &self.iterate.policy, relaxation, &stop)?
        else {
            return Ok(None);
        };
        let mut coarse = Self::new(self.backend);
        let evaluate = |chain: Mdp<'_>| {
            let sizes = RewardSizes::of(chain);
            let outcome = coarse.solve(chain, &Options { sizes, ..*options }, usage);
            (outcome == Ok(None)).then(|| coarse.iterate.clone())
        };
        aggregates.run(&mut self.iterate, (goal, options), evaluate, &stop)
    }
}

#[cfg(test)]
mod tests;
