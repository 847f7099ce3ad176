//! Aggregates of up to four unknowns by two rounds of pairing, and their Galerkin matrix, as in
//! Notay, *An aggregation-based algebraic multigrid method*, Electron. Trans. Numer. Anal. 37,
//! 2010.

use crate::linalg::travel;
use crate::parallel::{PerPart, Ragged, each_part, part_size, set_length};
use crate::problem::{Csr, Rows};

/// Marks a row that no aggregate holds, and an empty place in an aggregate.
const NONE: u32 = u32::MAX;
const UNPAIRED: u32 = u32::MAX - 1;

/// A row whose diagonal is this many times the rest is left to the smoother.
const DOMINANT: f64 = 4.0;

/// A link counts if it has this share of the strongest link's weight.
const STRONG: f64 = 0.25;

/// A later link must be this much stronger to win, which keeps the aggregates of a grid aligned.
const CLEARLY: f64 = 1.3;

/// What the strength of a link is taken from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Links {
    /// Its own entry.
    Forth,
    /// That and the entry back. Under transport a row is tied strongly only to the one upstream,
    /// which is often paired already, so that the levels would hardly shrink.
    BothWays,
}

impl Links {
    pub fn of(matrix: Rows<'_>) -> Self {
        if travel::transports(matrix, |i| i..i + 1) {
            Self::BothWays
        } else {
            Self::Forth
        }
    }
}

/// Writes each entry of `matrix` plus its mirror image to `sums`.
fn add_transpose(matrix: Rows<'_>, sums: &mut Vec<f64>) {
    set_length(sums, matrix.values.len());
    each_part(
        matrix.width,
        Ragged::new(sums, matrix.offsets),
        |rows, sums| {
            let mut place = 0;
            for i in rows {
                for (c, v) in matrix.row(i) {
                    let add = |sum, back, v| sum + if back == i { v } else { 0.0 };
                    sums.data[place] = matrix.fold(c, v, add);
                    place += 1;
                }
            }
        },
    );
}

/// The buffers of one part.
#[derive(Default)]
struct Part {
    pairs: Vec<[u32; 2]>,
    grouped: Vec<bool>,
    groups: Vec<[u32; 4]>,
    sums: Sums,
    coarse: Csr,
}

/// Sums under a few of many keys, without branches.
#[derive(Default)]
struct Sums {
    /// The sum under each key and whether it is in use. The last key takes all that are out of
    /// range.
    slots: Vec<(f64, bool)>,
    keys: Vec<u32>,
    count: usize,
}

impl Sums {
    fn reset(&mut self, keys: usize) {
        self.slots.resize(keys + 1, (0.0, false));
        self.keys.resize(keys + 2, 0);
    }

    #[inline(always)]
    fn add(&mut self, key: u32, value: f64) {
        let key = (key as usize).min(self.slots.len() - 1);
        let slot = &mut self.slots[key];
        self.keys[self.count] = key as u32;
        self.count += usize::from(!slot.1);
        *slot = (slot.0 + value, true);
    }

    /// Hands out the sums in the order of their first use, and clears them.
    #[inline(always)]
    fn drain(&mut self, mut take: impl FnMut(usize, f64)) {
        for &key in &self.keys[..std::mem::take(&mut self.count)] {
            let sum = std::mem::take(&mut self.slots[key as usize]).0;
            if key as usize + 1 < self.slots.len() {
                take(key as usize, sum);
            }
        }
    }
}

#[derive(Default)]
pub(super) struct Coarsening {
    /// The aggregate of each row, and the rows of each aggregate.
    aggregate: Vec<u32>,
    members: Vec<[u32; 4]>,
    parts: Vec<Part>,
    /// The entries for [`Links::BothWays`].
    mirrored: Vec<f64>,
}

impl Coarsening {
    /// Groups the rows of `matrix` and returns the number of aggregates.
    pub fn group(&mut self, matrix: Rows<'_>, links: Links) -> usize {
        let values = match links {
            Links::Forth => matrix.values,
            Links::BothWays => {
                add_transpose(matrix, &mut self.mirrored);
                &self.mirrored
            }
        };
        let matrix = Rows { values, ..matrix };
        let n = matrix.width;
        let size = part_size(matrix.width);
        self.aggregate.resize(n, UNPAIRED);
        self.parts.resize_with(n.div_ceil(size), Part::default);
        each_part(
            n,
            (PerPart(&mut self.parts), &mut self.aggregate[..]),
            |rows, (part, pair_of)| {
                part.0[0].pair_rows(matrix, rows.start, pair_of);
                part.0[0].pair_pairs(matrix, rows.start, pair_of);
            },
        );
        self.members.clear();
        for part in &self.parts {
            self.members.extend_from_slice(&part.groups);
        }
        self.index_members(n);
        self.members.len()
    }

    /// Keeps the aggregates for a matrix of `n` rows in which old row i has become `moved[i]`, or
    /// is gone if that is out of range. New rows are left to the smoother.
    pub fn renumber(&mut self, moved: &[u32], n: usize) {
        for row in self.members.as_flattened_mut().iter_mut() {
            *row = moved.get(*row as usize).copied().unwrap_or(NONE);
        }
        self.index_members(n);
    }

