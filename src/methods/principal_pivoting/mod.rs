//! Block principal pivoting, with dense factors of the free variables alone.
//!
//! Each step makes one row or bound of every block active, and then exchanges all that are violated
//! (Júdice and Pires, *A block principal pivoting algorithm for large-scale strictly monotone linear
//! complementarity problems*, Comput. Oper. Res. 21, 1994). A few exchanges update the factors, also
//! from one solve to the next. If the steps stop lowering the number of violations, or meet a
//! singular basis, Lemke's path goes on from the last regular one.

mod basis;
mod factors;
mod path;

use super::context::Context;
use super::control::Stagnation;
use super::flow::{Flow, Halt, Stall};
use crate::linalg::LinalgError;
use crate::problem::Problem;
use crate::sparse::max_abs;
use crate::status::Strategy;
pub(crate) use basis::Basis;
pub(crate) use path::RAY;

/// A larger backward error, such as updates leave, is refined away.
const DRIFT: f64 = 1e-14;

#[derive(Clone, Copy)]
pub(crate) struct Options {
    /// Violations of at most this share of ‖x‖∞ may be ties.
    pub tolerance: f64,
    /// After the fewest violations so far, this many steps may still exchange all of them, since
    /// their number often rises for a step or two.
    pub block_exchanges: usize,
    /// The most single exchanges in a row. From a cold start a path needs about one for each
    /// variable, and another method is quicker.
    pub most_pivots: usize,
    /// Whether later solves are likely to use the factors. It then pays to copy N by columns, and to
    /// rebuild a singular first basis by single exchanges, which takes as long as ten factorisations.
    pub is_reused: bool,
    /// With more free variables, sparse factors are cheaper.
    pub most_free: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            tolerance: 1e-12,
            block_exchanges: 3,
            most_pivots: 20,
            is_reused: false,
            most_free: usize::MAX,
        }
    }
}

impl Options {
    /// For a run from a start, or one in which no other method waits for its turn.
    pub fn patient(self, is_reused: bool) -> Self {
        Self {
            most_pivots: 500,
            is_reused,
            ..self
        }
    }

    /// Whether to exchange all violations after so many `steps`, of which the last `idle` have not
    /// lowered their least number. A long descent has longer setbacks, and half as many steps again
    /// cost little beside what giving it up would lose.
    fn allows_block_exchange(&self, steps: usize, idle: usize) -> bool {
        idle <= self.block_exchanges.max((steps - idle) / 2)
    }
}

/// Pivots from the basis of `start`, which is within the bounds.
pub(crate) fn solve(
    problem: &Problem,
    (basis, start): (&mut Basis, Vec<f64>),
    options: &Options,
    context: &mut dyn Context,
) -> Flow<Stall> {
    if options.is_reused {
        basis.factors.keep_columns(problem);
    }
    basis.begin(problem, start);
    let mut counts = Stagnation::new(f64::INFINITY);
    let (mut steps, mut has_followed_path) = (0, false);
    loop {
        if basis.most_free() > options.most_free {
            return Err(Halt::Unsuited(
                "too many variables are free for dense factors",
            ));
        }
        context.begin_iteration()?;
        let limits = (options.most_pivots, options.is_reused);
        let step = basis.exchange(problem, limits, context.usage());
        let step =
            step.and_then(|is_whole| basis.solve(problem, context.usage()).map(|()| is_whole));
        let is_whole = match step {
            Ok(is_whole) => is_whole,
            Err(cause) => return give_up(basis, cause, context),
        };
        let violation = basis.find_violations(problem);
        let error = (violation / max_abs(basis.x()).max(f64::MIN_POSITIVE)).min(1.0);
        let idle = counts.observe(basis.entering.len() as f64, 1.0);
        if violation == 0.0 || (idle > 0 || has_followed_path) && error <= options.tolerance {
            let mut error = context
                .offer(basis.x(), Strategy::PrincipalPivoting)
                .backward;
            if error > DRIFT {
                if let Err(cause) = basis.refine(problem, context.usage()) {
                    return give_up(basis, cause, context);
                }
                error = context
                    .offer(basis.x(), Strategy::PrincipalPivoting)
                    .backward;
            }
            context.end_iteration(Strategy::PrincipalPivoting, 0.0, error, 1.0)?;
            context.stop_if_settled()?;
            basis.drop_factors();
            return Ok(Stall("the basis is feasible, yet its point fails the test"));
        }
        context.end_iteration(Strategy::PrincipalPivoting, 0.0, error, 1.0)?;
        steps += 1;
        if !is_whole || !options.allows_block_exchange(steps, idle) {
            if has_followed_path {
                return Ok(Stall("rounding has spoilt the path of pivots"));
            }
            let limits = (violation, options.most_pivots);
            if let Some(stall) = path::follow(problem, basis, limits, context)? {
                return Ok(stall);
            }
            has_followed_path = true;
            basis.entering.clear();
        }
    }
}

fn give_up(basis: &mut Basis, cause: LinalgError, context: &mut dyn Context) -> Flow<Stall> {
    basis.drop_factors();
    context.poll()?;
    match cause {
        LinalgError::TooLarge => Err(Halt::Unsuited(
            "dense factors of the free variables would not fit in memory",
        )),
        _ => Ok(Stall(
            "the system of the free variables is singular, or symmetric and indefinite",
        )),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::methods::testing::Alone;

    #[test]
    fn a_long_descent_is_allowed_a_longer_setback() {
        let allows = |descent, idle| Options::default().allows_block_exchange(descent + idle, idle);
        assert!(allows(1, 3) && !allows(1, 4) && !allows(7, 4));
        assert!(allows(20, 10) && !allows(20, 11));
    }

    #[test]
    fn a_path_ends_a_cycle_of_block_exchanges() {
        // A P-matrix on which exchanging all violations cycles from this start.
        let matrix = [1.0, 0.0, 2.0, 2.0, 1.0, 0.0, 0.0, 2.0, 1.0];
        let problem = Problem::dense(&matrix, vec![1.0; 3], &[1; 3]).unwrap();
        let mut alone = Alone::new(&problem, 1e-12);
        let mut run = |options| {
            let start = (&mut Basis::default(), vec![0.0, 1.0, 1.0]);
            solve(&problem, start, &options, &mut alone)
        };
        let blocks_alone = Options {
            block_exchanges: 30,
            most_pivots: 0,
            ..Options::default()
        };
        assert!(run(blocks_alone).is_ok());
        let outcome = run(Options::default());
        alone.solved(outcome);
        assert_eq!(alone.solution.unwrap(), [0.0; 3]);
    }
}
