//! Step control: the test for stagnation, and the forcing terms and damping of inexact semismooth
//! Newton steps, which the active-set method and policy iteration both take.

/// The backward errors that a method works to.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Accuracy {
    /// The error that counts as solved.
    pub tolerance: f64,
    /// The error to go on to while there is progress; at most the tolerance.
    pub target: f64,
}

impl Default for Accuracy {
    fn default() -> Self {
        Self {
            tolerance: 1e-12,
            target: 1e-12,
        }
    }
}

/// What is asked of a point that an iterative linear solver has found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exactness {
    /// The whole test behind `solved`.
    Full,
    /// Only the backward error, as suits the problem of an inexact Newton step.
    Backward,
    /// The same, where the step is to reduce an energy and need not reduce the residual.
    InEnergy,
}

/// Counts the iterations since some measure last fell clearly below its least value.
#[derive(Clone, Copy)]
pub(super) struct Stagnation {
    least: f64,
    pub idle: usize,
}

impl Stagnation {
    /// With a first value of the measure, or ∞ if there is none yet.
    pub fn new(least: f64) -> Self {
        Self { least, idle: 0 }
    }

    /// An iteration makes progress if `value < factor · least`. Returns the number of those in a
    /// row that made none.
    pub fn observe(&mut self, value: f64, factor: f64) -> usize {
        self.idle += 1;
        if value < factor * self.least {
            *self = Self::new(value);
        }
        self.idle
    }
}

/// The forcing term η of a step is the relative residual to which its linear system is solved.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ControlOptions {
    pub accuracy: Accuracy,
    /// The largest η. While many choices still change, it shows the next ones as well as any.
    pub loose_forcing: f64,
    /// After k of n choices changed, η is this times k / n: the step need be no more accurate than
    /// its active set.
    pub forcing_per_change: f64,
    /// That rule gives no smaller η, since one more change would waste the further digits.
    pub least_forcing_by_changes: f64,
    /// The last step has η = this · target / error. It is below 1 because the linear residual is
    /// only an estimate of the error that the step leaves.
    pub final_safety: f64,
    /// A step makes progress if it leaves this share of the least error so far.
    pub error_reduction: f64,
    /// The steps end after this many in a row without progress. It must outlast the steps in which
    /// a free boundary moves while the largest error stays.
    pub patience: usize,
    /// A predicted move of the free boundary is multiplied by this whenever it has failed.
    pub damping_factor: f64,
    /// Below this damping there is no prediction, since only plain steps are known to converge.
    pub least_damping: f64,
}

impl Default for ControlOptions {
    fn default() -> Self {
        Self {
            accuracy: Accuracy::default(),
            loose_forcing: 0.05,
            forcing_per_change: 10.0,
            least_forcing_by_changes: 1e-3,
            final_safety: 0.3,
            error_reduction: 0.25,
            patience: 12,
            damping_factor: 0.5,
            least_damping: 0.1,
        }
    }
}

/// The state of the control between steps.
#[derive(Clone)]
pub(super) struct Controller {
    pub options: ControlOptions,
    /// η of the next step.
    pub forcing: f64,
    /// The error after the last step.
    pub error: f64,
    errors: Stagnation,
    damping: f64,
}

impl Controller {
    pub fn new(options: ControlOptions) -> Self {
        Self {
            options,
            forcing: options.loose_forcing,
            error: 1.0,
            errors: Stagnation::new(f64::INFINITY),
            damping: 1.0,
        }
    }

    /// Takes in a step that left this `error`. One that `has_advanced` by the method's own measure
    /// makes progress whatever its error.
    pub fn observe(&mut self, error: f64, has_advanced: bool) {
        self.error = error;
        self.errors.observe(error, self.options.error_reduction);
        if has_advanced {
            self.errors.idle = 0;
        }
    }

    /// The number of steps in a row without progress.
    pub fn idle(&self) -> usize {
        self.errors.idle
    }

    pub fn goes_on(&self) -> bool {
        self.idle() < self.options.patience
    }

    /// η after a step that made so many `changes` among `n` choices.
    pub fn forcing_after(&self, changes: usize, n: usize) -> f64 {
        let by_changes = self.options.forcing_per_change * changes as f64 / n as f64;
        by_changes.max(self.options.least_forcing_by_changes)
    }

    /// η of a step that is to bring `error` down to the target.
    pub fn final_forcing(&self, error: f64) -> f64 {
        let options = &self.options;
        (options.final_safety * options.accuracy.target / error).min(options.loose_forcing)
    }

    /// η after a step that left this `error`, and then made so many `changes` among `n` choices.
    pub fn next_forcing(&self, error: f64, changes: usize, n: usize) -> f64 {
        match changes {
            0 => self.final_forcing(error),
            _ => self
                .forcing_after(changes, n)
                .max(self.final_forcing(error)),
        }
    }

    /// Takes in a prediction of the free boundary that has failed.
    pub fn damp(&mut self) {
        self.damping *= self.options.damping_factor;
    }

    /// The share of the predicted move of the free boundary to make, if any.
    pub fn damping(&self) -> Option<f64> {
        Some(self.damping).filter(|&damping| damping > self.options.least_damping)
    }
}
