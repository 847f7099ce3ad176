//! Aggregates of up to four unknowns by two rounds of pairing, after Notay, and their Galerkin matrix.

use std::ops::Range;

use super::level::{LEFT_OUT, each_part, part_size};
use crate::parallel::{self, Ragged};
use crate::problem::{Csr, Rows};

const UNPAIRED: u32 = u32::MAX - 1;

/// A row whose diagonal is this many times the rest is left to the smoother.
const DOMINANT: f64 = 4.0;

/// A link counts if it has this share of the strongest link's weight.
const STRONG: f64 = 0.25;

/// The buffers of one part.
#[derive(Default)]
struct Part {
    /// The one or two rows of each pair.
    pairs: Vec<[u32; 2]>,
    /// The one or two pairs of each aggregate.
    groups: Vec<[u32; 2]>,
    group_of: Vec<u32>,
    coarse: Csr,
}

#[derive(Default)]
pub(super) struct Coarsening {
    /// The aggregate of each row, or [`LEFT_OUT`].
    pub aggregate: Vec<u32>,
    /// The first aggregate of each part, and their total.
    pub starts: Vec<u32>,
    entry_starts: Vec<u32>,
    parts: Vec<Part>,
}

impl Coarsening {
    /// Groups the rows of `matrix` and returns the number of aggregates.
    pub fn group(&mut self, matrix: Rows<'_>) -> usize {
        let (n, size) = (matrix.width, part_size(matrix.width));
        self.aggregate.clear();
        self.aggregate.resize(n, UNPAIRED);
        self.parts.resize_with(n.div_ceil(size), Part::default);
        let borders: Vec<u32> = (0..=self.parts.len()).map(|k| n.min(k * size) as u32).collect();
        let data = (&mut self.parts[..], Ragged { data: &mut self.aggregate[..], offsets: &borders });
        let work = |k: Range<usize>, (part, pair_of): (&mut [Part], Ragged<'_, u32>)| {
            part[0].pair_rows(matrix, k.start * size, pair_of.data);
            part[0].pair_pairs(matrix, k.start * size, pair_of.data);
        };
        parallel::reduce_by(1, borders.len() - 1, data, work, |(), ()| ());
        running_total(&mut self.starts, self.parts.iter().map(|part| part.groups.len()));
        each_part(n, &mut self.aggregate[..], |rows, aggregate| {
            let (part, first) = (&self.parts[rows.start / size], self.starts[rows.start / size]);
            let held = aggregate.iter_mut().filter(|pair| **pair != LEFT_OUT);
            held.for_each(|pair| *pair = first + part.group_of[*pair as usize]);
        });
        self.starts[self.parts.len()] as usize
    }

    /// Sums the entries of `matrix` over the aggregates.
    pub fn galerkin(&mut self, matrix: Rows<'_>, coarse: &mut Csr) {
        let count = self.parts.len();
        let build = |_, part: &mut [Part]| part[0].galerkin(matrix, &self.aggregate);
        parallel::reduce_by(1, count, &mut self.parts[..], build, |(), ()| ());
        running_total(&mut self.entry_starts, self.parts.iter().map(|part| part.coarse.values.len()));
        coarse.clear(self.starts[count] as usize);
        for (part, first) in self.parts.iter().zip(&self.entry_starts) {
            coarse.offsets.extend(part.coarse.offsets[1..].iter().map(|end| first + end));
            coarse.columns.extend_from_slice(&part.coarse.columns);
            coarse.values.extend_from_slice(&part.coarse.values);
        }
    }
}

fn running_total(totals: &mut Vec<u32>, counts: impl Iterator<Item = usize>) {
    totals.clear();
    totals.push(0);
    counts.for_each(|count| totals.push(totals[totals.len() - 1] + count as u32));
}

/// The one or two members of a pair; a single one is stored twice.
fn members(pair: &[u32; 2]) -> impl Iterator<Item = usize> {
    pair[..1 + usize::from(pair[0] != pair[1])].iter().map(|&member| member as usize)
}

impl Part {
    /// Pairs each row with its strongest free neighbour. The part's rows start at `first`.
    fn pair_rows(&mut self, matrix: Rows<'_>, first: usize, pair_of: &mut [u32]) {
        self.pairs.clear();
        for local in 0..pair_of.len() {
            if pair_of[local] != UNPAIRED {
                continue;
            }
            let i = first + local;
            let (mut diagonal, mut total, mut strongest, mut best) = (0.0, 0.0, 0.0f64, (0.0, i));
            for (c, v) in matrix.row(i) {
                if c == i {
                    diagonal = v;
                    continue;
                }
                total += v.abs();
                strongest = if -v > strongest { -v } else { strongest };
                // Among links that are about equal the first wins, which keeps aggregates aligned.
                if -v > 1.3 * best.0 && pair_of.get(c.wrapping_sub(first)) == Some(&UNPAIRED) {
                    best = (-v, c);
                }
            }
            if diagonal >= DOMINANT * total {
                pair_of[local] = LEFT_OUT;
                continue;
            }
            let partner = if best.0 >= STRONG * strongest { best.1 } else { i };
            (pair_of[local], pair_of[partner - first]) = (self.pairs.len() as u32, self.pairs.len() as u32);
            self.pairs.push([i as u32, partner as u32]);
        }
    }

    /// Pairs the pairs in the same way.
    fn pair_pairs(&mut self, matrix: Rows<'_>, first: usize, pair_of: &[u32]) {
        self.groups.clear();
        self.group_of.clear();
        self.group_of.resize(self.pairs.len(), UNPAIRED);
        let mut links: Vec<(u32, f64)> = Vec::new();
        for p in 0..self.pairs.len() as u32 {
            if self.group_of[p as usize] != UNPAIRED {
                continue;
            }
            links.clear();
            let mut strongest = 0.0;
            for (c, v) in members(&self.pairs[p as usize]).flat_map(|i| matrix.row(i)) {
                let other = pair_of.get(c.wrapping_sub(first)).copied().unwrap_or(LEFT_OUT);
                if other == p || v >= 0.0 {
                    continue;
                }
                strongest = if -v > strongest { -v } else { strongest };
                if self.group_of.get(other as usize) == Some(&UNPAIRED) {
                    match links.iter().position(|link| link.0 == other) {
                        Some(k) => links[k].1 -= v,
                        None if links.len() < 64 => links.push((other, -v)),
                        None => {}
                    }
                }
            }
            let best = links.iter().fold((p, 0.0), |best, &link| if link.1 > 1.3 * best.1 { link } else { best });
            let partner = if best.1 >= STRONG * strongest { best.0 } else { p };
            (self.group_of[p as usize], self.group_of[partner as usize]) = (self.groups.len() as u32, self.groups.len() as u32);
            self.groups.push([p, partner]);
        }
    }

    fn galerkin(&mut self, matrix: Rows<'_>, aggregate: &[u32]) {
        let count = aggregate.len();
        let (mut sums, mut seen, mut touched) = (vec![0.0; count], vec![false; count], Vec::new());
        self.coarse.clear(0);
        for group in &self.groups {
            for i in members(group).flat_map(|p| members(&self.pairs[p])) {
                for (c, v) in matrix.row(i) {
                    let target = aggregate[c] as usize;
                    if let Some(sum) = sums.get_mut(target) {
                        *sum += v;
                        if !std::mem::replace(&mut seen[target], true) {
                            touched.push(target);
                        }
                    }
                }
            }
            touched.sort_unstable();
            for target in touched.drain(..) {
                seen[target] = false;
                self.coarse.push(target, std::mem::take(&mut sums[target]));
            }
            self.coarse.end_row();
        }
    }
}
