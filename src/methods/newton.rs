//! The Newton system of the entropy and the interior-point paths:
//! `(diagonal_i e_i + Σ_j weight_j (N_j + ε e_i)) · dx = rhs_i` for each block i, where ε is the
//! proximal weight.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::context::Context;
use super::flow::Flow;
use crate::linalg::{Analysis, Backend, LinalgError, Square, Symmetry, System, Usage};
use crate::parallel::{self, Ragged};
use crate::problem::{Jacobian, Problem, WeightedRows};
use crate::sparse::{Fields, Rows, max_abs};
use crate::stop::{Stop, Stopped};

/// Equations are divided by the sum of their weights, but by no less than the diagonal over this,
/// so that weights which have underflowed cause no overflow.
const LARGEST_DIAGONAL: f64 = 1e30;
/// An equation is stiff if its diagonal exceeds this, in units of order 1: the diagonal alone then
/// gives four digits of its unknown.
const STIFF_DIAGONAL: f64 = 1e4;
/// It needs care only with a right-hand side above this, which would rule the residual's norm.
const STIFF_RHS: f64 = 1e2;
/// [`Conditioning::estimate`] shifts the diagonal by rounding, so that a singular matrix factors.
const PROBE_SHIFT: f64 = 1e-15;
/// Its right-hand side varies by this share, so that it is not in the range of a singular matrix.
const PROBE_RIPPLE: f64 = 0.01;
/// It needs only the order of magnitude of its solution.
const PROBE_FORCING: f64 = 1e-2;
/// A solution with a larger mean can stem only from the shift.
const SINGULAR_MEAN: f64 = 1e11;
/// A few dependent rows give a peak of this many times the mean, which a smooth solution has not.
const SINGULAR_PEAK: f64 = 1e2;

/// What a method is told about the linear systems that it takes from N.
#[derive(Clone, Copy, Default)]
pub(crate) struct LinearOptions<'a> {
    /// The back end, for the solvers that a method makes itself.
    pub backend: Backend,
    /// Row multipliers that make N symmetric, if it has any.
    pub symmetrizer: Option<&'a [f64]>,
    /// For multigrid, the field of each variable, if a node has several.
    pub fields: Option<&'a Fields>,
    /// See [`Square::avoids_pivoting`].
    pub avoids_pivoting: bool,
    /// See [`Square::rival_digits`].
    pub rival_digits: Option<f64>,
    /// See [`Square::whole`].
    pub whole: Option<&'a Analysis>,
}

impl LinearOptions<'_> {
    /// The symmetry of a system whose rows were multiplied by the symmetrizer.
    pub(super) fn symmetry(&self) -> Symmetry {
        self.symmetrizer
            .map_or(Symmetry::General, |_| Symmetry::Symmetric)
    }
}

/// Solves Newton systems, on one machine or across ranks.
pub(crate) trait NewtonSolver {
    fn factor(
        &mut self,
        source: WeightedRows<'_>,
        proximal: f64,
        options: LinearOptions<'_>,
        usage: &mut Usage,
    ) -> Result<(), LinalgError>;

    /// Solves with the system last factored, to a relative residual of `forcing`.
    fn solve(
        &mut self,
        rhs: &[f64],
        step: &mut [f64],
        forcing: f64,
        usage: &mut Usage,
    ) -> Result<(), LinalgError>;

    /// The symbolic analysis of that system, if it was eliminated on one machine.
    fn analysis(&self) -> Option<&Analysis> {
        None
    }
}

/// What one solve with N̄, the matrix of each block's mean row, shows. It sets the scale of a path.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Conditioning {
    #[default]
    Singular,
    Nonsingular {
        /// The mean magnitude in `N̄⁻¹ · 1`, and at least 1: how much larger x is than its slacks.
        inverse_norm: f64,
    },
}

impl Conditioning {
    pub fn estimate(
        problem: &Problem,
        newton: &mut dyn NewtonSolver,
        options: LinearOptions<'_>,
        context: &mut dyn Context,
    ) -> Flow<Self> {
        let n = problem.variables();
        let mean_rows = WeightedRows {
            blocks: problem.blocks(),
            rows: problem.rows(),
            diagonal: &vec![0.0; n],
            weights: &vec![1.0; problem.row_count()],
        };
        let mut random = Pcg64Mcg::seed_from_u64(0);
        let mut ripple = || 1.0 + random.random_range(-PROBE_RIPPLE..PROBE_RIPPLE);
        let rhs: Vec<f64> = (0..n)
            .map(|i| ripple() * problem.block(i).len() as f64)
            .collect();
        let mut x = vec![0.0; n];
        let solved = newton
            .factor(mean_rows, PROBE_SHIFT, options, context.usage())
            .and_then(|()| newton.solve(&rhs, &mut x, PROBE_FORCING, context.usage()));
        // A solve that was stopped has shown nothing.
        context.poll()?;
        let mean = context.sum(x.iter().map(|x| x.abs()).sum()) / context.sum(n as f64);
        let peak = context.max(max_abs(&x));
        Ok(
            if solved.is_ok() && mean < SINGULAR_MEAN && peak < SINGULAR_PEAK * mean {
                Self::Nonsingular {
                    inverse_norm: mean.max(1.0),
                }
            } else {
                Self::Singular
            },
        )
    }
}

