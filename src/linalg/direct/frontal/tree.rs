//! The assembly tree: its fronts, and where each entry of the matrix and of an update goes.

use std::ops::Range;

use super::supernodes::Supernodes;
use crate::linalg::cost::Cost;
use crate::linalg::interface::{LinalgError, Square};
use crate::sparse::{FIXED, Rows};

/// The dense matrix of a supernode.
#[derive(Clone, Default)]
pub(super) struct Front {
    pub pivots: Range<usize>,
    /// Its part of [`Tree::below`] and [`Tree::in_parent`].
    pub below: Range<usize>,
    /// Its part of [`Tree::entries`].
    pub entries: Range<usize>,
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

#[derive(Default)]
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
    /// Each entry of the matrix with its place in the front's panels.
    pub entries: Vec<(u32, u32)>,
}

impl Tree {
    pub fn new(matrix: Square<'_>, supernodes: Supernodes) -> Result<Self, LinalgError> {
        let Supernodes {
            order,
            kept,
            nodes,
            below,
            cost,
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
        tree.map_entries(matrix.rows);
        Ok(tree)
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
        let mut steps = vec![0; matrix.width];
        for (&i, step) in self.order.iter().zip(0..).filter(|pair| *pair.0 != FIXED) {
            steps[i as usize] = step;
        }
        // The place of each row in the last front that has it, and that front.
        let mut position = vec![(0u32, usize::MAX); self.order.len()];
        let mut fits = true;
        self.entries.clear();
        self.in_parent.resize(self.below.len(), 0);
        self.entries
            .reserve(self.sides * (matrix.values.len() + steps.len()) / 2);
        for s in 0..self.fronts.len() {
            let front = &self.fronts[s];
            let below = self.below[front.below.clone()]
                .iter()
                .map(|&row| row as usize);
            for (row, k) in front.pivots.clone().chain(below).zip(0..) {
                position[row] = (k, s);
            }
            for &child in &front.children {
                for k in self.fronts[child as usize].below.clone() {
                    self.in_parent[k] = position[self.below[k] as usize].0;
                }
            }
            let first = self.entries.len();
            for (column, pivot) in front.pivots.clone().enumerate() {
                if self.order[pivot] == FIXED {
                    continue;
                }
                let unknown = self.order[pivot] as usize;
                let mut add = |side: usize, source: usize, other: usize| {
                    let step: usize = steps[other];
                    let start = (side * front.pivots.len() + column) * front.height();
                    if step >= pivot {
                        let (row, front) = position[step];
                        fits &= front == s;
                        self.entries.push((source as u32, start as u32 + row));
                    }
                };
                for source in matrix.span(unknown) {
                    add(0, source, matrix.columns[source] as usize);
                }
                if let Some(transpose) = &transpose {
                    for (other, source) in transpose.rows().row(unknown) {
                        add(1, source as usize, other);
                    }
                }
            }
            self.fronts[s].entries = first..self.entries.len();
        }
        fits
    }
}
