//! The central path of a nonlinear function, at one Jacobian and one factorisation a step.
//!
//! A step is that of the linearised problem. It is halved until Deuflhard's natural monotonicity test
//! passes: the Newton correction for the remainder `F(x + d) − F(x) − F′(x) d` must be shorter than d.
//! Neither the step nor that test depends on the sign or the order of the equations.

use super::options::Options;
use super::path::Schedule;
use super::point::Point;
use super::step::Iterate;
use crate::methods::context::Context;
use crate::methods::flow::{Flow, Halt, Stall};
use crate::methods::newton::NewtonSolver;
use crate::methods::slacks::Slacks;
use crate::parallel;
use crate::problem::Problem;
use crate::sparse::{Csr, are_finite};
use crate::status::Strategy;

/// A step of a millionth would gain nothing.
const MOST_HALVINGS: i32 = 20;

const OVERFLOW: Stall = Stall("the linearised problem is not finite");

/// Follows the path from `start`, which is at least 1 from its bounds and has slacks of at most 1.
pub(crate) fn follow(
    slacks: &impl Slacks,
    start: &[f64],
    newton: &mut dyn NewtonSolver,
    options: &Options<'_>,
    context: &mut dyn Context,
) -> Flow<Stall> {
    let Some(mut problem) = linearised(slacks, start) else {
        return Ok(OVERFLOW);
    };
    let point = Point::inside(&problem, start, options.first_distance, options.first_slack);
    let mut iterate = Iterate::new(&problem, point, options);
    if iterate.mu == 0.0 {
        return Err(Halt::Unsuited("a system of equations has no central path"));
    }
    let mut schedule = Schedule::new(options, iterate.mu);
    // What the steps would have left of the first residual if F were affine.
    let mut left = 1.0;
    loop {
        context.begin_iteration()?;
        let Some(longest) = iterate.find_step(&problem, newton, context.usage())? else {
            return Ok(Stall("no proximal term makes the Newton system solvable"));
        };
        let Some((length, x)) = search(slacks, (&problem, &iterate), longest, newton, context)?
        else {
            return Ok(Stall("no step passes the test of monotonicity"));
        };
        iterate.advance(length);
        iterate.point.x = x;
        left *= 1.0 - length;
        let mut x = iterate.point.x.clone();
        context.step_to(&x, Strategy::Barrier, iterate.mu, length)?;
        let Some(next) = linearised(slacks, &x) else {
            return Ok(OVERFLOW);
        };
        problem = next;
        if schedule.wants_finish(iterate.mu, length, iterate.changed_share()) {
            iterate.write_guessed_point(&problem, &mut x);
            if !slacks.is_differentiable(&x) {
                x.copy_from_slice(&iterate.point.x);
            }
            context.finish(&mut x, None)?;
        }
        if let Some(stall) = schedule.stall(iterate.mu, iterate.mu + left) {
            return Ok(stall);
        }
    }
}

/// The linear problem that agrees with the `slacks` at `x`.
fn linearised(slacks: &impl Slacks, x: &[f64]) -> Option<Problem> {
    let (blocks, mut storage) = (slacks.blocks(), Csr::default());
    let mut q = vec![0.0; blocks.row_count()];
    slacks.evaluate(x, &mut q);
    let rows = slacks.jacobian(x, &mut storage);
    parallel::update(&mut q, |j, q| *q -= rows.dot(j, x));
    let sizes: Vec<usize> = (0..x.len()).map(|i| blocks.block(i).len()).collect();
    let problem = Problem::from_csr(rows.to_csr(), q, &sizes).ok()?;
    problem.with_bounds(blocks.lower, blocks.upper).ok()
}

/// The first of the lengths `longest`, `longest`/2, … that passes the test, and the x that it gives.
fn search(
    slacks: &impl Slacks,
    (problem, iterate): (&Problem, &Iterate<'_>),
    longest: f64,
    newton: &mut dyn NewtonSolver,
    context: &mut dyn Context,
) -> Flow<Option<(f64, Vec<f64>)>> {
    let (from, step) = (&iterate.point.x, iterate.direction());
    let norm =
        |d: &[f64]| parallel::total(d.len(), |i| (d[i] / from[i].abs().max(1.0)).powi(2)).sqrt();
    let mut remainder = vec![0.0; problem.row_count()];
    for length in (0..MOST_HALVINGS).map(|halvings| longest * 0.5f64.powi(halvings)) {
        context.poll()?;
        let mut x = parallel::map(from.len(), |i| from[i] + length * step[i]);
        // The variable of an equation may have bounds that are no part of the conditions.
        let mut confined = x.clone();
        slacks.confine(from, &mut confined);
        for i in (0..x.len()).filter(|&i| problem.is_free(i)) {
            x[i] = confined[i];
        }
        slacks.evaluate(&x, &mut remainder);
        if !are_finite(&remainder) {
            continue;
        }
        parallel::update(&mut remainder, |j, value| {
            *value -= problem.rows().dot(j, &x) + problem.q()[j]
        });
        let correction = iterate.correction(problem, &remainder, newton, context.usage());
        if correction.is_ok_and(|d| norm(&d) <= length * norm(step)) && slacks.is_differentiable(&x)
        {
            return Ok(Some((length, x)));
        }
    }
    Ok(None)
}
