//! The elimination order: by minimum degree, by nested dissection, or that of an earlier system.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::amd;

use super::dissection::nested_dissection;
use super::graph::Graph;
use super::supernodes::{Supernodes, inverse};
use crate::counters::{Preparation, count};
use crate::linalg::cost::Cost;
use crate::linalg::interface::{LinalgError, places_of};

/// Nested dissection takes as long for each edge as about half this work of elimination. It halves
/// the work on a solid, and so pays from here on.
const DISSECTION_PER_EDGE: f64 = 1e5;
/// The same for minimum degree.
const MINIMUM_DEGREE_PER_EDGE: f64 = 2e3;
/// An order is carried over only if at most this share of the unknowns is new, and this share gone.
const MOST_NEW: f64 = 0.1;
const MOST_GONE: f64 = 0.5;

/// What is kept of one ordering for the next.
#[derive(Clone, Default)]
pub(super) struct Ordering {
    /// The labels of the system that was last ordered anew, ascending, and the step of each.
    labels: Vec<u32>,
    steps: Vec<u32>,
    /// What elimination in that order costs.
    pub cost: Cost,
    /// Whether dissection was tried for it.
    was_dissected: bool,
    /// The work of the eliminations since dissection was last tried.
    pub spent: f64,
}

impl Ordering {
    /// Whether dissection of a graph with so many `edges` would have paid by the end of the next
    /// elimination. Waiting for that wastes no more time than dissection takes.
    pub fn wants_dissection(&self, edges: usize) -> bool {
        !self.was_dissected && self.spent + self.cost.work > DISSECTION_PER_EDGE * edges as f64
    }

    /// Orders by minimum degree, unless the last order has most of these `labels`.
    pub fn predict(&mut self, graph: &Graph, labels: &[u32]) -> Result<Cost, LinalgError> {
        if self.carry_over(graph, labels).is_none() {
            self.by_minimum_degree(graph, labels)?;
        }
        Ok(self.cost)
    }

    /// The supernodes in the best order that is worth looking for.
    pub fn analyse(&mut self, graph: &Graph, labels: &[u32]) -> Result<Supernodes, LinalgError> {
        let allowed = 2.0 * self.cost.work + MINIMUM_DEGREE_PER_EDGE * graph.edges() as f64;
        let carried = self
            .carry_over(graph, labels)
            .filter(|_| self.cost.fits().is_ok());
        if let Some(order) = carried.filter(|_| !self.wants_dissection(graph.edges()))
            && let supernodes = Supernodes::new(graph, order)
            && supernodes.cost.work <= allowed
        {
            return Ok(supernodes);
        }
        let order = self.by_minimum_degree(graph, labels)?;
        // Dissection seldom spares more than half of the fill.
        Cost {
            entries: self.cost.entries / 2.0,
            ..self.cost
        }
        .fits()?;
        if self.wants_dissection(graph.edges()) {
            let dissected = Supernodes::new(graph, nested_dissection(graph, &order)?);
            // The prediction of minimum degree does not know that the kept unknowns go last.
            let is_better = dissected.cost.work < self.cost.work || graph.is_kept.contains(&true);
            (self.was_dissected, self.spent) = (true, 0.0);
            if is_better {
                self.cost = dissected.cost;
                self.steps = inverse(&dissected.order);
                return Ok(dissected);
            }
        }
        self.cost.fits()?;
        Ok(Supernodes::new(graph, order))
    }

    fn by_minimum_degree(
        &mut self,
        graph: &Graph,
        labels: &[u32],
    ) -> Result<Vec<u32>, LinalgError> {
        let (order, cost) = minimum_degree(graph)?;
        let unknowns: Vec<u32> = order
            .iter()
            .flat_map(|&v| graph.members(v))
            .copied()
            .collect();
        self.steps = inverse(&unknowns);
        labels.clone_into(&mut self.labels);
        self.cost = cost;
        self.was_dissected = false;
        Ok(order)
    }

    /// The last order, restricted to the unknowns that are still there, which adds no fill. A new
    /// vertex goes with its last neighbour, and so into any separator that it touches.
    fn carry_over(&self, graph: &Graph, labels: &[u32]) -> Option<Vec<u32>> {
        let former: Vec<_> = places_of(labels, &self.labels).collect();
        let stayed = former.iter().flatten().count() as f64;
        if stayed < (1.0 - MOST_NEW) * labels.len() as f64
            || stayed < (1.0 - MOST_GONE) * self.labels.len() as f64
        {
            return None;
        }
        let old_step = |v: u32| {
            let places = graph.members(v).iter().filter_map(|&i| former[i as usize]);
            places.map(|place| self.steps[place as usize]).max()
        };
        let of_neighbours = |v: u32| {
            graph
                .neighbours(v)
                .iter()
                .filter_map(|&w| old_step(w))
                .max()
        };
        let key = |v: u32| match old_step(v) {
            Some(step) => (2 * step + 1, v),
            None => (2 * of_neighbours(v).unwrap_or(0), v),
        };
        let mut keys: Vec<_> = (0..graph.vertices() as u32).map(key).collect();
        keys.sort_unstable();
        Some(keys.into_iter().map(|(_, v)| v).collect())
    }
}

/// The approximate minimum degree (AMD) order of the vertices, and about what it costs.
pub(super) fn minimum_degree(graph: &Graph) -> Result<(Vec<u32>, Cost), LinalgError> {
    count(Preparation::Ordering);
    let n = graph.vertices();
    let need = amd::order_scratch::<u32>(n, graph.edges());
    let mut buffer = MemBuffer::try_new(need).map_err(|_| LinalgError::TooLarge)?;
    let (mut order, mut steps) = (vec![0; n], vec![0; n]);
    let stack = MemStack::new(&mut buffer);
    let flops = amd::order(
        &mut order,
        &mut steps,
        graph.pattern(),
        Default::default(),
        stack,
    );
    let flops = flops.map_err(|_| LinalgError::TooLarge)?;
    let size = graph.mean_size();
    let cost = Cost {
        entries: flops.n_div * size.powi(2),
        work: flops.n_mult_subs_lu * size.powi(3),
    };
    Ok((order, cost))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::models::Family;

    fn cube(side: usize) -> (Graph, Vec<u32>) {
        let problem = Family::Obstacle3d.build(side).unwrap();
        (
            Graph::new(problem.rows(), &[]),
            (0..problem.variables() as u32).collect(),
        )
    }

    #[test]
    fn dissection_waits_until_the_eliminations_have_cost_as_much() {
        let (graph, labels) = cube(24);
        let mut ordering = Ordering::default();
        let first = ordering.analyse(&graph, &labels).unwrap().cost.work;
        assert!(!ordering.was_dissected && !ordering.wants_dissection(graph.edges()));
        ordering.spent = DISSECTION_PER_EDGE * graph.edges() as f64;
        let second = ordering.analyse(&graph, &labels).unwrap().cost.work;
        assert!(ordering.was_dissected && second < first, "{first} {second}");
    }

    #[test]
    fn an_order_is_carried_over_while_few_unknowns_are_new() {
        let (graph, labels) = cube(10);
        let mut ordering = Ordering::default();
        ordering.analyse(&graph, &labels).unwrap();
        let is_carried = |shift: u32| {
            let shifted: Vec<u32> = labels.iter().map(|label| label + shift).collect();
            ordering.carry_over(&graph, &shifted).is_some()
        };
        assert_eq!([0, 99, 101].map(is_carried), [true, true, false]);
    }
}
