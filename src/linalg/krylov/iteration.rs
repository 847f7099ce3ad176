//! What the Krylov methods have in common.

use crate::linalg::multigrid::Level;

/// One round of iterative refinement: its residual in single precision, and the x that it corrects.
pub(super) struct Round<'a> {
    /// `D⁻¹(b − A x) / scale`, where D is the diagonal of A.
    pub residual: &'a mut [f32],
    pub x: &'a mut [f64],
    pub scale: f64,
}

/// A Krylov method. It lowers the residual of a round, and adds its corrections to x.
pub(super) trait Iteration: Send {
    /// Forgets the last right-hand side.
    fn reset(&mut self) {}

    /// Starts on a new residual. Returns its norm if the method preconditions it from the left.
    fn begin(&mut self, level: &mut Level, round: &mut Round<'_>) -> Option<f64>;

    /// Takes one step and returns the norm of the residual.
    fn step(&mut self, level: &mut Level, round: &mut Round<'_>) -> f64;

    /// An estimate of `‖x − A⁻¹b‖_A / ‖A⁻¹b‖_A` in the first round, if the method has one.
    fn energy_error(&self) -> Option<f64> {
        None
    }

    /// Applies any deferred update of x.
    fn end(&mut self, _: &mut Round<'_>) {}
}
