//! The elimination order.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::amd;

use crate::linalg::lu::transposed_pattern;
use crate::linalg::{LinalgError, memory};
use crate::problem::{Csr, Rows};

const UNRANKED: u32 = u32::MAX;

/// The pattern of `A + Aᵀ` on and below the diagonal, with zeros for values.
pub(super) fn symmetric_pattern(matrix: Rows<'_>) -> Csr {
    let (transpose, mut lower) = (matrix.transpose(), Csr::with_width(matrix.width));
    for i in 0..matrix.width {
        let [row, column] = [matrix, transpose.rows()].map(|side| {
            let line = &side.columns[side.span(i)];
            &line[..line.partition_point(|&c| c as usize <= i)]
        });
        if row == column {
            lower.columns.extend_from_slice(row);
        } else {
            let mut both = [row, column].concat();
            both.sort_unstable();
            both.dedup();
            lower.columns.extend(both);
        }
        lower.end_row();
    }
    lower.values = vec![0.0; lower.columns.len()];
    lower
}

#[derive(Default)]
pub(super) struct Ordering {
    /// The unknown eliminated at each step.
    pub order: Vec<u32>,
    /// The step of each unknown.
    pub step: Vec<u32>,
    /// The step of each label when minimum degree last ran.
    rank: Vec<u32>,
}

impl Ordering {
    /// Orders `pattern`, or fails if eliminating it would take more than `budget` operations.
    pub fn update(&mut self, pattern: Rows<'_>, labels: Option<&[u32]>, budget: f64) -> Result<(), LinalgError> {
        let n = pattern.width;
        self.order.resize(n, 0);
        self.step.resize(n, 0);
        if labels.is_some_and(|labels| self.inherit(labels)) {
            return Ok(());
        }
        let need = amd::order_scratch::<u32>(n, pattern.columns.len());
        let mut buffer = MemBuffer::try_new(need).map_err(|_| LinalgError::TooLarge)?;
        let stack = MemStack::new(&mut buffer);
        let work = amd::order(&mut self.order, &mut self.step, transposed_pattern(pattern), Default::default(), stack);
        let work = work.map_err(|_| LinalgError::TooLarge)?;
        self.rank.clear();
        if work.n_mult_subs_lu > budget || work.n_div > f64::from(i32::MAX) {
            return Err(LinalgError::TooLarge);
        }
        memory::check_fits(work.n_div as usize)?;
        if let Some(labels) = labels {
            self.rank.resize(labels.iter().max().map_or(0, |&last| last as usize + 1), UNRANKED);
            labels.iter().zip(&self.step).for_each(|(&label, &step)| self.rank[label as usize] = step);
        }
        Ok(())
    }

    /// Keeps the last order if few unknowns are new. They go last, where they fill one row each.
    fn inherit(&mut self, labels: &[u32]) -> bool {
        let rank = |label: u32| self.rank.get(label as usize).copied().unwrap_or(UNRANKED);
        let new = labels.iter().filter(|&&label| rank(label) == UNRANKED).count();
        if self.rank.is_empty() || new * new > labels.len() / 4 {
            return false;
        }
        self.order.iter_mut().zip(0..).for_each(|(unknown, k)| *unknown = k);
        self.order.sort_unstable_by_key(|&unknown| (rank(labels[unknown as usize]), unknown));
        self.order.iter().zip(0..).for_each(|(&unknown, step)| self.step[unknown as usize] = step);
        true
    }
}
