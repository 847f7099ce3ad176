//! A sequence of square systems: tries a method, measures it, and switches if another should be
//! faster.
//!
//! Each method has a [rate](super::pace): at first an expected one, and then one that is measured
//! or, for an elimination, predicted from its fill. The first method that is within [`PATIENCE`] of
//! the best is used. An iteration ends when it falls that far behind, and the choice is made again.

use std::time::Instant;

use super::backend::Backend;
use super::cost::Cost;
use super::guarded::Guarded;
use super::interface::{Analysis, LinalgError, Square, Symmetry, solve_if_trivial};
use super::method::LinearMethod;
use super::pace::{PATIENCE, Pace, SLOWEST_IN_PLACE};
use super::record::Record;
use super::usage::Usage;
use crate::sparse::{Rows, is_expander};
use crate::stop::Stop;

/// Up to this many unknowns, pivoted factors take a few hundredths of a second at most.
const CHEAP_PIVOTING: usize = 2000;
/// The cost of an elimination is compared with that of iterating for at least so many digits, since
/// its exact steps spare other steps.
const DIGITS_PER_ELIMINATION: f64 = 4.0;
/// An elimination that is preferred is used without a rival up to this work, a twentieth of a
/// second.
const ALWAYS_CHEAP: f64 = 2e9;
/// A predicted cost holds for systems whose size is within this factor.
const SAME_SIZE: f64 = 1.25;
/// Ordering a larger graph that is no mesh takes longer than solving it by iteration.
pub(crate) const LARGEST_RANDOM_GRAPH: usize = 20_000;
/// The rate of an elimination that cannot be predicted. Any iteration that converges is faster.
const LAST_RESORT: f64 = 1e9;
/// An iteration that is interrupted more often than this on one matrix has failed, since each time
/// it was allowed several times as long as before.
const MOST_TURNS: u32 = 2;

/// Whether the cost of eliminating a square `matrix` can be predicted in reasonable time.
pub(super) fn is_worth_ordering(matrix: Rows<'_>) -> bool {
    matrix.width <= LARGEST_RANDOM_GRAPH || !is_expander(matrix, |i| i..i + 1)
}

/// How a method has done on the current matrix.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Trial {
    Untried,
    /// It was cut off so many times.
    Slow(u32),
    Failed(LinalgError),
}

struct Slot {
    solver: Guarded,
    /// The rate expected of it on the current pattern, if it is a candidate for that.
    expected: f64,
    record: Record,
    trial: Trial,
}

/// Solves square systems with one back end, keeping analyses and buffers between them.
pub(crate) struct System {
    backend: Backend,
    /// The methods that were ever candidates. The first `candidates` are now, in their order.
    slots: Vec<Slot>,
    candidates: usize,
    is_chosen: bool,
    /// The slot that holds the current factors.
    current: Option<usize>,
    /// Whether the trials are in the records.
    is_recorded: bool,
    /// The rate of multifrontal elimination, with the size of the system that it was predicted for.
    elimination: Option<(f64, usize)>,
    /// The digits of iteration that an elimination is compared with: those last asked for, or more.
    digits: f64,
}

impl System {
    pub fn new(backend: Backend) -> Self {
        Self {
            backend,
            slots: Vec::new(),
            candidates: 0,
            is_chosen: false,
            current: None,
            is_recorded: false,
            elimination: None,
            digits: DIGITS_PER_ELIMINATION,
        }
    }

    /// Announces that the next matrix has another pattern or symmetry.
    pub fn new_pattern(&mut self) {
        self.new_values();
        for slot in &mut self.slots {
            slot.solver.new_pattern();
        }
    }

    /// Announces that its values may suit other methods. Their analyses are kept.
    pub fn new_values(&mut self) {
        self.is_chosen = false;
    }

    /// Announces that multigrid was too slow on the next matrix [in place](super::InPlace), as it
    /// would be on the copy.
    pub fn note_slow_in_place(&mut self) {
        let place = self.place_of(LinearMethod::Krylov);
        let record = &mut self.slots[place].record;
        record.rate = Some(PATIENCE * SLOWEST_IN_PLACE);
        record.lose(true, false);
    }

