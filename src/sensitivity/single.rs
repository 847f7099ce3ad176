//! Derivatives of one solution.

use super::tangent::{Direction, NO_SOLUTION, Solved, Tangent, add_by_values};
use crate::driver::{Settings, Solution, SolveError};
use crate::problem::{Function, NonlinearProblem, Problem};
use crate::status::Status;

/// Derivatives of x with respect to q, the stored values of N and the bounds.
///
/// Each free variable has one row with `N_j x + q_j = 0`, so a change gives
/// `N_j dx = −(dq_j + dN_j x)`, and a variable on a bound moves with that. If a block has a tie, the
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
    tangent: Tangent,
    /// The variables on a bound at which a nonlinear function has no finite derivative.
    pub(crate) steep: Vec<usize>,
}

/// The gradient of a function of x.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gradient {
    /// With respect to q.
    pub q: Vec<f64>,
    /// With respect to the stored values of N, in the order of `matrix().data()`.
    pub values: Vec<f64>,
    /// With respect to the lower bounds.
    pub lower: Vec<f64>,
    /// With respect to the upper bounds.
    pub upper: Vec<f64>,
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
    /// its linearisation, so for a parameter p the change of q is ∂F/∂p. Where F′ is not finite at
    /// a bound, the gradient in that bound is NaN, and a direction that moves it is an error.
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
        let point = problem.linearisation(x)?;
        let (tangent, x) = point
            .tangent_problem(&problem.shape)
            .map_err(|_| SolveError::NoDerivative("the Jacobian of an active row is not finite"))?;
        Ok(Self {
            steep: point.steep_variables(&problem.shape),
            ..Self::at(&tangent, &x, settings)?
        })
    }

    /// [`Sensitivity::new`] from the solution's x alone.
    pub(crate) fn at(
        problem: &Problem,
        x: &[f64],
        settings: &Settings,
    ) -> Result<Self, SolveError> {
        settings.validate()?;
        Ok(Self {
            tangent: Tangent::new(Solved {
                problem,
                x,
                settings,
            })?,
            problem: problem.clone(),
            settings: settings.clone(),
            x: x.to_vec(),
            steep: Vec::new(),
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
        &self.tangent.degenerate
    }

    /// The change of x per unit step along the changes `q` and `values` of the data. At a
    /// degenerate solution this is the one-sided derivative in that direction.
    pub fn forward(
        &mut self,
        q: Option<&[f64]>,
        values: Option<&[f64]>,
    ) -> Result<Vec<f64>, SolveError> {
        let (tangent, solved) = self.parts();
        tangent.forward(
            solved,
            &Direction {
                q,
                values,
                ..Direction::default()
            },
        )
    }

    /// [`Sensitivity::forward`] in each of several `directions`, which may also move the bounds.
    /// One factorisation serves for all.
    ///
    /// ```
    /// use vlcp::{Direction, Problem, Sensitivity, Settings};
    ///
    /// // The first variable lies on its lower bound, and the second is 1 + x₀.
    /// let problem = Problem::dense(&[1.0, 0.0, -1.0, 1.0], vec![1.0, -1.0], &[1, 1])?;
    /// let solution = vlcp::solve(&problem, &Settings::default())?;
    /// let mut sensitivity = Sensitivity::new(&problem, &solution, &Settings::default())?;
    /// let mut directions = [Direction::default(); 2];
    /// directions[0].lower = Some(&[1.0, 0.0]);
    /// directions[1].q = Some(&[0.0, 1.0]);
    /// assert_eq!(sensitivity.along(&directions)?, [[1.0, 1.0], [0.0, -1.0]]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn along(&mut self, directions: &[Direction<'_>]) -> Result<Vec<Vec<f64>>, SolveError> {
        let mut bounds = directions
            .iter()
            .flat_map(|direction| [direction.lower, direction.upper])
            .flatten();
        if bounds.any(|change| {
            self.steep
                .iter()
                .any(|&i| change.get(i).is_some_and(|&value| value != 0.0))
        }) {
            return Err(SolveError::NoDerivative(
                "the Jacobian is not finite at a bound that moves",
            ));
        }
        let (tangent, solved) = self.parts();
        let forward = |direction| tangent.forward(solved, direction);
        directions.iter().map(forward).collect()
    }

    /// The gradient of a function whose gradient in x is `gradient`, for the price of one solve.
    /// At a degenerate solution it holds on the side where [`Solution::active`] stays as it is.
    /// An active system that is singular to working precision is an error.
    pub fn adjoint(&mut self, gradient: &[f64]) -> Result<Gradient, SolveError> {
        let (tangent, solved) = self.parts();
        let [q, mut lower, mut upper] = tangent.adjoint(solved, gradient)?;
        for &i in &self.steep {
            let side = if self.x[i] == self.problem.lower()[i] {
                &mut lower
            } else {
                &mut upper
            };
            side[i] = f64::NAN;
        }
        let mut values = vec![0.0; self.problem.matrix().nnz()];
        add_by_values(self.problem.rows(), &q, &self.x, &mut values);
        Ok(Gradient {
            q,
            values,
            lower,
            upper,
        })
    }

    fn parts(&mut self) -> (&mut Tangent, Solved<'_>) {
        let solved = Solved {
            problem: &self.problem,
            x: &self.x,
            settings: &self.settings,
        };
        (&mut self.tangent, solved)
    }
}
