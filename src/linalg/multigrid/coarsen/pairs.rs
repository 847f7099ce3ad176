//! Double pairwise aggregation, as in Notay, *An aggregation-based algebraic multigrid method*,
//! Electron. Trans. Numer. Anal. 37, 2010.

use super::sums::{Accumulator, NONE};
use crate::linalg::selection::Selection;
use crate::parallel::{Ragged, each_part, set_length};
use crate::sparse::{Rows, greatest};

/// The most rows in an aggregate: a pair of pairs.
pub(super) const SIZE: usize = 4;

const UNPAIRED: u32 = u32::MAX - 1;

/// A row with `a_ii ≥ DOMINANT · Σ |a_ic|` joins no aggregate, since smoothing alone resolves it.
const DOMINANT: f64 = 4.0;

/// The threshold of strength: i is strongly connected to c if `−a_ic ≥ STRONG · max_k (−a_ik)`.
const STRONG: f64 = 0.25;

/// A pair joins no other by a link below this share of its largest entry. It is then an island of a
/// high coefficient, whose value is all but independent of the next one's, and no sweep could mend
/// the difference that a common unknown leaves.
const ISOLATED: f64 = 0.1;

/// A later neighbour must be this much stronger to win, which keeps a grid's aggregates aligned.
const TIE_MARGIN: f64 = 1.3;

/// Writes `a_ic + a_ci` to `sums`, for each stored entry of `matrix`.
pub(super) fn add_transpose(matrix: Rows<'_>, sums: &mut Vec<f64>) {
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
pub(super) struct Pairing {
    pairs: Vec<[u32; 2]>,
    grouped: Vec<bool>,
    sums: Accumulator,
}

impl Pairing {
    /// Adds the aggregates of the rows from `first` on to `members`. `marks` has a place for each.
    pub fn group(
        &mut self,
        system: Selection<'_>,
        first: usize,
        marks: &mut [u32],
        members: &mut Vec<u32>,
    ) {
        self.pair_rows(system, first, marks);
        self.pair_pairs(system, first, marks, members);
    }

    /// Pairs each row with its strongest free neighbour. The part's rows start at `first`.
    fn pair_rows(&mut self, system: Selection<'_>, first: usize, pair_of: &mut [u32]) {
        self.pairs.clear();
        for (i, pair) in (first..).zip(pair_of.iter_mut()) {
            *pair = if system.is_free(i) { UNPAIRED } else { NONE };
        }
        for local in 0..pair_of.len() {
            if pair_of[local] != UNPAIRED {
                continue;
            }
            pair_of[local] = NONE;
            let mut diagonal = 0.0;
            let mut total = 0.0;
            let mut strongest = 0.0f64;
            let mut best = (0.0, NONE);
            for (c, v) in system.matrix.row(system.chosen(first + local) as usize) {
                diagonal = if c == first + local { v } else { diagonal };
                total += v.abs();
                strongest = if -v > strongest { -v } else { strongest };
                if pair_of.get(c.wrapping_sub(first)) == Some(&UNPAIRED) && -v > TIE_MARGIN * best.0
                {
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
    fn pair_pairs(
        &mut self,
        system: Selection<'_>,
        first: usize,
        pair_of: &[u32],
        members: &mut Vec<u32>,
    ) {
        self.grouped.clear();
        self.grouped.resize(self.pairs.len(), false);
        self.sums.reset(self.pairs.len());
        for (p, pair) in self.pairs.iter().enumerate() {
            if self.grouped[p] {
                continue;
            }
            self.grouped[p] = true;
            let mut largest_entry = 0.0;
            for &row in pair.iter().filter(|&&row| row != NONE) {
                system
                    .matrix
                    .fold(system.chosen(row as usize) as usize, (), |(), c, v| {
                        largest_entry = greatest(-v, largest_entry);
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
                if !self.grouped[other] && weight > TIE_MARGIN * best.0 {
                    best = (weight, other);
                }
            });
            let is_joined =
                best.1 != p && best.0 >= greatest(STRONG * strongest, ISOLATED * largest_entry);
            let partner = if is_joined {
                self.pairs[best.1]
            } else {
                [NONE; 2]
            };
            self.grouped[if is_joined { best.1 } else { p }] = true;
            members.extend([pair[0], pair[1], partner[0], partner[1]]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sparse::Csr;

    #[test]
    fn two_pairs_are_not_joined_by_a_link_far_weaker_than_their_own() {
        let aggregates = |link: f64| {
            let mut path = Csr::with_width(4);
            for (i, [before, after]) in [[0.0, 1.0], [1.0, link], [link, 1.0], [1.0, 0.0]]
                .into_iter()
                .enumerate()
            {
                let row = [
                    (i.max(1) - 1, -before),
                    (i, before + after),
                    (3.min(i + 1), -after),
                ];
                path.push_summed(&mut row.into());
            }
            let mut members = Vec::new();
            Pairing::default().group(Selection::whole(path.rows()), 0, &mut [0; 4], &mut members);
            members.len() / SIZE
        };
        assert_eq!([0.11, 0.09].map(aggregates), [1, 2]);
    }
}
