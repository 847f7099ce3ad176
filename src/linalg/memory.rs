//! What fits in memory.

use super::LinalgError;

/// Smaller allocations are made without asking the operating system.
const ALWAYS_FITS: u64 = 1 << 28;

/// The bytes that can still be allocated, within the container's limit if there is one.
pub(crate) fn available_memory() -> u64 {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let limit = system.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory.saturating_sub(limits.rss));
    // Platforms that sysinfo does not know report 0; a failed allocation is then the only check.
    Some(system.available_memory()).filter(|&bytes| bytes > 0).unwrap_or(u64::MAX).min(limit)
}

/// The bytes that dense mode needs for `rows` × `columns`, or `None` if they surely fit: the
/// Jacobian's factors, and Step 2's matrix with its factors.
pub(crate) fn dense_bytes(rows: usize, columns: usize) -> Option<u64> {
    let bytes = (2 * rows as u64 + columns as u64).saturating_mul(8 * columns as u64);
    (bytes > ALWAYS_FITS).then_some(bytes)
}

/// Checks that `count` more values fit.
pub(super) fn check_fits(count: usize) -> Result<(), LinalgError> {
    let bytes = (count as u64).saturating_mul(8);
    if bytes <= ALWAYS_FITS || bytes <= available_memory() / 4 * 3 { Ok(()) } else { Err(LinalgError::TooLarge) }
}

/// Makes `buffer` hold `count` values of any content, or fails where memory is short.
pub(super) fn reserve(buffer: &mut Vec<f64>, count: usize) -> Result<(), LinalgError> {
    let more = count.saturating_sub(buffer.len());
    check_fits(more)?;
    buffer.try_reserve_exact(more).map_err(|_| LinalgError::TooLarge)?;
    buffer.resize(count, 0.0);
    Ok(())
}
