//! Matches each equation to one free variable, with a sign.
//!
//! Any matching has the same solutions, but the methods need a diagonally dominant or positive
//! semidefinite matrix, and modelling languages do not say which matching gives one. Such matrices
//! have a large diagonal, or else `|A| ≈ |Aᵀ|`. So a pair's score is the cosine between the
//! magnitudes of its row and its column, over the indices matched so far. The matching is greedy.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::draft::Draft;
use crate::problem::Problem;
use crate::sparse::{Csr, Rows};

/// If the diagonal entry alone gives this cosine, the transposed entries are not read.
const LARGE_DIAGONAL: f64 = 0.5;

/// A longer row says little about any one of its variables, and is skipped.
const LONGEST_ROW: usize = 200;

/// An equation is scored anew at most about this often as its variables are matched.
const UPDATES: usize = 16;

/// An equation whose cosine has fallen below this share of its key goes back into the queue.
const REQUEUE: f64 = 0.9;

/// The searches for augmenting paths read each entry at most so many times on average.
const SEARCH_PASSES: usize = 50;

/// Exchanges the equations that the variables marked by `is_open` hold.
pub(super) fn draft(problem: &Problem, is_open: Vec<bool>) -> Draft<'_> {
    let mut draft = Draft::new(problem);
    if !is_open.contains(&true) {
        return draft;
    }
    let first_row = |i: usize| problem.block(i).start;
    for (from, to, sign) in exchange_equations(is_open, |i| problem.rows().row(first_row(i))) {
        draft.rows[first_row(to)] = Some((first_row(from) as u32, sign));
    }
    draft
}

/// For each variable that `is_open`: that variable, the one that is to hold its equation instead,
/// and the sign. `row` gives the entries of the row that a variable holds now.
pub(crate) fn exchange_equations<R: Iterator<Item = (usize, f64)>>(
    is_open: Vec<bool>,
    row: impl Fn(usize) -> R,
) -> Vec<(usize, usize, f64)> {
    let open: Vec<usize> = (0..is_open.len()).filter(|&i| is_open[i]).collect();
    let mut matrix = Csr::with_width(is_open.len());
    let own = (0..is_open.len()).map(|i| (!is_open[i]).then_some(i));
    for holder in own.chain(open.iter().copied().map(Some)) {
        for (c, v) in holder.into_iter().flat_map(&row) {
            matrix.push(c, v);
        }
        matrix.end_row();
    }
    let moves = open.into_iter().zip(pair(matrix.rows(), is_open));
    moves.map(|(from, (to, sign))| (from, to, sign)).collect()
}

/// Returns the variable and the sign for each equation. `matrix` has a row for each variable, which
/// is empty if that `is_open`, and then as many equations as there are open variables.
fn pair(matrix: Rows<'_>, is_open: Vec<bool>) -> Vec<(usize, f64)> {
    let n = matrix.width;
    let columns = matrix.transpose();
    let length = |rows: Rows<'_>, j: usize| rows.fold(j, 0.0f64, |length, _, v| length.hypot(v));
    let own_row = |(i, is_open): (usize, bool)| (!is_open).then_some((i, 1.0));
    let mut pairing = Pairing {
        matrix,
        row_lengths: (0..matrix.height()).map(|j| length(matrix, j)).collect(),
        column_lengths: (0..n).map(|i| length(columns.rows(), i)).collect(),
        row_of: is_open.into_iter().enumerate().map(own_row).collect(),
        variable_of: vec![None; matrix.height()],
        scores: vec![Score::default(); n],
    };
    pairing.pair_greedily(&columns);
    pairing.augment();
    pairing.pair_the_rest()
}

/// The score of one variable for an equation.
#[derive(Clone, Copy, Default)]
struct Score {
    cosine: f64,
    /// `Σ_k a_ik a_ki`, normalised. It is negative in a skew-symmetric matrix.
    signed: f64,
}

