//! Factors that outlive their matrix, as the preconditioner of the next ones.
//!
//! If d unknowns have gone and a have come since A was factored, the new matrix times `A⁻¹` differs
//! from I by a matrix of rank at most `d + 2a`. GCR then ends within one step more than that, and
//! the factors are kept until those steps would have cost as much as new ones.

use super::gcr::{Cycle, GcrLimits, MOST_STEPS, gcr};
use super::refine::{Factorization, Refined};
use crate::linalg::cost::Cost;
use crate::linalg::interface::{Analysis, LinalgError, LinearSolver, Square, Symmetry, places_of};
use crate::linalg::pace::Pace;
use crate::linalg::record::Record;
use crate::sparse::Rows;
use crate::stop::Stop;

/// The relative residual of a lagged solve. Callers take a direct solve for exact, whatever their
/// forcing term.
const FORCING: f64 = 1e-11;

pub(crate) struct Lagged<F> {
    direct: Refined<F>,
    /// The labels of the factored matrix, or none.
    factored: Vec<u32>,
    /// The substitutions that take as long as its factors did, less those that lagging has added.
    credit: usize,
    /// Set while the current matrix is another one.
    newer: Option<Newer>,
    /// The labels do not show changes of the values, so old factors may fail. The next few
    /// matrices are then factored anew.
    record: Record,
    work: f64,
}

/// A matrix that has not been factored.
struct Newer {
    labels: Vec<u32>,
    symmetry: Symmetry,
    /// The place of each unknown in the factored matrix.
    places: Vec<Option<u32>>,
    /// The steps that a solve is expected to take.
    steps: usize,
}

impl<F: Factorization> Lagged<F> {
    pub fn boxed(factors: F) -> Box<Self> {
        Box::new(Self {
            direct: *Refined::boxed(factors),
            factored: Vec::new(),
            credit: 0,
            newer: None,
            record: Record::default(),
            work: 0.0,
        })
    }

    /// `matrix`, if the present factors are worth keeping for it.
    fn near(&self, matrix: Square<'_>) -> Option<Newer> {
        let is_unsuited = matrix.has_new_rows || matrix.may_be_nearly_singular;
        let may_lag = !(is_unsuited || self.record.is_passed_over() || self.factored.is_empty());
        let labels = matrix.labels.filter(|_| may_lag)?;
        let places: Vec<_> = places_of(labels, &self.factored).collect();
        let stayed = places.iter().flatten().count();
        let steps = (self.factored.len() - stayed) + 2 * (labels.len() - stayed) + 1;
        (steps <= self.most_steps()).then(|| Newer {
            labels: labels.to_vec(),
            symmetry: matrix.symmetry,
            places,
            steps,
        })
    }

    fn most_steps(&self) -> usize {
        self.credit.min(MOST_STEPS)
    }

    /// Solves with the `newer` matrix, and returns whether x is as good as a direct solve's.
    fn iterate(
        &mut self,
        (matrix, newer): (Rows<'_>, &Newer),
        (rhs, x): (&[f64], &mut [f64]),
        stop: &Stop,
    ) -> Result<bool, LinalgError> {
        let mut old = vec![0.0; self.factored.len()];
        let limits = GcrLimits::with_factors(FORCING, self.most_steps());
        let multiply = |z: &[f64], out: &mut [f64]| matrix.multiply(z, out);
        let factors = &mut self.direct.factors;
        let Cycle { steps, .. } = gcr(multiply, (rhs, x), limits, |vector| {
            stop.check()?;
            old.fill(0.0);
            for (value, place) in vector.iter().zip(&newer.places) {
                if let Some(place) = place {
                    old[*place as usize] = *value;
                }
            }
            factors.solve_in_place(&mut old)?;
            for (i, (value, place)) in vector.iter_mut().zip(&newer.places).enumerate() {
                *value = match place {
                    Some(place) => old[*place as usize],
                    None => *value / matrix.norm(i),
                };
            }
            Ok(())
        })?;
        self.credit = self.credit.saturating_sub(steps.saturating_sub(1));
        self.work += steps as f64 * self.direct.work_per_step(matrix);
        Ok(self.direct.accepts(matrix, (rhs, x), 10.0 * FORCING))
    }
}

impl<F: Factorization> LinearSolver for Lagged<F> {
    fn predict(&mut self, matrix: Square<'_>, stop: &Stop) -> Result<Cost, LinalgError> {
        self.direct.predict(matrix, stop)
    }

    fn cost(&self, matrix: Rows<'_>) -> Cost {
        self.direct.cost(matrix)
    }

