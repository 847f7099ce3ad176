//! Problems that share N, with one in each vector lane.

use std::ops::Range;

use super::definition::Problem;
use crate::parallel::Pack;
use crate::sparse::{Csr, Rows};

/// N, with each row divided by its diagonal entry, which is positive.
pub(crate) struct LaneMatrix {
    /// The other entries. Those of earlier variables come last, since a sweep has to wait for them.
    others: Csr,
    /// What each row was multiplied by.
    scales: Vec<f64>,
    /// The same rows if those of block i have entries for the variables i − 1, i and i + 1 alone.
    /// Else it is empty.
    pub bands: Vec<Band>,
    /// Block i holds the rows `starts[i]..starts[i + 1]`. It is empty if each block is one row.
    starts: Vec<u32>,
    /// Runs of variables, each of which lies in one independent part.
    pub runs: Vec<Range<usize>>,
    /// The largest diagonal entry and the largest 1-norm of a row of N.
    pub largest_diagonal: f64,
    pub largest_norm: f64,
    /// Whether dominance proves that there is exactly one solution for any q and bounds.
    pub has_one_solution: bool,
}

/// One row of a tridiagonal matrix. An entry beyond an end is 0.
#[derive(Clone, Copy)]
pub(crate) struct Band {
    pub left: f64,
    pub right: f64,
    pub scale: f64,
}

impl LaneMatrix {
    /// The N of the `problem`, if it has variables and a positive diagonal.
    pub fn of(problem: &Problem, has_one_solution: bool) -> Option<Self> {
        let (n, rows) = (problem.variables(), problem.rows());
        let (mut others, mut scales, mut bands) = (Csr::with_width(n), Vec::new(), Vec::new());
        for (i, j) in (0..n).flat_map(|i| problem.block(i).map(move |j| (i, j))) {
            let scale = Some(rows.entry(j, i).recip()).filter(|&s| s > 0.0 && s.is_normal())?;
            let entries = rows.row_within(j, i + 1..n).chain(rows.row_within(j, 0..i));
            let entries = entries.filter(|&(_, v)| v != 0.0);
            entries.clone().for_each(|(c, v)| others.push(c, v * scale));
            others.end_row();
            scales.push(scale);
            if bands.len() == j && entries.clone().all(|(c, _)| c.abs_diff(i) == 1) {
                let link = |c: usize| {
                    entries
                        .clone()
                        .find(|entry| entry.0 == c)
                        .map_or(0.0, |entry| entry.1 * scale)
                };
                let (left, right) = (link(i.wrapping_sub(1)), link(i + 1));
                bands.push(Band { left, right, scale });
            }
        }
        if bands.len() < scales.len() {
            bands = Vec::new();
        }
        let next_run = |first: usize| (first < n).then(|| problem.parts().first_run(first..n));
        Some(Self {
            largest_diagonal: scales.iter().map(|scale| scale.recip()).reduce(f64::max)?,
            largest_norm: (0..rows.height()).map(|j| rows.norm(j)).reduce(f64::max)?,
            starts: problem.starts()[..if scales.len() == n { 0 } else { n + 1 }].to_vec(),
            runs: std::iter::successors(next_run(0), |run| next_run(run.end)).collect(),
            others,
            scales,
            bands,
            has_one_solution,
        })
    }

    /// Whether each block is one row.
    pub fn is_square(&self) -> bool {
        self.starts.is_empty()
    }

    /// The problems with this matrix, this b, and these lower and upper bounds.
    pub fn problems<'a, P: Pack>(
        &'a self,
        rhs: &'a [P],
        [lower, upper]: [&'a [P]; 2],
    ) -> LaneProblems<'a, P> {
        LaneProblems {
            matrix: self,
            others: self.others.rows(),
            scales: &self.scales,
            bands: &self.bands,
            starts: &self.starts,
            rhs,
            lower,
            upper,
        }
    }
}

/// Problems in the lanes of P, with the slacks `N x − b`. Each slack is over its diagonal entry.
#[derive(Clone, Copy)]
pub(crate) struct LaneProblems<'a, P: Pack> {
    pub matrix: &'a LaneMatrix,
    /// Its arrays, which loops then keep in registers.
    others: Rows<'a>,
    pub scales: &'a [f64],
    pub bands: &'a [Band],
    starts: &'a [u32],
    /// b for each row, or for each block if its rows share it.
    pub rhs: &'a [P],
    pub lower: &'a [P],
    /// Empty if no variable has an upper bound.
    pub upper: &'a [P],
}

impl<P: Pack> LaneProblems<'_, P> {
    /// Folds the rows of block `i`.
    #[inline(always)]
    pub fn fold_block<T>(&self, i: usize, start: T, mut step: impl FnMut(T, usize) -> T) -> T {
        if self.starts.is_empty() {
            return step(start, i);
        }
        let mut state = start;
        for j in self.starts[i] as usize..self.starts[i + 1] as usize {
            state = step(state, j);
        }
        state
    }

    /// b of row `j`, which is in block `i`.
    #[inline(always)]
    pub fn rhs(&self, i: usize, j: usize) -> P {
        let is_shared = self.rhs.len() == self.lower.len();
        self.rhs[if is_shared { i } else { j }]
    }

    /// The slack of row `j` of block `i`.
    #[inline(always)]
    pub fn slack(&self, i: usize, j: usize, x: &[P]) -> P {
        let mut slack = x[i].plus(-self.scales[j], self.rhs(i, j));
        for (c, v) in self.others.row(j) {
            slack = slack.plus(v, x[c]);
        }
        slack
    }

    #[inline(always)]
    pub fn least_slack(&self, i: usize, x: &[P]) -> P {
        self.fold_block(
            i,
            P::from(f64::INFINITY),
            #[inline(always)]
            |least, j| least.least(self.slack(i, j, x)),
        )
    }

    /// [`LaneProblems::slack`] for a tridiagonal N, given the variables i − 1, i and i + 1.
    #[inline(always)]
    pub fn band_slack(&self, i: usize, j: usize, [before, own, after]: [P; 3]) -> P {
        let row = self.bands[j];
        own.plus(-row.scale, self.rhs(i, j))
            .plus(row.left, before)
            .plus(row.right, after)
    }

    /// `max(x_i − upper_i, lesser)`, where the second is `min(x_i − lower_i, slacks)`.
    #[inline(always)]
    pub fn violation(&self, i: usize, own: P, lesser: P) -> P {
        match self.upper.get(i) {
            Some(&upper) => lesser.greatest(own - upper),
            None => lesser,
        }
    }

    /// `inside` where variable `i` has a `value` strictly between its bounds, and else `otherwise`.
    #[inline(always)]
    pub fn if_free(&self, i: usize, value: P, inside: P, otherwise: P) -> P {
        let above = self.lower[i].if_below(value, inside, otherwise);
        match self.upper.get(i) {
            Some(&upper) => value.if_below(upper, above, otherwise),
            None => above,
        }
    }

    /// The nearest to `value` that variable `i` may be. A NaN becomes the lower bound.
    #[inline(always)]
    pub fn within_bounds(&self, i: usize, value: P) -> P {
        let raised = value.greatest(self.lower[i]);
        match self.upper.get(i) {
            Some(&upper) => raised.least(upper),
            None => raised,
        }
    }
}