    /// Whether a solve is only as exact as its forcing term asks.
    pub fn is_iterative(&self) -> bool {
        self.current
            .is_some_and(|place| self.slots[place].solver.method.is_iterative())
    }

    /// The analysis behind the present factors, if it can serve a submatrix.
    pub fn analysis(&self) -> Option<&Analysis> {
        self.slots[self.current?].solver.analysis()
    }

    /// Whether the first method for `matrix` is iterative.
    pub fn would_iterate(&self, matrix: Rows<'_>) -> bool {
        let (candidates, _) =
            LinearMethod::candidates(self.backend, Square::new(matrix, Symmetry::General));
        candidates[0].0.is_iterative()
    }

    /// Prepares to solve with `matrix`.
    pub fn factor(&mut self, matrix: Square<'_>, usage: &mut Usage) -> Result<(), LinalgError> {
        debug_assert_eq!(matrix.rows.height(), matrix.rows.width);
        usage.factorizations += 1;
        self.current = None;
        if matrix.rows.width == 0 {
            return Ok(());
        }
        if !std::mem::replace(&mut self.is_chosen, true) {
            self.list_candidates(matrix);
        }
        self.is_recorded = false;
        for slot in &mut self.slots {
            slot.trial = Trial::Untried;
            slot.record.age();
        }
        self.factor_by_best(matrix, usage)
    }

    /// Solves `matrix · x = rhs` with the matrix last factored. `forcing` is the relative residual
    /// that is enough. On `Ok`, x is finite and was checked.
    pub fn solve(
        &mut self,
        matrix: Square<'_>,
        rhs: &[f64],
        x: &mut [f64],
        forcing: f64,
        usage: &mut Usage,
    ) -> Result<(), LinalgError> {
        debug_assert!(rhs.len() == matrix.rows.width && x.len() == rhs.len());
        if let Some(outcome) = solve_if_trivial(rhs, x) {
            return outcome;
        }
        self.digits = (-forcing.log10()).clamp(DIGITS_PER_ELIMINATION, f64::from(f64::DIGITS));
        loop {
            let place = self.current.ok_or(LinalgError::Singular)?;
            let began = Instant::now();
            let outcome = self.solve_by(place, matrix, (rhs, x), forcing, &usage.stop);
            usage.solve_seconds += began.elapsed().as_secs_f64();
            usage.work += self.slots[place].solver.take_work();
            match outcome {
                Ok(()) => break self.note_success(place),
                Err(LinalgError::Stopped) => return outcome,
                Err(cause) => self.note_failure(place, cause),
            }
            self.factor_by_best(matrix, usage)?;
        }
        Ok(())
    }

    /// Solves by the method at `place`, which has to keep pace with the best of the others.
    fn solve_by(
        &mut self,
        place: usize,
        matrix: Square<'_>,
        (rhs, x): (&[f64], &mut [f64]),
        forcing: f64,
        stop: &Stop,
    ) -> Result<(), LinalgError> {
        let method = self.slots[place].solver.method;
        if !method.is_iterative() {
            let mut pace = Pace::new(f64::INFINITY, None);
            return self.slots[place]
                .solver
                .solve(matrix.rows, rhs, x, forcing, &mut pace, stop);
        }
        let mut solver = std::mem::replace(&mut self.slots[place].solver, Guarded::new(method));
        let rival = |system: &Self| system.best(matrix, Some(place));
        let allowed =
            |best: Option<(usize, f64)>| best.map_or(f64::INFINITY, |(_, rate)| PATIENCE * rate);
        let first = rival(self);
        let mut after_prediction = || {
            if let Some((other, _)) = first {
                self.predict_if_needed(other, matrix, stop);
            }
            allowed(rival(self))
        };
        let mut pace = Pace::new(allowed(first), Some(&mut after_prediction));
        let outcome = solver.solve(matrix.rows, rhs, x, forcing, &mut pace, stop);
        // After an interrupted solve, predict the cost from the measured rate alone, so that the
        // method is not chosen again at once. If it is chosen later, it may run a constant factor
        // longer.
        let rate = match outcome {
            Ok(()) => pace.rate(),
            Err(_) => pace.passes / pace.digits.max(0.25),
        };
        let least = if outcome == Err(LinalgError::TooSlow) {
            PATIENCE * pace.allowed
        } else {
            0.0
        };
        self.slots[place].record.rate = Some(rate.max(least));
        self.slots[place].solver = solver;
        outcome
    }

