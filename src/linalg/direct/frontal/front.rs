//! Dense kernels on one frontal matrix. Its panels are column-major, and hold a lower trapezoid.

use std::ops::Range;

use faer::linalg::matmul::triangular::BlockStructure::{Rectangular, TriangularLower};
use faer::linalg::matmul::{matmul, triangular};
use faer::{Accum, MatMut, MatRef, Par};

use super::update::{Layout, STRIP, Update};
use crate::linalg::interface::LinalgError;
use crate::parallel::{self, vectorised};
use crate::stop::Stop;

/// The recursion ends at this many columns, which plain vectorised loops eliminate.
const NARROW: usize = 8;
/// Up to this many multiplications, plain loops beat the set-up of faer's product.
const PLAIN_LOOPS: usize = 600;
/// A product of more multiplications, some tenths of a millisecond, is cut in two tasks.
const LARGEST_PRODUCT: usize = 8_000_000;
/// It is not cut below so many rows, which keep faer's kernel at its full speed.
const FEWEST_ROWS: usize = 192;

/// The pivot columns of a front, side after side, and a copy of them divided by their pivots.
pub(super) struct Panels<'a> {
    pub values: &'a mut [f64],
    pub scaled: &'a mut [f64],
    pub sides: usize,
    pub width: usize,
    pub height: usize,
    pub stop: &'a Stop,
}

