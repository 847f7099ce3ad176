//! The assembly tree: its fronts, and where each entry of the matrix and of an update goes.

use std::ops::Range;

use super::supernodes::{CHUNK, Supernodes};
use crate::linalg::cost::Cost;
use crate::linalg::interface::{LinalgError, Square};
use crate::parallel::{self, PerPart, Ragged};
use crate::sparse::{Csr, FIXED, Rows};

/// A task maps at least so many entries, and there are at most so many tasks, since each needs an
/// array as long as the matrix.
const FEWEST_ENTRIES: usize = 1 << 15;
const MOST_GROUPS: usize = 16;

/// The dense matrix of a supernode.
#[derive(Clone, Default)]
pub(super) struct Front {
    pub pivots: Range<usize>,
    /// Its part of [`Tree::below`] and [`Tree::in_parent`].
    pub below: Range<usize>,
    pub parent: Option<u32>,
    pub children: Vec<u32>,
    /// Whether it is only assembled, which leaves the Schur complement in its panels.
    pub is_kept: bool,
    pub task: usize,
    /// Where its panels start in the task's factors.
    pub panels: usize,
    /// Where its vector starts among the task's, in a substitution.
    pub vector: usize,
    /// Which of the task's buffers holds its update matrix, and from where on.
    pub update: (usize, usize),
}

impl Front {
    pub fn height(&self) -> usize {
        self.pivots.len() + self.below.len()
    }
}

#[derive(Clone, Default)]
pub(super) struct Tree {
    /// 1 for a symmetric matrix, else 2.
    pub sides: usize,
    /// The unknown eliminated at each step, or [`FIXED`] where the matrix lacks it.
    pub order: Vec<u32>,
    pub cost: Cost,
    pub fronts: Vec<Front>,
    /// The rows below each front's pivots, and their positions in the parent's front.
    pub below: Vec<u32>,
    pub in_parent: Vec<u32>,
    /// The entries of the matrix, for each group of so many consecutive fronts.
    groups: Vec<Entries>,
    group_size: usize,
}

/// The entries of the matrix that go to some fronts.
#[derive(Clone, Default)]
struct Entries {
    /// The place of each in the matrix, and in its front's panels.
    places: Vec<(u32, u32)>,
    /// Where those of each front begin, and where the last end.
    starts: Vec<usize>,
}

impl Tree {
    pub fn new(matrix: Square<'_>, supernodes: Supernodes) -> Result<Self, LinalgError> {
        let offsets = supernodes.offsets()?;
        let below = supernodes.below(&offsets);
        let Supernodes {
            order,
            kept,
            nodes,
            cost,
            ..
        } = supernodes;
        let n = order.len();
        let mut tree = Self {
            sides: matrix.symmetry.sides(),
            order,
            cost,
            below,
            ..Self::default()
        };
        let mut front_of = vec![0u32; n];
        for (node, s) in nodes.into_iter().zip(0..) {
            front_of[node.pivots.clone()].fill(s);
            let front = Front {
                is_kept: node.pivots.start == n - kept,
                pivots: node.pivots,
                below: node.below,
                ..Front::default()
            };
            if tree.sides * front.height() * front.pivots.len() > u32::MAX as usize {
                return Err(LinalgError::TooLarge);
            }
            tree.fronts.push(front);
        }
        for s in 0..tree.fronts.len() {
            if let Some(&row) = tree.below[tree.fronts[s].below.clone()].first() {
                let parent = front_of[row as usize];
                tree.fronts[s].parent = Some(parent);
                tree.fronts[parent as usize].children.push(s as u32);
            }
        }
        tree.map_updates(&offsets);
        tree.map_entries(matrix.rows);
        Ok(tree)
    }

    /// The entries of the matrix that go to front `s`, each with its place in the panels.
    pub fn entries(&self, s: usize) -> &[(u32, u32)] {
        let (group, k) = (&self.groups[s / self.group_size], s % self.group_size);
        &group.places[group.starts[k]..group.starts[k + 1]]
    }

