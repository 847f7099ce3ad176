//! The loop of the steps.

use std::collections::HashSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use super::active_rows::ActiveRows;
use super::chooser::Chooser;
use super::nonlinear_elimination::NonlinearElimination;
use super::options::Options;
use super::progress::Progress;
use super::step::{Step, StepSolver};
use super::survey::{Rounding, Survey};
use crate::linalg::LinalgError;
use crate::methods::context::Context;
use crate::methods::flow::{Flow, Halt, Stall};
use crate::problem::{Choice, Problem};
use crate::status::{Status, Strategy};

/// A start with a smaller backward error is exact to rounding, so no step could improve it.
pub(crate) const EXACT_START: f64 = 4.0 * f64::EPSILON;

const NO_STEP: Stall = Stall("the system of the active rows is singular");
const NO_PROGRESS: Stall = Stall("neither the error nor the number of changed choices falls");
const ROUNDING_LEFT: Stall = Stall("the steps are exact to rounding, yet the point fails the test");

/// The method, with the buffers and factors that it keeps for one pattern of N.
pub(crate) struct ActiveSet<S> {
    chooser: Chooser,
    elimination: NonlinearElimination,
    solver: S,
}

impl<S: StepSolver> ActiveSet<S> {
    pub fn new(solver: S) -> Self {
        Self {
            chooser: Chooser::default(),
            elimination: NonlinearElimination::default(),
            solver,
        }
    }

    pub fn values_changed(&mut self) {
        self.solver.values_changed();
        self.chooser.values_changed();
    }

    /// Steps from `x`, first with the active entries in `guess` if given. Returns if the problem
    /// stays unsolved.
    pub fn solve(
        &mut self,
        problem: &Problem,
        x: &mut [f64],
        guess: Option<&[Choice]>,
        options: &Options<'_>,
        context: &mut dyn Context,
    ) -> Flow<Stall> {
        debug_assert_eq!(x.len(), problem.variables());
        self.chooser.begin(x.len(), guess);
        let mut run = Run {
            method: self,
            problem,
            options,
            context,
            x,
            proximal: options.proximal.first,
        };
        if guess.is_none() {
            run.test_start()?;
            if options.free_boundary.is_some() {
                run.method.chooser.free_ties(problem);
            }
        }
        let outcome = run.iterate();
        // The point reached may be the best so far, whatever ended the steps.
        if outcome != Err(Halt::Run(Status::Solved)) {
            context.submit(x, Strategy::ActiveSet)?;
        }
        outcome
    }
}

struct Run<'a, S> {
    method: &'a mut ActiveSet<S>,
    problem: &'a Problem,
    options: &'a Options<'a>,
    context: &'a mut dyn Context,
    x: &'a mut [f64],
    proximal: f64,
}

