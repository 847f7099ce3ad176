//! The options of the interior-point method.

use crate::methods::newton::LinearOptions;

/// The defaults are for data of order 1.
#[derive(Clone, Copy)]
pub(crate) struct Options<'a> {
    pub linear: LinearOptions<'a>,
    /// The first point is this far from the bounds, in units of the solution of `(N̄ + I) x = −q̄`.
    pub first_distance: f64,
    /// Its slacks are at least this, in the same units.
    pub first_slack: f64,
    /// Whether N has the term `(μ / μ₀) I` added, about the point nearest to 0. That bounds the
    /// path of any P0 matrix.
    pub is_anchored: bool,
    /// If set, the first steps are watched for signs that the start is too near.
    pub divergence: Option<DivergenceOptions>,
    pub step: StepOptions,
    /// The finish is tried once at most this share of the guessed active set changes in a step.
    pub settled_share: f64,
    /// That needs a full step, or μ below this share of μ₀, since the guess also rests while all
    /// contacts are still smaller than √μ. From here on μ falls fast, so waiting costs a step or two.
    pub settled_mu: f64,
    /// Below this share of μ₀ the finish is tried in any case, since ties never settle.
    pub converged_mu: f64,
    /// One that failed is tried again when μ has fallen to this share, and √μ by a digit.
    pub finish_retry: f64,
    /// A path that ends below this share of μ₀ is near enough to its face for the paper's Step 2.
    pub face_mu: f64,
    /// Step 2 also takes entries below this share of ‖x‖∞ for 0, where √μ is lost in their error.
    pub face_rounding: f64,
    /// Below this share of μ₀, both members of each pair could be rounding.
    pub least_mu: f64,
    /// Above this multiple of μ₀, the rounding of the iterate is as large as the tolerance allows.
    pub most_mu: f64,
    /// A step makes progress if it leaves this share of the least `μ + ‖residual‖∞` so far.
    pub merit_reduction: f64,
    /// The path is given up after so many steps in a row without progress.
    pub patience: usize,
    /// It is several times what a linear program takes that converges at all.
    pub most_steps: usize,
}

impl Default for Options<'_> {
    fn default() -> Self {
        Self {
            linear: LinearOptions::default(),
            first_distance: 1.0,
            first_slack: 1.0,
            is_anchored: false,
            divergence: Some(DivergenceOptions::default()),
            step: StepOptions::default(),
            settled_share: 0.002,
            settled_mu: 1e-6,
            converged_mu: 1e-12,
            finish_retry: 0.01,
            face_mu: 1e-6,
            face_rounding: 1e-11,
            least_mu: 1e-30,
            most_mu: 1e12,
            merit_reduction: 0.9,
            patience: 20,
            most_steps: 300,
        }
    }
}

impl Options<'_> {
    /// For a nonlinear function. A finish that fails costs several steps, so it waits for a smaller μ.
    /// And once the steps are short, a start further out is a better use of them.
    pub fn nonlinear() -> Self {
        Self {
            settled_mu: 1e-8,
            merit_reduction: 0.5,
            patience: 6,
            most_steps: 100,
            ..Self::default()
        }
    }

    /// For a run in which no other method waits for its turn.
    pub fn patient(self) -> Self {
        let usual = Self::default();
        Self {
            merit_reduction: usual.merit_reduction,
            patience: usual.patience,
            ..self
        }
    }

    /// A start that is larger than the solution, as the theory of infeasible paths asks. It costs a
    /// few more steps.
    pub fn far(self) -> Self {
        Self {
            first_distance: 1e3,
            first_slack: 1e3,
            divergence: None,
            ..self
        }
    }

    pub fn anchored(self) -> Self {
        Self {
            is_anchored: true,
            divergence: None,
            ..self
        }
    }

    /// For a nonsingular matrix that is so ill-conditioned that some variables, such as
    /// multipliers, are huge: a start farther still, and next to no proximal term.
    pub fn ill_conditioned(mut self) -> Self {
        self.step.first_proximal *= 1e-7;
        self.step.least_proximal *= 1e-7;
        Self {
            first_distance: 1e6,
            ..self.far()
        }
    }
}

/// Mehrotra's predictor and corrector, Gondzio's correctors, and the proximal weight ε.
#[derive(Clone, Copy)]
pub(crate) struct StepOptions {
    /// The first ε: small beside the data, and large enough for elimination without pivoting.
    pub first_proximal: f64,
    /// Below this ε, rounding would undo it on a diagonal of order 1.
    pub least_proximal: f64,
    /// Above this ε, a step is too far from Newton's to converge.
    pub most_proximal: f64,
    /// ε is multiplied by this when a system cannot be solved, so that few factorisations are lost.
    pub proximal_growth: f64,
    /// ε is multiplied by this when `ε ‖Δx‖∞` exceeds the same share of the residual, since the
    /// term then slows the steps.
    pub proximal_decay: f64,
    /// The relative residual of each solve, which must be below the share that a step leaves of the
    /// residual.
    pub forcing: f64,
    /// The share of the step to the boundary that is taken, so that every pair stays positive.
    pub to_boundary: f64,
    /// The least σ of the corrector's target σμ, which keeps the products above rounding.
    pub least_centring: f64,
    /// The second-order term of a predictor with α below this is multiplied by α, since the full
    /// term is that of a step which cannot be taken.
    pub short_predictor: f64,
    /// The most of Gondzio's correctors in a step. Each costs a solve.
    pub correctors: usize,
    /// A step with a greater α needs none.
    pub long_enough: f64,
    /// With this pair (a, b), a corrector tries the step min(a α + b, 1).
    pub trial_length: (f64, f64),
    /// It is kept if α grows by this factor.
    pub least_gain: f64,
    /// It moves each product into these multiples of σμ.
    pub product_range: (f64, f64),
}

impl Default for StepOptions {
    fn default() -> Self {
        Self {
            first_proximal: 1e-10,
            least_proximal: 1e-14,
            most_proximal: 1e-3,
            proximal_growth: 100.0,
            proximal_decay: 0.1,
            forcing: 1e-8,
            to_boundary: 0.995,
            least_centring: 1e-6,
            short_predictor: 0.1,
            correctors: 2,
            long_enough: 0.9,
            trial_length: (1.5, 0.2),
            least_gain: 1.01,
            product_range: (0.1, 10.0),
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct DivergenceOptions {
    /// The number of steps in a row whose lengths are added up.
    pub window: usize,
    /// With a smaller sum, before all lengths add up to 1, the small pairs of the start block every
    /// step towards a far solution.
    pub least_total_length: f64,
    /// The iterates diverge once `‖x‖∞ · ‖residual‖∞` has grown by this factor. On a path to a far
    /// solution the residual falls as x grows.
    pub most_growth: f64,
}

impl Default for DivergenceOptions {
    fn default() -> Self {
        Self {
            window: 5,
            least_total_length: 0.05,
            most_growth: 1e5,
        }
    }
}
