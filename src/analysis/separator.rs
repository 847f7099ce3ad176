//! The size of a graph separator, which decides the cost of elimination.

use crate::sparse::Rows;

const UNSEEN: u32 = u32::MAX;

/// Whether a level of a breadth-first search has `width` vertices that touch the next level. Those
/// are a separator, so otherwise elimination makes no dense block much larger than that.
///
/// The last level touches none, but with a small diameter it holds most of the graph. It is then
/// searched in turn, and its separators add to the one that cuts it off.
pub(crate) fn has_level_of_size(matrix: Rows<'_>, width: usize) -> bool {
    let mut search = Search {
        matrix,
        depths: vec![UNSEEN; matrix.width],
        depth: 0,
    };
    (0..matrix.width).any(|root| {
        let Some((last, before)) = search.last_level(root, width) else {
            return true;
        };
        let rest = width - before;
        if last.len() < rest {
            return false;
        }
        last.iter().for_each(|&i| search.depths[i] = UNSEEN);
        last.into_iter()
            .any(|root| search.last_level(root, rest).is_none())
    })
}

struct Search<'a> {
    matrix: Rows<'a>,
    /// The level of each vertex. They are numbered through all searches, up to `depth`.
    depths: Vec<u32>,
    depth: u32,
}

impl Search<'_> {
    /// The last level among the unseen vertices around `root`, and the size of the separator before
    /// it. `None` if some separator has `width` vertices.
    fn last_level(&mut self, root: usize, width: usize) -> Option<(Vec<usize>, usize)> {
        if self.depths[root] != UNSEEN {
            return Some((Vec::new(), 0));
        }
        self.depths[root] = self.depth;
        let (mut level, mut before) = (vec![root], 0);
        loop {
            self.depth += 1;
            let (mut next, mut touching) = (Vec::new(), 0);
            for &i in &level {
                let mut touches = false;
                for &c in &self.matrix.columns[self.matrix.span(i)] {
                    if self.depths[c as usize] == UNSEEN {
                        self.depths[c as usize] = self.depth;
                        next.push(c as usize);
                    }
                    touches |= self.depths[c as usize] == self.depth;
                }
                touching += usize::from(touches);
            }
            if touching >= width {
                return None;
            }
            if next.is_empty() {
                return Some((level, before));
            }
            (level, before) = (next, touching);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sparse::Csr;

    /// The greatest width that is found in the graph of `n` vertices with these edges.
    fn width_of(n: usize, is_edge: impl Fn(usize, usize) -> bool) -> usize {
        let mut matrix = Csr::with_width(n);
        for i in 0..n {
            matrix.extend((0..n).filter(|&c| is_edge(i, c)).map(|c| (c, 1.0)));
            matrix.end_row();
        }
        let is_found = |&width: &usize| has_level_of_size(matrix.rows(), width);
        (1..=n).take_while(is_found).count()
    }

    #[test]
    fn a_last_level_counts_by_its_own_separators() {
        let on_grid =
            |i: usize, c: usize| (i / 20).abs_diff(c / 20) + (i % 20).abs_diff(c % 20) <= 1;
        assert_eq!(width_of(400, on_grid), 20);
        assert_eq!(width_of(400, |i, c| i == 0 || c == 0), 1);
        assert_eq!(width_of(400, |i, c| i == 0 || c == 0 || on_grid(i, c)), 21);
        // A third of all pairs are edges, so two levels hold the graph.
        let is_random = |i: usize, c: usize| ((i * c + i + c) as f64).sin() > 0.5;
        assert!(width_of(400, is_random) > 180);
    }
}
