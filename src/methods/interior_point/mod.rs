//! A primal-dual interior-point method with a proximal term.
//!
//! It follows the central path, on which each variable times its slack is μ. Its Newton matrix is
//! that of entropy smoothing with other weights. They fall like 1/slack and not exponentially, so
//! the matrix stays nonsingular on positive semidefinite problems with no interior or many
//! solutions. [`nonlinear`] takes the same steps on a function.

mod divergence;
mod nonlinear;
mod options;
mod path;
mod point;
mod step;

pub(crate) use nonlinear::follow;
pub(crate) use options::Options;
pub(crate) use path::{TOO_SHORT, solve};

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::Backend;
    use crate::methods::newton::Newton;
    use crate::methods::testing::Alone;
    use crate::problem::Problem;

    #[test]
    fn every_start_solves_a_linear_program() {
        // Minimise 2 x₀ + 3 x₁ with x₀ + x₁ ≥ 4; x₂ is the multiplier.
        let skew = [0.0, 0.0, -1.0, 0.0, 0.0, -1.0, 1.0, 1.0, 0.0];
        let problem = Problem::dense(&skew, vec![2.0, 3.0, -4.0], &[1; 3]).unwrap();
        let near = Options::default();
        for options in [near, near.far(), near.anchored(), near.ill_conditioned()] {
            let mut alone = Alone::new(&problem, 1e-10);
            let outcome = solve(
                &problem,
                &mut Newton::new(Backend::Auto),
                &options,
                &mut alone,
            );
            assert!(alone.solved(outcome) <= 25);
            let x = alone.solution.unwrap();
            assert!((x[0] - 4.0).abs() < 1e-8 && x[1] == 0.0 && (x[2] - 2.0).abs() < 1e-8);
        }
    }
}
