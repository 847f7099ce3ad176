//! Projected SOR on problems that share N, with one in each vector lane. They share ω too.

use super::relaxation::Relaxation;
use crate::parallel::{Mask, Pack};
use crate::problem::LaneProblems;
use crate::stop::Stop;
use crate::verify::{SquaredViolations, surely_pass};

/// The sweeps go on until no change is above this share of the tolerance times ‖x‖∞.
const FIRST_GOAL: f64 = 0.5;
/// If a point then fails the test, the goal is divided by this.
const TIGHTENING: f64 = 4.0;

#[derive(Clone, Copy)]
pub(crate) struct LaneLimits<'a> {
    pub tolerance: f64,
    /// The sweeps that take as long as another method would.
    pub most_sweeps: usize,
    /// An iteration is the sweeps over which one rate is measured.
    pub most_iterations: usize,
    pub stop: &'a Stop,
}

/// The method, with the ω that it keeps from one time step to the next.
#[derive(Default)]
pub(crate) struct LaneSweeps(Relaxation);

impl LaneSweeps {
    /// Sweeps from `x`, which is within the bounds, until the `wanted` lanes pass the test or that
    /// would take too long. Returns the lanes that pass, and the number of iterations.
    pub fn solve<P: Pack>(
        &mut self,
        (problems, wanted): (LaneProblems<'_, P>, Mask),
        x: &mut [P],
        limits: LaneLimits<'_>,
    ) -> (Mask, usize) {
        let lanes = || (0..P::LANES).filter(|&lane| wanted[lane]);
        // The largest of some `values` beside the size of x, where a NaN counts as infinite.
        let worst = |values: P, size: P| {
            let share = |lane| values.lane(lane) / size.lane(lane).max(f64::MIN_POSITIVE);
            lanes().map(share).fold(0.0, |top: f64, share| {
                if share.is_nan() {
                    f64::INFINITY
                } else {
                    top.max(share)
                }
            })
        };
        let relaxation = &mut self.0;
        relaxation.begin();
        let (mut goal, mut sweeps, mut iterations) = (FIRST_GOAL * limits.tolerance, 0, 0);
        while iterations < limits.most_iterations && sweeps < limits.most_sweeps {
            iterations += 1;
            let (mut norms, mut error) = (Vec::new(), f64::INFINITY);
            while norms.len() < relaxation.window() && error > goal {
                if limits.stop.check().is_err() {
                    return (Mask::default(), iterations);
                }
                let [largest, total, size] = sweep(problems, x, relaxation.factor());
                norms.push(worst(total, size));
                error = worst(largest, size);
            }
            sweeps += norms.len();
            if error <= goal {
                let pass = surely_pass(
                    problems,
                    (x, SquaredViolations::of(problems, x)),
                    limits.tolerance,
                );
                goal /= TIGHTENING;
                if lanes().all(|lane| pass[lane]) || goal < f64::EPSILON {
                    return (pass, iterations);
                }
                continue;
            }
            let rate = relaxation.adapt(&norms);
            let needed = sweeps as f64 + (goal / error).ln() / rate.ln();
            if !(rate < 1.0 && needed <= limits.most_sweeps as f64) {
                break;
            }
        }
        *relaxation = Relaxation::default();
        (Mask::default(), iterations)
    }
}

/// Returns the largest change of a variable, the sum of all changes, and ‖x‖∞.
fn sweep<P: Pack>(problems: LaneProblems<'_, P>, x: &mut [P], omega: f64) -> [P; 3] {
    P::vectorised(
        #[inline(always)]
        move || {
            let [mut largest, mut total, mut size] = [P::zero(); 3];
            for i in 0..x.len() {
                let new = problems.within_bounds(i, x[i].plus(-omega, problems.least_slack(i, x)));
                let change = (new - x[i]).magnitude();
                largest = largest.greatest(change);
                total = total + change;
                size = size.greatest(new.magnitude());
                x[i] = new;
            }
            [largest, total, size]
        },
    )
}
