//! Forward and back substitution along the assembly tree.
//!
//! Each front exchanges values only with its parent and its children, so the tasks of one level are
//! solved in parallel, as they are factored. A panel's diagonal holds the pivots' reciprocals.

use std::slice::ChunksExact;

use super::tasks::Task;
use super::tree::{Front, Tree};
use crate::sparse::{FIXED, dot};

/// The tree, with the factors of each task.
#[derive(Clone, Copy)]
pub(super) struct Substitution<'a> {
    pub tree: &'a Tree,
    pub factors: &'a [Vec<f64>],
}

impl<'a> Substitution<'a> {
    /// The pivot columns of one side of `front`; none if it is kept.
    #[inline(always)]
    fn columns(self, front: &Front, side: usize) -> ChunksExact<'a, f64> {
        let size = if front.is_kept {
            0
        } else {
            front.height() * front.pivots.len()
        };
        self.factors[front.task][front.panels + side * size..][..size].chunks_exact(front.height())
    }

    /// Forward substitution in `task`, from `rhs` and the vectors of the `earlier` tasks.
    #[inline(always)]
    pub fn forward(self, task: &Task, vectors: &mut [f64], earlier: &[Vec<f64>], rhs: &[f64]) {
        let tree = self.tree;
        for &s in &task.fronts {
            let front = &tree.fronts[s as usize];
            let (before, local) = vectors.split_at_mut(front.vector);
            let local = &mut local[..front.height()];
            local[front.pivots.len()..].fill(0.0);
            for (value, &i) in local.iter_mut().zip(&self.tree.order[front.pivots.clone()]) {
                *value = rhs.get(i as usize).copied().unwrap_or(0.0);
            }
            for &child in &front.children {
                let child = &tree.fronts[child as usize];
                let source = earlier.get(child.task).map_or(&*before, |v| v);
                let values = &source[child.vector + child.pivots.len()..];
                for (&row, value) in tree.in_parent[child.below.clone()].iter().zip(values) {
                    local[row as usize] += value;
                }
            }
            for (j, column) in self.columns(front, tree.sides - 1).enumerate() {
                let factor = local[j] * column[j];
                for (value, entry) in local[j + 1..].iter_mut().zip(&column[j + 1..]) {
                    *value -= factor * entry;
                }
            }
        }
    }

    /// Back substitution in `task`, given the solution in the vectors of all `later` tasks.
    #[inline(always)]
    pub fn back(self, task: &Task, vectors: &mut [f64], later: &[Vec<f64>]) {
        let tree = self.tree;
        let first_later = self.factors.len() - later.len();
        for &s in task.fronts.iter().rev() {
            let front = &tree.fronts[s as usize];
            let end = front.vector + front.height();
            let (local, after) = vectors[front.vector..].split_at_mut(front.height());
            if let Some(parent) = front.parent.map(|parent| &tree.fronts[parent as usize]) {
                let source = if parent.task == front.task {
                    &after[parent.vector - end..]
                } else {
                    &later[parent.task - first_later][parent.vector..]
                };
                let rows = &tree.in_parent[front.below.clone()];
                for (value, &row) in local[front.pivots.len()..].iter_mut().zip(rows) {
                    *value = source[row as usize];
                }
            }
            for (j, column) in self.columns(front, 0).enumerate().rev() {
                local[j] = (local[j] - dot(&column[j + 1..], &local[j + 1..])) * column[j];
            }
        }
    }

    /// Copies the solution from the `vectors` of all tasks to `x`.
    pub fn collect(self, vectors: &[Vec<f64>], x: &mut [f64]) {
        for front in &self.tree.fronts {
            let values = &vectors[front.task][front.vector..];
            for (&i, &value) in self.tree.order[front.pivots.clone()].iter().zip(values) {
                if i != FIXED {
                    x[i as usize] = value;
                }
            }
        }
    }
}
