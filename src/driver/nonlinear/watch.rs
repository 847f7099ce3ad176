//! The best point of a nonlinear run.

use std::sync::Arc;

use super::linear::LinearSteps;
use crate::driver::ledger::Ledger;
use crate::driver::report::Callback;
use crate::driver::settings::Settings;
use crate::methods::josephy::{self, Direction, Subproblem};
use crate::methods::{Flow, Halt};
use crate::parallel;
use crate::problem::{Evaluator, Linearisation};
use crate::sparse::max_abs;
use crate::status::{Status, Strategy};
use crate::stop::Stopped;
use crate::verify::estimate;
use crate::verify::nonlinear::{Correction, Test, Verdict};

/// A variable within this share of the size of x from a bound or from 0 may be there, but for
/// rounding or slow convergence.
const NEAR: f64 = 1e-9;
/// A solution is refined while each step leaves at most this share of one of its errors.
const REFINEMENT: f64 = 0.6;
/// It is refined by at most so many steps, in which even a double root gains three digits.
const MOST_REFINEMENTS: usize = 10;

/// The best point so far.
pub(super) struct Best {
    pub x: Vec<f64>,
    pub slack: Arc<[f64]>,
    pub verdict: Verdict,
    pub strategy: Strategy,
}

pub(super) struct Watch<'a> {
    pub evaluator: &'a Evaluator<'a>,
    pub settings: &'a Settings,
    pub test: Test<'a>,
    pub linear: &'a mut LinearSteps,
    pub ledger: &'a mut Ledger,
    callback: Callback<'a>,
    /// The strategy of the attempt. The Newton steps that finish a path count as part of it.
    pub strategy: Strategy,
    /// The count of iterations at which the attempt gives way, unless it has found a solution.
    pub end_of_turn: usize,
    pub best: Best,
    /// Whether the best point may pass the test, but was spared it since the residual was falling.
    pub is_best_untested: bool,
    /// ‖x‖∞ at the start, and the steps that are left to refine a solution.
    start_size: f64,
    refinements: usize,
}

impl<'a> Watch<'a> {
    /// Begins with the `start` as its best point, whose slacks are not yet known.
    pub fn new(
        evaluator: &'a Evaluator<'a>,
        start: &[f64],
        (settings, linear): (&'a Settings, &'a mut LinearSteps),
        (ledger, callback): (&'a mut Ledger, Callback<'a>),
    ) -> Self {
        linear.begin(settings);
        Self {
            evaluator,
            settings,
            test: Test::new(evaluator, settings.tolerance, settings.absolute_tolerance),
            linear,
            ledger,
            callback,
            strategy: Strategy::Start,
            end_of_turn: usize::MAX,
            best: Best {
                x: start.to_vec(),
                slack: vec![f64::NAN; evaluator.shape.row_count()].into(),
                verdict: Verdict::failing(f64::INFINITY),
                strategy: Strategy::Start,
            },
            is_best_untested: false,
            start_size: max_abs(start),
            refinements: MOST_REFINEMENTS,
        }
    }

    fn judge(&mut self, point: &Linearisation) -> Result<Verdict, Stopped> {
        let (shape, linear, usage) = (
            self.evaluator.shape,
            &mut self.linear,
            &mut self.ledger.usage,
        );
        let mut solve = |correction: &Correction| linear.correct(shape, correction, usage);
        self.test.measure(point, &mut solve)
    }

    /// Gives the best point the whole test, which it may have been spared. Returns the function
    /// there.
    pub fn judge_best(&mut self) -> Result<Linearisation, Stopped> {
        let point = self.evaluator.linearise(&self.best.x)?;
        if !self.best.verdict.passes() {
            self.best.verdict = self.judge(&point)?;
        }
        self.is_best_untested = false;
        Ok(point)
    }

    /// See [`estimate_error`](crate::estimate_error).
    pub fn estimate_error(&mut self, point: &Linearisation) -> Option<f64> {
        let problem = point.problem(self.evaluator.shape).ok()?;
        estimate(
            &problem,
            &point.x,
            self.settings.backend,
            &mut self.ledger.usage,
        )
    }

