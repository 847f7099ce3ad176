//! A problem block by block, and other ways to write it.

use vlcp::models::Family;
use vlcp::sprs::TriMat;
use vlcp::{Problem, Solution, Variant};

use crate::common::*;

pub type Row = (Vec<(usize, f64)>, f64);

/// A problem as blocks of rows, which is easy to rewrite.
#[derive(Clone)]
pub struct Blocks(pub Vec<(Vec<Row>, f64, f64)>);

impl Blocks {
    pub fn of(problem: &Problem) -> Self {
        let row = |j: usize| {
            let entries = problem.matrix().outer_view(j).unwrap();
            (
                entries.iter().map(|(c, &v)| (c, v)).collect(),
                problem.q()[j],
            )
        };
        let block = |i| {
            (
                problem.block(i).map(row).collect(),
                problem.lower()[i],
                problem.upper()[i],
            )
        };
        Self((0..problem.variables()).map(block).collect())
    }

    pub fn problem(&self) -> Problem {
        let rows: Vec<&Row> = self.0.iter().flat_map(|block| &block.0).collect();
        let mut matrix = TriMat::new((rows.len(), self.0.len()));
        for (j, (entries, _)) in rows.iter().enumerate() {
            entries
                .iter()
                .for_each(|&(c, v)| matrix.add_triplet(j, c, v));
        }
        let sizes: Vec<_> = self.0.iter().map(|block| block.0.len()).collect();
        let (lower, upper): (Vec<_>, Vec<_>) =
            self.0.iter().map(|block| (block.1, block.2)).unzip();
        let problem = Problem::new(
            matrix.to_csr::<usize>(),
            rows.iter().map(|row| row.1).collect(),
            &sizes,
        );
        problem.unwrap().with_bounds(&lower, &upper).unwrap()
    }

    pub fn with_bounds_as_rows(mut self) -> Self {
        for (i, (rows, lower, _)) in self
            .0
            .iter_mut()
            .enumerate()
            .filter(|block| block.1.1.is_finite())
        {
            rows.push((vec![(i, 3.0)], -3.0 * std::mem::replace(lower, -INF)));
        }
        self
    }

    /// Each bound of a block of one row becomes a constraint with a multiplier.
    pub fn with_multipliers(mut self) -> Self {
        for i in 0..self.0.len() {
            for (sign, bound) in [(1.0, self.0[i].1), (-1.0, self.0[i].2)] {
                if bound.is_finite() && self.0[i].0.len() == 1 {
                    let multiplier = self.0.len();
                    self.0[i].0[0].0.push((multiplier, -sign));
                    (self.0[i].1, self.0[i].2) = (-INF, INF);
                    self.0
                        .push((vec![(vec![(i, 2.0 * sign)], -2.0 * sign * bound)], 0.0, INF));
                }
            }
        }
        self
    }

    pub fn with_slacks(mut self) -> Self {
        for i in 0..self.0.len() {
            for k in 0..self.0[i].0.len() {
                let slack = self.0.len();
                let (mut entries, q) =
                    std::mem::replace(&mut self.0[i].0[k], (vec![(slack, 1.0)], 0.0));
                entries.push((slack, -1.0));
                self.0.push((vec![(entries, q)], -INF, INF));
            }
        }
        self
    }

    pub fn with_duplicates(mut self) -> Self {
        for (rows, ..) in &mut self.0 {
            let (entries, q) = &rows[0];
            rows.push((
                entries.iter().map(|&(c, v)| (c, 4.0 * v)).collect(),
                4.0 * q + 1.0,
            ));
        }
        self
    }

    /// A multiplier holds the mean of the variables at `mean`.
    pub fn with_mean(mut self, mean: f64) -> Self {
        let n = self.0.len();
        self.0
            .iter_mut()
            .for_each(|block| block.0[0].0.push((n, -1.0)));
        self.0.push((
            vec![((0..n).map(|c| (c, 1.0)).collect(), -mean * n as f64)],
            -INF,
            INF,
        ));
        self
    }

    pub fn beside(mut self, other: Self) -> Self {
        let n = self.0.len();
        self.0.extend(other.0);
        let rows = self.0[n..].iter_mut().flat_map(|block| &mut block.0);
        rows.flat_map(|row| &mut row.0)
            .for_each(|entry| entry.0 += n);
        self
    }
}

pub fn blocks(family: Family, size: usize) -> Blocks {
    Blocks::of(&family.build(size).unwrap())
}

/// The forms of the problem that the attempts were made on.
pub fn variants(solution: &Solution) -> Vec<Variant> {
    let mut variants: Vec<_> = solution
        .report
        .attempts
        .iter()
        .map(|attempt| attempt.variant)
        .collect();
    variants.dedup();
    variants
}