impl Panels<'_> {
    /// Sets the panels to the sum of the `entries` of the matrix and the updates of the `children`.
    pub fn assemble(&mut self, entries: &[(u32, u32)], values: &[f64], children: &[Update<'_>]) {
        let (width, height) = (self.width, self.height);
        for (side, panel) in self.values.chunks_exact_mut(width * height).enumerate() {
            parallel::each_chunk(panel, STRIP * height, |strip, target| {
                target.fill(0.0);
                let columns = strip * STRIP..width.min((strip + 1) * STRIP);
                for child in children {
                    child.add_to(side, columns.clone(), 0..height, target);
                }
            });
        }
        for &(source, place) in entries {
            self.values[place as usize] += values[source as usize];
        }
    }

    pub fn eliminate(&mut self, columns: Range<usize>) -> Result<(), LinalgError> {
        if columns.len() <= NARROW {
            return vectorised(
                #[inline(always)]
                || self.eliminate_narrow(columns),
            );
        }
        let middle = columns.start + (columns.len() / 2).next_multiple_of(NARROW / 2);
        self.eliminate(columns.start..middle)?;
        let (height, size) = (self.height, self.height * self.width);
        let done = middle - columns.start;
        let next = columns.end - middle;
        let others = self.scaled.chunks_exact(size).rev();
        for (panel, other) in self.values.chunks_exact_mut(size).zip(others) {
            let (left, right) = MatMut::from_column_major_slice_mut(panel, height, self.width)
                .split_at_col_mut(middle);
            let left = left
                .as_ref()
                .submatrix(middle, columns.start, height - middle, done);
            let other = MatRef::from_column_major_slice(other, height, self.width).submatrix(
                middle,
                columns.start,
                next,
                done,
            );
            let right = right.submatrix_mut(middle, 0, height - middle, next);
            subtract_below(right, 0, (left, other), self.stop)?;
        }
        self.eliminate(middle..columns.end)
    }

    #[inline(always)]
    fn eliminate_narrow(&mut self, columns: Range<usize>) -> Result<(), LinalgError> {
        let (height, size) = (self.height, self.height * self.width);
        for j in columns.clone() {
            let mut reciprocal = 0.0;
            for side in 0..self.sides {
                let (done, column) = self.values[side * size..].split_at_mut(j * height);
                let column = &mut column[j..height];
                for p in columns.start..j {
                    let factor = self.scaled[(self.sides - 1 - side) * size + p * height + j];
                    for (value, done) in column.iter_mut().zip(&done[p * height + j..]) {
                        *value -= factor * done;
                    }
                }
                if side == 0 {
                    reciprocal = match column[0] {
                        pivot if pivot.is_normal() => pivot.recip(),
                        // A dependent row of a saddle-point matrix has lost its shift to rounding.
                        // Its unknown is left at 0, which is right if the system has a solution.
                        0.0 if self.sides == 1 => 0.0,
                        _ => return Err(LinalgError::Singular),
                    };
                }
                let scaled = &mut self.scaled[side * size + j * height + j..];
                for (scaled, value) in scaled.iter_mut().zip(&*column) {
                    *scaled = value * reciprocal;
                }
                column[0] = reciprocal;
            }
        }
        Ok(())
    }

    /// Overwrites `update`, which holds these `strips`, with the sum of the `children`'s updates
    /// and of what the eliminated pivots subtract.
    pub fn write_update(
        &self,
        strips: Range<usize>,
        update: &mut [f64],
        children: &[Update<'_>],
    ) -> Result<(), LinalgError> {
        let (width, height) = (self.width, self.height);
        let layout = Layout {
            order: height - width,
            sides: self.sides,
        };
        if strips.len() > 1 {
            let middle = strips.start + strips.len() / 2;
            let (left, right) =
                update.split_at_mut(layout.start(middle) - layout.start(strips.start));
            let outcomes = parallel::join(
                || self.write_update(strips.start..middle, left, children),
                || self.write_update(middle..strips.end, right, children),
            );
            return outcomes.0.and(outcomes.1);
        }
        if layout.strips() > 1 {
            self.stop.check()?;
        }
        let columns = layout.columns(strips.start);
        let columns = width + columns.start..width + columns.end;
        let size = columns.len() * (height - columns.start);
        for side in 0..self.sides {
            let target = &mut update[side * size..][..size];
            self.write_product(side, columns.clone(), target);
            for child in children {
                child.add_to(side, columns.clone(), columns.start..height, target);
            }
        }
        Ok(())
    }

    /// Overwrites the lower trapezoid in `target` with what the pivots subtract from these
    /// `columns`.
    fn write_product(&self, side: usize, columns: Range<usize>, target: &mut [f64]) {
        let (width, height) = (self.width, self.height);
        let rows = height - columns.start;
        let panel = &self.values[side * height * width..][..height * width];
        let other = &self.scaled[(self.sides - 1 - side) * height * width..][..height * width];
        if target.len() * width <= PLAIN_LOOPS {
            for (k, column) in target.chunks_exact_mut(rows).enumerate() {
                column[k..].fill(0.0);
                for first in (columns.start + k..).step_by(height).take(width) {
                    for (value, left) in column[k..].iter_mut().zip(&panel[first..]) {
                        *value -= left * other[first];
                    }
                }
            }
            return;
        }
        let [left, right] = [panel, other].map(|side| {
            MatRef::from_column_major_slice(side, height, width).subrows(columns.start, rows)
        });
        let right = right.subrows(0, columns.len()).transpose();
        let (beside, below) = left.split_at_row(columns.len());
        let (triangle, rest) = MatMut::from_column_major_slice_mut(target, rows, columns.len())
            .split_at_row_mut(columns.len());
        triangular::matmul(
            triangle,
            TriangularLower,
            Accum::Replace,
            beside,
            Rectangular,
            right,
            Rectangular,
            -1.0,
            Par::Seq,
        );
        if rest.nrows() > 0 {
            matmul(rest, Accum::Replace, below, right, -1.0, Par::Seq);
        }
    }
}

/// `target −= left · rightᵀ` on and below the diagonal of a matrix, of which `target` holds the
/// rows from `first` on. Some entries above the diagonal change too.
fn subtract_below(
    target: MatMut<'_, f64>,
    first: usize,
    (left, right): (MatRef<'_, f64>, MatRef<'_, f64>),
    stop: &Stop,
) -> Result<(), LinalgError> {
    let rows = target.nrows();
    let columns = target.ncols().min(first + rows);
    let is_large = rows * columns * left.ncols() > LARGEST_PRODUCT;
    if is_large && rows >= 2 * FEWEST_ROWS {
        let half = (rows / 2).next_multiple_of(FEWEST_ROWS / 4);
        let (upper, lower) = target.split_at_row_mut(half);
        let (above, below) = left.split_at_row(half);
        let outcomes = parallel::join(
            || subtract_below(upper, first, (above, right), stop),
            || subtract_below(lower, first + half, (below, right), stop),
        );
        return outcomes.0.and(outcomes.1);
    }
    if is_large {
        stop.check()?;
    }
    let right = right.subrows(0, columns).transpose();
    matmul(
        target.subcols_mut(0, columns),
        Accum::Add,
        left,
        right,
        -1.0,
        Par::Seq,
    );
    Ok(())
}
