//! What fits in memory.

use std::path::Path;

use super::cost::Cost;
use super::interface::LinalgError;
use super::{address_space, cgroup};
use crate::stop::Stop;

const VALUE_BYTES: u64 = size_of::<f64>() as u64;

/// Smaller allocations are made without asking how much memory is free.
const ALWAYS_FITS: u64 = 1 << 28;

/// The share of the free memory that factors may take; the rest is for their work space.
const USABLE_SHARE: f64 = 0.75;

/// The values written between two checks of the deadline: 128 MiB.
const TOUCHED_AT_ONCE: usize = 1 << 24;

/// The bytes that can still be allocated, within the limits of the process and of its control
/// groups.
pub(crate) fn available_memory() -> u64 {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    // The two agree on Linux. On macOS the first is too low, as compressed pages count against it.
    let unused = system.total_memory().saturating_sub(system.used_memory());
    let free = match system.total_memory() {
        // On a platform that sysinfo does not know, a failed allocation is the only check.
        0 => u64::MAX,
        _ => system.available_memory().max(unused),
    };
    let headrooms = [cgroup::headroom(Path::new("/")), address_space::headroom()];
    headrooms.into_iter().flatten().fold(free, u64::min)
}

/// The bytes that dense mode needs for `rows` × `columns`, or `None` if they surely fit: the
/// Jacobian's factors, and Step 2's matrix with its factors.
pub(crate) fn dense_bytes(rows: usize, columns: usize) -> Option<u64> {
    let bytes = (2 * rows as u64 + columns as u64).saturating_mul(VALUE_BYTES * columns as u64);
    (bytes > ALWAYS_FITS).then_some(bytes)
}

impl Cost {
    /// Checks that one factor of this size fits.
    pub(super) fn fits(self) -> Result<(), LinalgError> {
        if self.entries > f64::from(i32::MAX) {
            return Err(LinalgError::TooLarge);
        }
        check_fits(self.entries as usize)
    }
}

/// Whether so many more `bytes` fit, with room to work.
pub(crate) fn fits_in_memory(bytes: u64) -> bool {
    let needed = (bytes as f64 / USABLE_SHARE) as u64;
    if bytes <= ALWAYS_FITS {
        address_space::require_room(needed).is_ok()
    } else {
        needed <= available_memory()
    }
}

/// Checks that `count` more values fit.
pub(super) fn check_fits(count: usize) -> Result<(), LinalgError> {
    if fits_in_memory((count as u64).saturating_mul(VALUE_BYTES)) {
        Ok(())
    } else {
        Err(LinalgError::TooLarge)
    }
}

/// Makes `buffer` hold `count` values of any content, or fails where memory is short.
pub(super) fn reserve(buffer: &mut Vec<f64>, count: usize) -> Result<(), LinalgError> {
    reserve_until(buffer, count, &Stop::default())
}

/// [`reserve`] that checks `stop` while it first touches the pages. New values are 0.
pub(super) fn reserve_until(
    buffer: &mut Vec<f64>,
    count: usize,
    stop: &Stop,
) -> Result<(), LinalgError> {
    let more = count.saturating_sub(buffer.capacity());
    if more > 0 {
        check_fits(more)?;
        address_space::require_room(more as u64 * VALUE_BYTES + stop.spare_bytes)?;
    }
    buffer
        .try_reserve_exact(count.saturating_sub(buffer.len()))
        .map_err(|_| LinalgError::TooLarge)?;
    while buffer.len() + TOUCHED_AT_ONCE < count {
        buffer.resize(buffer.len() + TOUCHED_AT_ONCE, 0.0);
        stop.check()?;
    }
    buffer.resize(count, 0.0);
    Ok(())
}
