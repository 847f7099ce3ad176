//! Derivatives of a solution, from its active system.

use crate::driver::{Method, Settings, Solution, SolveError, on_threads, solve};
use crate::linalg::{LinalgError, Usage};
use crate::problem::{Active, Function, NonlinearProblem, Problem, check_vector};
use crate::sparse::{Csr, Rows};
use crate::status::Status;
use crate::verify::{ActiveSystem, Side};

/// The relative residual to which the active system is solved.
const FORCING: f64 = 1e-14;

const NO_SOLUTION: SolveError = SolveError::NoDerivative("the point does not solve the problem");

/// Derivatives of x with respect to q and the stored values of N.
///
/// Each free variable has one row with `N_j x + q_j = 0`, so a change gives
/// `N_j dx = −(dq_j + dN_j x)`, and variables at a bound stay there. If a block has a tie, the
/// solution is degenerate and the derivative is one-sided: see [`Sensitivity::degenerate_blocks`].
///
/// ```
/// use vlcp::{Problem, Sensitivity, Settings, sprs::CsMat};
///
/// let problem = Problem::lcp(CsMat::new((1, 1), vec![0, 1], vec![0], vec![2.0]), vec![-6.0])?;
/// let settings = Settings::default();
/// let solution = vlcp::solve(&problem, &settings)?;
/// let mut sensitivity = Sensitivity::new(&problem, &solution, &settings)?;
/// assert_eq!(sensitivity.forward(Some(&[1.0]), None)?, [-0.5]);
/// assert_eq!(sensitivity.adjoint(&[1.0])?.values, [-1.5]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Sensitivity {
    problem: Problem,
    settings: Settings,
    x: Vec<f64>,
    system: ActiveSystem,
    /// Which rows have a slack of 0, and the bounds on dx.
    tight: Vec<bool>,
    cone: [Vec<f64>; 2],
    degenerate: Vec<usize>,
}

/// The gradient of a function of x.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gradient {
    /// With respect to q.
    pub q: Vec<f64>,
    /// With respect to the stored values of N, in the order of `matrix().data()`.
    pub values: Vec<f64>,
}

impl Sensitivity {
    /// Prepares the derivatives of `solution`, which must solve `problem`.
    pub fn new(
        problem: &Problem,
        solution: &Solution,
        settings: &Settings,
    ) -> Result<Self, SolveError> {
        Self::at(problem, &solution.x, settings)
    }

