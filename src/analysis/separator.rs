//! The size of a graph separator, which decides the cost of elimination.

use crate::sparse::Rows;

const UNSEEN: u32 = u32::MAX;

/// The most searches within one another, each of which may take a pass. On a random graph of
/// diameter two, four or five of them add up to a large separator.
const MOST_SEARCHES: usize = 8;

/// Whether a level of a breadth-first search has `width` vertices that touch the next level. Those
/// are a separator, so otherwise elimination makes no dense block much larger than that.
///
/// With a small diameter one level holds most of the graph, and has hardly any next one to touch.
/// It is then searched in turn, and its separators add to the one that cuts it off.
pub(crate) fn has_level_of_size(matrix: Rows<'_>, width: usize) -> bool {
    let mut search = Search {
        matrix,
        depths: vec![UNSEEN; matrix.width],
        depth: 0,
    };
    (0..matrix.width).any(|root| search.finds(root, width, MOST_SEARCHES))
}

struct Search<'a> {
    matrix: Rows<'a>,
    /// The level of each vertex. They are numbered through all searches, up to `depth`.
    depths: Vec<u32>,
    depth: u32,
}

impl Search<'_> {
    /// Whether so many nested `searches` from `root` find separators of this `width` in all.
    fn finds(&mut self, root: usize, width: usize, searches: usize) -> bool {
        if self.depths[root] != UNSEEN {
            return false;
        }
        let Some((level, before)) = self.main_level(root, width) else {
            return true;
        };
        let rest = width - before;
        if searches == 1 || level.len() < rest {
            return false;
        }
        level.iter().for_each(|&i| self.depths[i] = UNSEEN);
        level
            .iter()
            .any(|&root| self.finds(root, rest, searches - 1))
    }

    /// Searches the unseen vertices around `root`. Returns the level that holds most of them, or an
    /// empty one, and the size of the separator before it. `None` if one has `width` vertices.
    fn main_level(&mut self, root: usize, width: usize) -> Option<(Vec<usize>, usize)> {
        self.depths[root] = self.depth;
        let (mut level, mut before) = (vec![root], 0);
        let (mut largest, mut seen) = ((Vec::new(), 0), 0);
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
            seen += level.len();
            if level.len() > largest.0.len() {
                largest = (level, before);
            }
            if next.is_empty() {
                let holds_most = 2 * largest.0.len() > seen;
                return Some(if holds_most { largest } else { (Vec::new(), 0) });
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
    fn a_level_with_most_vertices_counts_by_its_own_separators() {
        let on_grid =
            |i: usize, c: usize| (i / 20).abs_diff(c / 20) + (i % 20).abs_diff(c % 20) <= 1;
        assert_eq!(width_of(400, on_grid), 20);
        assert_eq!(width_of(400, |i, c| i == 0 || c == 0), 1);
        assert_eq!(width_of(400, |i, c| i == 0 || c == 0 || on_grid(i, c)), 21);
        // A third of all pairs are edges, so two levels hold the graph.
        let is_random = |i: usize, c: usize| ((i * c + i + c) as f64).sin() > 0.5;
        assert!(width_of(400, is_random) > 300);
        assert_eq!(width_of(100, |_, _| true), MOST_SEARCHES);
    }
}
