//! Aggregation multigrid with Krylov-accelerated coarse levels: the K-cycle of Notay and
//! Vassilevski, *Recursive Krylov-based multigrid cycles*, Numer. Linear Algebra Appl. 15, 2008.

use super::coarsen::Aggregation;
use super::coarsest::Coarsest;
use super::incomplete::Incomplete;
use super::smoothed::Prolongation;
use super::smoother::Smoother;
use super::transfer::Transfer;
use super::visits::Visits;
use crate::linalg::interface::LinalgError;
use crate::linalg::lanes::{combine, padded, sum_products};
use crate::linalg::selection::Selection;
use crate::linalg::sell::Sweep;
use crate::parallel::{self, each_part, set_length};
use crate::sparse::{Csr, Fields};
use crate::stop::{Stop, Stopped};

/// Up to this order a level is solved by dense LU, which then costs little.
const COARSEST: usize = 48;
/// The same for smoothed aggregation, whose matrices are nearly full by then.
const COARSEST_SMOOTHED: usize = 600;

/// A level with at most this share of the finer one's entries is visited twice. Twice the share is
/// below 1, so the work of a cycle is a convergent geometric series.
const TWO_VISITS: f64 = 0.36;
/// The same without Krylov acceleration, where a single visit loses more.
const TWO_VISITS_STATIONARY: f64 = 0.45;

/// A level that keeps more than this share of the unknowns costs more than it gains.
const LEAST_COARSENING: f64 = 0.75;

/// The second direction is dropped if less than this share of its energy is A-orthogonal to the
/// first, since their weights would be rounding error.
const INDEPENDENT: f64 = 1e-5;

/// The multigrid hierarchy from one level down. Right-hand sides are divided by the diagonal.
#[derive(Default)]
pub(crate) struct Level {
    pub smoother: Smoother,
    /// The size of the scaled diagonal, in which the weights of all levels are measured.
    pub typical: f64,
    /// If set, these factors take the place of the sweeps.
    pub incomplete: Option<Incomplete>,
    /// If set, the restriction is weighted by them.
    pub visits: Option<Visits>,
    exact: Option<Coarsest>,
    /// On a coarse level, the entries of the finest.
    finest_entries: Option<usize>,
    /// Whether it is the coarse level of a smoothed prolongation.
    is_smoothed: bool,
    /// Whether the finer level visits it twice.
    is_visited_twice: bool,
    size: usize,
    pub transfer: Transfer,
    /// Kept for its buffers even when `has_coarse` is false.
    coarse: Option<Box<Coarse>>,
    pub has_coarse: bool,
    swept: Vec<f32>,
    correction: Vec<f32>,
}

#[derive(Default)]
struct Coarse {
    matrix: Csr,
    level: Level,
    /// Whether it is a V- or W-cycle, without Krylov acceleration. Under advection `xᵀA x` is no
    /// energy, while the stationary cycle is a convergent splitting of an M-matrix.
    is_stationary: bool,
    rhs: Vec<f32>,
    /// Two preconditioned directions, and their products with the matrix.
    directions: [Vec<f32>; 2],
    images: [Vec<f32>; 2],
}

impl Level {
    /// Prepares the sweeps for a new matrix, and leaves the coarse levels as they are.
    pub fn prepare(&mut self, system: Selection<'_>, stop: &Stop) -> Result<(), LinalgError> {
        self.size = system.size();
        set_length(&mut self.swept, padded(self.size));
        let coarsest = if self.is_smoothed {
            COARSEST_SMOOTHED
        } else {
            COARSEST
        };
        self.exact = (self.size <= coarsest && system.chosen.is_empty())
            .then(|| Coarsest::dense(system.matrix))
            .flatten();
        let weighted = system.weighted(self.visits.as_ref().map(|visits| &visits.counts[..]));
        self.smoother
            .prepare(weighted, (false, self.typical), stop)?;
        let diagonal = &self.smoother.diagonal;
        self.incomplete
            .as_mut()
            .map_or(Ok(()), |factors| factors.factor(system, diagonal, stop))
    }

