//! The limits of `ulimit -v` and `ulimit -d` on Linux, which the schedulers of clusters set.
//!
//! Beyond them an allocation fails, and Rust then aborts the process, unless it is one of the few
//! that are tried. So the room for the others is checked in advance.

use std::cell::Cell;
use std::fs::read_to_string;

use faer::Mat;
use faer::linalg::matmul::matmul;

use crate::parallel::flagged;

/// What a solve allocates beside its factors: copies of the matrix, coarse levels and vectors. These
/// are the largest figures of the example families, with a margin.
const BYTES_PER_ENTRY: u64 = 64;
const BYTES_PER_ROW: u64 = 400;
const BYTES_AT_LEAST: u64 = 4 << 20;

/// The heap that glibc reserves for a thread, and its stack.
const HEAP_OF_THREAD: u64 = 68 << 20;
/// The size of the last cache, where the system does not tell it.
const LARGE_CACHE: u64 = 128 << 20;
/// A product of this order is too large for faer's kernels without a buffer.
const BUFFERED_ORDER: usize = 96;

/// The limits leave less than is needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Shortage {
    pub needed: u64,
    pub available: u64,
}

/// About the most bytes that a solve needs for a matrix of this size, without its factors.
pub(crate) fn work_space(rows: usize, entries: usize) -> u64 {
    BYTES_AT_LEAST + BYTES_PER_ROW * rows as u64 + BYTES_PER_ENTRY * entries as u64
}

/// Checks that the limits leave the bytes `needed`.
pub(crate) fn require_room(needed: u64) -> Result<(), Shortage> {
    let available = headroom().filter(|&available| available < needed);
    available.map_or(Ok(()), |available| Err(Shortage { needed, available }))
}

thread_local! {
    /// Whether the thread is within [`assuming_limited`], and there are no limits.
    static IS_KNOWN_FREE: Cell<bool> = const { Cell::new(false) };
}

pub(crate) fn is_limited() -> bool {
    !IS_KNOWN_FREE.get() && limits().iter().any(Option::is_some)
}

/// Runs `job` with the answer that [`is_limited`] has just given. Asking the system at each check
/// takes a tenth of the time of a tiny solve.
pub(crate) fn assuming_limited<T>(is_limited: bool, job: impl FnOnce() -> T) -> T {
    if is_limited {
        return job();
    }
    flagged(&IS_KNOWN_FREE, job)
}

/// What so many new `threads` take once they multiply dense matrices.
pub(crate) fn thread_space(threads: usize) -> u64 {
    (HEAP_OF_THREAD + buffer_of_thread()).saturating_mul(threads as u64)
}

/// faer keeps twice the size of the last cache for each thread that has multiplied dense matrices.
fn buffer_of_thread() -> u64 {
    let size = read_to_string("/sys/devices/system/cpu/cpu0/cache/index3/size").unwrap_or_default();
    let kibibytes = size
        .trim()
        .strip_suffix('K')
        .and_then(|size| size.parse::<u64>().ok());
    2 * kibibytes.map_or(LARGE_CACHE, |size| size << 10)
}

/// Under a limit, makes this thread take that buffer now, so that later checks count it.
pub(crate) fn prepare_thread() -> Result<(), Shortage> {
    thread_local!(static IS_PREPARED: Cell<bool> = const { Cell::new(false) });
    if IS_PREPARED.get() || !is_limited() {
        return Ok(());
    }
    require_room(buffer_of_thread() + BYTES_AT_LEAST)?;
    let factor = Mat::<f64>::zeros(BUFFERED_ORDER, BUFFERED_ORDER);
    let mut product = factor.clone();
    matmul(
        &mut product,
        faer::Accum::Replace,
        &factor,
        &factor,
        1.0,
        faer::Par::Seq,
    );
    IS_PREPARED.set(true);
    Ok(())
}

/// The bytes that the limits leave. `None` if there is no limit.
pub(super) fn headroom() -> Option<u64> {
    let status = is_limited().then(|| read_to_string("/proc/self/status").ok())??;
    least_left(limits(), &status)
}

/// Those on the whole address space and on the data.
#[cfg(target_os = "linux")]
fn limits() -> [Option<u64>; 2] {
    use rustix::process::{Resource, getrlimit};
    [Resource::As, Resource::Data].map(|resource| getrlimit(resource).current)
}

#[cfg(not(target_os = "linux"))]
fn limits() -> [Option<u64>; 2] {
    [None; 2]
}

fn least_left(limits: [Option<u64>; 2], status: &str) -> Option<u64> {
    let left = |(limit, label): (Option<u64>, &str)| {
        let rest = status.lines().find_map(|line| line.strip_prefix(label))?;
        let kibibytes: u64 = rest.split_whitespace().next()?.parse().ok()?;
        Some(limit?.saturating_sub(kibibytes << 10))
    };
    limits
        .into_iter()
        .zip(["VmSize:", "VmData:"])
        .filter_map(left)
        .min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tighter_of_the_limits_counts() {
        let left = |all, data| least_left([all, data], "VmSize:\t 8 kB\nVmData:\t 2 kB");
        assert_eq!(left(None, None), None);
        assert_eq!(left(Some(9216), None), Some(1024));
        assert_eq!(left(Some(9216), Some(2100)), Some(52));
        assert_eq!(left(Some(100), Some(2100)), Some(0));
    }
}
