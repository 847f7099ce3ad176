//! The problem near one of its solutions: which rows and bounds hold it, and how it moves with them.
//!
//! Each free variable has one row with `N_j x + q_j = 0`, so a change of the data gives
//! `N_j dx = −(dq_j + dN_j x)`, and a variable on a bound moves with that bound.

use crate::driver::{Method, Settings, SolveError, on_threads, solve};
use crate::linalg::{LinalgError, Usage};
use crate::problem::{Active, Problem, check_length, check_vector};
use crate::sparse::{Csr, Rows};
use crate::status::Status;
use crate::verify::{ActiveSystem, Residual, Side};

/// The relative residual to which the active system is solved.
const FORCING: f64 = 1e-14;

pub(super) const NO_SOLUTION: SolveError =
    SolveError::NoDerivative("the point does not solve the problem");

/// A change of the data. Start from the default, which changes nothing, and set fields.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Direction<'a> {
    /// The change of q.
    pub q: Option<&'a [f64]>,
    /// The change of the stored values of N, in the order of `matrix().data()`.
    pub values: Option<&'a [f64]>,
    /// The change of the lower bounds. It has no effect where there is none.
    pub lower: Option<&'a [f64]>,
    /// The same for the upper bounds.
    pub upper: Option<&'a [f64]>,
}

/// A solution with its problem and settings.
#[derive(Clone, Copy)]
pub(super) struct Solved<'a> {
    pub problem: &'a Problem,
    pub x: &'a [f64],
    pub settings: &'a Settings,
}

pub(super) struct Tangent {
    system: ActiveSystem,
    active: Vec<Active>,
    /// Which rows have a slack of 0.
    tight: Vec<bool>,
    /// For a variable that no slack presses against a bound, whether it lies on each of the two.
    touches: Vec<Option<[bool; 2]>>,
    /// The blocks with a tie, other than those of fixed variables.
    pub degenerate: Vec<usize>,
}

impl Tangent {
    pub fn new(solved: Solved<'_>) -> Result<Self, SolveError> {
        let size = solved.problem.row_count();
        on_threads(solved.settings, size, || Self::prepare(solved))?
    }

    fn prepare(solved: Solved<'_>) -> Result<Self, SolveError> {
        let Solved {
            problem,
            x,
            settings,
        } = solved;
        check_length("x", x.len(), problem.variables())?;
        let mut slack = vec![0.0; problem.row_count()];
        let residual =
            Residual::of_parts(&problem.measure(x, settings.absolute_tolerance, &mut slack));
        if !residual.passes(settings.tolerance) {
            return Err(NO_SOLUTION);
        }
        // Ties are judged by the local sizes, so that one large variable does not make them of all
        // the rest.
        let sizes = problem.local_sizes(x);
        let tie = (1e3 * residual.local).max(1e-12);
        let limit = |j| (tie * problem.row_terms(j, &sizes)).max(settings.absolute_tolerance);
        let tight: Vec<bool> = (0..slack.len())
            .map(|j| slack[j].abs() <= limit(j))
            .collect();
        let mut active = problem.active(x, &slack);
        let (mut free, mut degenerate) = (Vec::with_capacity(x.len()), Vec::new());
        let mut touches = vec![None; x.len()];
        for (i, active) in active.iter_mut().enumerate() {
            let ties = problem.block(i).filter(|&j| tight[j]).count();
            let is_pushed_up = problem.block(i).any(|j| slack[j] < 0.0 && !tight[j]);
            if is_pushed_up || ties == 0 {
                *active = if is_pushed_up {
                    Active::Upper
                } else {
                    Active::Lower
                };
                continue;
            }
            let at_bounds = [problem.lower()[i], problem.upper()[i]]
                .map(|bound| (x[i] - bound).abs() <= tie * sizes[i]);
            touches[i] = Some(at_bounds);
            let is_fixed = problem.lower()[i] == problem.upper()[i];
            degenerate.extend((!is_fixed && (ties > 1 || at_bounds.contains(&true))).then_some(i));
            if let Active::Row(k) = *active {
                free.push((i, problem.block(i).start + k));
            }
        }
        Ok(Self {
            system: ActiveSystem::new(problem, free, settings.backend),
            active,
            tight,
            touches,
            degenerate,
        })
    }