    /// Tests a `point` and keeps it if it is the best so far. Returns its natural residual.
    pub fn offer(&mut self, point: &Linearisation) -> Flow<f64> {
        let natural = self.test.natural(&point.x, &point.slack);
        // While the residual falls fast, only a point that may be the last is worth evaluations.
        let best = &self.best.verdict;
        let is_falling =
            self.ledger.iterations > 0 && !best.passes() && natural < REFINEMENT * best.natural;
        let may_pass = self.test.may_pass(point, natural);
        let is_worth_testing =
            may_pass && (!is_falling || self.test.is_final_to_first_order(point));
        let verdict = if is_worth_testing {
            self.judge(point)?
        } else {
            Verdict::failing(natural)
        };
        let best = &self.best.verdict;
        let is_better = match (verdict.passes(), best.passes()) {
            (true, true) => {
                natural < REFINEMENT * best.natural
                    || verdict.componentwise < REFINEMENT * best.componentwise
            }
            (false, false) => natural <= best.natural,
            (passes, _) => passes,
        };
        if is_better {
            self.is_best_untested = may_pass && !is_worth_testing;
            self.best = Best {
                x: point.x.clone(),
                slack: Arc::clone(&point.slack),
                verdict,
                strategy: self.strategy,
            };
        }
        self.refinements = match self.best.verdict.passes() {
            false => self.refinements,
            true if is_better && !self.test.is_final(&self.best.verdict) => {
                self.refinements.saturating_sub(1)
            }
            true => 0,
        };
        Ok(natural)
    }

    /// Offers `x` with each variable that is nearly on a bound or nearly 0 set to that, if it may be
    /// better. The test needs the first, and the second where all terms of a row vanish.
    fn offer_rounded(&mut self, x: &[f64], natural: f64) -> Flow {
        let domain = &self.evaluator.shape.domain;
        let tiny = NEAR * max_abs(x).max(self.start_size).max(1.0);
        let rounded = |i: usize| {
            let mut targets = [domain.lower()[i], domain.upper()[i], 0.0].into_iter();
            let near = targets.find(|target| (x[i] - target).abs() <= tiny);
            near.map_or(x[i], |target| domain.within_bounds(i, target))
        };
        let nearby = parallel::map(x.len(), rounded);
        let most = if self.best.verdict.passes() {
            natural
        } else {
            self.test.natural_limit
        };
        if nearby != x && self.test.natural(&nearby, &self.evaluator.slack(&nearby)?) <= most {
            let left = self.refinements;
            self.offer(&self.evaluator.linearise(&nearby)?)?;
            if !self.test.is_final(&self.best.verdict) {
                self.refinements = left;
            }
        }
        Ok(())
    }

    /// Offers a `point` and its rounded variant. Returns its natural residual.
    pub fn consider(&mut self, point: &Linearisation) -> Flow<f64> {
        let natural = self.offer(point)?;
        if self.refinements > 0 && natural <= self.test.natural_limit {
            self.offer_rounded(&point.x, natural)?;
        }
        Ok(natural)
    }

    /// Ends the run if a point has passed the test, and steps no longer improve it.
    pub fn stop_if_settled(&self) -> Flow {
        if self.refinements == 0 {
            Err(Halt::Run(Status::Solved))
        } else {
            Ok(())
        }
    }

    /// Counts a finished iteration and shows it to the callback.
    pub fn end_iteration(&mut self, strategy: Strategy, mu: f64, residual: f64, step: f64) -> Flow {
        let iteration = self.ledger.end_iteration(strategy, mu, residual, step);
        iteration.show(self.callback)
    }
}

impl josephy::Context for Watch<'_> {
    fn begin_step(&mut self) -> Flow {
        self.evaluator.poll()?;
        self.ledger.begin_iteration()?;
        let goes_on = self.ledger.iterations < self.end_of_turn || self.has_solution();
        goes_on.then_some(()).ok_or(Halt::OverBudget)
    }

    fn solve_linear(&mut self, problem: Subproblem<'_>) -> Flow<Option<Direction>> {
        self.linear.solve(problem, &mut self.ledger.usage)
    }

    fn submit(&mut self, point: &Linearisation) -> Flow {
        self.consider(point)?;
        self.stop_if_settled()
    }

    fn end_step(&mut self, point: &Linearisation, length: f64) -> Flow {
        let natural = self.consider(point)?;
        self.end_iteration(Strategy::Newton, 0.0, natural, length)?;
        self.stop_if_settled()
    }

    fn has_solution(&self) -> bool {
        self.best.verdict.passes()
    }
}
