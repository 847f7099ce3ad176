//! Turns a y that is nearly a certificate into one that holds to rounding.
//!
//! The entries of Nᵀy that are nearly 0 are made 0 by the least relative change `y_j (1 + d_j)`.
//! With `B_cj = y_j N_jc / terms_c`, that d solves `[I, Bᵀ; B, −εI] (d, w) = (0, −Nᵀy / terms)`.
//! The right-hand side is summed in twice the precision, so repeating it leaves y right to its last
//! bit.

use crate::driver::monitor::Monitor;
use crate::linalg::{LinalgError, Square, Symmetry, System};
use crate::problem::Problem;
use crate::sparse::{Csr, ExactSum, places_among};

/// ε, which keeps the system nonsingular where columns depend on each other.
const REGULARISATION: f64 = 1e-12;

/// The relative residual of a solve; each round gains about as many digits.
const FORCING: f64 = 1e-4;
/// So many rounds cover the sixteen digits of y.
const MOST_ROUNDS: usize = 4;

/// Cancels the entries of Nᵀy that are within `allowance` of their terms. The caller tests the
/// result.
pub(super) fn sharpen(
    monitor: &mut Monitor<'_>,
    y: &mut [f64],
    allowance: f64,
) -> Result<(), LinalgError> {
    let problem = monitor.problem;
    let slopes = problem.transposed_product(y);
    let rows: Vec<usize> = (0..y.len()).filter(|&j| y[j] != 0.0).collect();
    let columns: Vec<usize> = (0..slopes.len())
        .filter(|&c| slopes[c].terms > 0.0 && slopes[c].is_within(allowance))
        .collect();
    let matrix = augmented_system(problem, y, &slopes, &rows, &columns);
    let square = Square::new(matrix.rows(), Symmetry::Symmetric);
    let mut system = System::new(monitor.settings.backend);
    system.factor(square, &mut monitor.ledger.usage)?;

    let mut rhs = vec![0.0; matrix.width];
    let mut change = vec![0.0; matrix.width];
    for _ in 0..MOST_ROUNDS {
        let current = problem.transposed_product(y);
        for (rhs, &c) in rhs[rows.len()..].iter_mut().zip(&columns) {
            *rhs = -current[c].value() / slopes[c].terms;
        }
        system.solve(
            square,
            &rhs,
            &mut change,
            FORCING,
            &mut monitor.ledger.usage,
        )?;
        for (&j, change) in rows.iter().zip(&change) {
            y[j] += y[j] * change.max(-1.0);
        }
        if problem.is_refuted_by(y) {
            break;
        }
    }
    Ok(())
}

/// `[I, Bᵀ; B, −εI]`, with one unknown for each of `rows` and then one for each of `columns`.
fn augmented_system(
    problem: &Problem,
    y: &[f64],
    slopes: &[ExactSum],
    rows: &[usize],
    columns: &[usize],
) -> Csr {
    let places = places_among(problem.variables(), columns.iter().copied());
    let mut matrix = Csr::with_width(rows.len() + columns.len());
    for (k, &j) in rows.iter().enumerate() {
        matrix.push(k, 1.0);
        for (place, v) in problem.rows().row_at(j, &places) {
            matrix.push(rows.len() + place, y[j] * v / slopes[columns[place]].terms);
        }
        matrix.end_row();
    }
    let transpose = matrix.rows().transpose();
    for unknown in rows.len()..matrix.width {
        for (k, v) in transpose.rows().row(unknown) {
            matrix.push(k, v);
        }
        matrix.push(unknown, -REGULARISATION);
        matrix.end_row();
    }
    matrix
}
