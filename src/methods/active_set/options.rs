//! The options of the active-set method.

use crate::methods::control::{Accuracy, ControlOptions};
use crate::methods::newton::LinearOptions;

/// The defaults are for a cold start on a matrix on which the steps converge, such as an M-matrix.
#[derive(Clone, Copy)]
pub(crate) struct Options<'a> {
    pub linear: LinearOptions<'a>,
    pub control: ControlOptions,
    /// A step also makes progress if it changes at most this share of the fewest choices so far.
    pub change_reduction: f64,
    /// If set, steps without progress go on with this forcing term, until a choice of rows comes a
    /// second time. On an M-matrix without upper bounds none does, however slowly the error falls.
    pub forcing_until_cycle: Option<f64>,
    /// If set, every step has this forcing term and is tested, as suits a guess that should be
    /// right.
    pub fixed_forcing: Option<f64>,
    /// No forcing term is larger. Lower it where a solve costs less than a pass over the rows.
    pub most_forcing: f64,
    /// Whether a solve in place may meet its forcing term in the energy norm.
    pub in_energy: bool,
    /// If η_final > η / this, solve to η_final at once: the further Krylov iterations cost less
    /// than another Newton step.
    pub final_step_ratio: f64,
    /// The same where the choices that change are ties, so that the final solve is seldom wasted.
    pub final_step_ratio_among_ties: f64,
    /// They count as ties if the error fell to this times η of itself, as it does in a linear
    /// problem.
    pub linear_reduction: f64,
    /// With a direct solver the steps go on to the exact choices, unless the error is below this
    /// share of the target.
    pub negligible_error: f64,
    /// The largest η of a step that refines small variables. It must first clear errors far above
    /// the ones that are measured.
    pub refining_forcing: f64,
    /// Action elimination needs so many entries in a mean block. With fewer, keeping the bounds on
    /// the slacks costs more than reading the rows.
    pub action_elimination_from: usize,
    pub proximal: Proximal,
    /// Whether steps are projected onto the bounds, which with a Z-matrix only brings x nearer.
    pub projects: bool,
    /// Whether to refine a point that is right only beside ‖x‖∞.
    pub refines: bool,
    /// If set, a Krylov method solves the chosen rows where they lie in N.
    pub in_place: Option<InPlaceOptions>,
    /// If set, the move of the free boundary is predicted, which needs a Z-matrix on a mesh.
    pub free_boundary: Option<FreeBoundaryOptions>,
}

impl Default for Options<'_> {
    fn default() -> Self {
        Self {
            linear: LinearOptions::default(),
            control: ControlOptions::default(),
            change_reduction: 0.9,
            forcing_until_cycle: None,
            fixed_forcing: None,
            most_forcing: 1.0,
            in_energy: false,
            final_step_ratio: 30.0,
            final_step_ratio_among_ties: 1000.0,
            linear_reduction: 4.0,
            negligible_error: 1e-3,
            refining_forcing: 1e-4,
            action_elimination_from: 32,
            proximal: Proximal::default(),
            projects: false,
            refines: true,
            in_place: None,
            free_boundary: None,
        }
    }
}

impl Options<'_> {
    /// For a start near a solution, on any matrix: the steps end soon unless they converge.
    pub fn warm() -> Self {
        let mut options = Self {
            change_reduction: 0.7,
            ..Self::default()
        };
        options.control.patience = 3;
        options.proximal.first = options.proximal.least;
        options
    }

    /// For a cold start on a matrix on which the steps may cycle.
    pub fn trial() -> Self {
        let mut options = Self::default();
        options.control.patience = 3;
        options
    }

    /// The same for `[A, −Bᵀ; B, 0]` with entries of order 1. With the proximal term that matrix is
    /// quasi-definite if A is definite, and then has stable factors in any symmetric order.
    pub fn saddle_point() -> Self {
        let mut options = Self::trial();
        options.proximal.first = 1e-10;
        options
    }

    /// For the guess of a path: the steps go on only while the changes about halve.
    pub fn after_path() -> Self {
        let mut options = Self {
            change_reduction: 0.6,
            fixed_forcing: Some(1e-8),
            ..Self::warm()
        };
        options.control.patience = 1;
        options
    }

    /// For a run in which no other method waits for its turn.
    pub fn until_cycle(self) -> Self {
        Self {
            forcing_until_cycle: Some(1e-8),
            ..self
        }
    }

    pub(super) fn accuracy(&self) -> Accuracy {
        self.control.accuracy
    }
}

/// The weight ε of the term `ε ‖N_j‖₁ dx_i` in each equation, which keeps a singular face solvable.
/// Repeated steps remove its effect.
#[derive(Clone, Copy)]
pub(crate) struct Proximal {
    pub first: f64,
    /// A system that cannot be solved gets at least this ε, a few hundred units of rounding.
    pub least: f64,
    /// It is multiplied by this until the system is solved, so that few factorisations are lost.
    pub growth: f64,
    /// From this ε on, about √(rounding), a step is too far from Newton's to finish.
    pub most: f64,
}

impl Default for Proximal {
    fn default() -> Self {
        Self {
            first: 0.0,
            least: 1e-13,
            growth: 1e3,
            most: 1e-8,
        }
    }
}

/// When a system is left in N, with its fixed variables masked, instead of being cut out.
#[derive(Clone, Copy)]
pub(crate) struct InPlaceOptions {
    /// With fewer variables the system costs little to cut out, and a direct method may suit it.
    pub fewest_variables: usize,
    /// With a smaller share of free variables, the masked ones cost more in each sweep than the
    /// copy.
    pub least_free: f64,
    /// With a greater share the system is cut out, for a solver that works only on a copy.
    pub most_free: f64,
}

impl Default for InPlaceOptions {
    fn default() -> Self {
        Self {
            fewest_variables: 2000,
            least_free: 0.2,
            most_free: 1.0,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct FreeBoundaryOptions {
    /// A predicted displacement d becomes `d / (1 + |d| / (this · h))`, where h is the largest
    /// distance from the bound, since raising the free region also relieves the force.
    pub saturation: f64,
    /// If set, a local solve follows each prediction.
    pub elimination: Option<EliminationOptions>,
}

impl Default for FreeBoundaryOptions {
    fn default() -> Self {
        Self {
            saturation: 4.0,
            elimination: Some(EliminationOptions::default()),
        }
    }
}

/// Nonlinear elimination works on a band of `per_change · changes + margin` variables.
#[derive(Clone, Copy)]
pub(crate) struct EliminationOptions {
    /// About six layers on each side of the boundary, within which its local error has decayed.
    pub per_change: usize,
    /// So many variables cost next to nothing beside a step on the whole mesh.
    pub margin: usize,
    /// The band holds at most n over this, or else it would cost what it spares.
    pub whole_over_band: usize,
    /// With fewer variables for each change, the band has no layer on either side of it.
    pub least_per_change: usize,
    /// The next whole step settles fewer changes than this anyway.
    pub fewest_changes: usize,
    /// η of the band's steps, which only have to find its active set.
    pub forcing: f64,
    /// They end once the changes have fallen to this share of the first step's.
    pub change_reduction: f64,
    /// So many steps on the largest band cost less than one on the whole mesh.
    pub most_steps: usize,
}

impl Default for EliminationOptions {
    fn default() -> Self {
        Self {
            per_change: 12,
            margin: 2000,
            whole_over_band: 10,
            least_per_change: 3,
            fewest_changes: 3,
            forcing: 0.1,
            change_reduction: 0.1,
            most_steps: 8,
        }
    }
}
