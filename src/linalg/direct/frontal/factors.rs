//! The factors of a sequence of systems: their values, and solves with them.

use std::ops::Range;
use std::sync::Mutex;

use super::analysis::Symbolic;
use super::buffers::Buffers;
use super::numeric::Numeric;
use super::substitute::Substitution;
use super::tasks::Task;
use crate::linalg::cost::Cost;
use crate::linalg::direct::refine::Factorization;
use crate::linalg::interface::{Analysis, LinalgError, Square};
use crate::linalg::memory;
use crate::parallel::{self, vectorised};
use crate::sparse::Rows;
use crate::stop::Stop;

#[derive(Default)]
pub(crate) struct Frontal {
    pub(super) analysis: Symbolic,
    /// For each task, the panels and the vectors of its fronts.
    pub(super) factors: Vec<Vec<f64>>,
    pub(super) vectors: Vec<Vec<f64>>,
    buffers: Buffers,
}

impl Frontal {
    fn levels(tasks: &[Task]) -> impl DoubleEndedIterator<Item = &[Task]> {
        tasks.chunk_by(|a, b| a.level == b.level)
    }

    /// Forward substitution, which leaves its result in the vectors of the fronts.
    pub(super) fn forward(&mut self, rhs: &[f64]) {
        let substitution = Substitution {
            tree: &self.analysis.tree,
            factors: &self.factors,
        };
        let mut done = 0;
        for level in Self::levels(&self.analysis.tasks) {
            let (earlier, rest) = self.vectors.split_at_mut(done);
            run_level(level, rest, |task, vectors| {
                vectorised(
                    #[inline(always)]
                    || substitution.forward(task, vectors, earlier, rhs),
                );
            });
            done += level.len();
        }
    }

    /// Back substitution from those vectors.
    pub(super) fn back(&mut self, x: &mut [f64]) {
        let substitution = Substitution {
            tree: &self.analysis.tree,
            factors: &self.factors,
        };
        let mut done = self.analysis.tasks.len();
        for level in Self::levels(&self.analysis.tasks).rev() {
            let (rest, later) = self.vectors.split_at_mut(done);
            done -= level.len();
            run_level(level, &mut rest[done..], |task, vectors| {
                vectorised(
                    #[inline(always)]
                    || substitution.back(task, vectors, later),
                );
            });
        }
        substitution.collect(&self.vectors, x);
    }
}

impl Factorization for Frontal {
    fn predict(&mut self, matrix: Square<'_>, stop: &Stop) -> Result<Cost, LinalgError> {
        self.analysis.predict(matrix, stop)
    }

    fn analyse(&mut self, matrix: Square<'_>, stop: &Stop) -> Result<(), LinalgError> {
        self.analysis.renew(matrix, stop)?;
        let tasks = &self.analysis.tasks;
        let held: usize = self.factors.iter().map(Vec::len).sum();
        let needed: usize = tasks.iter().map(|task| task.factors).sum();
        memory::check_fits(needed.saturating_sub(held))?;
        self.factors.resize_with(tasks.len(), Vec::new);
        self.vectors.resize_with(tasks.len(), Vec::new);
        for (vectors, task) in self.vectors.iter_mut().zip(tasks) {
            parallel::set_length(vectors, task.vectors);
        }
        Ok(())
    }

    fn analysis(&self) -> Option<&Analysis> {
        Some(&self.analysis)
    }

    fn factor(&mut self, matrix: Square<'_>, stop: &Stop) -> Result<(), LinalgError> {
        if self.analysis.wants_dissection() {
            self.analyse(matrix, stop)?;
        }
        self.analysis.count_elimination();
        let roots: Vec<_> = (0..self.analysis.tasks.len())
            .filter(|&k| self.analysis.tasks[k].is_root)
            .collect();
        let numeric = Numeric {
            tree: &self.analysis.tree,
            tasks: &self.analysis.tasks,
            factors: self.factors.iter_mut().map(Mutex::new).collect(),
            buffers: &self.buffers,
            values: matrix.rows.values,
            stop,
        };
        numeric.run(&roots).map(drop)
    }

    fn pivots(&self) -> bool {
        false
    }

    fn cost(&self, _: Rows<'_>) -> Cost {
        self.analysis.tree.cost
    }

    fn solve_in_place(&mut self, rhs: &mut [f64]) -> Result<(), LinalgError> {
        self.forward(rhs);
        self.back(rhs);
        Ok(())
    }
}

/// Runs `work` in parallel on each task of a `level`, with its item of `data`.
fn run_level<T: Send>(level: &[Task], data: &mut [T], work: impl Fn(&Task, &mut T) + Sync) {
    let one = |items: Range<usize>, data: &mut [T]| work(&level[items.start], &mut data[0]);
    parallel::reduce_by(1, level.len(), &mut data[..level.len()], one, |(), ()| ());
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::interface::Symmetry;
    use crate::models::Family;
    use crate::sparse::{Csr, places_among};

    const UNKNOWNS: u32 = 16 * 16 * 16;

    /// Solves on a cube without the unknowns `gone`, and with an entry between its ends if it
    /// `is_closed`. Returns whether the last tree was kept.
    fn keeps(frontal: &mut Frontal, gone: Range<u32>, is_closed: bool, symmetry: Symmetry) -> bool {
        let cube = Family::Obstacle3d.build(16).unwrap();
        let labels: Vec<u32> = (0..UNKNOWNS).filter(|i| !gone.contains(i)).collect();
        let n = labels.len();
        let places = places_among(UNKNOWNS as usize, labels.iter().map(|&i| i as usize));
        let mut matrix = Csr::with_width(n);
        for (k, &i) in labels.iter().enumerate() {
            let mut row: Vec<_> = cube.rows().row_at(i as usize, &places).collect();
            row.extend((is_closed && k % (n - 1) == 0).then_some((n - 1 - k, -1.0)));
            matrix.push_summed(&mut row);
        }
        let square = Square {
            labels: Some(&labels),
            ..Square::new(matrix.rows(), symmetry)
        };
        let is_kept = frontal.analysis.keep_tree(square);
        frontal.analyse(square, &Stop::default()).unwrap();
        frontal.factor(square, &Stop::default()).unwrap();
        let wanted: Vec<f64> = (0..n).map(|k| (k as f64).cos()).collect();
        let mut x = vec![0.0; n];
        matrix.rows().multiply(&wanted, &mut x);
        frontal.solve_in_place(&mut x).unwrap();
        assert!((0..n).all(|k| (x[k] - wanted[k]).abs() < 1e-10));
        is_kept
    }

    #[test]
    fn a_tree_is_kept_for_a_submatrix_that_lacks_few_unknowns() {
        for symmetry in [Symmetry::Symmetric, Symmetry::General] {
            let frontal = &mut Frontal::default();
            assert!(!keeps(frontal, 0..10, false, symmetry));
            assert!(keeps(frontal, 0..200, false, symmetry));
            assert!(keeps(frontal, 0..20, false, symmetry));
            assert!(!keeps(frontal, 100..200, false, symmetry), "new unknowns");
            assert!(!keeps(frontal, 100..200, true, symmetry), "a new entry");
            assert!(!keeps(frontal, 100..1500, false, symmetry), "too few");
        }
    }
}
