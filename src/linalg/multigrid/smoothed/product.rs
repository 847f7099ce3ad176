//! Products of sparse matrices, row by row as Gustavson has them.

use crate::linalg::multigrid::coarsen::Accumulator;
use crate::parallel;
use crate::sparse::{Csr, Rows};
use crate::stop::{Stop, Stopped};

/// The rows are cut into so many tasks, each with an accumulator of its own.
const TASKS: usize = 64;

/// `L · right`, where `left(i)` gives the entries in row i of L, which has this `height`. The rows
/// of the product are not sorted.
pub(super) fn product<L: Iterator<Item = (usize, f64)>>(
    height: usize,
    left: impl Fn(usize) -> L + Sync,
    right: Rows<'_>,
    stop: &Stop,
) -> Result<Csr, Stopped> {
    let size = height.div_ceil(TASKS).max(1);
    let mut pieces = vec![Csr::default(); height.div_ceil(size)];
    parallel::each_chunk(&mut pieces, 1, |task, piece| {
        let mut sums = Accumulator::default();
        sums.reset(right.width);
        for i in (task * size..height)
            .take(size)
            .take_while(|_| stop.check().is_ok())
        {
            for (k, factor) in left(i) {
                right
                    .row(k)
                    .for_each(|(c, v)| sums.add(c as u32, factor * v));
            }
            sums.drain(|c, sum| piece[0].push(c, sum));
            piece[0].end_row();
        }
    });
    stop.check()?;
    let mut whole = Csr::with_width(right.width);
    whole.stack(pieces.iter());
    Ok(whole)
}
