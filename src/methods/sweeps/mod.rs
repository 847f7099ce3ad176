//! Projected successive over-relaxation, for a well-conditioned problem with a near start.
//!
//! Each variable in turn moves ω times as far as makes the least row of its block 0, within its
//! bounds. With dominant rows and ω = 1 that is a contraction. No property is assumed, however: the
//! rate is measured, and the method gives way as soon as that predicts more work than is allowed.

mod correction;
mod groups;
mod in_lanes;
mod relaxation;
mod working_set;

use super::context::Context;
use super::flow::{Flow, Stall};
use crate::problem::Problem;
use crate::sparse::max_abs;
use crate::status::Strategy;
pub(crate) use in_lanes::{LaneLimits, LaneSweeps};
use relaxation::Relaxation;
use working_set::WorkingSet;

const TOO_SLOW: Stall = Stall("at the measured rate the sweeps would cost more than steps");

#[derive(Clone, Copy)]
pub(crate) struct Options {
    /// The backward error to reach.
    pub target: f64,
    /// The multiplications that another method is expected to need.
    pub most_work: f64,
}

/// The method, with the order, the rows and the ω that it keeps from one solve to the next.
pub(crate) struct Sweeps {
    set: WorkingSet,
    relaxation: Relaxation,
    /// Whether to search all variables for those that can move, since the last search has found some
    /// outside the set. If not, only a failed test shows them.
    searches: bool,
}

impl Sweeps {
    pub fn new(problem: &Problem) -> Self {
        Self {
            set: WorkingSet::new(problem),
            relaxation: Relaxation::default(),
            searches: true,
        }
    }

    pub fn values_changed(&mut self) {
        self.set.values_changed();
    }

    /// Sweeps from `x`, which is within the bounds.
    pub fn solve(
        &mut self,
        problem: &Problem,
        mut x: Vec<f64>,
        options: &Options,
        context: &mut dyn Context,
    ) -> Flow<Stall> {
        self.relaxation.begin();
        let mut work_left = options.most_work;
        // A change of x by δ‖x‖∞ leaves a backward error of under δ/2 in a dominant row.
        let mut goal = (2.0 * options.target).max(4.0 * f64::EPSILON);
        while goal >= f64::EPSILON {
            self.searches = self.set.begin(problem, &x, self.searches)?;
            work_left -= problem.matrix().nnz() as f64;
            let outcome = self.iterate(problem, &mut x, (goal, &mut work_left), context);
            // The point reached may be the best so far, whatever ended the sweeps.
            self.set.unload(problem, &mut x);
            let residual = context.offer(&x, Strategy::Sweeps);
            context.stop_if_settled()?;
            self.searches = true;
            if !outcome? {
                self.relaxation = Relaxation::default();
                return Ok(TOO_SLOW);
            }
            // A large error is that of a variable outside the set.
            if residual.backward <= 100.0 * goal {
                goal /= 4.0;
            }
        }
        Ok(Stall(
            "the sweeps are exact to rounding, yet the point fails the test",
        ))
    }

    /// Returns whether the changes have fallen to the share `goal` of ‖x‖∞. An iteration is the
    /// sweeps over which one rate is measured.
    fn iterate(
        &mut self,
        problem: &Problem,
        x: &mut [f64],
        (goal, work_left): (f64, &mut f64),
        context: &mut dyn Context,
    ) -> Flow<bool> {
        while *work_left > 0.0 {
            context.begin_iteration()?;
            let mut size = max_abs(x).max(f64::MIN_POSITIVE);
            let (mut norms, mut error) = (Vec::new(), f64::INFINITY);
            while norms.len() < self.relaxation.window() && error > goal {
                context.poll()?;
                let change = self.set.sweep(self.relaxation.factor());
                if !change.total.is_finite() {
                    return Ok(false);
                }
                norms.push(change.total);
                size = size.max(change.correction);
                error = change.largest / size;
                if error > goal {
                    self.set.renew(problem, x, change)?;
                }
            }
            let work = (norms.len() * self.set.work()) as f64;
            *work_left -= work;
            context.spend(work)?;
            context.end_iteration(Strategy::Sweeps, 0.0, error.min(1.0), 1.0)?;
            if error <= goal {
                return Ok(true);
            }
            let rate = self.relaxation.adapt(&norms);
            let sweeps_left = (goal / error).ln() / rate.ln();
            if !(rate < 1.0 && sweeps_left * self.set.work() as f64 <= *work_left) {
                break;
            }
        }
        Ok(false)
    }
}
