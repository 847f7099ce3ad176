//! Finds rows with a term that only tends to 0 and has dropped out of sight: by underflow, like
//! exp(−x) at x = 800, or below the rounding of the row's other terms.
//!
//! The values at x cannot tell that from a term that is 0, like max(x − 5, 0) at x = 2. But either
//! comes back into sight at some edge, as the variables that no longer matter are moved. Beyond a
//! root of order k, twice the distance from the edge gives at most 2ᵏ times the value. Beyond the
//! edge of an exponential that factor has no bound, and nor has it towards the pole of a 1/x.

use super::terms::{Terms, changes};
use crate::problem::{Evaluator, Linearisation};
use crate::stop::Stopped;
use crate::verify::residual::{BACKWARD_LIMIT, LOCAL_LIMIT};

/// 2ᵏ for a root of order 14, which is higher than those of models.
const STEEPEST_ROOT: f64 = 16384.0;
/// So many halvings find the edge to 1e-30 of the distance.
const HALVINGS: usize = 100;
/// Each search costs up to 2 [`HALVINGS`] evaluations, so no more rows than this are followed.
const MOST_ROWS: usize = 8;
/// Other points are sought this many times the size of x away, since exp(−745) is the last number.
const FAR: f64 = 1e3;

/// The rows among the `tight` ones in which a term has vanished, each with the first value that the
/// term is seen to have.
pub(super) fn vanished_terms(
    evaluator: &Evaluator<'_>,
    at: &Linearisation,
    terms: &Terms,
    tight: &[usize],
) -> Result<Vec<(usize, f64)>, Stopped> {
    let mut search = Search {
        evaluator,
        at,
        terms,
        rows_left: MOST_ROWS,
        found: Vec::new(),
    };
    // A row that has vanished whole may do so in a variable that matters to other rows.
    let is_flat = |&j: &usize| terms.own[j] == 0.0;
    let flat: Vec<usize> = tight.iter().copied().filter(is_flat).collect();
    search.among(&flat, |_| true)?;
    let domain = &evaluator.shape.domain;
    let is_inside = |c: usize| domain.lower()[c] < at.x[c] && at.x[c] < domain.upper()[c];
    search.among(tight, is_inside)?;
    Ok(search.found)
}

struct Search<'a, 'f> {
    evaluator: &'a Evaluator<'f>,
    at: &'a Linearisation,
    terms: &'a Terms,
    rows_left: usize,
    found: Vec<(usize, f64)>,
}

impl Search<'_, '_> {
    /// Moves the variables that matter to none of the `rows`, if they `may_move`: to 0, and far
    /// to either side. Follows each row that then changes far more than its derivative says.
    fn among(&mut self, rows: &[usize], may_move: impl Fn(usize) -> bool) -> Result<(), Stopped> {
        if rows.is_empty() {
            return Ok(());
        }
        let (x, domain) = (&self.at.x, &self.evaluator.shape.domain);
        let matters = self.variables_that_matter(rows);
        for far in [None, Some(FAR), Some(-FAR)] {
            let moved = |c: usize| match far {
                _ if matters[c] || !may_move(c) => x[c],
                None => domain.within_bounds(c, 0.0),
                Some(factor) => domain.within_bounds(c, x[c] + factor * x[c].abs().max(1.0)),
            };
            let other: Vec<f64> = (0..x.len()).map(moved).collect();
            if other == *x || self.rows_left == 0 || !self.found.is_empty() {
                continue;
            }
            let changes = changes(self.evaluator, self.at, &other)?;
            for &j in rows {
                let expected = changes[j].terms.max(self.resolution(j));
                if self.rows_left > 0 && changes[j].measured.abs() > STEEPEST_ROOT * expected {
                    self.rows_left -= 1;
                    let first = self.follow(j, &other)?;
                    self.found.extend(first.map(|value| (j, value)));
                }
            }
        }
        Ok(())
    }

    /// Whether each variable has a term above 1e-9 of those of one of the `rows`, and above the error
    /// of the Jacobian. A variable that is 0 counts as 1, and no other counts in a row without terms.
    fn variables_that_matter(&self, rows: &[usize]) -> Vec<bool> {
        let (at, terms) = (self.at, self.terms);
        let share = LOCAL_LIMIT.max(self.evaluator.error_of_jacobian.get());
        let mut matters = vec![false; at.x.len()];
        for &j in rows {
            for (c, v) in at.rows().row(j) {
                matters[c] |= match at.x[c] {
                    0.0 => v.abs() > share * terms.own[j],
                    x => terms.own[j] > 0.0 && (v * x).abs() > share * terms.own[j],
                };
            }
        }
        matters
    }

    /// The largest change of row `j` that the test would not see.
    fn resolution(&self, j: usize) -> f64 {
        BACKWARD_LIMIT * self.terms.own[j]
    }

    /// The first change of row `j` on the way to an `other` point, unless it rises from a root.
    fn follow(&self, j: usize, other: &[f64]) -> Result<Option<f64>, Stopped> {
        let (x, domain) = (&self.at.x, &self.evaluator.shape.domain);
        let change_at = |point: &[f64]| {
            self.evaluator.poll()?;
            Ok(self.evaluator.probe(point)?[j] - self.at.slack[j])
        };
        let is_hidden = |change: f64| change.abs() <= self.resolution(j);
        let between = |from: &[f64], to: &[f64], share: f64| -> Vec<f64> {
            let mean = |c: usize| domain.within_bounds(c, from[c] + share * (to[c] - from[c]));
            (0..x.len()).map(mean).collect()
        };
        // If the row rises at once, the edge is x itself. A single jump may be one of rounding.
        let near = change_at(&between(x, other, LOCAL_LIMIT))?;
        if !is_hidden(near) && change_at(&between(x, other, 2.0 * LOCAL_LIMIT))? != near {
            return Ok(None);
        }

        let at_other = change_at(other)?;
        let (mut hidden, mut edge, mut first) = (x.clone(), other.to_vec(), at_other);
        for _ in 0..HALVINGS {
            let middle = between(&hidden, &edge, 0.5);
            if middle == hidden || middle == edge {
                break;
            }
            match change_at(&middle)? {
                change if is_hidden(change) => hidden = middle,
                change => (edge, first) = (middle, change),
            }
        }

        // An exponential that has risen by a factor rises by as much again at twice the distance.
        let (mut point, mut farther) = (other.to_vec(), at_other.abs());
        for _ in 0..HALVINGS {
            if farther <= STEEPEST_ROOT * first.abs() || !first.is_finite() {
                break;
            }
            point = between(&edge, &point, 0.5);
            let nearer = change_at(&point)?.abs();
            if nearer <= STEEPEST_ROOT.powi(2) * first.abs() && farther > STEEPEST_ROOT * nearer {
                return Ok(Some(first));
            }
            farther = nearer;
        }
        Ok(None)
    }
}