    /// The change of x per unit step in this `direction`.
    pub fn forward(
        &mut self,
        solved: Solved<'_>,
        direction: &Direction<'_>,
    ) -> Result<Vec<f64>, SolveError> {
        let (rows, x) = (solved.problem.rows(), solved.x);
        let or_zeros = |what, given: Option<&[f64]>, length: usize| {
            let change = given.map_or_else(|| vec![0.0; length], <[f64]>::to_vec);
            check_vector(what, &change, length).map(|()| change)
        };
        let mut shift = or_zeros("the change of q", direction.q, rows.height())?;
        let lower = or_zeros("the change of lower", direction.lower, x.len())?;
        let upper = or_zeros("the change of upper", direction.upper, x.len())?;
        if let Some(values) = direction.values {
            check_vector("the change of the values", values, rows.values.len())?;
            let change = Rows { values, ..rows };
            for (j, shift) in shift.iter_mut().enumerate() {
                *shift += change.dot(j, x);
            }
        }
        let with_bound = |i: usize| match self.active[i] {
            Active::Lower => lower[i],
            Active::Upper => upper[i],
            Active::Row(_) => 0.0,
        };
        let mut change: Vec<f64> = (0..x.len()).map(with_bound).collect();
        let is_released = |i: usize| self.touches[i] == Some([true; 2]) && lower[i] != upper[i];
        if !self.degenerate.is_empty() || (0..x.len()).any(is_released) {
            let limits = |i: usize| match self.touches[i] {
                None => (change[i], change[i]),
                Some([on_lower, on_upper]) => (
                    if on_lower {
                        lower[i]
                    } else {
                        f64::NEG_INFINITY
                    },
                    if on_upper { upper[i] } else { f64::INFINITY },
                ),
            };
            return self.one_sided(solved, &shift, (0..x.len()).map(limits).unzip());
        }
        let rhs: Vec<f64> = (self.system.free.iter().zip(&self.system.scale))
            .map(|(&(_, j), scale)| -(shift[j] + rows.dot(j, &change)) * scale)
            .collect();
        let step = self.solve(Side::Plain, &rhs, solved.settings)?;
        for (&(i, _), step) in self.system.free.iter().zip(step) {
            change[i] = step;
        }
        Ok(change)
    }

    /// The gradients in q and in the lower and upper bounds, of a function with this `gradient`
    /// in x.
    pub fn adjoint(
        &mut self,
        solved: Solved<'_>,
        gradient: &[f64],
    ) -> Result<[Vec<f64>; 3], SolveError> {
        check_vector("the gradient", gradient, solved.x.len())?;
        let rows = solved.problem.rows();
        let rhs: Vec<f64> = self
            .system
            .free
            .iter()
            .map(|&(i, _)| -gradient[i])
            .collect();
        let multipliers = self.solve(Side::Transposed, &rhs, solved.settings)?;
        // A bound acts on the function through its variable, and through the active rows.
        let (mut by_q, mut by_bound) = (vec![0.0; rows.height()], gradient.to_vec());
        let active_rows = self.system.free.iter().zip(&self.system.scale);
        for ((&(_, j), scale), multiplier) in active_rows.zip(multipliers) {
            by_q[j] = multiplier * scale;
            rows.fold(j, (), |(), c, v| by_bound[c] += multiplier * scale * v);
        }
        let [by_lower, by_upper] = [Active::Lower, Active::Upper].map(|side| {
            let on_side = |(&active, &value)| if active == side { value } else { 0.0 };
            self.active.iter().zip(&by_bound).map(on_side).collect()
        });
        Ok([by_q, by_lower, by_upper])
    }

    fn solve(
        &mut self,
        side: Side,
        rhs: &[f64],
        settings: &Settings,
    ) -> Result<Vec<f64>, SolveError> {
        let mut usage = Usage::default();
        let job = || self.system.solve(side, rhs, FORCING, &mut usage);
        on_threads(settings, rhs.len(), job)?.map_err(|cause| {
            SolveError::NoDerivative(match cause {
                LinalgError::TooLarge => "the factors of the active system would not fit in memory",
                _ => "the active system is singular to working precision, so the solution is not isolated",
            })
        })
    }

    /// The directional derivative solves the problem of the tight rows, whose q is the `shift`,
    /// between these limits.
    fn one_sided(
        &self,
        Solved {
            problem, settings, ..
        }: Solved<'_>,
        shift: &[f64],
        (lower, upper): (Vec<f64>, Vec<f64>),
    ) -> Result<Vec<f64>, SolveError> {
        if lower.iter().zip(&upper).any(|(lower, upper)| lower > upper) {
            return Err(SolveError::NoDerivative(
                "two bounds cross in this direction",
            ));
        }
        let mut matrix = Csr::with_width(lower.len());
        let mut q = Vec::new();
        let mut blocks = Vec::new();
        for i in 0..lower.len() {
            let first = q.len();
            if lower[i] == upper[i] {
                matrix.push_summed(&mut vec![(i, 1.0)]);
                q.push(-lower[i]);
            } else {
                for j in problem.block(i).filter(|&j| self.tight[j]) {
                    matrix.push_summed(&mut problem.rows().row(j).collect());
                    q.push(shift[j]);
                }
            }
            blocks.push(q.len() - first);
        }
        let tangent = Problem::from_csr(matrix, q, &blocks)?.with_bounds(&lower, &upper)?;
        let found = solve(
            &tangent,
            &Settings {
                method: Method::Auto,
                estimate_error: false,
                ..settings.clone()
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

/// Adds `by_q[j] · x_c` to the value of each stored entry (j, c): the gradient in N.
pub(super) fn add_by_values(rows: Rows<'_>, by_q: &[f64], x: &[f64], by_values: &mut [f64]) {
    for (j, &by_q) in by_q.iter().enumerate().filter(|(_, by_q)| **by_q != 0.0) {
        for entry in rows.span(j) {
            by_values[entry] += by_q * x[rows.columns[entry] as usize];
        }
    }
}