    /// The same for other rows of the last matrix.
    pub fn select(&mut self, system: Selection<'_>, stop: &Stop) -> Result<(), LinalgError> {
        self.smoother.prepare(system, (true, self.typical), stop)
    }

    /// [`Level::coarsen`] for a Markov chain, repeated until its [`Visits`] have settled. The states
    /// may have `labels`.
    pub fn coarsen_chain(
        &mut self,
        system: Selection<'_>,
        labels: Option<&[u32]>,
        stop: &Stop,
    ) -> Result<(), Stopped> {
        let mut aggregation = Aggregation::SymmetrizedPairs;
        for _ in 0..Visits::MOST_CYCLES {
            let visits = self
                .visits
                .get_or_insert_with(|| Visits::new(system.size(), labels));
            let before = visits.counts.clone();
            self.coarsen(system, aggregation, stop)?;
            if self
                .visits
                .iter()
                .any(|visits| visits.have_settled(&before))
            {
                break;
            }
            aggregation = Aggregation::Unchanged;
        }
        Ok(())
    }

    /// Builds the coarse levels, as far as they pay.
    pub fn coarsen(
        &mut self,
        system: Selection<'_>,
        aggregation: Aggregation<'_>,
        stop: &Stop,
    ) -> Result<(), Stopped> {
        let aggregation = match aggregation {
            Aggregation::Unchanged if !self.has_coarse => Aggregation::SymmetrizedPairs,
            other => other,
        };
        // Levels that a stop leaves half built are never used.
        self.has_coarse = false;
        stop.check()?;
        match &mut self.visits {
            Some(visits) if self.exact.is_some() => visits.solve(system.matrix),
            Some(visits) => visits.smooth(system.matrix, &self.smoother.diagonal),
            None => {}
        }
        if self.exact.is_none() {
            self.build_coarse(system, aggregation, stop)?;
        }
        if let Some(visits) = &mut self.visits {
            let coarse = self.coarse.as_ref().filter(|_| self.has_coarse);
            if let Some(coarse) = coarse.and_then(|coarse| coarse.level.visits.as_ref()) {
                visits.correct(&self.transfer.aggregates, coarse);
            }
            self.smoother.reweigh(&visits.counts, self.typical);
        }
        Ok(())
    }

