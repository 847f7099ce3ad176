//! Derivatives of a solution, from its active system.

use crate::linalg::{Square, Symmetry, System, Usage};
use crate::problem::{Csr, check_vector, max_abs};
use crate::{Active, Problem, Settings, Solution, SolveError, Status};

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
    /// The free variables with their rows.
    free: Vec<(usize, usize)>,
    /// Which rows have a slack of 0, and the bounds on dx.
    tight: Vec<bool>,
    cone: [Vec<f64>; 2],
    degenerate: Vec<usize>,
    /// The active system and its transpose, each with its solver once it is factored.
    systems: [(Csr, Option<System>); 2],
    /// What the rows of the active system were multiplied by.
    scale: Vec<f64>,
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
    pub fn new(problem: &Problem, solution: &Solution, settings: &Settings) -> Result<Self, SolveError> {
        settings.validate()?;
        let (x, n, residual) = (&solution.x, problem.variables(), problem.residual(&solution.x)?);
        if !residual.passes(settings.tolerance) {
            return Err(SolveError::NoDerivative("the point does not solve the problem"));
        }
        let (rows, slack, size) = (problem.rows(), problem.slack(x)?, max_abs(x));
        let tie = (1e3 * residual.backward).max(1e-12);
        let tight: Vec<bool> =
            (0..slack.len()).map(|j| slack[j].abs() <= tie * (rows.norm(j) * size + problem.q()[j].abs())).collect();
        let (mut free, mut degenerate, mut cone) = (Vec::new(), Vec::new(), [vec![0.0; n], vec![0.0; n]]);
        for (i, active) in problem.active(x, &slack).into_iter().enumerate() {
            let ties = problem.block(i).filter(|&j| tight[j]).count();
            let at_bounds = [problem.lower()[i], problem.upper()[i]].map(|bound| (x[i] - bound).abs() <= tie * size);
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
        let (mut unknown, mut matrix, mut row) = (vec![None; n], Csr::with_width(free.len()), Vec::new());
        free.iter().enumerate().for_each(|(k, &(i, _))| unknown[i] = Some(k));
        let scale: Vec<f64> = free.iter().map(|&(_, j)| rows.norm(j).max(f64::MIN_POSITIVE).recip()).collect();
        for (k, &(_, j)) in free.iter().enumerate() {
            row.extend(rows.row(j).filter_map(|(c, v)| Some((unknown[c]?, v * scale[k]))).chain([(k, 0.0)]));
            matrix.push_summed(&mut row);
        }
        let transpose = matrix.rows().transpose();
        let (problem, settings, systems) = (problem.clone(), settings.clone(), [(matrix, None), (transpose, None)]);
        Ok(Self { problem, settings, x: x.clone(), free, tight, cone, degenerate, systems, scale })
    }

    /// The blocks in which two rows, or a row and a bound, are active at once. If there are any,
    /// derivatives are one-sided.
    pub fn degenerate_blocks(&self) -> &[usize] {
        &self.degenerate
    }

    /// The change of x per unit step along the changes `q` and `values` of the data. At a
    /// degenerate solution this is the one-sided derivative in that direction.
    pub fn forward(&mut self, q: Option<&[f64]>, values: Option<&[f64]>) -> Result<Vec<f64>, SolveError> {
        let rows = self.problem.rows();
        let mut shift = q.map_or_else(|| vec![0.0; rows.height()], <[f64]>::to_vec);
        check_vector("the change of q", &shift, rows.height())?;
        if let Some(values) = values {
            check_vector("the change of the values", values, rows.values.len())?;
            let change = crate::problem::Rows { values, ..rows };
            shift.iter_mut().enumerate().for_each(|(j, shift)| *shift += change.dot(j, &self.x));
        }
        if !self.degenerate.is_empty() {
            return self.one_sided(&shift);
        }
        let rhs: Vec<f64> = self.free.iter().zip(&self.scale).map(|(&(_, j), scale)| -shift[j] * scale).collect();
        let (step, mut change) = (self.solve(0, &rhs)?, vec![0.0; self.x.len()]);
        self.free.iter().zip(step).for_each(|(&(i, _), step)| change[i] = step);
        Ok(change)
    }

    /// The gradient of a function whose gradient in x is `gradient`, for the price of one solve.
    /// At a degenerate solution it holds on the side where [`Solution::active`] stays as it is.
    pub fn adjoint(&mut self, gradient: &[f64]) -> Result<Gradient, SolveError> {
        check_vector("the gradient", gradient, self.x.len())?;
        let rhs: Vec<f64> = self.free.iter().map(|&(i, _)| -gradient[i]).collect();
        let multipliers = self.solve(1, &rhs)?;
        let rows = self.problem.rows();
        let mut result = Gradient { q: vec![0.0; rows.height()], values: vec![0.0; rows.values.len()] };
        for ((&(_, j), multiplier), scale) in self.free.iter().zip(multipliers).zip(&self.scale) {
            result.q[j] = multiplier * scale;
            rows.span(j).for_each(|entry| result.values[entry] = result.q[j] * self.x[rows.columns[entry] as usize]);
        }
        Ok(result)
    }

    fn solve(&mut self, side: usize, rhs: &[f64]) -> Result<Vec<f64>, SolveError> {
        let singular = |_| SolveError::NoDerivative("the active system is singular, so the solution is not isolated");
        let (matrix, kept) = &mut self.systems[side];
        let (matrix, usage, mut x) =
            (Square::new(matrix.rows(), Symmetry::General), &mut Usage::default(), vec![0.0; rhs.len()]);
        let mut system = kept
            .take()
            .map_or_else(
                || {
                    let mut system = System::new(self.settings.backend);
                    system.factor(matrix, usage).map(|()| system)
                },
                Ok,
            )
            .map_err(singular)?;
        system.solve(matrix, rhs, &mut x, 1e-14, usage).map_err(singular)?;
        *kept = Some(system);
        Ok(x)
    }

    /// The directional derivative solves the problem of the tight rows over the cone of the bounds.
    fn one_sided(&self, shift: &[f64]) -> Result<Vec<f64>, SolveError> {
        let (mut matrix, mut q, mut blocks) = (Csr::with_width(self.x.len()), Vec::new(), Vec::new());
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
        let tangent = Problem::from_csr(matrix, q, &blocks)?.with_bounds(&self.cone[0], &self.cone[1])?;
        let found = crate::solve(&tangent, &Settings { method: crate::Method::Auto, ..self.settings.clone() })?;
        match found.status {
            Status::Solved => Ok(found.x),
            _ => Err(SolveError::NoDerivative(
                "the solution is degenerate, and no one-sided derivative was found in this direction",
            )),
        }
    }
}
