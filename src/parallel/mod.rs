//! Loops over fixed chunks, threaded only when there is enough work.
//!
//! Chunk borders depend on the length alone and partial results are combined in order, so no
//! result depends on the number of threads.

mod pack;
#[allow(unsafe_code)]
mod simd;
mod span;
mod threads;

use std::ops::Range;

pub(crate) use pack::{MOST_LANES, Mask, Pack, lane_of};
pub(crate) use simd::{WithPack, prefetch, with_pack};
pub use span::Span;
pub(crate) use threads::{
    beside, flagged, has_threads, is_sequential, join, on_present_pool, sequential,
};

/// The most items in a chunk. A loop of one chunk never touches the thread pool.
pub(crate) const CHUNK: usize = 8192;
/// The same where an item takes tens of nanoseconds, as with an exponential or a row to write.
pub(crate) const HEAVY_CHUNK: usize = 2048;

/// Data that can be cut in two at an item, so that threads may write to the halves.
pub(crate) trait Split: Send + Sized {
    /// Cuts the data for `items` before item `at`.
    fn split(self, items: &Range<usize>, at: usize) -> (Self, Self);
}

impl Split for () {
    fn split(self, _: &Range<usize>, _: usize) -> (Self, Self) {
        ((), ())
    }
}

impl<T: Send> Split for &mut [T] {
    fn split(self, items: &Range<usize>, at: usize) -> (Self, Self) {
        self.split_at_mut(at - items.start)
    }
}

impl<D: Split> Split for Option<D> {
    fn split(self, items: &Range<usize>, at: usize) -> (Self, Self) {
        self.map(|data| data.split(items, at)).unzip()
    }
}

/// Turns a 0 and the lengths of the items after it into the offsets of a [`Ragged`] slice.
pub(crate) fn lengths_to_offsets(offsets: &mut [u32]) {
    for k in 1..offsets.len() {
        offsets[k] += offsets[k - 1];
    }
}

/// A slice in which item i owns the elements `offsets[i]..offsets[i + 1]`.
pub(crate) struct Ragged<'a, T> {
    /// The elements of the current items, starting at the first item's offset.
    pub data: &'a mut [T],
    /// The offsets of all items.
    pub offsets: &'a [u32],
}

impl<'a, T> Ragged<'a, T> {
    pub fn new(data: &'a mut [T], offsets: &'a [u32]) -> Self {
        Self { data, offsets }
    }
}

impl<T: Send> Split for Ragged<'_, T> {
    fn split(self, items: &Range<usize>, at: usize) -> (Self, Self) {
        let offsets = self.offsets;
        let (left, right) = self
            .data
            .split_at_mut((offsets[at] - offsets[items.start]) as usize);
        (
            Ragged {
                data: left,
                offsets,
            },
            Ragged {
                data: right,
                offsets,
            },
        )
    }
}

macro_rules! split_tuple {
    ($($part:ident $index:tt),+) => {
        impl<$($part: Split),+> Split for ($($part,)+) {
            fn split(self, items: &Range<usize>, at: usize) -> (Self, Self) {
                let halves = ($(self.$index.split(items, at),)+);
                (($(halves.$index.0,)+), ($(halves.$index.1,)+))
            }
        }
    };
}
split_tuple!(A 0, B 1);
split_tuple!(A 0, B 1, C 2);
split_tuple!(A 0, B 1, C 2, D 3);

/// Runs `work` on each chunk of `0..len` with its part of `data`, and merges the results.
pub(crate) fn reduce<D: Split, R: Send>(
    len: usize,
    data: D,
    work: impl Fn(Range<usize>, D) -> R + Sync,
    merge: impl Fn(R, R) -> R + Sync,
) -> R {
    reduce_by(even_chunk(len, CHUNK), len, data, work, merge)
}

/// The size of equal chunks of `len` items, with at `most` so many in each. Their number is a power
/// of two, so that halving them gives the threads equal shares.
pub(crate) fn even_chunk(len: usize, most: usize) -> usize {
    len.div_ceil(len.div_ceil(most).next_power_of_two()).max(1)
}

/// [`reduce`] with chunks of `chunk` items.
pub(crate) fn reduce_by<D: Split, R: Send>(
    chunk: usize,
    len: usize,
    data: D,
    work: impl Fn(Range<usize>, D) -> R + Sync,
    merge: impl Fn(R, R) -> R + Sync,
) -> R {
    fn halve<D: Split, R: Send>(
        chunk: usize,
        items: Range<usize>,
        data: D,
        work: &(impl Fn(Range<usize>, D) -> R + Sync),
        merge: &(impl Fn(R, R) -> R + Sync),
    ) -> R {
        if items.len() <= chunk {
            return work(items, data);
        }
        let at = items.start + items.len().div_ceil(chunk) / 2 * chunk;
        let (left, right) = data.split(&items, at);
        let (a, b) = join(
            || halve(chunk, items.start..at, left, work, merge),
            || halve(chunk, at..items.end, right, work, merge),
        );
        merge(a, b)
    }
    halve(chunk.max(1), 0..len, data, &work, &merge)
}

/// Runs `work` on each chunk of `0..len` with its part of `data`.
pub(crate) fn for_each<D: Split>(len: usize, data: D, work: impl Fn(Range<usize>, D) + Sync) {
    reduce(len, data, work, |(), ()| ());
}

