//! The best point of a run.

use super::status::Strategy;
use crate::parallel;
use crate::problem::{Errors, Problem, Residual};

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
    fn measure(&mut self, problem: &Problem, x: &[f64]) {
        if self.parts.is_empty() {
            self.x = vec![0.0; problem.variables()];
            self.slack = vec![0.0; problem.row_count()];
        }
        parallel::fill(&mut self.x, |i| problem.within_bounds(i, x[i]));
        self.parts = problem.measure(&self.x, &mut self.slack);
    }
}

/// Each independent part of the problem keeps the best values that were offered for it.
pub(super) struct Best {
    pub point: Point,
    /// The residual of `point`, once there is one.
    pub residual: Option<Residual>,
    /// The strategy that improved it last.
    pub strategy: Strategy,
    trial: Point,
}

impl Best {
    pub fn new() -> Self {
        Self {
            point: Point::default(),
            residual: None,
            strategy: Strategy::Start,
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
        tolerance: f64,
    ) -> Residual {
        self.trial.measure(problem, x);
        let offered = Residual::of_parts(&self.trial.parts);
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
                .offer(&problem, &[1.0, 5.0], Strategy::Start, 1e-12)
                .passes(1e-12)
        );
        assert!(
            !best
                .offer(&problem, &[3.0, 2.0], Strategy::Barrier, 1e-12)
                .passes(1e-12)
        );
        assert_eq!(
            (best.point.x, best.point.slack),
            (vec![1.0, 2.0], vec![0.0, 0.0])
        );
        assert!(best.residual.unwrap().passes(1e-12));
    }
}
