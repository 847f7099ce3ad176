//! Work space that tasks borrow, so that it grows with the threads and not with the tasks.

use std::sync::{Mutex, PoisonError};

use crate::linalg::interface::LinalgError;
use crate::linalg::memory;
use crate::stop::Stop;

/// The buffers that no task holds.
#[derive(Default)]
pub(super) struct Buffers(Mutex<Vec<Vec<f64>>>);

impl Buffers {
    /// The smallest with at least `count` values, or else the largest, made longer.
    pub fn take(&self, count: usize, stop: &Stop) -> Result<Vec<f64>, LinalgError> {
        if count == 0 {
            return Ok(Vec::new());
        }
        let mut idle = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let misfit = |&k: &usize| (idle[k].len() < count, idle[k].len().abs_diff(count));
        let best = (0..idle.len()).min_by_key(misfit);
        let mut buffer = best.map_or_else(Vec::new, |k| idle.swap_remove(k));
        drop(idle);
        if buffer.len() < count {
            memory::reserve_until(&mut buffer, count, stop)?;
        }
        Ok(buffer)
    }

    pub fn give(&self, buffers: impl IntoIterator<Item = Vec<f64>>) {
        let mut idle = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        idle.extend(buffers.into_iter().filter(|buffer| !buffer.is_empty()));
    }
}
