//! Aggregates for systems with several unknowns at a node: a row with its neighbours of the same
//! field, as in Vaněk, Mandel and Brezina, *Algebraic multigrid by smoothed aggregation for second
//! and fourth order elliptic problems*, Computing 56, 1996. The prolongation is not smoothed.
//!
//! A coarse unknown translates part of the body along one axis, which strains only its boundary.
//! With pairs the coarse rows would be so long that a level costs half the one before.

use super::sums::NONE;
use crate::linalg::selection::Selection;

/// The most rows in an aggregate: those of 3 × 3 × 3 nodes, and some that were left over.
pub(super) const SIZE: usize = 40;

/// Strong means `|a_ic| ≥ STRONG · √(a_ii a_cc)`, which separates stiff material from soft.
const STRONG: f64 = 0.05;

/// A system with the diagonal entry, the weight and the field of each unknown.
#[derive(Clone, Copy)]
pub(super) struct Neighbourhoods<'a> {
    pub system: Selection<'a>,
    pub diagonal: &'a [f64],
    pub weights: &'a [f32],
    pub fields: &'a [u8],
}

impl Neighbourhoods<'_> {
    /// Adds the aggregates of the rows from `first` on to `members`. `marks` has a place for each.
    pub fn group(self, first: usize, marks: &mut [u32], members: &mut Vec<u32>) {
        let rows = first..first + marks.len();
        let strong = |i: usize| self.strong(i).filter(|(c, _)| rows.contains(c));
        marks.fill(NONE);
        for i in rows.clone() {
            let is_taken = |c: usize| marks[c - first] != NONE;
            if is_taken(i) || strong(i).any(|(c, _)| is_taken(c)) || self.strong(i).count() <= 1 {
                continue;
            }
            let start = members.len();
            members.extend(strong(i).map(|(c, _)| c as u32).take(SIZE));
            for &row in &members[start..] {
                marks[row as usize - first] = start as u32;
            }
            members.resize(start + SIZE, NONE);
        }

        // Each remaining row joins the aggregate with room to which it is most strongly connected.
        for i in rows.clone().filter(|i| marks[i - first] == NONE) {
            let open = strong(i)
                .map(|(c, v)| (marks[c - first], v))
                .filter(|&(start, _)| start != NONE && members[start as usize + SIZE - 1] == NONE);
            let start = match open.min_by(|a, b| a.1.total_cmp(&b.1)) {
                Some((start, _)) => start as usize,
                None if self.strong(i).count() <= 1 => continue,
                None => {
                    members.resize(members.len() + SIZE, NONE);
                    members.len() - SIZE
                }
            };
            let size = members[start..start + SIZE].partition_point(|&row| row != NONE);
            members[start + size] = i as u32;
        }
    }

    /// The strong entries of unknown `i` with the free ones of its field, itself among them.
    fn strong(self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        let least = (STRONG * self.diagonal[i]).powi(2) / f64::from(self.weights[i]);
        let entries = self
            .system
            .rows_of(i)
            .flat_map(move |j| self.system.matrix.row(j));
        entries.filter(move |&(c, v)| {
            self.fields[c] == self.fields[i]
                && self.system.is_free(c)
                && v * v >= least * f64::from(self.weights[c])
        })
    }
}
