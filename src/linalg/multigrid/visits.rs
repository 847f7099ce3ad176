//! The weights of the restriction for a Markov chain: the solution w of `Aᵀw = 1`, where
//! `A = I − P`. It is the expected number of visits to each state, summed over all starts.
//!
//! A chain with drift spends its time in few states, and the error that decays last is set by the
//! residual in those. An unweighted sum over an aggregate misjudges that error by up to
//! `1 / (1 − discount)`, so the cycle diverges. `diag(w) A` is diagonally dominant by rows and by
//! columns, so its symmetric part is positive definite, and so is that of every coarse matrix.
//!
//! w is found along with the hierarchy. Each set-up is one multiplicative cycle for it, as in the
//! multilevel aggregation of Horton and Leutenegger: sweeps on the way down, and on the way up a
//! factor for each aggregate.

use std::ops::Range;

use super::coarsen::{Coarsening, NONE};
use crate::linalg::direct::{DenseLu, Factorization};
use crate::linalg::interface::places_of;
use crate::parallel::{self, Ragged};
use crate::sparse::{ColumnParts, Csr, Rows, greatest, least};

/// More visits count as so many. The weights then stay within the range of single precision.
const MOST_VISITS: f64 = 1e15;

/// Only the ratios within an aggregate matter, and those only roughly. So w has settled once a cycle
/// changes less than this share of it by more than this factor.
const MOVED_SHARE: f64 = 0.2;
const MOVED_FACTOR: f64 = 4.0;

#[derive(Default)]
pub(crate) struct Visits {
    /// w, and the labels of its states if the caller gave any.
    pub counts: Vec<f64>,
    labels: Vec<u32>,
    /// The right-hand side, and on a coarse level the w that the finer one has implied.
    sources: Vec<f64>,
    implied: Vec<f64>,
    /// `Σ_{c≠i} −a_ci w_c` for each state i.
    inflow: Vec<f64>,
}

impl Visits {
    /// From w = 1, further cycles than these spare no iteration.
    pub const MOST_CYCLES: usize = 4;

    /// w = 1 for a finest matrix of `n` states.
    pub fn new(n: usize, labels: Option<&[u32]>) -> Self {
        let mut visits = Self::default();
        visits.carry_over(n, labels);
        visits
    }

    /// Prepares for a finest matrix of `n` states. Those that the last one had keep their counts.
    pub fn carry_over(&mut self, n: usize, labels: Option<&[u32]>) {
        match labels {
            Some(labels) if self.labels.len() == self.counts.len() => {
                let count = |place: Option<u32>| place.map_or(1.0, |k| self.counts[k as usize]);
                self.counts = places_of(labels, &self.labels).map(count).collect();
            }
            _ if self.counts.len() == n => {}
            _ => self.counts = vec![1.0; n],
        }
        labels.unwrap_or_default().clone_into(&mut self.labels);
        self.sources.resize(n, 1.0);
    }

    /// A symmetric Gauss–Seidel sweep on the transposed system, in each part with the old counts of
    /// the others. It reads `matrix` by rows, and so passes each change on to the inflow of the
    /// successors.
    pub fn smooth(&mut self, matrix: Rows<'_>, diagonal: &[f64]) {
        let (n, parts) = (matrix.width, ColumnParts::new(matrix));
        let size = parts.size;
        let pass_on = |i: usize, change: f64, own: &Range<usize>, inflow: &mut [f64]| {
            matrix.fold(i, (), |(), c, v| {
                if let Some(inflow) = inflow.get_mut(c.wrapping_sub(own.start)) {
                    *inflow -= if c == i { 0.0 } else { v * change };
                }
            });
        };
        parallel::set_length(&mut self.inflow, n);
        parallel::each_by(size, n, &mut self.inflow[..], |own, inflow| {
            inflow.fill(0.0);
            parts.for_each_row(&own, |i| pass_on(i, self.counts[i], &own, inflow));
        });
        let outputs = (&mut self.counts[..], &mut self.inflow[..]);
        parallel::each_by(size, n, outputs, |own, (counts, inflow)| {
            for i in own.clone().chain(own.clone().rev()) {
                let k = i - own.start;
                let count = (self.sources[i] + greatest(inflow[k], 0.0)) / diagonal[i].abs();
                let count = least(count, MOST_VISITS);
                pass_on(
                    i,
                    count - std::mem::replace(&mut counts[k], count),
                    &own,
                    inflow,
                );
            }
        });
    }

    /// Solves the transposed system of a tiny `matrix`, or leaves w as it is if that is no
    /// M-matrix.
    pub fn solve(&mut self, matrix: Rows<'_>) {
        let mut counts = self.sources.clone();
        let solved = DenseLu::of_tiny(matrix.transpose().rows())
            .and_then(|mut factors| factors.solve_in_place(&mut counts));
        if solved.is_ok() && counts.iter().all(|&count| count > 0.0) {
            self.counts = counts;
        }
    }