    fn index_members(&mut self, n: usize) {
        self.aggregate.clear();
        self.aggregate.resize(n, NONE);
        for (rows, k) in self.members.iter().zip(0..) {
            for &row in rows.iter().filter(|&&row| row != NONE) {
                self.aggregate[row as usize] = k;
            }
        }
    }

    /// Sums `fine` over each aggregate.
    pub fn restrict(&self, fine: &[f64], coarse: &mut [f64]) {
        each_part(coarse.len(), coarse, |groups, coarse| {
            for (sum, rows) in coarse.iter_mut().zip(&self.members[groups]) {
                *sum = rows
                    .iter()
                    .map(|&row| fine.get(row as usize).unwrap_or(&0.0))
                    .sum();
            }
        });
    }

    /// Adds each aggregate's value to its rows.
    pub fn prolong(&self, coarse: &[f64], fine: &mut [f64]) {
        each_part(fine.len(), fine, |rows, fine| {
            for (value, &k) in fine.iter_mut().zip(&self.aggregate[rows]) {
                *value += coarse.get(k as usize).unwrap_or(&0.0);
            }
        });
    }

    /// Sums the entries of `matrix` over the aggregates. The rows of `coarse` are not sorted.
    pub fn galerkin(&mut self, matrix: Rows<'_>, coarse: &mut Csr) {
        let count = self.members.len();
        each_part(matrix.width, PerPart(&mut self.parts), |_, part| {
            part.0[0].galerkin(matrix, &self.aggregate, count)
        });
        coarse.clear(count);
        for part in &self.parts {
            let first = coarse.values.len() as u32;
            coarse
                .offsets
                .extend(part.coarse.offsets[1..].iter().map(|end| first + end));
            coarse.columns.extend_from_slice(&part.coarse.columns);
            coarse.values.extend_from_slice(&part.coarse.values);
        }
    }
}

impl Part {
    /// Pairs each row with its strongest free neighbour. The part's rows start at `first`.
    fn pair_rows(&mut self, matrix: Rows<'_>, first: usize, pair_of: &mut [u32]) {
        self.pairs.clear();
        pair_of.fill(UNPAIRED);
        for local in 0..pair_of.len() {
            if pair_of[local] != UNPAIRED {
                continue;
            }
            pair_of[local] = NONE;
            let mut diagonal = 0.0;
            let mut total = 0.0;
            let mut strongest = 0.0f64;
            let mut best = (0.0, NONE);
            for (c, v) in matrix.row(first + local) {
                diagonal = if c == first + local { v } else { diagonal };
                total += v.abs();
                strongest = if -v > strongest { -v } else { strongest };
                if pair_of.get(c.wrapping_sub(first)) == Some(&UNPAIRED) && -v > CLEARLY * best.0 {
                    best = (-v, c as u32);
                }
            }
            if diagonal < DOMINANT * (total - diagonal) {
                let pair = [
                    (first + local) as u32,
                    if best.0 >= STRONG * strongest {
                        best.1
                    } else {
                        NONE
                    },
                ];
                for &row in pair.iter().filter(|&&row| row != NONE) {
                    pair_of[row as usize - first] = self.pairs.len() as u32;
                }
                self.pairs.push(pair);
            }
        }
    }

    /// Pairs the pairs in the same way.
    fn pair_pairs(&mut self, matrix: Rows<'_>, first: usize, pair_of: &[u32]) {
        self.groups.clear();
        self.grouped.clear();
        self.grouped.resize(self.pairs.len(), false);
        self.sums.reset(self.pairs.len());
        for (p, pair) in self.pairs.iter().enumerate() {
            if self.grouped[p] {
                continue;
            }
            self.grouped[p] = true;
            for &row in pair.iter().filter(|&&row| row != NONE) {
                matrix.fold(row as usize, (), |(), c, v| {
                    self.sums.add(
                        pair_of.get(c.wrapping_sub(first)).copied().unwrap_or(NONE),
                        -v,
                    )
                });
            }
            let mut strongest = 0.0;
            let mut best = (0.0, p);
            self.sums.drain(|other, weight| {
                strongest = if weight > strongest {
                    weight
                } else {
                    strongest
                };
                if !self.grouped[other] && weight > CLEARLY * best.0 {
                    best = (weight, other);
                }
            });
            let is_joined = best.1 != p && best.0 >= STRONG * strongest;
            let partner = if is_joined {
                self.pairs[best.1]
            } else {
                [NONE; 2]
            };
            self.grouped[if is_joined { best.1 } else { p }] = true;
            self.groups.push([pair[0], pair[1], partner[0], partner[1]]);
        }
    }

    fn galerkin(&mut self, matrix: Rows<'_>, aggregate: &[u32], count: usize) {
        self.sums.reset(count);
        self.coarse.clear(count);
        for group in &self.groups {
            for &row in group.iter().filter(|&&row| row != NONE) {
                matrix.fold(row as usize, (), |(), c, v| self.sums.add(aggregate[c], v));
            }
            self.sums.drain(|column, sum| self.coarse.push(column, sum));
            self.coarse.end_row();
        }
    }
}
