//! The best point of a run.

use crate::driver::settings::Settings;
use crate::parallel;
use crate::problem::{Active, Problem};
use crate::sparse::{greatest, least};
use crate::status::Strategy;
use crate::verify::{Errors, Residual};

/// A point within the bounds, measured on the user's data.
#[derive(Default)]
pub(super) struct Point {
    pub x: Vec<f64>,
    pub slack: Vec<f64>,
    /// The errors of each independent part; empty until the point is measured.
    pub parts: Vec<Errors>,
}

impl Point {
    /// Becomes the point within the bounds that is nearest to `x`.
    fn measure(&mut self, problem: &Problem, x: &[f64], settings: &Settings) {
        parallel::set_length(&mut self.x, x.len());
        parallel::set_length(&mut self.slack, problem.row_count());
        parallel::for_each(x.len(), &mut self.x[..], |items, out| {
            let bounds = problem.lower()[items.clone()]
                .iter()
                .zip(&problem.upper()[items.clone()]);
            for ((out, &x), (&lower, &upper)) in out.iter_mut().zip(&x[items]).zip(bounds) {
                *out = least(greatest(x, lower), upper);
            }
        });
        self.parts = problem.measure(&self.x, settings.absolute_tolerance, &mut self.slack);
    }
}

/// Each independent part of the problem keeps the best values that were offered for it.
pub(super) struct Best {
    pub point: Point,
    /// The residual of `point`, once there is one.
    pub residual: Option<Residual>,
    /// The strategy that improved it last.
    pub strategy: Strategy,
    /// Set if the point is known to be the extreme solution: for each variable that a row sets, the
    /// place of that row in its block.
    pub policy: Option<Vec<Option<u32>>>,
    trial: Point,
}

impl Best {
    pub fn new() -> Self {
        Self {
            point: Point::default(),
            residual: None,
            strategy: Strategy::Start,
            policy: None,
            trial: Point::default(),
        }
    }

    /// Moves `x` within the bounds, keeps each part of it that is the best so far, and returns its
    /// residual.
    pub fn offer(
        &mut self,
        problem: &Problem,
        x: &[f64],
        strategy: Strategy,
        settings: &Settings,
    ) -> Residual {
        self.trial.measure(problem, x, settings);
        let offered = Residual::of_parts(&self.trial.parts);
        let tolerance = settings.tolerance;
        let is_better = |(part, new): (usize, &Errors)| {
            let no_worse =
                |old: &Errors| new.residual().excess(tolerance) <= old.residual().excess(tolerance);
            !new.leaves_bounds && self.point.parts.get(part).is_none_or(no_worse)
        };
        let better: Vec<bool> = self.trial.parts.iter().enumerate().map(is_better).collect();
        if !better.contains(&false) {
            std::mem::swap(&mut self.point, &mut self.trial);
        } else if better.contains(&true) && self.residual.is_some() {
            self.take_parts(problem, &better);
        } else {
            return offered;
        }
        self.residual = Some(Residual::of_parts(&self.point.parts));
        self.strategy = strategy;
        offered
    }

    /// Offers `x`, which is the extreme solution if it is one at all. It then displaces any other.
    pub fn offer_extreme(
        &mut self,
        problem: &Problem,
        (x, policy): (&[f64], Vec<Option<u32>>),
        strategy: Strategy,
        settings: &Settings,
    ) {
        self.trial.measure(problem, x, settings);
        let offered = Residual::of_parts(&self.trial.parts);
        if offered.passes(settings.tolerance) {
            std::mem::swap(&mut self.point, &mut self.trial);
            self.residual = Some(offered);
            self.strategy = strategy;
            self.policy = Some(policy);
        } else {
            self.offer(problem, x, strategy, settings);
        }
    }

    /// What is active in each block. Of rows that tie, the policy names one that leads to an end.
    pub fn active(&self, problem: &Problem) -> Vec<Active> {
        let mut active = problem.active(&self.point.x, &self.point.slack);
        for (active, row) in active.iter_mut().zip(self.policy.iter().flatten()) {
            if let (Active::Row(_), Some(row)) = (*active, row) {
                *active = Active::Row(*row as usize);
            }
        }
        active
    }

    fn take_parts(&mut self, problem: &Problem, taken: &[bool]) {
        let parts = problem.parts();
        for i in (0..problem.variables()).filter(|&i| taken[parts.of(i)]) {
            self.point.x[i] = self.trial.x[i];
            self.point.slack[problem.block(i)].copy_from_slice(&self.trial.slack[problem.block(i)]);
            self.point.parts[parts.of(i)] = self.trial.parts[parts.of(i)];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_of_two_points_make_a_solution() {
        let problem = Problem::lcp(sprs::CsMat::<f64>::eye(2), vec![-1.0, -2.0]).unwrap();
        let mut best = Best::new();
        assert!(
            !best
                .offer(&problem, &[1.0, 5.0], Strategy::Start, &Settings::default())
                .passes(1e-12)
        );
        assert!(
            !best
                .offer(
                    &problem,
                    &[3.0, 2.0],
                    Strategy::Barrier,
                    &Settings::default()
                )
                .passes(1e-12)
        );
        assert_eq!(
            (best.point.x, best.point.slack),
            (vec![1.0, 2.0], vec![0.0, 0.0])
        );
        assert!(best.residual.unwrap().passes(1e-12));
    }
}