/// Runs `work` on each chunk of `size` items of `data`, with the number of that chunk.
pub(crate) fn each_chunk<T: Send>(
    data: &mut [T],
    size: usize,
    work: impl Fn(usize, &mut [T]) + Sync,
) {
    let one = |items: Range<usize>, data: &mut [T]| work(items.start / size, data);
    reduce_by(size, data.len(), data, one, |(), ()| ());
}

/// Sets `out[i] = value(i)`.
pub(crate) fn fill<T: Send>(out: &mut [T], value: impl Fn(usize) -> T + Sync) {
    for_each(out.len(), out, |items, out| {
        out.iter_mut()
            .zip(items)
            .for_each(|(slot, i)| *slot = value(i))
    });
}

/// The vector of `value(i)` for i in `0..len`.
pub(crate) fn map(len: usize, value: impl Fn(usize) -> f64 + Sync) -> Vec<f64> {
    let mut out = vec![0.0; len];
    fill(&mut out, value);
    out
}

/// The sum of `value(i)` for i in `0..len`.
pub(crate) fn total(len: usize, value: impl Fn(usize) -> f64 + Sync) -> f64 {
    reduce(len, (), |items, ()| items.map(&value).sum(), |a, b| a + b)
}

/// Calls `change(i, &mut data[i])` for each i.
pub(crate) fn update<T: Send>(data: &mut [T], change: impl Fn(usize, &mut T) + Sync) {
    for_each(data.len(), data, |items, data| {
        items.zip(data).for_each(|(i, item)| change(i, item))
    });
}

/// Makes `target` a copy of `source`.
pub(crate) fn copy<T: Copy + Send + Sync>(source: &[T], target: &mut Vec<T>) {
    if target.len() != source.len() {
        return source.clone_into(target);
    }
    for_each(source.len(), &mut target[..], |items, target| {
        target.copy_from_slice(&source[items])
    });
}

/// The i in `0..len` for which `holds(i)`, in order.
pub(crate) fn filter(len: usize, holds: impl Fn(usize) -> bool + Sync) -> Vec<u32> {
    // Whether it holds may be as good as random, so no branch depends on it.
    let find = |items: Range<usize>, ()| {
        let (mut found, mut count) = (vec![0; items.len()], 0);
        for i in items {
            found[count] = i as u32;
            count += usize::from(holds(i));
        }
        found.truncate(count);
        found
    };
    reduce(len, (), find, |mut all: Vec<u32>, more| {
        all.extend(more);
        all
    })
}

/// The number of those i.
pub(crate) fn count(len: usize, holds: impl Fn(usize) -> bool + Sync) -> usize {
    let count = |items: Range<usize>, ()| items.filter(|&i| holds(i)).count();
    reduce(len, (), count, |a, b| a + b)
}

/// Gives `buffer` this length, and leaves its contents to be overwritten. Zeroed memory costs
/// nothing until it is touched, and then the threads share that cost.
pub(crate) fn set_length<T: Copy + Default>(buffer: &mut Vec<T>, length: usize) {
    if length > buffer.capacity() {
        *buffer = vec![T::default(); length];
    } else {
        buffer.resize(length, T::default());
    }
}

/// The items in one task of a loop over vectors in single precision, a multiple of 8. There are up
/// to 64 tasks, of at least a few microseconds each.
pub(crate) fn vector_chunk(n: usize) -> usize {
    let tasks = 1 << (n / 3000).clamp(1, 64).ilog2();
    n.div_ceil(tasks).max(1).next_multiple_of(8)
}

/// Runs `work` on each chunk of `size` items of `0..n`, and adds up what it returns.
pub(crate) fn sum_by<D: Split, const K: usize>(
    size: usize,
    n: usize,
    data: D,
    work: impl Fn(Range<usize>, D) -> [f64; K] + Sync,
) -> [f64; K] {
    reduce_by(size, n, data, work, |a, b| {
        std::array::from_fn(|k| a[k] + b[k])
    })
}

/// [`sum_by`] for a loop over vectors in single precision.
pub(crate) fn sum_parts<D: Split, const K: usize>(
    n: usize,
    data: D,
    work: impl Fn(Range<usize>, D) -> [f64; K] + Sync,
) -> [f64; K] {
    sum_by(vector_chunk(n), n, data, work)
}

/// The same without a result.
pub(crate) fn each_part<D: Split>(n: usize, data: D, work: impl Fn(Range<usize>, D) + Sync) {
    each_by(vector_chunk(n), n, data, work);
}

/// Runs `work` on each chunk of `size` items of `0..n`.
pub(crate) fn each_by<D: Split>(
    size: usize,
    n: usize,
    data: D,
    work: impl Fn(Range<usize>, D) + Sync,
) {
    reduce_by(size, n, data, work, |(), ()| ());
}

/// One item for each part, to go with slices of one item for each row.
pub(crate) struct PerPart<'a, T>(pub &'a mut [T]);

impl<T: Send> Split for PerPart<'_, T> {
    fn split(self, _: &Range<usize>, _: usize) -> (Self, Self) {
        let (left, right) = self.0.split_at_mut(self.0.len() / 2);
        (PerPart(left), PerPart(right))
    }
}

/// Runs `work`, which must be marked `#[inline(always)]`, with the processor's vector instructions.
#[inline(always)]
pub(crate) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

/// Runs `job` on this thread, and counts its work and its longest chain of tasks.
pub fn work_and_span<T>(job: impl FnOnce() -> T) -> (T, Span) {
    sequential(|| span::count(job))
}
