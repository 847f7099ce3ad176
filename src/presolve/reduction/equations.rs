//! The equations of a problem, which its free variables may exchange, and its short columns.

use super::draft::Draft;
use crate::graph::owners;
use crate::problem::Problem;
use crate::sparse::FIXED;

/// The rules that remove a variable with an equation share this bookkeeping.
pub(super) struct Equations<'a> {
    pub draft: Draft<'a>,
    /// Marks the variables that hold an equation which any other of them could hold.
    pub is_open: Vec<bool>,
    /// The block that each row is in now.
    pub holders: Vec<u32>,
    /// The first three rows with an entry in each column, or [`FIXED`].
    columns: Vec<[u32; 3]>,
}

impl<'a> Equations<'a> {
    /// Without marks of its own in `is_open`, the open variables are those of [`Problem::is_equation`].
    pub fn new(problem: &'a Problem, is_open: Option<&[bool]>) -> Self {
        let n = problem.variables();
        let mut columns = vec![[FIXED; 3]; n];
        for j in 0..problem.row_count() {
            for (c, _) in problem.rows().row(j).filter(|&(_, v)| v != 0.0) {
                if columns[c][2] == FIXED {
                    let count = columns[c].partition_point(|&row| row != FIXED);
                    columns[c][count] = j as u32;
                }
            }
        }
        Self {
            draft: Draft::new(problem),
            is_open: is_open.map_or_else(
                || (0..n).map(|i| problem.is_equation(i)).collect(),
                <[bool]>::to_vec,
            ),
            holders: owners(problem.starts()),
            columns,
        }
    }

    /// The rows with an entry in column `i`, if they are at most two.
    pub fn short_column(&self, i: usize) -> Option<(usize, Option<usize>)> {
        match self.columns[i] {
            [FIXED, ..] => None,
            [first, second, FIXED] => {
                Some((first as usize, (second != FIXED).then_some(second as usize)))
            }
            _ => None,
        }
    }

    /// Whether variable `i` is open and has no bounds.
    pub fn is_free(&self, i: usize) -> bool {
        self.is_open[i] && self.draft.source.is_equation(i)
    }

    /// Whether row `j` is an equation that no variable has used up.
    pub fn is_available(&self, j: usize) -> bool {
        self.is_open[self.holders[j] as usize]
    }

    /// Gives the available `equation` to the open variable `i` for good. Its holder gets that of i.
    pub fn assign(&mut self, equation: usize, i: usize) {
        let holder = self.holders[equation] as usize;
        let [from, to] = [holder, i].map(|block| self.draft.source.block(block).start);
        self.draft.rows.swap(from, to);
        if let Some((row, _)) = self.draft.rows[from] {
            self.holders[row as usize] = holder as u32;
        }
        self.holders[equation] = i as u32;
        self.is_open[i] = false;
    }
}
