//! The graph of `A + Aᵀ`, with unknowns of nearly the same row merged into one vertex.
//!
//! The unknowns of a node of a mesh are eliminated together anyway. Merging b of them leaves a
//! b²-th of the edges to order (Ashcraft, *Compressed graphs and the minimum degree algorithm*,
//! 1995).

use faer::sparse::SymbolicSparseColMatRef;

use crate::parallel::{self, PerPart};
use crate::sparse::{FIXED, Rows};

/// Two rows are merged if this share of the longer one's columns is in both. It allows for the
/// zeros that an assembly drops, and is above the 2/3 of two neighbours in a 27-point stencil.
const SAME_ROW: f64 = 0.75;
/// Shorter rows are not compared, since they have few edges to spare.
const SHORTEST_ROW: usize = 8;
/// The most rows that one is compared with, which bounds the cost by so many passes.
const MOST_COMPARED: usize = 7;

#[derive(Clone, Default)]
pub(super) struct Graph {
    /// Vertex v holds the unknowns `members[starts[v]..starts[v + 1]]`.
    starts: Vec<u32>,
    members: Vec<u32>,
    /// Its neighbours, sorted and with itself, are `neighbours[offsets[v]..offsets[v + 1]]`.
    offsets: Vec<u32>,
    neighbours: Vec<u32>,
    /// Whether its unknowns stay uneliminated.
    pub is_kept: Vec<bool>,
}

impl Graph {
    /// The graph of a square `matrix`. `is_kept` marks unknowns, and may be empty.
    pub fn new(matrix: Rows<'_>, is_kept: &[bool]) -> Self {
        let mut graph = Self::default();
        let vertex_of = graph.merge(matrix, |i| is_kept.get(i) == Some(&true));
        graph.connect(matrix, &vertex_of);
        graph
    }

    pub fn vertices(&self) -> usize {
        self.is_kept.len()
    }

    pub fn unknowns(&self) -> usize {
        self.members.len()
    }

    /// The number of edges, counted from both ends.
    pub fn edges(&self) -> usize {
        self.neighbours.len()
    }

    /// The mean number of unknowns in a vertex.
    pub fn mean_size(&self) -> f64 {
        self.unknowns() as f64 / self.vertices().max(1) as f64
    }

    pub fn members(&self, v: u32) -> &[u32] {
        &self.members[self.starts[v as usize] as usize..self.starts[v as usize + 1] as usize]
    }

    pub fn neighbours(&self, v: u32) -> &[u32] {
        &self.neighbours[self.offsets[v as usize] as usize..self.offsets[v as usize + 1] as usize]
    }

    pub fn pattern(&self) -> SymbolicSparseColMatRef<'_, u32> {
        let n = self.vertices();
        SymbolicSparseColMatRef::new_checked(n, n, &self.offsets, None, &self.neighbours)
    }

    /// Makes the vertices, and returns that of each unknown. A row is compared with the next one,
    /// and with those of its neighbours that begin and end in the same columns.
    fn merge(&mut self, matrix: Rows<'_>, is_kept: impl Fn(usize) -> bool) -> Vec<u32> {
        let n = matrix.width;
        let row = |i: usize| &matrix.columns[matrix.span(i)];
        let ends: Vec<_> = (0..n).map(|i| (row(i).first(), row(i).last())).collect();
        let mut vertex_of = vec![FIXED; n];
        let mut marks = vec![FIXED; n];
        self.starts.push(0);
        for i in 0..n {
            if vertex_of[i] != FIXED {
                continue;
            }
            let vertex = self.vertices() as u32;
            self.is_kept.push(is_kept(i));
            self.members.push(i as u32);
            vertex_of[i] = vertex;
            let columns = if row(i).len() < SHORTEST_ROW {
                &[]
            } else {
                row(i)
            };
            for &c in columns {
                marks[c as usize] = vertex;
            }
            let mut compared = 0;
            let mut last = i;
            for c in columns.iter().map(|&c| c as usize).filter(|&c| c > i) {
                let is_candidate = c == last + 1 || ends[c] == ends[i];
                if !is_candidate || vertex_of[c] != FIXED || compared == MOST_COMPARED {
                    continue;
                }
                compared += 1;
                let shared = row(c).iter().filter(|&&k| marks[k as usize] == vertex);
                let longer = row(c).len().max(columns.len());
                if shared.count() as f64 >= SAME_ROW * longer as f64 && is_kept(c) == is_kept(i) {
                    self.members.push(c as u32);
                    vertex_of[c] = vertex;
                    last = c;
                }
            }
            self.starts.push(self.members.len() as u32);
        }
        vertex_of
    }

    /// Joins two vertices if the matrix has an entry between them, either way.
    fn connect(&mut self, matrix: Rows<'_>, vertex_of: &[u32]) {
        let (count, size) = (self.vertices(), matrix.chunk(self.vertices()));
        let outgoing = sorted_sets(count, size, |v, set| {
            for &i in self.members(v as u32) {
                let columns = &matrix.columns[matrix.span(i as usize)];
                set.extend(columns.iter().map(|&c| vertex_of[c as usize]));
            }
            set.dedup();
            if !set.contains(&(v as u32)) {
                set.push(v as u32);
            }
        });
        let incoming = transpose(&outgoing.0, &outgoing.1);
        (self.offsets, self.neighbours) = if incoming == outgoing {
            outgoing
        } else {
            sorted_sets(count, size, |v, set| {
                for (offsets, lists) in [&incoming, &outgoing] {
                    set.extend(&lists[offsets[v] as usize..offsets[v + 1] as usize]);
                }
            })
        };
    }
}