    /// Sets up the `coarse` visits for the matrix `Pᵀ diag(w) A P`, and divides that by its
    /// diagonal, so that it is a Markov chain again. A is the `fine` matrix.
    pub fn restrict(
        &self,
        fine: Rows<'_>,
        aggregates: &Coarsening,
        (coarse, matrix): (&mut Self, &mut Csr),
    ) {
        coarse.sources.clear();
        coarse.sources.resize(matrix.width, 0.0);
        let mut add = |i: usize, flow: f64| {
            if let Some(source) = coarse.sources.get_mut(aggregates.of(i) as usize) {
                *source += flow;
            }
        };
        for (i, &source) in self.sources.iter().enumerate() {
            add(i, source);
            // What flows in from a state that is in no aggregate is a source as well.
            if aggregates.of(i) == NONE {
                fine.fold(i, (), |(), c, v| add(c, greatest(-v, 0.0) * self.counts[i]));
            }
        }
        let n = matrix.width;
        parallel::set_length(&mut coarse.implied, n);
        let (offsets, columns) = (&matrix.offsets, &matrix.columns);
        let outputs = (
            Ragged::new(&mut matrix.values, offsets),
            &mut coarse.implied[..],
        );
        parallel::each_part(n, outputs, |states, (values, implied)| {
            let mut rest = values.data;
            for (k, implied) in states.zip(implied) {
                let columns = &columns[offsets[k] as usize..offsets[k + 1] as usize];
                let row;
                (row, rest) = rest.split_at_mut(columns.len());
                let diagonal = columns
                    .iter()
                    .position(|&c| c as usize == k)
                    .map(|k| row[k]);
                *implied = diagonal.filter(|&diagonal| diagonal > 0.0).unwrap_or(1.0);
                row.iter_mut().for_each(|value| *value /= *implied);
            }
        });
        coarse.counts.clone_from(&coarse.implied);
    }

    /// Multiplies w on each aggregate by the factor that the `coarse` level has found for it.
    pub fn correct(&mut self, aggregates: &Coarsening, coarse: &Self) {
        parallel::update(&mut self.counts, |i, count| {
            let k = aggregates.of(i) as usize;
            if let (Some(found), Some(implied)) = (coarse.counts.get(k), coarse.implied.get(k)) {
                *count = least(*count * (found / implied), MOST_VISITS);
            }
        });
    }

    /// Whether w is near what it was `before` the last cycle.
    pub fn have_settled(&self, before: &[f64]) -> bool {
        let pairs = self.counts.iter().zip(before);
        let moved =
            pairs.filter(|&(&new, &old)| new > MOVED_FACTOR * old || old > MOVED_FACTOR * new);
        (moved.count() as f64) < MOVED_SHARE * before.len() as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A queue that grows with probability 0.2 and shrinks with 0.79.
    fn queue(n: usize) -> Csr {
        let mut matrix = Csr::with_width(n);
        for i in 0..n {
            let entries = [
                (i.saturating_sub(1), -0.79),
                (i, 1.0),
                ((i + 1).min(n - 1), -0.2),
            ];
            matrix.push_summed(&mut entries.into());
        }
        matrix
    }

    #[test]
    fn sweeps_approach_the_solution_of_the_transposed_system() {
        let matrix = queue(6);
        let diagonal: Vec<f64> = (0..6).map(|i| matrix.rows().entry(i, i)).collect();
        let [mut swept, mut solved] = [(); 2].map(|()| Visits::new(6, None));
        solved.solve(matrix.rows());
        // Each of the 6 starts makes 100 visits in all.
        assert!((solved.counts.iter().sum::<f64>() - 600.0).abs() < 1e-9);
        for _ in 0..2000 {
            swept.smooth(matrix.rows(), &diagonal);
        }
        assert!((0..6).all(|i| (swept.counts[i] / solved.counts[i] - 1.0).abs() < 1e-9));
    }

    #[test]
    fn counts_follow_their_labels() {
        let mut visits = Visits::new(3, Some(&[2, 5, 7]));
        visits.counts = vec![20.0, 50.0, 70.0];
        visits.carry_over(3, Some(&[5, 6, 7]));
        assert_eq!(visits.counts, [50.0, 1.0, 70.0]);
    }

    #[test]
    fn they_have_settled_once_few_move_far() {
        let visits = Visits::new(10, None);
        let before =
            |moved: usize, count: f64| [vec![count; moved], vec![1.0; 10 - moved]].concat();
        assert!(visits.have_settled(&before(1, 100.0)) && visits.have_settled(&before(10, 3.9)));
        assert!(!visits.have_settled(&before(3, 4.1)) && !visits.have_settled(&before(3, 0.2)));
    }
}