    fn build_coarse(
        &mut self,
        system: Selection<'_>,
        aggregation: Aggregation<'_>,
        stop: &Stop,
    ) -> Result<(), Stopped> {
        let unknowns = parallel::count(self.size, |i| system.is_free(i));
        let shrinks =
            |count: usize| count > 0 && count as f64 <= LEAST_COARSENING * unknowns as f64;
        let coarse = &mut **self.coarse.get_or_insert_default();
        let Transfer {
            aggregates,
            smoothed,
        } = &mut self.transfer;
        let diagonal = &self.smoother.diagonal;
        let mut coarse_fields = Fields::default();
        *smoothed = None;
        if let Aggregation::Smoothed(fields) = aggregation {
            let prolongation;
            (prolongation, coarse.matrix, coarse_fields) =
                Prolongation::new(system, diagonal, fields, stop)?;
            *smoothed = Some(prolongation);
        } else if shrinks(aggregates.group(system, &self.smoother, aggregation)) {
            stop.check()?;
            let weighted = system.weighted(self.visits.as_ref().map(|visits| &visits.counts[..]));
            aggregates.galerkin(weighted, diagonal, &mut coarse.matrix);
        } else {
            return Ok(());
        }
        if !shrinks(coarse.matrix.width) {
            return Ok(());
        }
        match &self.visits {
            Some(visits) => {
                let outputs = (
                    coarse.level.visits.get_or_insert_default(),
                    &mut coarse.matrix,
                );
                visits.restrict(system.matrix, aggregates, outputs);
            }
            None => coarse.level.visits = None,
        }
        coarse.level.is_smoothed = smoothed.is_some();
        let entries = system.entries() * unknowns / self.size;
        let finest_entries = self.finest_entries.unwrap_or(entries);
        coarse.level.finest_entries = Some(finest_entries);
        coarse.fit(
            entries,
            matches!(
                aggregation,
                Aggregation::SymmetrizedPairs | Aggregation::Unchanged
            ),
        );
        let coarser = Selection::whole(coarse.matrix.rows());
        coarse.level.typical = self.typical;
        if self.incomplete.is_some() {
            coarse.level.incomplete.get_or_insert_default();
        }
        if coarse.level.prepare(coarser, stop).is_err() {
            return stop.check();
        }
        // The visits of a chain are found by way of the coarser levels.
        if coarse.level.exact.is_none() && self.visits.is_none() {
            coarse.level.exact = Coarsest::sparse(coarser.matrix, (unknowns, finest_entries), stop);
        }
        // Visits to such levels are sequential, so their number doubles only at every other one.
        if self.is_visited_twice && coarse.level.smoother.is_one_task() {
            coarse.level.is_visited_twice = false;
        }
        let aggregation = match aggregation {
            Aggregation::Neighbourhoods(fields) => {
                coarse_fields.of = aggregates.first_rows().map(|row| fields[row]).collect();
                Aggregation::Neighbourhoods(&coarse_fields.of)
            }
            Aggregation::Smoothed(_) => Aggregation::Smoothed(&coarse_fields),
            pairs => pairs,
        };
        coarse.level.coarsen(coarser, aggregation, stop)?;
        self.has_coarse = true;
        Ok(())
    }

    /// Whether the preconditioner is nothing but sweeps.
    pub fn only_sweeps(&self) -> bool {
        !self.has_coarse && self.exact.is_none() && self.incomplete.is_none()
    }

    /// `x ≈ A⁻¹ rhs`.
    pub fn apply(&mut self, rhs: &[f32], x: &mut [f32]) {
        if let Some(exact) = &mut self.exact {
            return exact.solve(&self.smoother.diagonal[..self.size], rhs, x);
        }
        if self.incomplete.is_some() {
            return self.apply_with_factors(rhs, x);
        }
        self.smoother
            .sweep_from_zero((rhs, Sweep::Pre), &mut self.swept);
        let coarse = self.coarse.as_mut().filter(|_| self.has_coarse);
        let correction = coarse.map(|coarse| {
            self.smoother.weighted_residual(rhs, &self.swept, x);
            self.transfer
                .restrict(x, &coarse.level.smoother.weights, &mut coarse.rhs);
            coarse.solve();
            &coarse.directions[0]
        });
        let start = |rows: std::ops::Range<usize>, x: &mut [f32]| {
            x.copy_from_slice(&self.swept[rows.clone()]);
            if let Some(correction) = correction {
                self.transfer.prolong(correction, rows, x);
            }
        };
        self.smoother.sweep_into((rhs, Sweep::Post), start, x);
    }

    /// The same with incomplete factors, before and after the coarse correction if there is one.
    fn apply_with_factors(&mut self, rhs: &[f32], x: &mut [f32]) {
        let Some(factors) = &self.incomplete else {
            return;
        };
        factors.solve(rhs, x);
        let Some(coarse) = self.coarse.as_mut().filter(|_| self.has_coarse) else {
            return;
        };
        self.smoother.weighted_residual(rhs, x, &mut self.swept);
        self.transfer
            .restrict(&self.swept, &coarse.level.smoother.weights, &mut coarse.rhs);
        coarse.solve();
        each_part(x.len(), &mut *x, |rows, x| {
            self.transfer.prolong(&coarse.directions[0], rows, x)
        });
        self.smoother.multiply(x, &mut self.swept, |_, _| []);
        each_part(x.len(), &mut self.swept[..], |rows, residual| {
            combine(-1.0, residual, 1.0, &rhs[rows])
        });
        set_length(&mut self.correction, x.len());
        factors.solve(&self.swept, &mut self.correction);
        each_part(x.len(), x, |rows, x| {
            combine(1.0, x, 1.0, &self.correction[rows])
        });
    }
}

