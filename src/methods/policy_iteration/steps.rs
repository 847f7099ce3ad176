//! Policy iteration on one process: evaluate, improve, and repeat.

use super::evaluate::Exactness;
use super::free_boundary::FreeBoundary;
use super::incremental::PolicyChain;
use super::options::Options;
use super::policy::{Guess, Policy};
use super::process::Process;
use super::progress::Progress;
use super::proper::Properness;
use super::sweep::{Direction, SweepReport, Sweeper};
use super::task::{Outcome, Task};
use crate::linalg::Backend;
use crate::methods::flow::{Flow, Stall};
use crate::sparse::max_abs;

const NO_PROGRESS: Stall = Stall("the values do not rise, and the error does not fall");

pub(super) struct Steps {
    /// The policy as it was last evaluated.
    evaluated: Policy,
    properness: Properness,
    graph: PolicyChain,
    sweeper: Sweeper,
    /// The direction of the first sweep of a step.
    upwind: Direction,
    free_boundary: FreeBoundary,
}

impl Steps {
    pub fn new(backend: Backend) -> Self {
        Self {
            evaluated: Policy::default(),
            properness: Properness::default(),
            graph: PolicyChain::new(backend),
            sweeper: Sweeper::default(),
            upwind: Direction::Forward,
            free_boundary: FreeBoundary::default(),
        }
    }

    /// Improves a proper `policy` until it is the best. The decisions that suit a `guess` are tried
    /// first.
    pub fn run(
        &mut self,
        task: &mut Task<'_>,
        process: &Process,
        policy: &mut Policy,
        guess: Option<&Guess>,
    ) -> Flow<Outcome> {
        let options = task.options;
        self.begin(process, policy, guess, options);
        let mut progress = Progress::new(options, process.has_free_loops());
        while progress.goes_on() {
            task.begin_step()?;
            let usage = task.context.usage();
            let evaluated = &self.evaluated.values;
            let restored = self.properness.restore(
                process,
                (policy, &mut self.graph),
                evaluated,
                options.clear_advantage,
                &usage.stop,
            );
            if let Some(outcome) = restored? {
                return Ok(outcome);
            }
            let work_before = usage.work;
            let accuracy = (options, progress.control.forcing);
            let mut exactness = self.graph.evaluate(&mut policy.values, accuracy, usage)?;
            let work = usage.work - work_before;
            if progress.distrusts(&self.evaluated.values, &policy.values) {
                // For a low constant, the best actions are those that terminate soonest. Accurate
                // steps rise from there, also to these values if they were right after all.
                let low = -options.safeguard.most_growth * max_abs(&self.evaluated.values);
                policy.values.fill(low);
                self.graph.forget_values();
                exactness = Exactness::Failed;
            }
            if progress.rejects(&self.evaluated.values, &policy.values) {
                policy.keep_better_of(&self.evaluated);
                task.end_step(process.len(), 1.0)?;
                continue;
            }
            if progress.is_safeguarded() && policy.update_upper(process, options.tie_break()) {
                progress.count_bound_step();
                task.end_step(process.len(), 1.0)?;
                continue;
            }
            self.evaluated.copy_from(policy);
            let report = self.sweeper.sweep(process, policy, self.upwind, options);
            progress.evaluated(&self.evaluated.values, report.error);
            task.end_step(process.len(), report.error)?;
            if progress.is_final(exactness, report) {
                // The sweep may have closed a class by a tie.
                policy.decisions.clone_from(&self.evaluated.decisions);
                return Ok(Outcome::Solved);
            }
            self.improve(task, process, policy, (report, work), &mut progress)?;
        }
        Ok(Outcome::Stalled(NO_PROGRESS))
    }

    /// Prepares for `process`, and makes the policy that is evaluated first.
    fn begin(
        &mut self,
        process: &Process,
        policy: &mut Policy,
        guess: Option<&Guess>,
        options: &Options,
    ) {
        self.properness.begin(policy);
        self.graph.begin(process);
        self.sweeper.begin();
        self.upwind = Direction::upwind(process);
        if let Some(guess) = guess {
            policy.values.copy_from_slice(&guess.values);
        }
        self.evaluated.copy_from(policy);
        if let Some(places) = guess.and_then(|guess| guess.places.as_ref()) {
            policy.resume(process, places);
        } else if guess.is_some()
            || !process.has_goal()
            || process.is_nearly_acyclic && policy.values == process.lower
        {
            self.sweeper.sweep(process, policy, self.upwind, options);
        }
    }

    /// Carries the changes of the `first` sweep as far as an evaluation of this `work` affords.
    fn improve(
        &mut self,
        task: &mut Task<'_>,
        process: &Process,
        policy: &mut Policy,
        (first, work): (SweepReport, f64),
        progress: &mut Progress,
    ) -> Flow {
        let n = process.len();
        let options = task.options;
        let mut changes = first.changes;
        let mut latest = first.changes;
        let share = options.sweeps.share_of_evaluation;
        let mut direction = self.upwind;
        for _ in 0..options.sweeps.affordable(process, share, work) {
            // Without cycles, the first sweep has carried each change all the way.
            if latest == 0 || process.is_nearly_acyclic {
                break;
            }
            task.context.poll()?;
            direction = direction.reversed();
            latest = self
                .sweeper
                .sweep(process, policy, direction, options)
                .changes;
            changes += latest;
        }
        let mut predicted = 0;
        let damping = progress.damping().filter(|_| changes > 0);
        if let Some(prediction) = options.free_boundary.zip(damping) {
            let (evaluated, graph) = (&self.evaluated, &self.graph);
            predicted = self
                .free_boundary
                .predict(process, policy, evaluated, graph, prediction);
        }
        progress.improved(first.error, changes + predicted, n, predicted > 0);
        Ok(())
    }
}