    /// Finds where the rows of each update, which begin at these `offsets`, lie in the parent's front.
    fn map_updates(&mut self, offsets: &[u32]) {
        let Self { fronts, below, .. } = self;
        self.in_parent = vec![0; below.len()];
        let in_parent = Ragged::new(&mut self.in_parent, offsets);
        parallel::each_by(CHUNK, fronts.len(), in_parent, |children, in_parent| {
            let mut places = in_parent.data.iter_mut();
            for child in &fronts[children] {
                let Some(parent) = child.parent else { continue };
                let parent = &fronts[parent as usize];
                let (rows, mut next) = (&below[parent.below.clone()], 0);
                for (&row, place) in below[child.below.clone()].iter().zip(&mut places) {
                    if parent.pivots.contains(&(row as usize)) {
                        *place = row - parent.pivots.start as u32;
                        continue;
                    }
                    if rows[next] != row {
                        next += rows[next..].partition_point(|&other| other < row);
                    }
                    *place = (parent.pivots.len() + next) as u32;
                    next += 1;
                }
            }
        });
    }

    /// Finds the place of each entry of the `matrix`, which has the unknowns in [`Tree::order`]. Returns
    /// whether all have one.
    pub fn map_entries(&mut self, matrix: Rows<'_>) -> bool {
        // Entry (i, c) belongs to the front of its earlier index, on side 0 if that is i.
        let transpose = (self.sides == 2).then(|| {
            let places: Vec<f64> = (0..matrix.values.len()).map(|k| k as f64).collect();
            Rows {
                values: &places,
                ..matrix
            }
            .transpose()
        });
        let mut steps = vec![0u32; matrix.width];
        for (&i, step) in self.order.iter().zip(0..).filter(|pair| *pair.0 != FIXED) {
            steps[i as usize] = step;
        }
        let sides = [Some(matrix), transpose.as_ref().map(Csr::rows)];
        let count = (matrix.values.len() / FEWEST_ENTRIES).clamp(1, MOST_GROUPS);
        self.group_size = self.fronts.len().div_ceil(count).max(1);
        let mut groups = std::mem::take(&mut self.groups);
        groups.resize_with(
            self.fronts.len().div_ceil(self.group_size).max(1),
            Entries::default,
        );
        let map = |fronts: Range<usize>, group: PerPart<'_, Entries>| {
            self.map_group(&self.fronts[fronts], sides, &steps, &mut group.0[0])
        };
        let (size, fronts) = (self.group_size, self.fronts.len());
        let fits = parallel::reduce_by(size, fronts, PerPart(&mut groups), map, |a, b| a && b);
        self.groups = groups;
        fits
    }

    /// The same for some `fronts`. The second of the `sides`, if any, is the transpose, whose values
    /// are places in the matrix.
    fn map_group(
        &self,
        fronts: &[Front],
        sides: [Option<Rows<'_>>; 2],
        steps: &[u32],
        entries: &mut Entries,
    ) -> bool {
        // The place of each row in the last front that has it, and that front, counted from 1.
        let mut position = vec![(0u32, 0u32); self.order.len()];
        let mut fits = true;
        entries.places.clear();
        entries.starts = vec![0];
        for (front, number) in fronts.iter().zip(1..) {
            let below = self.below[front.below.clone()]
                .iter()
                .map(|&row| row as usize);
            for (row, k) in front.pivots.clone().chain(below).zip(0..) {
                position[row] = (k, number);
            }
            for (column, pivot) in front.pivots.clone().enumerate() {
                if self.order[pivot] == FIXED {
                    continue;
                }
                for (side, rows) in sides.iter().flatten().enumerate() {
                    let start = (side * front.pivots.len() + column) * front.height();
                    for entry in rows.span(self.order[pivot] as usize) {
                        let step = steps[rows.columns[entry] as usize] as usize;
                        if step >= pivot {
                            let source = if side == 0 {
                                entry as u32
                            } else {
                                rows.values[entry] as u32
                            };
                            let (row, holder) = position[step];
                            fits &= holder == number;
                            entries.places.push((source, start as u32 + row));
                        }
                    }
                }
            }
            entries.starts.push(entries.places.len());
        }
        fits
    }
}