impl Coarse {
    /// Sets up the visits and the vectors for a new matrix, whose finer one has so many entries.
    fn fit(&mut self, finer_entries: usize, is_stationary: bool) {
        let limit = if is_stationary {
            TWO_VISITS_STATIONARY
        } else {
            TWO_VISITS
        };
        self.is_stationary = is_stationary;
        self.level.is_visited_twice =
            self.matrix.values.len() as f64 <= finer_entries as f64 * limit;
        let count = self.matrix.width;
        for buffer in self
            .directions
            .iter_mut()
            .chain(&mut self.images)
            .chain([&mut self.rhs])
        {
            set_length(buffer, padded(count));
        }
        self.rhs[count..].fill(0.0);
    }

    /// Leaves the correction in the first direction: one or two cycles, combined.
    fn solve(&mut self) {
        self.level.apply(&self.rhs, &mut self.directions[0]);
        if self.level.exact.is_some() || self.is_stationary && !self.level.is_visited_twice {
            return;
        }
        let weights = if self.is_stationary {
            self.level
                .smoother
                .multiply(&self.directions[0], &mut self.images[0], |_, _| []);
            self.visit_again(1.0);
            (1.0, 1.0)
        } else {
            self.galerkin_weights()
        };
        let [first, second] = &mut self.directions;
        each_part(first.len(), &mut first[..], |rows, first| {
            if weights.1 == 0.0 {
                first
                    .iter_mut()
                    .for_each(|value| *value *= weights.0 as f32);
            } else {
                combine(weights.0, first, weights.1, &second[rows]);
            }
        });
    }

    /// Finds the second direction, for the residual after a step `alpha` along the first.
    fn visit_again(&mut self, alpha: f64) {
        each_part(self.rhs.len(), &mut self.rhs[..], |rows, rhs| {
            combine(1.0, rhs, -alpha, &self.images[0][rows]);
        });
        self.level.apply(&self.rhs, &mut self.directions[1]);
    }

    /// The weights of the two directions that make the residual orthogonal to both.
    fn galerkin_weights(&mut self) -> (f64, f64) {
        let smoother = &self.level.smoother;
        let first = &self.directions[0];
        let [energy, projection] = smoother.multiply(first, &mut self.images[0], |rows, image| {
            let [weights, first, rhs] =
                [&smoother.weights, first, &self.rhs].map(|vector| &vector[rows.clone()]);
            [image, rhs].map(|other| sum_products([weights, first, other]))
        });
        // Without symmetry the energy need not be positive; the cycle then stands as it is.
        if !(energy > 0.0 && projection > 0.0) {
            return (1.0, 0.0);
        }
        let alpha = projection / energy;
        if !self.level.is_visited_twice {
            return (alpha, 0.0);
        }
        self.visit_again(alpha);
        let smoother = &self.level.smoother;
        let [first, second] = &self.directions;
        let [first_image, second_image] = &mut self.images;
        let [second_energy, from_first, onto_first, projection] =
            smoother.multiply(second, second_image, |rows, image| {
                let [weights, first, second, first_image, rhs] =
                    [&smoother.weights, first, second, first_image, &self.rhs]
                        .map(|vector| &vector[rows.clone()]);
                [
                    (second, image),
                    (second, first_image),
                    (first, image),
                    (second, rhs),
                ]
                .map(|(test, other)| sum_products([weights, test, other]))
            });
        let remaining = second_energy - from_first * (onto_first / energy);
        if remaining > INDEPENDENT * second_energy.abs() {
            let second_alpha = projection / remaining;
            (alpha - onto_first / energy * second_alpha, second_alpha)
        } else {
            (alpha, 0.0)
        }
    }
}
