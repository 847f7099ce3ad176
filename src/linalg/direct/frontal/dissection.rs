//! Nested dissection of the large components of a graph.
//!
//! feral-metis scans all vertices for each component, which takes quadratic time where there are
//! many. So it gets only those that it would dissect, and no vertex that joins many small ones.

use feral_metis::{CscPattern, MetisOptions, metis_order_full};

use super::graph::Graph;
use crate::graph::Components;
use crate::linalg::interface::LinalgError;
use crate::sparse::{FIXED, places_among};
use crate::stop::Stop;

/// Dissection ends at about so many subgraphs. Finer ones would cost as much again, for a twentieth
/// of the work.
const SUBGRAPHS: usize = 32;

/// A vertex is dense if it has over this times √n neighbours, as in approximate minimum degree.
const DENSE: f64 = 10.0;

/// An order of the vertices: the small components in their order by `minimum_degree`, then the
/// large ones dissected, and the dense vertices last.
pub(super) fn nested_dissection(
    graph: &Graph,
    minimum_degree: &[u32],
) -> Result<Vec<u32>, LinalgError> {
    let n = graph.vertices();
    let defaults = MetisOptions::default();
    let options = MetisOptions {
        nd_to_amd_switch: defaults.nd_to_amd_switch.max((n / SUBGRAPHS) as u32),
        niparts: 3,
        fm_passes: 2,
        ..defaults
    };
    let most_neighbours = (DENSE * (n as f64).sqrt()) as usize;
    let is_dense = |v: u32| graph.neighbours(v).len() > most_neighbours;
    // Without edges of its own, a dense vertex is a strongly connected component by itself.
    let edges = |v: usize| {
        if is_dense(v as u32) {
            &[]
        } else {
            graph.neighbours(v as u32)
        }
    };
    let mut components = Components::default();
    components.find(n, edges, &Stop::default())?;
    let size_around = |v: u32| components.nodes(components.of(v as usize)).len();
    let is_large = |v: u32| size_around(v) > options.nd_to_amd_switch as usize;

    let large: Vec<u32> = (0..n as u32).filter(|&v| is_large(v)).collect();
    let others = minimum_degree.iter().copied().filter(|&v| !is_large(v));
    let (dense, small): (Vec<u32>, Vec<u32>) = others.partition(|&v| is_dense(v));
    Ok([small, dissect(graph, &large, &options)?, dense].concat())
}

/// The ascending `vertices` in the order that dissects their subgraph.
fn dissect(
    graph: &Graph,
    vertices: &[u32],
    options: &MetisOptions,
) -> Result<Vec<u32>, LinalgError> {
    if vertices.is_empty() {
        return Ok(Vec::new());
    }
    let places = places_among(graph.vertices(), vertices.iter().map(|&v| v as usize));
    let (mut offsets, mut neighbours) = (vec![0], Vec::new());
    for &v in vertices {
        let all = graph.neighbours(v).iter().map(|&w| places[w as usize]);
        neighbours.extend(
            all.filter(|&place| place != FIXED)
                .map(|place| place as i32),
        );
        offsets.push(neighbours.len() as i32);
    }
    let pattern = CscPattern::new(vertices.len(), &offsets, &neighbours);
    let (order, ..) = metis_order_full(&pattern.ok_or(LinalgError::TooLarge)?, options)
        .map_err(|_| LinalgError::TooLarge)?;
    Ok(order
        .into_iter()
        .map(|place| vertices[place as usize])
        .collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::models::Family;

    #[test]
    fn small_components_and_the_vertex_that_joins_them_are_not_dissected() {
        // A cube, and 2,000 leaves on one hub.
        let mut matrix = Family::Obstacle3d.build(10).unwrap().rows().to_csr();
        let (leaves, hub) = (1000..3000, 3000);
        matrix.width = hub + 1;
        for row in leaves.clone().chain([hub]) {
            matrix.push_summed(&mut vec![(row, 1.0), (hub, 1.0)]);
        }
        let graph = Graph::new(matrix.rows(), &[]);
        let given: Vec<u32> = (0..=hub as u32).rev().collect();
        let mut order = nested_dissection(&graph, &given).unwrap();
        assert_eq!(order[..leaves.len()], given[1..=leaves.len()]);
        assert_eq!(order[hub], hub as u32);
        order.sort_unstable();
        assert!(order.into_iter().eq(0..=hub as u32));
    }
}