/// The matrix of the system.
#[derive(Clone, Default)]
pub(crate) struct NewtonMatrix {
    jacobian: Jacobian,
    /// Each equation is multiplied by this, so that its weights add up to 1 or to its symmetrizer.
    pub scale: Vec<f64>,
    diagonal: Vec<f64>,
    weights: Vec<f64>,
}

impl NewtonMatrix {
    pub fn assemble(
        &mut self,
        source: WeightedRows<'_>,
        proximal: f64,
        symmetrizer: Option<&[f64]>,
        stop: &Stop,
    ) -> Result<(), Stopped> {
        let weights = source.weights;
        self.weights.resize(weights.len(), 0.0);
        self.scale.resize(source.diagonal.len(), 0.0);
        self.diagonal.resize(source.diagonal.len(), 0.0);
        let scaled_weights = Ragged::new(&mut self.weights, source.blocks.starts);
        let outputs = (&mut self.scale[..], &mut self.diagonal[..], scaled_weights);
        parallel::for_each(
            source.diagonal.len(),
            outputs,
            |blocks, (scales, diagonals, scaled)| {
                let mut scaled = scaled.data.iter_mut();
                for ((i, scale), diagonal) in blocks.zip(scales).zip(diagonals) {
                    let block = &weights[source.blocks.block(i)];
                    let sum = symmetrizer.map_or(1.0, |symmetrizer| symmetrizer[i]);
                    let total = block
                        .iter()
                        .sum::<f64>()
                        .max(source.diagonal[i] / LARGEST_DIAGONAL);
                    *scale = sum / total;
                    *diagonal = sum * (source.diagonal[i] / total + proximal);
                    for (weight, scaled) in block.iter().zip(&mut scaled) {
                        *scaled = if block.len() == 1 {
                            sum
                        } else {
                            weight * *scale
                        };
                    }
                }
            },
        );
        let scaled = WeightedRows {
            diagonal: &self.diagonal,
            weights: &self.weights,
            ..source
        };
        self.jacobian.assemble(scaled, stop)
    }

    pub fn rows(&self) -> Rows<'_> {
        self.jacobian.rows()
    }

    fn square(&self, (symmetry, avoids_pivoting): (Symmetry, bool)) -> Square<'_> {
        Square {
            avoids_pivoting,
            ..Square::new(self.rows(), symmetry)
        }
    }
}

/// The solver on one machine. It serves one pattern of N.
pub(crate) struct Newton {
    matrix: NewtonMatrix,
    /// The symmetry of the last system, and whether it avoids pivoting.
    kind: (Symmetry, bool),
    system: System,
    rhs: Vec<f64>,
    /// The part of the step that is known without a solve.
    known: Vec<f64>,
}

impl Newton {
    pub fn new(backend: Backend) -> Self {
        Self {
            matrix: NewtonMatrix::default(),
            kind: Default::default(),
            system: System::new(backend),
            rhs: Vec::new(),
            known: Vec::new(),
        }
    }

    pub fn values_changed(&mut self) {
        self.system.new_values();
    }

    /// The bulk of a nearly fixed variable's step is `rhs_i / A_ii`. Taking it out first keeps its
    /// huge right-hand side from hiding the errors of the other rows.
    fn take_out_stiff_equations(&mut self) {
        let rows = self.matrix.rows();
        parallel::fill(&mut self.known, |i| {
            let is_stiff =
                self.matrix.diagonal[i].abs() > STIFF_DIAGONAL && self.rhs[i].abs() > STIFF_RHS;
            if is_stiff {
                self.rhs[i] / rows.entry(i, i)
            } else {
                0.0
            }
        });
        if max_abs(&self.known) == 0.0 {
            return;
        }
        let n = self.rhs.len();
        parallel::each_by(rows.chunk(n), n, &mut self.rhs[..], |items, rhs| {
            for (i, rhs) in items.zip(rhs) {
                let others = rows.row(i).filter(|&(c, _)| c != i);
                let others: f64 = others.map(|(c, v)| v * self.known[c]).sum();
                *rhs = if self.known[i] == 0.0 {
                    *rhs - others
                } else {
                    -others
                };
            }
        });
    }
}

impl NewtonSolver for Newton {
    fn factor(
        &mut self,
        source: WeightedRows<'_>,
        proximal: f64,
        options: LinearOptions<'_>,
        usage: &mut Usage,
    ) -> Result<(), LinalgError> {
        if self.kind.0 != options.symmetry() {
            self.system.new_pattern();
        }
        self.kind = (options.symmetry(), options.avoids_pivoting);
        self.rhs.resize(source.diagonal.len(), 0.0);
        self.known.resize(source.diagonal.len(), 0.0);
        self.matrix
            .assemble(source, proximal, options.symmetrizer, &usage.stop)?;
        self.system.factor(self.matrix.square(self.kind), usage)
    }

    fn solve(
        &mut self,
        rhs: &[f64],
        step: &mut [f64],
        forcing: f64,
        usage: &mut Usage,
    ) -> Result<(), LinalgError> {
        parallel::fill(&mut self.rhs, |i| rhs[i] * self.matrix.scale[i]);
        self.take_out_stiff_equations();
        let matrix = self.matrix.square(self.kind);
        self.system.solve(matrix, &self.rhs, step, forcing, usage)?;
        parallel::update(step, |i, step| *step += self.known[i]);
        Ok(())
    }

    fn analysis(&self) -> Option<&Analysis> {
        self.system.analysis()
    }
}