    fn analyse(&mut self, matrix: Square<'_>, stop: &Stop) -> Result<(), LinalgError> {
        self.record.age();
        self.newer = self.near(matrix);
        if self.newer.is_some() {
            return Ok(());
        }
        self.factored.clear();
        self.direct.analyse(matrix, stop)
    }

    fn analysis(&self) -> Option<&Analysis> {
        self.direct.factors.analysis()
    }

    fn factor(&mut self, matrix: Square<'_>, stop: &Stop) -> Result<(), LinalgError> {
        if self.newer.is_some() {
            return Ok(());
        }
        self.factored.clear();
        self.direct.factor(matrix, stop)?;
        self.factored.extend(matrix.labels.unwrap_or_default());
        self.credit = self
            .cost(matrix.rows)
            .substitutions(matrix.rows.values.len());
        Ok(())
    }

    fn solve(
        &mut self,
        matrix: Rows<'_>,
        rhs: &[f64],
        x: &mut [f64],
        forcing: f64,
        pace: &mut Pace<'_>,
        stop: &Stop,
    ) -> Result<(), LinalgError> {
        if let Some(newer) = self.newer.take() {
            if newer.steps <= self.most_steps() {
                let outcome = self.iterate((matrix, &newer), (rhs, x), stop);
                if outcome != Ok(false) {
                    log::debug!("the last factors have served as a preconditioner");
                    self.record.win();
                    self.newer = Some(newer);
                    return outcome.map(drop);
                }
                log::debug!("the last factors have failed as a preconditioner");
                self.record.lose(true, true);
            }
            let square = Square {
                labels: Some(&newer.labels),
                ..Square::new(matrix, newer.symmetry)
            };
            self.factored.clear();
            self.direct.analyse(square, stop)?;
            self.factor(square, stop)?;
        }
        self.direct.solve(matrix, rhs, x, forcing, pace, stop)
    }

    fn take_work(&mut self) -> f64 {
        std::mem::take(&mut self.work) + self.direct.take_work()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::direct::Frontal;
    use crate::models::Family;
    use crate::sparse::Csr;

    /// Solves on a cube without the unknowns `gone`, whose odd rows have the diagonal multiplied
    /// by `stiffness`. Returns whether the factors were kept.
    fn lags(solver: &mut Lagged<Frontal>, gone: std::ops::Range<u32>, stiffness: f64) -> bool {
        let cube = Family::Obstacle3d.build(14).unwrap();
        let labels: Vec<u32> = (0..14u32.pow(3)).filter(|i| !gone.contains(i)).collect();
        let mut matrix = Csr::with_width(labels.len());
        for &i in &labels {
            for (c, v) in cube.rows().row(i as usize) {
                let factor = if c == i as usize && i % 2 == 1 {
                    stiffness
                } else {
                    1.0
                };
                if let Ok(place) = labels.binary_search(&(c as u32)) {
                    matrix.push(place, factor * v);
                }
            }
            matrix.end_row();
        }
        let square = Square {
            labels: Some(&labels),
            ..Square::new(matrix.rows(), Symmetry::Symmetric)
        };
        let wanted: Vec<f64> = labels.iter().map(|&i| f64::from(i).cos()).collect();
        let [mut rhs, mut x] = [(); 2].map(|()| vec![0.0; labels.len()]);
        matrix.rows().multiply(&wanted, &mut rhs);
        let (stop, mut pace) = (Stop::default(), Pace::new(f64::INFINITY, None));
        solver.analyse(square, &stop).unwrap();
        solver.factor(square, &stop).unwrap();
        solver
            .solve(matrix.rows(), &rhs, &mut x, 0.05, &mut pace, &stop)
            .unwrap();
        assert!(
            x.iter()
                .zip(&wanted)
                .all(|(x, wanted)| (x - wanted).abs() < 1e-8)
        );
        solver.newer.is_some()
    }

    #[test]
    fn factors_are_kept_for_a_few_changes_until_that_has_cost_as_much_as_they_did() {
        let mut solver = Lagged::boxed(Frontal::default());
        assert!(!lags(&mut solver, 1000..1001, 1.0));
        assert!(!lags(&mut solver, 1000..1030, 1.0));
        let kept = (0..20)
            .take_while(|_| lags(&mut solver, 1001..1031, 1.0))
            .count();
        assert!((1..6).contains(&kept), "{kept}");
    }

    #[test]
    fn other_values_get_new_factors_and_lagging_then_rests() {
        let mut solver = Lagged::boxed(Frontal::default());
        assert!(!lags(&mut solver, 0..0, 1.0) && lags(&mut solver, 0..1, 1.0));
        assert!(!lags(&mut solver, 0..1, 50.0) && !lags(&mut solver, 0..2, 50.0));
    }
}
