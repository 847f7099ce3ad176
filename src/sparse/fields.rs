//! What multigrid needs to know of a system with several unknowns at a node.

/// For each unknown its field, its node, and its entries in the vectors of the near-nullspace.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Fields {
    /// The field of an unknown is its place in its node, such as the axis that it moves along.
    pub of: Vec<u8>,
    pub nodes: Vec<u32>,
    /// The number of vectors, and their entries, unknown after unknown. Without any, the vectors
    /// that are constant in one field and 0 in the others stand for them.
    pub mode_count: usize,
    pub modes: Vec<f64>,
}

impl Fields {
    /// For `n` unknowns, of which so many consecutive ones make a node.
    pub fn by_nodes(n: usize, node_size: usize) -> Self {
        Self::new(n, |i| (i % node_size, i / node_size))
    }

    /// For `n` unknowns, given the field and the node of each.
    pub fn new(n: usize, place: impl Fn(usize) -> (usize, usize)) -> Self {
        let (of, nodes) = (0..n)
            .map(place)
            .map(|(field, node)| (field as u8, node as u32))
            .unzip();
        Self {
            of,
            nodes,
            ..Self::default()
        }
    }

    pub fn modes_of(&self, i: usize) -> &[f64] {
        &self.modes[i * self.mode_count..][..self.mode_count]
    }

    /// The same for these `unknowns`, in their order.
    pub fn pick(&self, unknowns: &[u32]) -> Self {
        let unknowns = || unknowns.iter().map(|&i| i as usize);
        Self {
            of: unknowns().map(|i| self.of[i]).collect(),
            nodes: unknowns().map(|i| self.nodes[i]).collect(),
            mode_count: self.mode_count,
            modes: unknowns().flat_map(|i| self.modes_of(i)).copied().collect(),
        }
    }
}
