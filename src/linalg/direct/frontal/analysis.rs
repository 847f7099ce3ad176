//! The symbolic analysis of a sequence of systems: all that follows from their patterns alone.

use std::any::Any;

use super::graph::Graph;
use super::order::{Ordering, minimum_degree};
use super::tasks::{Task, schedule};
use super::tree::Tree;
use crate::linalg::cost::Cost;
use crate::linalg::interface::{LinalgError, Square};
use crate::sparse::{FIXED, Rows, places_among};
use crate::stop::Stop;

/// What eliminating a square matrix with this pattern would cost, in a minimum-degree order.
pub(crate) fn predict_cost(matrix: Rows<'_>, stop: &Stop) -> Result<Cost, LinalgError> {
    stop.require_room_to_work()?;
    let graph = Graph::new(matrix, &[]);
    stop.run_uninterruptible(matrix.width, move || Ok(minimum_degree(&graph)?.1))
}

#[derive(Clone, Default)]
pub(super) struct Symbolic {
    /// Marks the unknowns that are not eliminated. It is empty if all are.
    pub is_kept: Vec<bool>,
    ordering: Ordering,
    /// The edges of the graph that was last analysed.
    edges: usize,
    pub tree: Tree,
    /// The label of each of its steps, once it is complete.
    labels: Vec<u32>,
    pub tasks: Vec<Task>,
}

impl Symbolic {
    /// About what the elimination of `matrix` would cost. An order found for that is kept.
    pub fn predict(&mut self, matrix: Square<'_>, stop: &Stop) -> Result<Cost, LinalgError> {
        self.begin_from_whole(matrix);
        self.with_ordering(matrix, stop, Ordering::predict)
    }

    /// Makes it the analysis of `matrix`.
    pub fn renew(&mut self, matrix: Square<'_>, stop: &Stop) -> Result<(), LinalgError> {
        self.begin_from_whole(matrix);
        if self.keep_tree(matrix) {
            log::debug!("the last analysis serves this submatrix");
            return Ok(());
        }
        self.labels.clear();
        let supernodes = self.with_ordering(matrix, stop, Ordering::analyse)?;
        self.tree = Tree::new(matrix, supernodes)?;
        self.tasks = schedule(&mut self.tree);
        let label = |&i: &u32| matrix.labels.map_or(i, |labels| labels[i as usize]);
        self.labels.extend(self.tree.order.iter().map(label));
        Ok(())
    }

    /// Whether the eliminations so far have cost enough for a better order to pay.
    pub fn wants_dissection(&self) -> bool {
        self.ordering.wants_dissection(self.edges)
    }

    pub fn count_elimination(&mut self) {
        self.ordering.spent += self.tree.cost.work;
    }

    /// Before its first tree, takes over the analysis of the [whole](Square::whole) matrix. That
    /// holds the pattern of every submatrix, also of those with more unknowns than this one.
    fn begin_from_whole(&mut self, matrix: Square<'_>) {
        if self.tasks.is_empty()
            && let Some(whole) = matrix
                .whole
                .and_then(|whole| <dyn Any>::downcast_ref(whole))
        {
            self.clone_from(whole);
            self.ordering.spent = 0.0;
        }
    }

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
    pub fn keep_tree(&mut self, matrix: Square<'_>) -> bool {
        let Some(labels) = matrix.labels.filter(|own| own.len() <= self.labels.len()) else {
            return false;
        };
        let idle_share = 1.0 - labels.len() as f64 / self.labels.len() as f64;
        let suits = self.tree.sides == matrix.symmetry.sides()
            && self
                .tree
                .cost
                .is_share_below_analysis(idle_share, matrix.rows.values.len())
            && !self.wants_dissection();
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
}