    fn list_candidates(&mut self, matrix: Square<'_>) {
        let (candidates, reason) = LinearMethod::candidates(self.backend, matrix);
        if self
            .slots
            .first()
            .is_none_or(|slot| slot.solver.method != candidates[0].0)
        {
            let name = candidates[0].0.names().1;
            log::debug!("{name} for {} unknowns: {reason}", matrix.rows.width);
        }
        self.candidates = candidates.len();
        for (place, (method, expected)) in candidates.into_iter().enumerate() {
            let found = self.place_of(method);
            self.slots.swap(place, found);
            self.slots[place].expected = expected;
        }
    }

    /// The place of the slot of `method`, which is added if it is new.
    fn place_of(&mut self, method: LinearMethod) -> usize {
        let mut methods = self.slots.iter().map(|slot| slot.solver.method);
        methods
            .position(|other| other == method)
            .unwrap_or_else(|| {
                self.slots.push(Slot {
                    solver: Guarded::new(method),
                    expected: 0.0,
                    record: Record::default(),
                    trial: Trial::Untried,
                });
                self.slots.len() - 1
            })
    }

    /// The rate of the candidate at `place`, unless it has failed on this matrix. It is infinite for
    /// some systems after a failure on an earlier one, so that the method is tried last.
    fn rate(&self, place: usize, matrix: Square<'_>) -> Option<f64> {
        let Slot {
            solver,
            expected,
            record,
            trial,
        } = &self.slots[place];
        let is_elimination = matches!(
            solver.method,
            LinearMethod::Frontal | LinearMethod::SparseLu
        );
        let digits = matrix.rival_digits.unwrap_or(self.digits);
        match (trial, record.rate) {
            (Trial::Failed(_), _) => None,
            (_, Some(rate)) if *expected > 0.0 || rate.is_infinite() => Some(rate),
            _ if is_elimination && *expected > 0.0 => {
                let scaled = |rate: f64| rate * DIGITS_PER_ELIMINATION / digits;
                Some(self.predicted(matrix).map_or(*expected, scaled))
            }
            _ => Some(*expected),
        }
    }

