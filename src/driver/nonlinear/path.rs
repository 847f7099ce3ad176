//! Follows the entropy path or the central path of a function, and finishes it by Newton steps.

use super::scaled::Scaled;
use super::start::{defined_at, off_bounds};
use super::watch::Watch;
use crate::driver::plan::nonlinear::{DISTANCES, newton_options};
use crate::linalg::{LinalgError, Usage};
use crate::methods::josephy::{self, Context as _};
use crate::methods::{Context, Flow, Halt, LinearOptions, Newton, NewtonSolver, Stall, Units};
use crate::methods::{interior_point, smoothing};
use crate::problem::{Choice, Linearisation, WeightedRows};
use crate::status::Strategy;
use crate::verify::Residual;

const UNDEFINED: Stall = Stall("the function is undefined");

/// Follows the entropy path from `start`, in the units of that point.
pub(super) fn smoothed(
    start: &Linearisation,
    mut options: smoothing::Options<'_>,
    watch: &mut Watch<'_>,
) -> Flow<Stall> {
    options.linear.backend = watch.settings.backend;
    let scaled = Scaled::new(watch.evaluator, Units::at(start));
    let (first, mut newton) = (scaled.convert(&start.x), AnyPattern::new(options.linear));
    let mut stage = Stage::new(watch, &scaled);
    smoothing::solve(&scaled, first, &mut newton, &options, &mut stage)
}

/// Follows the central path from points ever further inside the bounds than `start`.
pub(super) fn central(
    start: &[f64],
    mut options: interior_point::Options<'_>,
    watch: &mut Watch<'_>,
) -> Flow<Stall> {
    options.linear.backend = watch.settings.backend;
    let (evaluator, shape) = (watch.evaluator, watch.evaluator.shape);
    let mut newton = AnyPattern::new(options.linear);
    let (mut stall, mut may_go_on) = (UNDEFINED, false);
    let mut starts = DISTANCES
        .map(|share| off_bounds(shape, start, share))
        .to_vec();
    starts.dedup();
    for x in starts {
        if let Some(point) = defined_at(evaluator, &x)? {
            let scaled = Scaled::new(evaluator, Units::on_central_path(&point, shape));
            let (first, mut stage) = (scaled.convert(&x), Stage::new(watch, &scaled));
            stall = interior_point::follow(&scaled, &first, &mut newton, &options, &mut stage)?;
            may_go_on |= stall == interior_point::TOO_SHORT;
        }
        if watch.has_solution() {
            break;
        }
    }
    // Short steps are worth more patience in a second turn.
    if may_go_on && watch.end_of_turn < usize::MAX {
        return Err(Halt::OverBudget);
    }
    Ok(stall)
}

/// A Newton solver that starts anew whenever the pattern of the Jacobian changes.
struct AnyPattern {
    newton: Newton,
    /// The offsets and the columns.
    pattern: (Vec<u32>, Vec<u32>),
}

impl AnyPattern {
    fn new(options: LinearOptions<'_>) -> Self {
        Self {
            newton: Newton::new(options.backend),
            pattern: Default::default(),
        }
    }
}

impl NewtonSolver for AnyPattern {
    fn factor(
        &mut self,
        source: WeightedRows<'_>,
        proximal: f64,
        options: LinearOptions<'_>,
        usage: &mut Usage,
    ) -> Result<(), LinalgError> {
        let rows = source.rows;
        if self.pattern.0 != rows.offsets || self.pattern.1 != rows.columns {
            self.newton = Newton::new(options.backend);
            self.pattern = (rows.offsets.to_vec(), rows.columns.to_vec());
        }
        self.newton.factor(source, proximal, options, usage)
    }

    fn solve(
        &mut self,
        rhs: &[f64],
        step: &mut [f64],
        forcing: f64,
        usage: &mut Usage,
    ) -> Result<(), LinalgError> {
        self.newton.solve(rhs, step, forcing, usage)
    }
}

/// The [`Context`] of the path, which takes its points back to the user's units.
struct Stage<'s, 'w> {
    watch: &'s mut Watch<'w>,
    scaled: &'s Scaled<'w>,
    /// What has ended the test of a point, if anything.
    halt: Flow,
}

impl<'s, 'w> Stage<'s, 'w> {
    fn new(watch: &'s mut Watch<'w>, scaled: &'s Scaled<'w>) -> Self {
        Self {
            watch,
            scaled,
            halt: Ok(()),
        }
    }
}

impl Context for Stage<'_, '_> {
    fn usage(&mut self) -> &mut Usage {
        &mut self.watch.ledger.usage
    }

    fn poll(&mut self) -> Flow {
        Ok(self.watch.evaluator.poll()?)
    }

    fn spend(&mut self, work: f64) -> Flow {
        self.watch.ledger.usage.work += work;
        Ok(())
    }

    fn begin_iteration(&mut self) -> Flow {
        self.watch.begin_step()
    }

    fn end_iteration(&mut self, by: Strategy, mu: f64, error: f64, length: f64) -> Flow {
        self.watch.end_iteration(by, mu, error, length)
    }

    fn offer(&mut self, x: &[f64], _: Strategy) -> Residual {
        let point = self.watch.evaluator.linearise(&self.scaled.restore(x));
        let natural = point.map_err(Into::into);
        let natural = natural.and_then(|point| self.watch.consider(&point));
        self.halt = natural.map(drop);
        let natural = natural.unwrap_or(f64::INFINITY);
        Residual {
            backward: natural,
            local: f64::INFINITY,
            plain: natural,
            within_bounds: true,
        }
    }

    fn stop_if_settled(&mut self) -> Flow {
        self.halt.and_then(|()| self.watch.stop_if_settled())
    }

    fn local_sizes(&self, x: &[f64]) -> Vec<f64> {
        vec![1.0; x.len()]
    }

    fn finish(&mut self, x: &mut [f64], _: Option<&[Choice]>) -> Flow<Stall> {
        let evaluator = self.watch.evaluator;
        let Some(point) = defined_at(evaluator, &self.scaled.restore(x))? else {
            return Ok(UNDEFINED);
        };
        let options = josephy::Options {
            // The central path goes on to where active-set steps suffice.
            follows_paths: self.watch.strategy != Strategy::Barrier,
            ..newton_options(self.watch.settings).after_path()
        };
        match josephy::solve(evaluator, point, &options, self.watch) {
            Err(Halt::OverBudget) => Ok(Stall("the finish has given way")),
            outcome => outcome,
        }
    }
}