    /// Prepares the derivatives of `x`, which must solve the nonlinear `problem`. They are those of
    /// its linearisation, so for a parameter p the change of q is ∂F/∂p.
    ///
    /// ```
    /// use vlcp::{NonlinearProblem, Sensitivity, Settings};
    ///
    /// // F = x² − p has the root √p, whose derivative at p = 4 is ¼.
    /// let function = |x: &[f64], slack: &mut [f64]| slack[0] = x[0] * x[0] - 4.0;
    /// let mut problem = NonlinearProblem::new(function, &[1])?;
    /// let mut sensitivity = Sensitivity::nonlinear(&mut problem, &[2.0], &Settings::default())?;
    /// assert!((sensitivity.forward(Some(&[-1.0]), None)?[0] - 0.25).abs() < 1e-7);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn nonlinear<F: Function>(
        problem: &mut NonlinearProblem<F>,
        x: &[f64],
        settings: &Settings,
    ) -> Result<Self, SolveError> {
        let tested = problem.solve(x, &settings.only_testing())?;
        if tested.status != Status::Solved || tested.x != x {
            return Err(NO_SOLUTION);
        }
        let (tangent, x) = problem
            .linearisation(x)?
            .tangent_problem(&problem.shape)
            .map_err(|_| SolveError::NoDerivative("the Jacobian of an active row is not finite"))?;
        Self::at(&tangent, &x, settings)
    }

    /// [`Sensitivity::new`] from the solution's x alone.
    pub(crate) fn at(
        problem: &Problem,
        x: &[f64],
        settings: &Settings,
    ) -> Result<Self, SolveError> {
        settings.validate()?;
        on_threads(settings, problem.row_count(), || {
            Self::prepare(problem, x, settings)
        })?
    }

    fn prepare(problem: &Problem, x: &[f64], settings: &Settings) -> Result<Self, SolveError> {
        let n = problem.variables();
        let residual = problem.residual_within(x, settings.absolute_tolerance)?;
        if !residual.passes(settings.tolerance) {
            return Err(NO_SOLUTION);
        }
        // Ties are judged by the local sizes, so that one large variable does not make them of all
        // the rest.
        let slack = problem.slack(x)?;
        let sizes = problem.local_sizes(x);
        let tie = (1e3 * residual.local).max(1e-12);
        let limit = |j| (tie * problem.row_terms(j, &sizes)).max(settings.absolute_tolerance);
        let tight: Vec<bool> = (0..slack.len())
            .map(|j| slack[j].abs() <= limit(j))
            .collect();
        let mut free = Vec::new();
        let mut degenerate = Vec::new();
        let mut cone = [vec![0.0; n], vec![0.0; n]];
        for (i, active) in problem.active(x, &slack).into_iter().enumerate() {
            let ties = problem.block(i).filter(|&j| tight[j]).count();
            let at_bounds = [problem.lower()[i], problem.upper()[i]]
                .map(|bound| (x[i] - bound).abs() <= tie * sizes[i]);
            let is_pushed = ties == 0 || problem.block(i).any(|j| slack[j] < 0.0 && !tight[j]);
            if is_pushed || problem.lower()[i] == problem.upper()[i] {
                continue;
            }
            cone[0][i] = if at_bounds[0] { 0.0 } else { f64::NEG_INFINITY };
            cone[1][i] = if at_bounds[1] { 0.0 } else { f64::INFINITY };
            degenerate.extend((ties > 1 || at_bounds.contains(&true)).then_some(i));
            if let Active::Row(k) = active {
                free.push((i, problem.block(i).start + k));
            }
        }
        let system = ActiveSystem::new(problem, free, settings.backend);
        let problem = problem.clone();
        let settings = settings.clone();
        Ok(Self {
            problem,
            settings,
            x: x.to_vec(),
            system,
            tight,
            cone,
            degenerate,
        })
    }

    /// The problem whose solution is differentiated.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// That solution.
    pub fn x(&self) -> &[f64] {
        &self.x
    }

    /// The blocks in which two rows, or a row and a bound, are active at once. If there are any,
    /// derivatives are one-sided.
    pub fn degenerate_blocks(&self) -> &[usize] {
        &self.degenerate
    }

    /// The change of x per unit step along the changes `q` and `values` of the data. At a
    /// degenerate solution this is the one-sided derivative in that direction.
    pub fn forward(
        &mut self,
        q: Option<&[f64]>,
        values: Option<&[f64]>,
    ) -> Result<Vec<f64>, SolveError> {
        let rows = self.problem.rows();
        let mut shift = q.map_or_else(|| vec![0.0; rows.height()], <[f64]>::to_vec);
        check_vector("the change of q", &shift, rows.height())?;
        if let Some(values) = values {
            check_vector("the change of the values", values, rows.values.len())?;
            let change = Rows { values, ..rows };
            for (j, shift) in shift.iter_mut().enumerate() {
                *shift += change.dot(j, &self.x);
            }
        }
        if !self.degenerate.is_empty() {
            return self.one_sided(&shift);
        }
        let rhs: Vec<f64> = self
            .system
            .free
            .iter()
            .zip(&self.system.scale)
            .map(|(&(_, j), scale)| -shift[j] * scale)
            .collect();
        let step = self.solve(Side::Plain, &rhs)?;
        let mut change = vec![0.0; self.x.len()];
        for (&(i, _), step) in self.system.free.iter().zip(step) {
            change[i] = step;
        }
        Ok(change)
    }

    /// The gradient of a function whose gradient in x is `gradient`, for the price of one solve.
    /// At a degenerate solution it holds on the side where [`Solution::active`] stays as it is.
    /// An active system that is singular to working precision is an error.
    pub fn adjoint(&mut self, gradient: &[f64]) -> Result<Gradient, SolveError> {
        check_vector("the gradient", gradient, self.x.len())?;
        let rhs: Vec<f64> = self
            .system
            .free
            .iter()
            .map(|&(i, _)| -gradient[i])
            .collect();
        let multipliers = self.solve(Side::Transposed, &rhs)?;
        let rows = self.problem.rows();
        let mut result = Gradient {
            q: vec![0.0; rows.height()],
            values: vec![0.0; rows.values.len()],
        };
        for ((&(_, j), multiplier), scale) in self
            .system
            .free
            .iter()
            .zip(multipliers)
            .zip(&self.system.scale)
        {
            result.q[j] = multiplier * scale;
            for entry in rows.span(j) {
                result.values[entry] = result.q[j] * self.x[rows.columns[entry] as usize];
            }
        }
        Ok(result)
    }

    fn solve(&mut self, side: Side, rhs: &[f64]) -> Result<Vec<f64>, SolveError> {
        let job = || self.system.solve(side, rhs, FORCING, &mut Usage::default());
        on_threads(&self.settings, rhs.len(), job)?.map_err(|cause| {
            SolveError::NoDerivative(match cause {
                LinalgError::TooLarge => "the factors of the active system would not fit in memory",
                _ => "the active system is singular to working precision, so the solution is not isolated",
            })
        })
    }

    /// The directional derivative solves the problem of the tight rows over the cone of the bounds.
    fn one_sided(&self, shift: &[f64]) -> Result<Vec<f64>, SolveError> {
        let mut matrix = Csr::with_width(self.x.len());
        let mut q = Vec::new();
        let mut blocks = Vec::new();
        for i in 0..self.x.len() {
            let first = q.len();
            if self.cone[0][i] == self.cone[1][i] {
                matrix.push_summed(&mut vec![(i, 1.0)]);
                q.push(0.0);
            } else {
                for j in self.problem.block(i).filter(|&j| self.tight[j]) {
                    matrix.push_summed(&mut self.problem.rows().row(j).collect());
                    q.push(shift[j]);
                }
            }
            blocks.push(q.len() - first);
        }
        let tangent =
            Problem::from_csr(matrix, q, &blocks)?.with_bounds(&self.cone[0], &self.cone[1])?;
        let found = solve(
            &tangent,
            &Settings {
                method: Method::Auto,
                estimate_error: false,
                ..self.settings.clone()
            },
        )?;
        match found.status {
            Status::Solved => Ok(found.x),
            _ => Err(SolveError::NoDerivative(
                "the solution is degenerate, and no one-sided derivative was found in this direction",
            )),
        }
    }
}