    /// The place and the rate of the fastest candidate, leaving out the one at `except`.
    fn best(&self, matrix: Square<'_>, except: Option<usize>) -> Option<(usize, f64)> {
        let places = (0..self.candidates).filter(|&place| Some(place) != except);
        let rates = places.filter_map(|place| Some((place, self.rate(place, matrix)?)));
        rates.min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// The first candidate that is about as fast as any.
    fn choice(&self, matrix: Square<'_>) -> Option<usize> {
        let (_, best) = self.best(matrix, None)?;
        let is_fast = |&place: &usize| {
            self.rate(place, matrix)
                .is_some_and(|rate| rate <= PATIENCE * best)
        };
        (0..self.candidates).find(is_fast)
    }

    fn predicted(&self, matrix: Square<'_>) -> Option<f64> {
        let (rate, size) = self.elimination?;
        let ratio = matrix.rows.width as f64 / size as f64;
        (SAME_SIZE.recip()..=SAME_SIZE)
            .contains(&ratio)
            .then_some(rate)
    }

    /// Whether the method at `place` is multifrontal elimination that has iterations for rivals.
    fn competes(&self, place: usize) -> bool {
        self.slots[place].solver.method == LinearMethod::Frontal && self.slots[place].expected > 0.0
    }

    /// Predicts the cost of the method at `place` if it [competes](Self::competes) and has no
    /// prediction. Returns whether it did.
    fn predict_if_needed(&mut self, place: usize, matrix: Square<'_>, stop: &Stop) -> bool {
        if !self.competes(place) || self.predicted(matrix).is_some() {
            return false;
        }
        let may_order = place == 0 || is_worth_ordering(matrix.rows);
        let cost = may_order.then(|| self.slots[place].solver.predict(matrix, stop).ok());
        self.note_cost(place, matrix, cost.flatten());
        true
    }

    fn note_cost(&mut self, place: usize, matrix: Square<'_>, cost: Option<Cost>) {
        let rate = match cost {
            Some(cost) if place == 0 && cost.work <= ALWAYS_CHEAP => 0.0,
            Some(cost) => cost.passes(matrix.rows.values.len()) / DIGITS_PER_ELIMINATION,
            None => LAST_RESORT,
        };
        self.elimination = Some((rate, matrix.rows.width));
    }

    /// Factors by the best method that can.
    fn factor_by_best(&mut self, matrix: Square<'_>, usage: &mut Usage) -> Result<(), LinalgError> {
        self.current = None;
        let began = Instant::now();
        let mut outcome = Err(LinalgError::Singular);
        while let Some(place) = self.choice(matrix) {
            if self.predict_if_needed(place, matrix, &usage.stop) {
                continue;
            }
            if let Some(cause) = self.refusal(place, matrix) {
                outcome = Err(cause);
                break;
            }
            // The prediction may be for another pattern, and the analysis has the true cost.
            if self.competes(place)
                && self.slots[place]
                    .solver
                    .analyse(matrix, &usage.stop)
                    .is_ok()
            {
                let cost = self.slots[place].solver.predict(matrix, &usage.stop);
                self.note_cost(place, matrix, cost.ok());
                if self.choice(matrix) != Some(place) {
                    continue;
                }
            }
            let solver = &mut self.slots[place].solver;
            outcome = solver.factor(matrix, &usage.stop);
            usage.work += solver.take_work();
            match outcome {
                Ok(()) => {
                    self.current = Some(place);
                    usage.method = Some(solver.method.names());
                    break;
                }
                Err(LinalgError::Stopped) => break,
                Err(cause) => self.note_failure(place, cause),
            }
        }
        usage.factor_seconds += began.elapsed().as_secs_f64();
        outcome
    }

    /// Why the system is to fail rather than go to the method at `place`, if it is.
    fn refusal(&self, place: usize, matrix: Square<'_>) -> Option<LinalgError> {
        let method = self.slots[place].solver.method;
        let is_avoided = matrix.avoids_pivoting
            && matrix.symmetry == Symmetry::Symmetric
            && matrix.rows.width > CHEAP_PIVOTING;
        match method {
            _ if self.competes(place) && matrix.rival_digits.is_some() => {
                Some(LinalgError::Declined)
            }
            LinearMethod::SparseLu if is_avoided => Some(LinalgError::Singular),
            _ => None,
        }
    }

    /// Updates the records, once for each matrix.
    fn note_success(&mut self, winner: usize) {
        if std::mem::replace(&mut self.is_recorded, true) {
            return;
        }
        for (place, slot) in self.slots.iter_mut().enumerate() {
            let will_recur = slot.solver.method.is_iterative()
                || slot.trial == Trial::Failed(LinalgError::Unsuited);
            if place == winner {
                slot.record.win();
            } else if slot.trial != Trial::Untried {
                slot.record
                    .lose(will_recur, matches!(slot.trial, Trial::Failed(_)));
            }
        }
    }

    fn note_failure(&mut self, place: usize, cause: LinalgError) {
        let method = self.slots[place].solver.method;
        log::debug!("{} gave way: {cause}", method.names().1);
        self.is_recorded = false;
        self.slots[place].trial = match (cause, self.slots[place].trial) {
            (LinalgError::TooSlow, Trial::Untried) => Trial::Slow(1),
            (LinalgError::TooSlow, Trial::Slow(turns)) if turns < MOST_TURNS => {
                Trial::Slow(turns + 1)
            }
            _ => Trial::Failed(cause),
        };
        // Pivoting would fill in more still.
        if cause == LinalgError::TooLarge && !method.is_iterative() {
            for slot in self
                .slots
                .iter_mut()
                .filter(|slot| slot.solver.method == LinearMethod::SparseLu)
            {
                slot.trial = Trial::Failed(cause);
            }
        }
    }
}