/// The offsets and the members of `count` sets, each of which `fill` lists in any order and with
/// repetitions. A task takes `size` of them.
fn sorted_sets(
    count: usize,
    size: usize,
    fill: impl Fn(usize, &mut Vec<u32>) + Sync,
) -> (Vec<u32>, Vec<u32>) {
    let mut offsets = vec![0; count + 1];
    let mut parts = vec![Vec::<u32>::new(); count.div_ceil(size).max(1)];
    let outputs = (&mut offsets[1..], PerPart(&mut parts));
    parallel::each_by(size, count, outputs, |sets, (lengths, part)| {
        let mut set = Vec::new();
        for (v, length) in sets.zip(lengths) {
            fill(v, &mut set);
            set.sort_unstable();
            set.dedup();
            *length = set.len() as u32;
            part.0[0].append(&mut set);
        }
    });
    parallel::lengths_to_offsets(&mut offsets);
    (offsets, parts.concat())
}

/// The offsets and the sorted rows of the transpose of a square pattern.
fn transpose(offsets: &[u32], columns: &[u32]) -> (Vec<u32>, Vec<u32>) {
    let mut starts = vec![0u32; offsets.len()];
    for &c in columns {
        starts[c as usize + 1] += 1;
    }
    parallel::lengths_to_offsets(&mut starts);
    let mut next = starts.clone();
    let mut rows = vec![0; columns.len()];
    for (span, i) in offsets.windows(2).zip(0..) {
        for &c in &columns[span[0] as usize..span[1] as usize] {
            rows[next[c as usize] as usize] = i;
            next[c as usize] += 1;
        }
    }
    (starts, rows)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sparse::Csr;

    /// A chain of nodes with four unknowns each, where a row lacks so many entries of the next
    /// node.
    fn chain(dropped: usize) -> Csr {
        let mut matrix = Csr::with_width(40);
        for i in 0..40usize {
            let near = (0..40usize).filter(|c| (c / 4).abs_diff(i / 4) <= 1);
            let stored = near.filter(|&c| i % 4 == 0 || c / 4 <= i / 4 || c % 4 >= dropped);
            matrix.push_summed(&mut stored.map(|c| (c, 1.0)).collect());
        }
        matrix
    }

    #[test]
    fn rows_are_merged_if_they_share_three_quarters_of_their_columns() {
        let size_of_a_middle_vertex = |dropped, is_kept: &[bool]| {
            let graph = Graph::new(chain(dropped).rows(), is_kept);
            let mut vertices = (0..graph.vertices() as u32).map(|v| graph.members(v));
            vertices
                .find(|members| members.contains(&20))
                .unwrap()
                .len()
        };
        assert_eq!(
            [0, 3, 4].map(|dropped| size_of_a_middle_vertex(dropped, &[])),
            [4, 4, 1]
        );
        let is_kept: Vec<bool> = (0..40).map(|i| i == 23).collect();
        assert_eq!(size_of_a_middle_vertex(0, &is_kept), 3);
    }
}
