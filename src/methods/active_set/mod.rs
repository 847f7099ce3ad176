//! The active-set method: semismooth Newton steps on `H(x) = 0`.
//!
//! Each step takes the least entry of every block for active, and solves the square system that
//! makes those entries 0. That is the primal-dual active-set method, and Howard's policy iteration.
//! It converges from any start if every choice of rows gives a nonsingular M-matrix and there are
//! no upper bounds, and from a near one wherever the active systems of the solution are
//! nonsingular.

mod action_elimination;
mod active_rows;
mod by_products;
mod chooser;
mod free_boundary;
mod in_place;
mod newton;
mod nonlinear_elimination;
mod options;
mod progress;
mod reduced;
mod step;
mod survey;
mod writer;

pub(crate) use active_rows::ActiveRows;
pub(crate) use by_products::solve_by_products;
pub(crate) use newton::{ActiveSet, EXACT_START};
pub(crate) use options::{FreeBoundaryOptions, InPlaceOptions, Options};
pub(crate) use step::{LocalSolver, Step, StepSolver};

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::Backend;
    use crate::methods::testing::Alone;
    use crate::models::Family;
    use crate::problem::Problem;

    fn steps(problem: &Problem, options: Options<'_>) -> Option<usize> {
        let mut alone = Alone::new(problem, 1e-12);
        let mut method = ActiveSet::new(LocalSolver::new(Backend::Faer));
        let mut x = problem.nearest_to_zero();
        let outcome = method.solve(problem, &mut x, None, &options, &mut alone);
        outcome.is_err().then(|| alone.solved(outcome))
    }

    #[test]
    fn plain_steps_move_the_boundary_by_one_cell_and_predicted_ones_do_not() {
        let problem = Family::Obstacle1d.build(2000).unwrap();
        let plain = Options {
            projects: true,
            ..Options::default()
        };
        let predicted = Options {
            free_boundary: Some(Default::default()),
            ..plain
        };
        assert_eq!(steps(&problem, plain), None);
        assert!(steps(&problem, plain.until_cycle()).is_some_and(|count| count > 100));
        assert!(steps(&problem, predicted).is_some_and(|count| count < 20));
    }
}