impl<S: StepSolver> Run<'_, S> {
    /// Makes the first choices, and ends the run if the start is as good an answer as steps would
    /// give. Direct solves go on to rounding, so for them a start must do more than pass the test.
    fn test_start(&mut self) -> Flow {
        let error = self.choose(Rounding::Normwise, None).error();
        let ActiveSet {
            chooser, solver, ..
        } = &self.method;
        let may_pass = error <= self.options.accuracy().tolerance;
        if error <= EXACT_START
            || may_pass && solver.would_iterate(self.problem, &chooser.choices, self.x)
        {
            self.context.submit(self.x, Strategy::Start)?;
        }
        Ok(())
    }

    fn iterate(&mut self) -> Flow<Stall> {
        let options = self.options;
        let eliminates = options
            .free_boundary
            .is_some_and(|boundary| boundary.elimination.is_some());
        let choosing = self.context.sum(self.problem.choosing_variables() as f64) as usize;
        let mut progress = Progress::new(options);
        let mut seen = HashSet::new();

        while progress.goes_on() || self.persists(&mut progress, &mut seen) {
            let Some(step) = self.step(progress.control.forcing, Rounding::Normwise)? else {
                return Ok(NO_STEP);
            };
            if progress.expects_solution(step) {
                self.submit_last_step()?;
            }
            if eliminates {
                self.method.elimination.note(&self.method.chooser.choices);
            }
            let survey = self.choose(Rounding::Normwise, progress.control.damping());
            progress.update(survey.error(), survey.changes, choosing);
            self.count(survey.error())?;
            if options.fixed_forcing.is_some() || progress.is_final(step) {
                self.context.submit(self.x, Strategy::ActiveSet)?;
            }
            if progress.is_final(step) && options.refines {
                return self.refine();
            }
            if eliminates && progress.control.damping().is_some() {
                let ActiveSet {
                    chooser,
                    elimination,
                    ..
                } = &mut *self.method;
                elimination.solve_band(
                    self.problem,
                    self.x,
                    &mut chooser.choices,
                    options,
                    self.context,
                )?;
            }
        }
        Ok(NO_PROGRESS)
    }

    /// Goes on from a point whose errors are tiny beside ‖x‖∞ but which is no solution, because
    /// large variables hide the errors of small ones. These steps measure each row by its own
    /// terms.
    fn refine(&mut self) -> Flow<Stall> {
        let n = self.context.sum(self.x.len() as f64) as usize;
        let mut progress = Progress::new(self.options);
        let mut error = self.context.offer(self.x, Strategy::ActiveSet).local;
        loop {
            let sizes = self.context.local_sizes(self.x);
            let rounding = Rounding::Local(&sizes);
            let changes = self.choose(rounding, progress.control.damping()).changes;
            progress.update(error, changes, n);
            if progress.is_refined() {
                self.context.stop_if_settled()?;
            }
            if !progress.goes_on() {
                return Ok(ROUNDING_LEFT);
            }
            let forcing = progress.control.forcing.min(self.options.refining_forcing);
            if self.step(forcing, rounding)?.is_none() {
                return Ok(NO_STEP);
            }
            error = self.context.offer(self.x, Strategy::ActiveSet).local;
            self.count(error)?;
        }
    }

    /// Chooses the least entry of each block, and joins what that shows on each rank.
    fn choose(&mut self, rounding: Rounding<'_>, damping: Option<f64>) -> Survey {
        let own = self
            .method
            .chooser
            .choose(self.problem, self.x, rounding, self.options, damping);
        Survey {
            violation: self.context.max(own.violation),
            norm: self.context.max(own.norm),
            changes: self.context.sum(own.changes as f64) as usize,
        }
    }

    /// `None` if no proximal weight makes the system solvable.
    fn step(&mut self, forcing: f64, rounding: Rounding<'_>) -> Flow<Option<Step>> {
        self.context.begin_iteration()?;
        let ActiveSet {
            chooser, solver, ..
        } = &mut *self.method;
        let rows = ActiveRows {
            problem: self.problem,
            choices: &chooser.choices,
            options: self.options,
            forcing,
            rounding,
        };
        let step = solver.regularised_step(rows, &mut self.proximal, self.x, self.context.usage());
        self.context.poll()?;
        match step {
            Err(LinalgError::Declined) => Err(Halt::Unsuited(
                "its iterations cost more than elimination would",
            )),
            step => Ok(step.ok()),
        }
    }

    /// Whether to go on without progress: see [`Options::forcing_until_cycle`]. `seen` holds a hash
    /// of each choice of rows that was met so.
    fn persists(&self, progress: &mut Progress<'_>, seen: &mut HashSet<u64>) -> bool {
        let Some(forcing) = self.options.forcing_until_cycle else {
            return false;
        };
        progress.control.forcing = progress.control.forcing.min(forcing);
        let hash =
            BuildHasherDefault::<DefaultHasher>::new().hash_one(&self.method.chooser.choices);
        // Sums of 32 bits are exact, and so the same on every rank.
        progress.control.error.is_finite()
            && seen.insert(self.context.sum(f64::from(hash as u32)) as u64)
    }

    /// Submits x before the pass that would choose the next rows, and counts its step if that was
    /// the last.
    fn submit_last_step(&mut self) -> Flow {
        let error = self.context.offer(self.x, Strategy::ActiveSet).backward;
        self.context
            .stop_if_settled()
            .or_else(|halt| self.count(error).and(Err(halt)))
    }

    fn count(&mut self, error: f64) -> Flow {
        self.context
            .end_iteration(Strategy::ActiveSet, 0.0, error, 1.0)
    }
}
