//! Aggregation, with the piecewise constant prolongation P, the restriction Pᵀ and `PᵀA P`.

mod neighbourhoods;
mod pairs;
mod sums;

use std::ops::Range;
use std::slice::ChunksExact;

use super::smoother::Smoother;
use crate::linalg::selection::Selection;
use crate::parallel::{PerPart, Ragged, each_by, set_length, vector_chunk};
use crate::sparse::{Csr, Fields, is_advective};
use neighbourhoods::Neighbourhoods;
use pairs::Pairing;
pub(super) use sums::{Accumulator, NONE};

/// How aggregates are formed.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Aggregation<'a> {
    /// By pairing along the strongest entries.
    Pairs,
    /// The same on `A + Aᵀ`. Under advection a row is strongly connected only to its upwind
    /// neighbour, which is often paired already, so that the levels would hardly shrink.
    SymmetrizedPairs,
    /// As they last were, for a matrix whose rows have only been given other weights.
    Unchanged,
    /// By strongly connected neighbourhoods within each field.
    Neighbourhoods(&'a [u8]),
    /// By neighbourhoods of nodes, with a [smoothed prolongation](super::smoothed) of the
    /// near-nullspace.
    Smoothed(&'a Fields),
}

impl<'a> Aggregation<'a> {
    pub fn of(system: Selection<'_>, is_symmetric: bool, fields: Option<&'a Fields>) -> Self {
        match fields {
            Some(fields) if fields.mode_count > 0 => Self::Smoothed(fields),
            Some(fields) => Self::Neighbourhoods(&fields.of),
            None if !is_symmetric && is_advective(system.matrix, |i| system.rows_of(i)) => {
                Self::SymmetrizedPairs
            }
            None => Self::Pairs,
        }
    }
}

/// The buffers of one part.
#[derive(Default)]
struct Part {
    pairing: Pairing,
    members: Vec<u32>,
    /// The columns that its rows may hold.
    window: Range<usize>,
    sums: Accumulator,
    coarse: Csr,
}

#[derive(Default)]
pub(crate) struct Coarsening {
    /// The aggregate of each row.
    aggregate: Vec<u32>,
    /// The rows of each aggregate, in `size` places.
    members: Vec<u32>,
    size: usize,
    /// The hybrid parts of the smoother's partition, of this size. No aggregate has rows of two.
    parts: Vec<Part>,
    part_size: usize,
    /// The values of `A + Aᵀ` on the pattern of A.
    symmetrized: Vec<f64>,
}

impl Coarsening {
    /// Aggregates the free unknowns, for which `smoother` is prepared. Returns the coarse size.
    pub fn group(
        &mut self,
        system: Selection<'_>,
        smoother: &Smoother,
        aggregation: Aggregation<'_>,
    ) -> usize {
        if aggregation == Aggregation::Unchanged {
            return self.count();
        }
        let mut system = system;
        if aggregation == Aggregation::SymmetrizedPairs {
            pairs::add_transpose(system.matrix, &mut self.symmetrized);
            system.matrix.values = &self.symmetrized;
        }
        self.size = match aggregation {
            Aggregation::Neighbourhoods(_) => neighbourhoods::SIZE,
            _ => pairs::SIZE,
        };
        let n = system.size();
        set_length(&mut self.aggregate, n);
        self.part_size = smoother.partition.hybrid_size;
        self.parts
            .resize_with(n.div_ceil(self.part_size), Part::default);
        let data = (PerPart(&mut self.parts), &mut self.aggregate[..]);
        each_by(self.part_size, n, data, |rows, (part, marks)| {
            let Part {
                pairing,
                members,
                window,
                ..
            } = &mut part.0[0];
            *window = smoother.window(&rows);
            members.clear();
            match aggregation {
                Aggregation::Neighbourhoods(fields) => Neighbourhoods {
                    system,
                    diagonal: &smoother.diagonal,
                    weights: &smoother.weights,

                    fields,
                }
                .group(rows.start, marks, members),
                _ => pairing.group(system, rows.start, marks, members),
            }
        });
        self.number_aggregates();
        self.count()
    }

    /// Numbers the aggregates of all parts in their order.
    fn number_aggregates(&mut self) {
        let mut starts = vec![0];
        for part in &self.parts {
            starts.push(starts[starts.len() - 1] + part.members.len() as u32);
        }
        let n = self.aggregate.len() as u32;
        let first_row = |p: u32| n.min(p * self.part_size as u32);
        let first_rows: Vec<u32> = (0..starts.len() as u32).map(first_row).collect();
        set_length(&mut self.members, starts[self.parts.len()] as usize);
        let outputs = (
            Ragged::new(&mut self.members, &starts),
            Ragged::new(&mut self.aggregate, &first_rows),
        );
        each_by(
            1,
            self.parts.len(),
            outputs,
            |parts, (members, aggregate)| {
                let p = parts.start;
                members.data.copy_from_slice(&self.parts[p].members);
                let first = (first_rows[p], starts[p] / self.size as u32);
                index_members(members.data.chunks_exact(self.size), first, aggregate.data);
            },
        );
    }

    fn count(&self) -> usize {
        self.members.len() / self.size
    }

    /// The aggregate of row `i`, or [`NONE`].
    #[inline(always)]
    pub fn of(&self, i: usize) -> u32 {
        self.aggregate[i]
    }

    /// The first row of each aggregate that was just formed.
    pub fn first_rows(&self) -> impl Iterator<Item = usize> {
        self.members
            .iter()
            .step_by(self.size)
            .map(|&row| row as usize)
    }

    /// Keeps the aggregates for a matrix of `n` rows in which old row i has become `moved[i]`, or
    /// is gone if that is out of range. New rows are left to the smoother.
    pub fn renumber(&mut self, moved: &[u32], n: usize) {
        for row in &mut self.members {
            *row = moved.get(*row as usize).copied().unwrap_or(NONE);
        }
        set_length(&mut self.aggregate, n);
        let members = self.members.chunks_exact(self.size);
        index_members(members, (0, 0), &mut self.aggregate);
    }

    /// Takes row `i` out of its aggregate, if it has one.
    pub fn remove(&mut self, i: usize) {
        let k = std::mem::replace(&mut self.aggregate[i], NONE) as usize;
        let rows = self.members.chunks_exact_mut(self.size).nth(k);
        for row in rows.into_iter().flatten().filter(|row| **row == i as u32) {
            *row = NONE;
        }
    }

    /// Sums `fine` over each aggregate, and divides by its weight.
    pub fn restrict(&self, fine: &[f32], weights: &[f32], coarse: &mut [f32]) {
        let count = self.count();
        let chunk = vector_chunk(self.members.len()).div_ceil(self.size);
        each_by(chunk, count, &mut coarse[..count], |groups, coarse| {
            let members = &self.members[groups.start * self.size..];
            match self.size {
                pairs::SIZE => sum_members::<{ pairs::SIZE }>(members, fine, coarse),
                _ => sum_members::<{ neighbourhoods::SIZE }>(members, fine, coarse),
            }
            for (sum, weight) in coarse.iter_mut().zip(&weights[groups]) {
                *sum /= weight;
            }
        });
    }

    /// Adds each aggregate's value to `fine`, which holds these `rows`.
    pub fn prolong(&self, coarse: &[f32], rows: Range<usize>, fine: &mut [f32]) {
        for (value, &k) in fine.iter_mut().zip(&self.aggregate[rows.start..]) {
            *value += coarse.get(k as usize).unwrap_or(&0.0);
        }
    }

    /// The Galerkin product `PᵀS A P`, with the row scale S of `system`. Its rows are not sorted.
    pub fn galerkin(&mut self, system: Selection<'_>, diagonal: &[f64], coarse: &mut Csr) {
        let count = self.count();
        each_by(
            self.part_size,
            system.size(),
            PerPart(&mut self.parts),
            |_, part| {
                let Part {
                    members,
                    window,
                    sums,
                    coarse,
                    ..
                } = &mut part.0[0];
                // Sums for all aggregates in every part would take more memory than the matrix.
                let near = span_of(&self.aggregate[window.start..window.end.min(system.size())]);
                sums.reset(near.len());
                coarse.clear(count);
                for rows in members.chunks_exact(self.size) {
                    for &row in rows.iter().filter(|&&row| row != NONE) {
                        let i = row as usize;
                        let scale = system.scale.of(i, diagonal[i]);
                        system
                            .matrix
                            .fold(system.chosen(i) as usize, (), |(), c, v| {
                                sums.add(self.aggregate[c].wrapping_sub(near.start), v * scale)
                            });
                    }
                    sums.drain(|column, sum| coarse.push(near.start as usize + column, sum));
                    coarse.end_row();
                }
            },
        );
        coarse.width = count;
        coarse.stack(self.parts.iter().map(|part| &part.coarse));
    }
}

/// Writes the `aggregate` of each row, given the `members` of each. Both are numbered from the `first`
/// row and the first aggregate.
fn index_members(members: ChunksExact<'_, u32>, first: (u32, u32), aggregate: &mut [u32]) {
    aggregate.fill(NONE);
    for (rows, k) in members.zip(first.1..) {
        for &row in rows.iter().filter(|&&row| row != NONE) {
            aggregate[(row - first.0) as usize] = k;
        }
    }
}

/// The least range that holds these `aggregates`, apart from [`NONE`].
fn span_of(aggregates: &[u32]) -> Range<u32> {
    let ends = aggregates.iter().map(|k| k.wrapping_add(1));
    let end = ends.max().unwrap_or(0);
    aggregates.iter().fold(end, |start, &k| start.min(k))..end
}

fn sum_members<const SIZE: usize>(members: &[u32], fine: &[f32], sums: &mut [f32]) {
    for (sum, rows) in sums.iter_mut().zip(members.as_chunks::<SIZE>().0) {
        *sum = rows
            .iter()
            .map(|&row| fine.get(row as usize).unwrap_or(&0.0))
            .sum();
    }
}
