//! What a Farkas certificate says: which rows conflict, and by how much.

use super::farkas::ROUNDING;
use crate::listing::list;
use crate::problem::Problem;

/// A conflict of at most this share of a typical |q_j| may be rounding in the data. It is the
/// default limit on the backward error.
const AS_SMALL_AS_ROUNDING: f64 = 1e-12;

/// Rows that no x within the bounds meets all at once.
pub(crate) struct Conflict {
    /// The rows with `y_j ≠ 0`.
    pub rows: Vec<usize>,
    /// The variables whose bounds take part.
    pub bounded: Vec<usize>,
    /// At every x within the bounds, one of the rows is violated by this or more. It is
    /// `−sup yᵀ(N x + q) / ‖y‖₁`.
    pub amount: f64,
    pub may_be_rounding: bool,
}

impl Problem {
    /// The conflict that a certificate `y` shows.
    pub(crate) fn conflict(&self, y: &[f64]) -> Option<Conflict> {
        let supremum = self.supremum(y, ROUNDING)?;
        let amount = -supremum.value / y.iter().map(|y| y.abs()).sum::<f64>();
        Some(Conflict {
            rows: (0..y.len()).filter(|&j| y[j] != 0.0).collect(),
            bounded: supremum.bounded,
            amount,
            may_be_rounding: amount <= AS_SMALL_AS_ROUNDING * self.typical_constant(),
        })
    }

    /// The median of the magnitudes in q that are not 0, which a big M does not move. It is at
    /// least 1, since the terms that have cancelled in a constant are no longer to be seen.
    fn typical_constant(&self) -> f64 {
        let mut sizes: Vec<f64> = self.q().iter().map(|q| q.abs()).collect();
        sizes.retain(|&size| size > 0.0);
        match sizes.len() {
            0 => 1.0,
            count => {
                let (_, median, _) = sizes.select_nth_unstable_by((count - 1) / 2, f64::total_cmp);
                median.max(1.0)
            }
        }
    }
}

impl Conflict {
    /// The conflict in words, with rows and variables counted from 1.
    pub fn by_numbers(&self, problem: &Problem) -> String {
        let is_square = problem.row_count() == problem.variables();
        let row = |&j: &usize| {
            let block = problem
                .starts()
                .partition_point(|&start| start as usize <= j);
            if is_square {
                format!("row {}", j + 1)
            } else {
                format!("row {} (in block {block})", j + 1)
            }
        };
        let variable = |&i: &usize| format!("variable {}", i + 1);
        let words = self.by_names(self.rows.iter().map(row), self.bounded.iter().map(variable));
        format!("{words} Rows of N and variables count from 1.")
    }

    /// The conflict in words, with these names for its `rows` and for its `bounded` variables.
    pub fn by_names(
        &self,
        rows: impl ExactSizeIterator<Item = String>,
        bounded: impl ExactSizeIterator<Item = String>,
    ) -> String {
        let within = match bounded.len() {
            0 => "At every x".into(),
            _ => format!("Within the bounds of {}", list(bounded)),
        };
        let culprit = match rows.len() {
            1 => list(rows),
            _ => format!("one of {}", list(rows)),
        };
        let amount = self.amount;
        let words = format!("{within}, {culprit} is violated by {amount:.2e} or more.");
        if !self.may_be_rounding {
            return words;
        }
        let enough = 10f64.powf(amount.log10().ceil() + 2.0);
        format!(
            "{words} That is as small as rounding in the data; an absolute_tolerance such as \
             {enough:.0e} lets it pass."
        )
    }
}
