//! A sequence of square systems: climbs the ladder of methods until one gives a checked answer.

use std::time::Instant;

use super::backend::Backend;
use super::guarded::Guarded;
use super::interface::{LinalgError, Square};
use super::ladder::Rung;
use crate::problem::{Rows, max_abs};
use crate::stop::Stop;

/// The linear algebra of a run.
#[derive(Clone, Debug, Default)]
pub(crate) struct Usage {
    pub stop: Stop,
    pub factorizations: usize,
    pub factor_seconds: f64,
    pub solve_seconds: f64,
    /// The back end and the method that factored last.
    pub method: Option<(Backend, &'static str)>,
}

struct Slot {
    method: Guarded,
    /// The systems in a row that this method failed on and a later one solved.
    outdone: usize,
}

/// Solves square systems with one back end, keeping analyses and buffers between them.
pub(crate) struct System {
    backend: Backend,
    /// Empty until a pattern has been looked at.
    ladder: &'static [Rung],
    slots: Vec<Slot>,
    /// The rung that holds the current factors.
    current: usize,
    /// The slots that failed on the current matrix.
    failed: Vec<usize>,
    too_costly: bool,
}

impl System {
    pub fn new(backend: Backend) -> Self {
        Self { backend, ladder: &[], slots: Vec::new(), current: 0, failed: Vec::new(), too_costly: false }
    }

    /// Announces that the next matrix has another pattern or symmetry.
    pub fn new_pattern(&mut self) {
        (self.ladder, self.too_costly) = (&[], false);
        self.slots.iter_mut().for_each(|slot| slot.method.new_pattern());
    }

    /// Whether a solve is only as exact as its forcing term asks.
    pub fn is_iterative(&self) -> bool {
        self.ladder.get(self.current) == Some(&Rung::Krylov)
    }

    /// Whether the first method for `matrix` is iterative.
    pub fn would_iterate(&self, matrix: Rows<'_>) -> bool {
        Rung::ladder(self.backend, matrix)[0] == Rung::Krylov
    }

    /// Prepares to solve with `matrix`.
    pub fn factor(&mut self, matrix: Square<'_>, usage: &mut Usage) -> Result<(), LinalgError> {
        if self.ladder.is_empty() {
            self.ladder = Rung::ladder(self.backend, matrix.rows);
        }
        usage.factorizations += 1;
        self.failed.clear();
        self.factor_from(0, matrix, usage)
    }

    /// Solves `matrix · x = rhs` with the matrix last factored. `forcing` is the relative residual
    /// that is enough. On `Ok`, x is finite and was checked.
    pub fn solve(
        &mut self,
        matrix: Square<'_>,
        rhs: &[f64],
        x: &mut [f64],
        forcing: f64,
        usage: &mut Usage,
    ) -> Result<(), LinalgError> {
        match max_abs(rhs) {
            0.0 => {
                x.fill(0.0);
                return Ok(());
            }
            f64::INFINITY => return Err(LinalgError::Singular),
            _ => {}
        }
        loop {
            let index = self.slot(*self.ladder.get(self.current).ok_or(LinalgError::Singular)?);
            let began = Instant::now();
            let outcome = self.slots[index].method.solve(matrix.rows, rhs, x, forcing, &usage.stop);
            usage.solve_seconds += began.elapsed().as_secs_f64();
            match outcome {
                Ok(()) => {
                    self.slots[index].outdone = 0;
                    self.failed.drain(..).for_each(|index| self.slots[index].outdone += 1);
                    return Ok(());
                }
                Err(LinalgError::Stopped) => return outcome,
                Err(_) => self.failed.push(index),
            }
            self.factor_from(self.current + 1, matrix, usage)?;
        }
    }

    fn factor_from(&mut self, first: usize, matrix: Square<'_>, usage: &mut Usage) -> Result<(), LinalgError> {
        let began = Instant::now();
        let mut outcome = Err(LinalgError::Singular);
        self.current = self.ladder.len();
        for (position, &rung) in self.ladder.iter().enumerate().skip(first) {
            if matrix.rows.width == 0 {
                return Ok(());
            }
            // Where elimination is cheap, it alone is tried before pivoting.
            let is_cheap = self.ladder[0] == Rung::CheapFrontal && !self.too_costly;
            if is_cheap && matches!(rung, Rung::Krylov | Rung::Frontal) {
                continue;
            }
            let index = self.slot(rung);
            let slot = &mut self.slots[index];
            // A failed Krylov solve is dear and a failed elimination is not.
            if slot.outdone >= if rung == Rung::Krylov { 1 } else { 8 } && position + 1 < self.ladder.len() {
                continue;
            }
            outcome = slot.method.factor(matrix, &usage.stop);
            match outcome {
                Ok(()) => (self.current, usage.method) = (position, Some(rung.names())),
                Err(LinalgError::TooLarge) if rung == Rung::CheapFrontal => self.too_costly = true,
                // Pivoting fills in more still.
                Err(LinalgError::Stopped | LinalgError::TooLarge) => break,
                Err(_) => self.failed.push(index),
            }
            if outcome.is_ok() {
                break;
            }
        }
        usage.factor_seconds += began.elapsed().as_secs_f64();
        outcome
    }

    fn slot(&mut self, rung: Rung) -> usize {
        self.slots.iter().position(|slot| slot.method.rung == rung).unwrap_or_else(|| {
            self.slots.push(Slot { method: Guarded::new(rung), outdone: 0 });
            self.slots.len() - 1
        })
    }
}
