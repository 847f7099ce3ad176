//! The structure of the factors in a given order: the supernodes of the graph, in unknowns.

use std::ops::Range;

use super::graph::Graph;
use super::pattern::Pattern;
use crate::linalg::cost::Cost;
use crate::linalg::interface::LinalgError;
use crate::parallel::{self, Ragged};

/// The supernodes in one task of a pass over their rows.
pub(super) const CHUNK: usize = 256;

/// Consecutive pivots with the same rows below them. Both are counted in steps of the elimination.
pub(super) struct Supernode {
    pub pivots: Range<usize>,
    /// Its part of [`Supernodes::below`].
    pub below: Range<usize>,
}

pub(super) struct Supernodes {
    /// The unknown of each step. The kept ones come last, and make one supernode.
    pub order: Vec<u32>,
    pub kept: usize,
    pub nodes: Vec<Supernode>,
    /// The cost of eliminating the others.
    pub cost: Cost,
    pattern: Pattern,
    /// The first step of the unknowns of each vertex, in the order of the elimination.
    firsts: Vec<u32>,
}

impl Supernodes {
    /// For this `order` of the vertices, but with the kept ones last.
    pub fn new(graph: &Graph, mut order: Vec<u32>) -> Self {
        order.sort_by_key(|&v| graph.is_kept[v as usize]);
        let eliminated = order.partition_point(|&v| !graph.is_kept[v as usize]);
        let pattern = Pattern::new(graph, &order[..eliminated], &inverse(&order));
        let (mut unknowns, mut firsts) = (Vec::<u32>::new(), vec![0]);
        for &v in &order {
            unknowns.extend(graph.members(v));
            firsts.push(unknowns.len() as u32);
        }

        let (mut nodes, mut cost, mut end) = (Vec::new(), Cost::default(), 0);
        for node in &pattern.nodes {
            let pivots = firsts[node.pivots.start] as usize..firsts[node.pivots.end] as usize;
            let size = |&k: &u32| (firsts[k as usize + 1] - firsts[k as usize]) as usize;
            let rows: usize = pattern.below[node.below.clone()].iter().map(size).sum();
            for length in (rows..).take(pivots.len()) {
                cost.entries += length as f64;
                cost.work += (length as f64).powi(2);
            }
            nodes.push(Supernode {
                pivots,
                below: end..end + rows,
            });
            end += rows;
        }
        let kept = firsts[eliminated] as usize..unknowns.len();
        if !kept.is_empty() {
            nodes.push(Supernode {
                pivots: kept.clone(),
                below: end..end,
            });
        }
        Self {
            order: unknowns,
            kept: kept.len(),
            nodes,
            cost,
            pattern,
            firsts,
        }
    }

    /// Where the rows below each supernode begin, and where the last end.
    pub fn offsets(&self) -> Result<Vec<u32>, LinalgError> {
        let ends = self.nodes.iter().map(|node| u32::try_from(node.below.end));
        let offsets: Result<_, _> = std::iter::once(Ok(0)).chain(ends).collect();
        offsets.map_err(|_| LinalgError::TooLarge)
    }

    /// The ascending rows below each supernode, at its `offsets`.
    pub fn below(&self, offsets: &[u32]) -> Vec<u32> {
        let Self {
            pattern, firsts, ..
        } = self;
        let mut below = vec![0; offsets[self.nodes.len()] as usize];
        let outputs = Ragged::new(&mut below, offsets);
        parallel::each_by(CHUNK, pattern.nodes.len(), outputs, |nodes, below| {
            let (mut slots, mut sorted) = (below.data.iter_mut(), Vec::new());
            for node in &pattern.nodes[nodes] {
                pattern.below[node.below.clone()].clone_into(&mut sorted);
                sorted.sort_unstable();
                let rows = sorted
                    .iter()
                    .flat_map(|&k| firsts[k as usize]..firsts[k as usize + 1]);
                rows.zip(&mut slots).for_each(|(row, slot)| *slot = row);
            }
        });
        below
    }
}

/// The inverse of a permutation.
pub(super) fn inverse(order: &[u32]) -> Vec<u32> {
    let mut steps = vec![0; order.len()];
    for (&i, step) in order.iter().zip(0..) {
        steps[i as usize] = step;
    }
    steps
}
