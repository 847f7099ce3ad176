//! One time step of a group of problems, in vector lanes.

use std::collections::VecDeque;

use crate::driver::plan::time_steps::LaneMethod;
use crate::driver::settings::Settings;
use crate::linalg::Record;
use crate::methods::sweeps::{LaneLimits, LaneSweeps};
use crate::methods::tridiagonal::{BrennanSchwartz, End, policy_step};
use crate::parallel::{Mask, Pack};
use crate::problem::{LaneMatrix, LaneProblems};
use crate::stop::Stop;
use crate::verify::surely_pass;

/// The general plan takes about as long for one problem as so many policy steps in all lanes, or so
/// many sweeps. It gets the problems that need more, as where a free boundary moves by many nodes.
const POLICY_STEPS_PER_PROBLEM: usize = 4;
const SWEEPS_PER_PROBLEM: usize = 25;
/// A step in few lanes is quicker, so at least so many are allowed.
const FEWEST_POLICY_STEPS: usize = 10;

/// The last points that a start is predicted from.
pub(super) const POINTS: usize = 3;

/// What all groups share.
pub(super) struct Prepared {
    pub matrix: LaneMatrix,
    pub method: LaneMethod,
    /// Brennan and Schwartz's factors from both ends, where they apply.
    eliminations: Vec<BrennanSchwartz>,
}

impl Prepared {
    pub fn new((matrix, method): (LaneMatrix, LaneMethod)) -> Self {
        let applies = matches!(method, LaneMethod::Elimination) && matrix.is_square();
        let ends = [End::Last, End::First].into_iter().filter(|_| applies);
        Self {
            eliminations: ends
                .map(|end| BrennanSchwartz::new(&matrix.bands, end))
                .collect(),
            matrix,
            method,
        }
    }
}

/// What one group keeps from step to step.
pub(super) struct InLanes<'a, P: Pack> {
    pub prepared: &'a Prepared,
    /// How each elimination has done, and last how the iteration has. One that has failed is passed
    /// over for a number of steps that doubles each time.
    records: [Record; 3],
    links: Vec<P>,
    sweeps: LaneSweeps,
}

impl<'a, P: Pack> InLanes<'a, P> {
    pub fn new(prepared: &'a Prepared) -> Self {
        Self {
            prepared,
            records: Default::default(),
            links: Vec::new(),
            sweeps: LaneSweeps::default(),
        }
    }

    /// Solves the `wanted` lanes, given their x in the last steps, the newest first. Returns in
    /// which lanes the new `x` passes the test, and the number of iterations.
    pub fn solve(
        &mut self,
        (problems, wanted): (LaneProblems<'_, P>, Mask),
        history: &VecDeque<Vec<P>>,
        x: &mut [P],
        (settings, stop): (&Settings, &Stop),
    ) -> (Mask, usize) {
        let count = |lanes: Mask| (0..P::LANES).filter(|&l| wanted[l] && lanes[l]).count();
        let (mut pass, mut iterations) = (Mask::default(), 0);
        self.records.iter_mut().for_each(Record::age);
        let [of_eliminations @ .., of_iteration] = &mut self.records;

        for (elimination, record) in self.prepared.eliminations.iter().zip(of_eliminations) {
            if record.is_passed_over() || iterations == settings.max_iterations {
                continue;
            }
            let violations = elimination.solve(problems, x);
            pass = surely_pass(problems, (x, violations), settings.tolerance);
            iterations += 1;
            if count(pass) == count(wanted) {
                record.win();
                return (pass, iterations);
            }
            record.lose(true, true);
        }

        let left = settings.max_iterations - iterations;
        if of_iteration.is_passed_over() || left == 0 {
            return (pass, iterations);
        }
        extrapolate(problems, history, x);
        pass = Mask::default();
        match self.prepared.method {
            LaneMethod::Elimination => {
                let most = (POLICY_STEPS_PER_PROBLEM * count(wanted)).max(FEWEST_POLICY_STEPS);
                let last = iterations + most.min(left);
                self.links.resize(x.len(), P::zero());
                while iterations < last && count(pass) < count(wanted) {
                    let violations = policy_step(problems, x, &mut self.links);
                    pass = surely_pass(problems, (x, violations), settings.tolerance);
                    iterations += 1;
                }
            }
            LaneMethod::Sweeps => {
                let limits = LaneLimits {
                    tolerance: settings.tolerance,
                    most_sweeps: SWEEPS_PER_PROBLEM * count(wanted),
                    most_iterations: left,
                    stop,
                };
                (pass, iterations) = self.sweeps.solve((problems, wanted), x, limits);
            }
        }
        if 2 * count(pass) >= count(wanted) {
            of_iteration.win();
        } else {
            of_iteration.lose(true, true);
        }
        (pass, iterations)
    }
}

/// Writes the next point on the parabola through the last three, or the last one while there are
/// fewer. It has the right policy far more often than the point on a line.
fn extrapolate<P: Pack>(problems: LaneProblems<'_, P>, history: &VecDeque<Vec<P>>, x: &mut [P]) {
    let has_all = history.len() >= POINTS;
    let [last, second, third] = [0, 1, 2].map(|age| &history[if has_all { age } else { 0 }][..]);
    P::vectorised(
        #[inline(always)]
        move || {
            for (i, x) in x.iter_mut().enumerate() {
                let next = third[i].plus(3.0, last[i] - second[i]);
                // A variable that has come to rest on a bound stays there.
                *x = problems.within_bounds(i, problems.if_free(i, last[i], next, last[i]));
            }
        },
    );
}
