//! The independent parts of a problem: the connected components of its variables.

use std::ops::Range;
use std::sync::OnceLock;

use crate::sparse::{Rows, max_abs};

/// The entries of each block that are joined before all the others. A few links for each variable
/// already connect most problems, which spares the pass over the rest of N (Sutton, Ben-Nun and
/// Barak's Afforest does the same).
const FIRST_LINKS: usize = 3;

/// No row of one part has an entry in a variable of another, so each is a problem of its own.
#[derive(Clone, Debug)]
pub(crate) struct Parts {
    count: usize,
    /// The part of each variable; empty if there is only one.
    labels: Vec<u32>,
}

/// [`Parts`], found when first needed. They follow from N, so they never make two problems differ.
#[derive(Clone, Debug, Default)]
pub(super) struct LazyParts(OnceLock<Parts>);

impl PartialEq for LazyParts {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl LazyParts {
    #[inline]
    pub fn get(&self, find: impl FnOnce() -> Parts) -> &Parts {
        self.0.get_or_init(find)
    }
}

impl Parts {
    /// The parts of the matrix `rows`, whose block i begins at row `starts[i]`.
    pub(super) fn find(rows: Rows<'_>, starts: &[u32]) -> Self {
        let mut forest = Forest::new(rows.width);
        for most_links in [FIRST_LINKS, usize::MAX] {
            for i in 0..rows.width {
                if forest.trees == 1 {
                    break;
                }
                let entries = rows.span_of(starts[i] as usize..starts[i + 1] as usize);
                for entry in entries
                    .take(most_links)
                    .filter(|&entry| rows.values[entry] != 0.0)
                {
                    forest.join(i as u32, rows.columns[entry]);
                }
            }
        }
        if forest.trees <= 1 {
            return Self {
                count: 1,
                labels: Vec::new(),
            };
        }
        Self {
            count: forest.trees,
            labels: forest.into_labels(),
        }
    }

    /// The number of parts, which is at least 1.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The part of variable `i`.
    #[inline(always)]
    pub fn of(&self, i: usize) -> usize {
        self.labels.get(i).map_or(0, |&label| label as usize)
    }

    /// The first of these `variables`, and those that follow it in its part without a gap.
    pub fn first_run(&self, variables: Range<usize>) -> Range<usize> {
        let labels = self.labels.get(variables.clone()).unwrap_or_default();
        let length = labels.iter().position(|label| *label != labels[0]);
        variables.start..length.map_or(variables.end, |length| variables.start + length)
    }

    /// The largest magnitude of `x` in each part; infinite where there is a NaN.
    pub fn norms(&self, x: &[f64]) -> Vec<f64> {
        if self.count == 1 {
            return vec![max_abs(x)];
        }
        let mut norms = vec![0.0f64; self.count];
        for (&label, value) in self.labels.iter().zip(x) {
            let norm = &mut norms[label as usize];
            *norm = if value.is_nan() {
                f64::INFINITY
            } else {
                norm.max(value.abs())
            };
        }
        norms
    }

    /// The mean of the positive `values` in each part, or 0 if it has none.
    pub fn means_where_positive(&self, values: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.count];
        let mut counts = vec![0.0f64; self.count];
        for (i, value) in values.iter().enumerate().filter(|(_, value)| **value > 0.0) {
            sums[self.of(i)] += value;
            counts[self.of(i)] += 1.0;
        }
        sums.iter()
            .zip(counts)
            .map(|(sum, count)| sum / count.max(1.0))
            .collect()
    }
}

/// Union–find in which a parent is never above its child, so each root is its tree's least member.
struct Forest {
    parents: Vec<u32>,
    trees: usize,
}

impl Forest {
    fn new(size: usize) -> Self {
        Self {
            parents: (0..size as u32).collect(),
            trees: size,
        }
    }

    /// Rem's algorithm with splicing: climbs from both ends at once, and shortens both paths.
    #[inline(always)]
    fn join(&mut self, mut a: u32, mut b: u32) {
        while self.parents[a as usize] != self.parents[b as usize] {
            if self.parents[a as usize] < self.parents[b as usize] {
                std::mem::swap(&mut a, &mut b);
            }
            let above = self.parents[a as usize];
            self.parents[a as usize] = self.parents[b as usize];
            if above == a {
                self.trees -= 1;
                return;
            }
            a = above;
        }
    }

    /// Numbers the trees in the order of their roots.
    fn into_labels(self) -> Vec<u32> {
        let mut labels = self.parents;
        let mut next = 0;
        for i in 0..labels.len() {
            let parent = labels[i] as usize;
            labels[i] = if parent == i { next } else { labels[parent] };
            next += u32::from(parent == i);
        }
        labels
    }
}

#[cfg(test)]
mod tests {
    use crate::problem::definition::Problem;
    use crate::sparse::Csr;

    fn labels(problem: &Problem) -> Vec<usize> {
        (0..problem.variables())
            .map(|i| problem.parts().of(i))
            .collect()
    }

    #[test]
    fn any_entry_joins_two_variables_unless_it_is_zero() {
        // Only the last entry of row 4 ties variable 5 to the others.
        let mut matrix = Csr::with_width(7);
        for i in 0..7 {
            let mut row = if i == 4 {
                [0, 2, 3, 4, 5].map(|c| (c, 1.0)).to_vec()
            } else {
                vec![(i, 1.0)]
            };
            matrix.push_summed(&mut row);
        }
        let mut problem = Problem::from_csr(matrix, vec![0.0; 7], &[1; 7]).unwrap();
        assert_eq!(labels(&problem), [0, 1, 0, 0, 0, 0, 2]);
        assert_eq!(
            problem
                .parts()
                .norms(&[1.0, -2.0, -3.0, 0.0, 0.0, 0.0, f64::NAN]),
            [3.0, 2.0, f64::INFINITY]
        );

        let mut values = [1.0; 11];
        values[8] = 0.0;
        problem.set_values(&values).unwrap();
        assert_eq!(labels(&problem), [0, 1, 0, 0, 0, 2, 3]);
    }
}
