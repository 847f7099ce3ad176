//! The symbolic factorisation of a graph, one supernode at a time.
//!
//! The rows of column j of the factor are its later neighbours, and the rows of the earlier columns
//! whose first row is j, its *children*. Columns with the same rows make a supernode, which holds
//! them once. So the time is that of reading the graph and the supernodes, however large the factor.

use std::ops::Range;

use super::graph::Graph;
use crate::sparse::FIXED;

/// Relaxed supernodes: a merge to at most so many unknowns may store at most this share of zeros.
const RELAX: [(f64, f64); 4] = [(4.0, 1.0), (16.0, 0.5), (48.0, 0.1), (f64::INFINITY, 0.05)];

/// A supernode of vertices, which are counted in steps of the elimination.
pub(super) struct Node {
    pub pivots: Range<usize>,
    /// Its part of [`Pattern::below`].
    pub below: Range<usize>,
    /// The least of those rows, and the next supernode that has the same; either may be [`FIXED`].
    parent: u32,
    sibling: u32,
    zeros: usize,
}

pub(super) struct Pattern {
    pub nodes: Vec<Node>,
    /// The rows below the pivots of each supernode, in any order.
    pub below: Vec<u32>,
    /// For each column, the last supernode that is its child.
    children: Vec<u32>,
    /// The mean number of unknowns in a vertex.
    mean_size: f64,
}

impl Pattern {
    /// For the elimination of the vertices in `order`, where vertex v has the step `steps[v]`. The
    /// vertices that are not in the order have the last steps.
    pub fn new(graph: &Graph, order: &[u32], steps: &[u32]) -> Self {
        let mut pattern = Self {
            nodes: Vec::new(),
            below: Vec::new(),
            children: vec![FIXED; steps.len()],
            mean_size: graph.mean_size(),
        };
        // The supernode that is open begins with the column `first`, which marks its `rows`.
        let (mut first, mut rows) = (0, Vec::new());
        let mut marks = vec![FIXED; steps.len()];
        for (&v, j) in order.iter().zip(0..) {
            let neighbours = graph.neighbours(v).iter().map(|&w| steps[w as usize]);
            let is_new = |row: u32| (row >= j) & (marks[row as usize] != first);
            if !neighbours.clone().chain(pattern.inherited(j)).any(is_new) {
                continue;
            }
            pattern.push(first as usize..j as usize, &mut rows);
            first = j;
            neighbours.chain(pattern.inherited(j)).for_each(|row| {
                if row >= j && std::mem::replace(&mut marks[row as usize], j) != j {
                    rows.push(row);
                }
            });
        }
        pattern.push(first as usize..order.len(), &mut rows);
        pattern
    }

    /// The rows of the children of column `j`.
    #[inline(always)]
    fn inherited(&self, j: u32) -> impl Iterator<Item = u32> {
        let last = self.nodes.get(self.children[j as usize] as usize);
        let children = std::iter::successors(last, |node| self.nodes.get(node.sibling as usize));
        children.flat_map(|node| self.below[node.below.clone()].iter().copied())
    }

    /// Adds the supernode of these `pivots`, and takes its `rows`. The children just before it are
    /// merged into it while that stores few zeros.
    fn push(&mut self, mut pivots: Range<usize>, rows: &mut Vec<u32>) {
        if pivots.is_empty() {
            return;
        }
        rows.retain(|&row| row as usize >= pivots.end);
        let mut zeros = 0;
        while let Some(child) = self.nodes.last()
            && pivots.contains(&(child.parent as usize))
        {
            let padding = pivots.len() + rows.len() - child.below.len();
            let merged = zeros + child.zeros + padding * child.pivots.len();
            let width = pivots.len() + child.pivots.len();
            let entries = (width * (width + 1) / 2 + width * rows.len()) as f64;
            let allows = |&(most, share): &(f64, f64)| {
                width as f64 * self.mean_size <= most && merged as f64 <= share * entries
            };
            if !RELAX.iter().any(allows) {
                break;
            }
            (pivots.start, zeros) = (child.pivots.start, merged);
            self.below.truncate(child.below.start);
            self.nodes.pop();
        }
        let parent = rows.iter().copied().min().unwrap_or(FIXED);
        let number = self.nodes.len() as u32;
        let last = self.children.get_mut(parent as usize);
        self.nodes.push(Node {
            pivots,
            below: self.below.len()..self.below.len() + rows.len(),
            parent,
            sibling: last.map_or(FIXED, |last| std::mem::replace(last, number)),
            zeros,
        });
        self.below.append(rows);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::super::order::minimum_degree;
    use super::super::supernodes::inverse;
    use super::*;
    use crate::models::Family;

    #[test]
    fn supernodes_hold_the_fill_and_few_zeros() {
        let graph = Graph::new(Family::Obstacle2d.build(40).unwrap().rows(), &[]);
        let order = minimum_degree(&graph).unwrap().0;
        let steps = inverse(&order);
        let step = |&v: &u32| steps[v as usize];
        let neighbours = |&v: &u32| graph.neighbours(v).iter().map(step).collect();
        let mut columns: Vec<BTreeSet<u32>> = order.iter().map(neighbours).collect();
        for j in 0..order.len() {
            columns[j].retain(|&row| row as usize > j);
            if let Some(&parent) = columns[j].first() {
                let rows = columns[j].clone();
                columns[parent as usize].extend(rows);
            }
        }

        let pattern = Pattern::new(&graph, &order, &steps);
        for node in &pattern.nodes {
            let below = BTreeSet::from_iter(pattern.below[node.below.clone()].iter().copied());
            assert_eq!(below, columns[node.pivots.end - 1]);
            let stored = node
                .pivots
                .clone()
                .map(|j| node.pivots.end - 1 - j + below.len());
            let filled = columns[node.pivots.clone()].iter().map(BTreeSet::len);
            assert_eq!(stored.sum::<usize>(), filled.sum::<usize>() + node.zeros);
        }
        let zeros: usize = pattern.nodes.iter().map(|node| node.zeros).sum();
        assert!(2 * zeros < columns.iter().map(BTreeSet::len).sum());
        assert!(2 * pattern.nodes.len() < order.len());
    }
}
