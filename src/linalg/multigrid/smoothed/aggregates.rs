//! Aggregates of nodes: each is a node with its strongly connected neighbours, and some left over.

use crate::linalg::multigrid::coarsen::{Accumulator, NONE};
use crate::linalg::selection::Selection;
use crate::sparse::Csr;

/// Nodes are strongly connected if their block of `D^(−½) A D^(−½)` has this Frobenius norm or
/// more.
const STRONG: f64 = 0.03;

/// The free unknowns of each aggregate, as the columns of its row. `nodes` has the node of each
/// unknown.
pub(super) fn aggregates(system: Selection<'_>, diagonal: &[f64], nodes: &[u32]) -> Csr {
    let node_count = nodes.iter().max().map_or(0, |&last| last as usize + 1);
    let group = |of: &dyn Fn(usize) -> u32, count: usize| {
        let mut groups = Csr::with_width(count);
        for i in 0..system.size() {
            if system.is_free(i) && of(i) != NONE {
                groups.push(of(i) as usize, 0.0);
            }
            groups.end_row();
        }
        groups.rows().transpose()
    };
    let members = group(&|i| nodes[i], node_count);

    let mut graph = Csr::with_width(node_count);
    let mut sums = Accumulator::default();
    sums.reset(node_count);
    for node in 0..node_count {
        for (i, _) in members.rows().row(node) {
            for (c, v) in system
                .matrix
                .row(system.chosen(i) as usize)
                .filter(|&(c, _)| system.is_free(c))
            {
                let ratio = system.scale.of(i, diagonal[i]) / system.scale.of(c, diagonal[c]);
                sums.add(nodes[c], (v / diagonal[i] * v / diagonal[c] * ratio).abs());
            }
        }
        sums.drain(|other, square| {
            if other != node && square >= STRONG * STRONG {
                graph.push(other, square);
            }
        });
        graph.end_row();
    }

    let graph = graph.rows();
    let mut first = vec![NONE; node_count];
    let mut count = 0;
    for node in (0..node_count).filter(|&node| !graph.span(node).is_empty()) {
        let neighbourhood = graph.row(node).map(|(other, _)| other).chain([node]);
        if neighbourhood.clone().all(|other| first[other] == NONE) {
            neighbourhood.for_each(|other| first[other] = count);
            count += 1;
        }
    }
    // A node that is left joins its strongest neighbour. One without any is left to the smoother.
    let joined = |node: usize| {
        let placed = graph.row(node).filter(|&(other, _)| first[other] != NONE);
        placed
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .map_or(NONE, |(other, _)| first[other])
    };
    let aggregate: Vec<u32> = (0..node_count)
        .map(|node| {
            if first[node] == NONE {
                joined(node)
            } else {
                first[node]
            }
        })
        .collect();
    group(&|i| aggregate[nodes[i] as usize], count as usize)
}
