//! The factors of a sequence of systems: their analysis, their values, and solves with them.

use std::ops::Range;
use std::sync::Mutex;

use super::buffers::Buffers;
use super::graph::Graph;
use super::numeric::Numeric;
use super::order::{Ordering, minimum_degree};
use super::substitute::Substitution;
use super::tasks::{Task, schedule};
use super::tree::Tree;
use crate::linalg::cost::Cost;
use crate::linalg::direct::refine::Factorization;
use crate::linalg::interface::{LinalgError, Square};
use crate::linalg::memory;
use crate::parallel::{self, vectorised};
use crate::sparse::{FIXED, Rows, places_among};
use crate::stop::Stop;

/// What eliminating a square matrix with this pattern would cost, in a minimum-degree order.
pub(crate) fn predict_cost(matrix: Rows<'_>, stop: &Stop) -> Result<Cost, LinalgError> {
    stop.require_room_to_work()?;
    let graph = Graph::new(matrix, &[]);
    stop.run_uninterruptible(matrix.width, move || Ok(minimum_degree(&graph)?.1))
}

#[derive(Default)]
pub(crate) struct Frontal {
    /// Marks the unknowns that are not eliminated. It is empty if all are.
    pub(super) is_kept: Vec<bool>,
    ordering: Ordering,
    /// The edges of the graph that was last analysed.
    edges: usize,
    pub(super) tree: Tree,
    /// The label of each of its steps, if the matrix had labels.
    labels: Vec<u32>,
    tasks: Vec<Task>,
    /// For each task, the panels and the vectors of its fronts.
    pub(super) factors: Vec<Vec<f64>>,
    pub(super) vectors: Vec<Vec<f64>>,
    buffers: Buffers,
}

impl Frontal {
    /// Runs a `job` of the ordering on the graph and the labels of `matrix`.
    fn with_ordering<T: Send + 'static>(
        &mut self,
        matrix: Square<'_>,
        stop: &Stop,
        job: fn(&mut Ordering, &Graph, &[u32]) -> Result<T, LinalgError>,
    ) -> Result<T, LinalgError> {
        let n = matrix.rows.width;
        stop.require_room_to_work()?;
        let graph = Graph::new(matrix.rows, &self.is_kept);
        let labels = matrix
            .labels
            .map_or_else(|| (0..n as u32).collect(), <[u32]>::to_vec);
        let mut ordering = std::mem::take(&mut self.ordering);
        self.edges = graph.edges();
        let outcome;
        (outcome, self.ordering) = stop.run_uninterruptible(n, move || {
            Ok((job(&mut ordering, &graph, &labels), ordering))
        })?;
        outcome
    }

    /// Fits the present tree to a `matrix` that lacks some of its unknowns, whose rows become those of
    /// the identity. Returns whether it has, which it does if they cost less than an analysis.
    fn keep_tree(&mut self, matrix: Square<'_>) -> bool {
        let Some(labels) = matrix.labels.filter(|own| own.len() <= self.labels.len()) else {
            return false;
        };
        let idle_share = 1.0 - labels.len() as f64 / self.labels.len() as f64;
        let suits = self.tree.sides == matrix.symmetry.sides()
            && self
                .tree
                .cost
                .is_share_below_analysis(idle_share, matrix.rows.values.len())
            && !self.ordering.wants_dissection(self.edges);
        let Some(&last) = labels.last().filter(|_| suits) else {
            return false;
        };
        let places = places_among(
            last as usize + 1,
            labels.iter().map(|&label| label as usize),
        );
        let place = |&label: &u32| places.get(label as usize).copied().unwrap_or(FIXED);
        self.tree.order = self.labels.iter().map(place).collect();
        let present = self.tree.order.iter().filter(|&&place| place != FIXED);
        present.count() == labels.len() && self.tree.map_entries(matrix.rows)
    }

    fn levels(tasks: &[Task]) -> impl DoubleEndedIterator<Item = &[Task]> {
        tasks.chunk_by(|a, b| a.level == b.level)
    }

    /// Forward substitution, which leaves its result in the vectors of the fronts.
    pub(super) fn forward(&mut self, rhs: &[f64]) {
        let substitution = Substitution {
            tree: &self.tree,
            factors: &self.factors,
        };
        let mut done = 0;
        for level in Self::levels(&self.tasks) {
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
            tree: &self.tree,
            factors: &self.factors,
        };
        let mut done = self.tasks.len();
        for level in Self::levels(&self.tasks).rev() {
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
        self.with_ordering(matrix, stop, Ordering::predict)
    }

    fn analyse(&mut self, matrix: Square<'_>, stop: &Stop) -> Result<(), LinalgError> {
        if self.keep_tree(matrix) {
            log::debug!("the last analysis serves this submatrix");
            return Ok(());
        }
        self.labels.clear();
        let supernodes = self.with_ordering(matrix, stop, Ordering::analyse)?;
        self.tree = Tree::new(matrix, supernodes)?;
        self.tasks = schedule(&mut self.tree);
        let held: usize = self.factors.iter().map(Vec::len).sum();
        let needed: usize = self.tasks.iter().map(|task| task.factors).sum();
        memory::check_fits(needed.saturating_sub(held))?;
        self.factors.resize_with(self.tasks.len(), Vec::new);
        self.vectors = self
            .tasks
            .iter()
            .map(|task| vec![0.0; task.vectors])
            .collect();
        if let Some(labels) = matrix.labels {
            let order = self.tree.order.iter();
            self.labels.extend(order.map(|&i| labels[i as usize]));
        }
        Ok(())
    }

    fn factor(&mut self, matrix: Square<'_>, stop: &Stop) -> Result<(), LinalgError> {
        if self.ordering.wants_dissection(self.edges) {
            self.analyse(matrix, stop)?;
        }
        self.ordering.spent += self.tree.cost.work;
        let roots: Vec<_> = (0..self.tasks.len())
            .filter(|&k| self.tasks[k].is_root)
            .collect();
        let numeric = Numeric {
            tree: &self.tree,
            tasks: &self.tasks,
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
        self.tree.cost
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
    use crate::sparse::Csr;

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
        let is_kept = frontal.keep_tree(square);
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
