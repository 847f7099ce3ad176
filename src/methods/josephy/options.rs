//! The options of the Josephy–Newton method.

/// The linear problem that gives a step d.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Model {
    /// That with the slacks `F(x) + F′(x) d + λ d_i` in block i.
    Linearised,
    /// The same without the bounds on the variables of equations, onto which steps are projected.
    WithoutSideBounds,
    /// That of a Levenberg–Marquardt step.
    LeastSquares,
}

/// The defaults are for a first attempt from the user's start.
#[derive(Clone, Copy)]
pub(crate) struct Options {
    /// The local error that the steps go on to.
    pub tolerance: f64,
    pub model: Model,
    /// Whether a linear problem may be solved by following a path. If not, the first that needs one
    /// is over the budget.
    pub follows_paths: bool,
    /// Whether steps reduce the energy instead of the merit function, where F has one.
    pub uses_energy: bool,
    /// A step must reduce the greatest merit among so many last points. More than one lets steps
    /// cut across a curved valley (Grippo, Lampariello and Lucidi, 1986).
    pub memory: usize,
    /// That reference is multiplied by this. Above 1, the merit may grow for as long as the
    /// patience lasts.
    pub allowed_growth: f64,
    /// Armijo's rule: a step of length θ must fall below the reference by this · θ · merit.
    pub sufficient_decrease: f64,
    /// No shorter step is taken, since a larger proximal term then gives a better direction.
    pub least_length: f64,
    /// The same for an energy, whose quadratic model fails in a few places long before it does in
    /// all.
    pub least_length_in_energy: f64,
    /// Where only F′ is infinite, as that of √x on its bound, the step is cut to this share.
    pub short_of_a_pole: f64,
    /// Steps are stretched by doubling up to this length; 1 for never.
    pub most_length: f64,
    /// A step is stretched if it has at least this share of the last one's length. At a root of
    /// multiplicity k the share is 1 − 1/k, and the step is k times too short.
    pub slow_ratio: f64,
    /// The cosine between the two must be at least this, as it is along a null vector of F′.
    pub parallel_cosine: f64,
    /// Chord steps follow a linear problem that has taken so many multiplications, a millisecond or
    /// so. A cheaper one may as well be solved for a new Jacobian.
    pub least_work_for_chords: f64,
    /// Another Newton step is expected to leave this share of the merit. Chord steps go on while they
    /// gain more for their work than that, and each leaves at most the second share.
    pub newton_rate: f64,
    pub chord_rate: f64,
    /// λ before the first step.
    pub initial_proximal: f64,
    /// λ is at least this times `min(merit, 1)` after a failure. In proportion to the merit, it
    /// keeps convergence fast on a singular set of solutions.
    pub first_proximal: f64,
    /// λ is multiplied by this after a failure, and divided by it after a step.
    pub proximal_factor: f64,
    /// A smaller λ is dropped. It is about √ε, and changes no step that is worth taking.
    pub least_proximal: f64,
    /// The most linear problems in one step. In the last, λ outweighs F′ unless the merit is small.
    pub most_tries: usize,
    /// A point makes progress if it has this share of the least merit so far.
    pub merit_reduction: f64,
    /// The steps end after so many in a row without progress.
    pub patience: usize,
    /// Steps that follow no paths are over their budget after so many, since a path comes next.
    pub patience_without_paths: usize,
    /// The most steps, so that all attempts fit the default limit on iterations.
    pub most_steps: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            tolerance: 1e-12,
            model: Model::Linearised,
            follows_paths: true,
            uses_energy: true,
            memory: 5,
            allowed_growth: 1.0,
            sufficient_decrease: 1e-4,
            least_length: 1e-3,
            least_length_in_energy: 0.1,
            short_of_a_pole: 0.99,
            most_length: 64.0,
            slow_ratio: 0.45,
            parallel_cosine: 0.99,
            least_work_for_chords: 2e6,
            newton_rate: 0.01,
            chord_rate: 0.5,
            initial_proximal: 0.0,
            first_proximal: 0.01,
            proximal_factor: 10.0,
            least_proximal: 1e-8,
            most_tries: 6,
            merit_reduction: 0.9,
            patience: 20,
            patience_without_paths: 4,
            most_steps: 150,
        }
    }
}

impl Options {
    /// For steps that are hardly damped, which can leave a local minimum of the merit function.
    pub fn undamped(self) -> Self {
        Self {
            memory: 1,
            uses_energy: false,
            allowed_growth: 20.0,
            model: Model::WithoutSideBounds,
            most_length: 1.0,
            patience: 2 * self.patience,
            ..self
        }
    }

    /// For Levenberg–Marquardt steps, which λ alone shortens. It moves in small factors, since the
    /// direction turns with it.
    pub fn least_squares(self) -> Self {
        Self {
            model: Model::LeastSquares,
            uses_energy: false,
            least_length: 0.9,
            most_length: 1.0,
            initial_proximal: 4e-3,
            first_proximal: 1e-12,
            proximal_factor: 4.0,
            least_proximal: 0.0,
            most_tries: 20,
            patience: 30,
            ..self
        }
    }

    /// For the proximal-point method, whose steps count together.
    pub fn proximal_point(self) -> Self {
        Self {
            most_steps: 600,
            ..self
        }
    }

    /// For one of its problems. If that takes longer, one with a greater λ is the quicker way.
    pub(super) fn within_proximal_step(self) -> Self {
        Self {
            most_tries: 1,
            most_steps: 5,
            ..self
        }
    }

    /// For a point that a continuation has predicted. If the steps are slow, a nearer one is better.
    pub fn as_corrector(self) -> Self {
        Self {
            most_tries: 2,
            patience: 3,
            most_steps: 12,
            ..self
        }
    }

    /// For a point on a path: the steps go on only while they converge.
    pub fn after_path(self) -> Self {
        Self {
            memory: 1,
            most_tries: 2,
            least_length: 0.2,
            merit_reduction: 0.5,
            patience: 2,
            most_steps: 30,
            ..self
        }
    }
}