struct Pairing<'a> {
    matrix: Rows<'a>,
    row_lengths: Vec<f64>,
    column_lengths: Vec<f64>,
    /// The row and its sign for each variable that has one, and the variable of each equation.
    row_of: Vec<Option<(usize, f64)>>,
    variable_of: Vec<Option<usize>>,
    /// All 0 between calls of [`Pairing::best_match`].
    scores: Vec<Score>,
}

/// The best partner of an equation.
#[derive(Clone, Copy)]
struct Candidate {
    variable: usize,
    cosine: f64,
    sign: f64,
}

impl Pairing<'_> {
    fn equations(&self) -> std::ops::Range<usize> {
        self.matrix.width..self.matrix.height()
    }

    fn join(&mut self, j: usize, i: usize, sign: f64) {
        self.variable_of[j] = Some(i);
        self.row_of[i] = Some((j, sign));
    }

    fn pair_greedily(&mut self, columns: &Csr) {
        // Positive numbers order like their bits. Of equals the first declared comes first.
        let key = |j: usize, best: Candidate| (best.cosine.to_bits(), Reverse(j));
        let mut queue = BinaryHeap::new();
        for j in self.equations() {
            queue.extend(self.best_match(j).map(|best| key(j, best)));
        }
        let mut changes = vec![0; self.matrix.height()];
        while let Some((cosine, Reverse(j))) = queue.pop() {
            let Some(best) = self.best_match(j) else {
                continue;
            };
            if best.cosine < REQUEUE * f64::from_bits(cosine) {
                queue.push(key(j, best));
                continue;
            }
            self.join(j, best.variable, best.sign);
            for (other, _) in columns.rows().row(best.variable) {
                changes[other] += UPDATES;
                if self.equations().contains(&other)
                    && changes[other] >= self.matrix.span(other).len()
                {
                    changes[other] = 0;
                    queue.extend(self.best_match(other).map(|best| key(other, best)));
                }
            }
        }
    }

    /// The unmatched variable with the best score for equation `j`, if that is unmatched too.
    fn best_match(&mut self, j: usize) -> Option<Candidate> {
        if self.variable_of[j].is_some() {
            return None;
        }
        let mut seen = Vec::new();
        for (i, v) in self.matrix.row(j) {
            self.note(&mut seen, (j, i), (v, v));
        }
        if seen.iter().all(|&i| self.scores[i].cosine < LARGE_DIAGONAL) {
            for (k, v) in self.matrix.row(j) {
                if let Some((row, sign)) = self.row_of[k]
                    && self.matrix.span(row).len() <= LONGEST_ROW
                {
                    for (i, a_ki) in self.matrix.row(row) {
                        self.note(&mut seen, (j, i), (v, sign * a_ki));
                    }
                }
            }
        }
        let cosine = |i: usize| self.scores[i].cosine;
        let best = seen.iter().copied();
        let best = best.max_by(|&a, &b| cosine(a).total_cmp(&cosine(b)).then(b.cmp(&a)));
        let candidate = best.map(|i| {
            // A positive semidefinite matrix has a positive diagonal, or is skew where that is 0.
            let diagonal = self.matrix.entry(j, i);
            let leading = if diagonal != 0.0 {
                diagonal
            } else {
                -self.scores[i].signed
            };
            Candidate {
                variable: i,
                cosine: cosine(i),
                sign: leading.signum(),
            }
        });
        for i in seen {
            self.scores[i] = Score::default();
        }
        candidate
    }

    /// Scores an entry of equation `j` and its transposed one, were `j` matched to variable `i`.
    fn note(&mut self, seen: &mut Vec<usize>, (j, i): (usize, usize), entries: (f64, f64)) {
        let product = entries.0 / self.row_lengths[j] * (entries.1 / self.column_lengths[i]);
        if self.row_of[i].is_none() && product.is_normal() {
            if self.scores[i].cosine == 0.0 {
                seen.push(i);
            }
            self.scores[i].cosine += product.abs();
            self.scores[i].signed += product;
        }
    }

    /// Gives equations that are left a variable that occurs in them, along augmenting paths.
    fn augment(&mut self) {
        let mut entries_left = SEARCH_PASSES * self.matrix.values.len();
        // For each variable, the search that reached it last and the equation that it came from.
        let mut reached = vec![(usize::MAX, 0); self.matrix.width];
        for first in self.equations() {
            if self.variable_of[first].is_some() {
                continue;
            }
            let mut queue = VecDeque::from([first]);
            let mut end = None;
            while let Some(j) = queue
                .pop_front()
                .filter(|_| end.is_none() && entries_left > 0)
            {
                entries_left = entries_left.saturating_sub(self.matrix.span(j).len());
                for (i, _) in self.matrix.row(j) {
                    if reached[i].0 != first {
                        reached[i] = (first, j);
                        match self.row_of[i] {
                            None => end = Some(i),
                            Some((row, _)) if self.equations().contains(&row) => {
                                queue.push_back(row)
                            }
                            Some(_) => {}
                        }
                    }
                }
            }
            while let Some(i) = end {
                let j = reached[i].1;
                end = self.variable_of[j];
                self.join(j, i, self.matrix.entry(j, i).signum());
            }
        }
    }

    /// Pairs what is left in order, and returns all pairs.
    fn pair_the_rest(&mut self) -> Vec<(usize, f64)> {
        let equations = self.equations().filter(|&j| self.variable_of[j].is_none());
        let variables = (0..self.matrix.width).filter(|&i| self.row_of[i].is_none());
        for (j, i) in equations.zip(variables).collect::<Vec<_>>() {
            self.join(j, i, 1.0);
        }
        let pair = |j: usize| {
            let i = self.variable_of[j]?;
            Some((i, self.row_of[i]?.1))
        };
        self.equations().filter_map(pair).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn paired<const N: usize>(rows: &[[f64; N]], is_open: [bool; N]) -> Vec<(usize, f64)> {
        let mut matrix = Csr::with_width(N);
        for row in rows {
            let entries = row.iter().copied().enumerate();
            matrix.push_summed(&mut entries.filter(|entry| entry.1 != 0.0).collect());
        }
        pair(matrix.rows(), is_open.to_vec())
    }

    #[test]
    fn a_heavy_entry_goes_on_the_diagonal_and_becomes_positive() {
        let none = [0.0; 3];
        let rows = [
            none,
            none,
            none,
            [0.0, 1.0, -2.0],
            [2.0, -1.0, 0.0],
            [1.0, -2.0, 1.0],
        ];
        assert_eq!(paired(&rows, [true; 3]), [(2, -1.0), (0, 1.0), (1, -1.0)]);
    }

    #[test]
    fn an_equation_goes_to_the_multiplier_that_mirrors_it() {
        // Two flows with the prices of their markets, whose balances come in the other order.
        let none = [0.0; 4];
        let flows = [[0.0, 0.0, -1.0, 0.0], [0.0, 0.0, -1.0, -3.0]];
        let balances = [[0.0, -3.0, 0.0, 0.0], [1.0, 1.0, 0.0, 0.0]];
        let rows = [flows, [none, none], balances].concat();
        assert_eq!(
            paired(&rows, [false, false, true, true]),
            [(3, -1.0), (2, 1.0)]
        );
    }

    #[test]
    fn a_greedy_choice_gives_way_if_it_leaves_an_equation_without_a_variable() {
        let none = [0.0; 3];
        let rows = [
            none,
            none,
            none,
            [1e-3, 0.0, 0.0],
            [9.0, 1e-3, 0.0],
            [0.0, 9.0, 1e-3],
        ];
        assert_eq!(paired(&rows, [true; 3]), [(0, 1.0), (1, 1.0), (2, 1.0)]);
    }
}
