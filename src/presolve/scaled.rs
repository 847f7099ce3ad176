//! A problem in another order and other units.

use std::cell::OnceCell;

use super::ordering::cuthill_mckee;
use super::scaling::{self, Scales, Scaling};
use crate::analysis::{Diagnosis, Symmetrizer, USABLE, get_or_try};
use crate::counters::{Preparation, count};
use crate::parallel;
use crate::problem::Problem;
use crate::sparse::{Dominance, Fields, places_among};
use crate::stop::{Stop, Stopped};

/// A reordered and scaled copy of an original problem, and the way back. A point on a bound stays
/// exactly on it on the way back.
pub(crate) struct ScaledProblem {
    pub problem: Problem,
    /// For [`Scaling::Dominant`], how dominant the rows have become.
    pub dominance: Option<Dominance>,
    /// For [`Scaling::None`], the original's fields in this order.
    pub fields: Option<Fields>,
    scaling: Scaling,
    /// The original variable, row and entry behind each of the copy's.
    variables: Vec<u32>,
    rows: Vec<u32>,
    entries: Vec<u32>,
    /// The copy's variable for each original one.
    places: Vec<u32>,
    scales: Scales,
    /// The original value of each variable when the copy's is 1.
    units: Vec<f64>,
    /// The original's symmetrizer in these units.
    symmetrizer: OnceCell<Symmetrizer>,
}

impl ScaledProblem {
    /// The pattern of the copy, or `None` if the original serves as it is. The values, q and the
    /// bounds are still to be written.
    pub fn new(
        original: &Problem,
        diagnosis: &Diagnosis,
        scaling: Scaling,
        stop: &Stop,
    ) -> Result<Option<Self>, Stopped> {
        let variables = if diagnosis.wants_reordering(original) {
            log::debug!("the variables are scattered, so they are renumbered");
            count(Preparation::Ordering);
            cuthill_mckee(original.rows(), |i| original.block(i), stop)?
        } else if scaling == Scaling::None {
            return Ok(None);
        } else {
            (0..original.variables() as u32).collect()
        };
        let (problem, rows, entries) = original.permuted(&variables, stop)?;
        Ok(Some(Self {
            problem,
            dominance: None,
            fields: None,
            scaling,
            places: places_among(variables.len(), variables.iter().map(|&i| i as usize)),
            variables,
            rows,
            entries,
            scales: Scales::default(),
            units: Vec::new(),
            symmetrizer: OnceCell::new(),
        }))
    }

    /// Takes over the values of the original N, and scales them.
    pub fn write_matrix(
        &mut self,
        original: &Problem,
        diagnosis: &Diagnosis,
        stop: &Stop,
    ) -> Result<(), Stopped> {
        stop.check()?;
        let source = original.rows().values;
        parallel::fill(self.problem.values_mut(), |k| {
            source[self.entries[k] as usize]
        });
        self.symmetrizer = OnceCell::new();
        self.fields = (self.scaling == Scaling::None)
            .then(|| diagnosis.fields(original))
            .flatten()
            .map(|fields| fields.pick(&self.variables));
        let weights = || {
            let weights = diagnosis.symmetrizer(original, stop)?;
            Ok(weights.map(|weights| self.reorder(weights)))
        };
        self.scales = match self.scaling {
            Scaling::None => Scales::ones(original),
            Scaling::Dominant => {
                scaling::make_dominant(&self.problem, weights()?.as_deref(), stop)?
            }
            Scaling::Fitted | Scaling::Ruiz => {
                let fit = self.scaling == Scaling::Fitted;
                scaling::equilibrate(&self.problem, weights()?.as_deref(), fit, stop)?
            }
        };
        if self.scaling != Scaling::None {
            self.problem
                .scale_matrix(&self.scales.rows, &self.scales.columns);
        }
        let measure = || Dominance::of(self.problem.rows(), |i| self.problem.block(i));
        self.dominance = (self.scaling == Scaling::Dominant).then(measure);
        stop.check()
    }

    /// Takes over the original q and bounds, and scales them.
    pub fn write_vectors(&mut self, original: &Problem) {
        self.units.clone_from(&self.scales.columns);
        let (q, lower, upper) = self.problem.vectors_mut();
        for ((q, &j), scale) in q.iter_mut().zip(&self.rows).zip(&self.scales.rows) {
            *q = original.q()[j as usize] * scale;
        }
        for (k, &i) in self.variables.iter().enumerate() {
            lower[k] = original.lower()[i as usize] / self.units[k];
            upper[k] = original.upper()[i as usize] / self.units[k];
        }
        if self.scaling != Scaling::None {
            self.divide_parts(&scaling::data_sizes(&self.problem));
        }
    }

    /// Divides q and the bounds of each independent part by its size, which leaves N as it is.
    fn divide_parts(&mut self, sizes: &[f64]) {
        for k in 0..self.units.len() {
            let size = sizes[self.problem.parts().of(k)];
            let block = self.problem.block(k);
            let (q, lower, upper) = self.problem.vectors_mut();
            for q in &mut q[block] {
                *q /= size;
            }
            lower[k] /= size;
            upper[k] /= size;
            self.units[k] *= size;
        }
    }

    /// The symmetrizer of the copy.
    pub fn symmetrizer(
        &self,
        original: &Problem,
        diagnosis: &Diagnosis,
        stop: &Stop,
    ) -> Result<Option<&[f64]>, Stopped> {
        let convert = || {
            Ok(diagnosis
                .symmetrizer(original, stop)?
                .and_then(|weights| self.rescale(weights)))
        };
        Ok(get_or_try(&self.symmetrizer, convert)?.as_deref())
    }

    /// If W symmetrizes N, then `W C R⁻¹` symmetrizes `R N C`. Each part's first weight is made 1.
    fn rescale(&self, original_weights: &[f64]) -> Symmetrizer {
        let parts = self.problem.parts();
        let mut first = vec![None; parts.count()];
        let mut weights = self.reorder(original_weights);
        for (k, weight) in weights.iter_mut().enumerate() {
            *weight *= self.scales.columns[k] / self.scales.rows[k];
            *weight /= *first[parts.of(k)].get_or_insert(*weight);
        }
        weights
            .iter()
            .all(|weight| USABLE.contains(&weight.abs()))
            .then_some(weights)
    }

    fn reorder<T: Copy>(&self, values: &[T]) -> Vec<T> {
        self.variables.iter().map(|&i| values[i as usize]).collect()
    }

    /// Values of the original variables in the copy's order and units.
    pub fn convert(&self, values: &[f64]) -> Vec<f64> {
        self.variables
            .iter()
            .zip(&self.units)
            .map(|(&i, unit)| values[i as usize] / unit)
            .collect()
    }

    /// `x` as a point of the original problem.
    pub fn restore(&self, original: &Problem, x: &[f64]) -> Vec<f64> {
        debug_assert_eq!(x.len(), self.variables.len());
        let Self {
            problem,
            places,
            units,
            ..
        } = self;
        parallel::map(x.len(), |i| {
            let k = places[i] as usize;
            match x[k] {
                x if x == problem.lower()[k] => original.lower()[i],
                x if x == problem.upper()[k] => original.upper()[i],
                x => x * units[k],
            }
        })
    }

    /// The original variable behind variable `k`.
    pub fn original_variable(&self, k: usize) -> usize {
        self.variables[k] as usize
    }

    /// The original row behind row `j`, and what it was multiplied by, up to a factor for each
    /// part.
    pub fn original_row(&self, j: usize) -> (usize, f64) {
        (self.rows[j] as usize, self.scales.rows[j])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::models::Family;

    #[test]
    fn a_scaled_copy_keeps_its_symmetry_and_its_bounds() {
        let mut original = Family::Torsion.build(6).unwrap();
        let units = |period: i32| (0..36).map(|i| 7f64.powi(i % period)).collect::<Vec<_>>();
        original.scale_matrix(&units(3), &units(5));
        let diagnosis = Diagnosis::new(&original);
        let stop = Stop::default();
        for scaling in [Scaling::Dominant, Scaling::Fitted, Scaling::Ruiz] {
            let mut scaled = ScaledProblem::new(&original, &diagnosis, scaling, &stop)
                .unwrap()
                .unwrap();
            scaled.write_matrix(&original, &diagnosis, &stop).unwrap();
            scaled.write_vectors(&original);
            assert_eq!(
                scaled.restore(&original, scaled.problem.upper()),
                original.upper()
            );

            let weights = scaled
                .symmetrizer(&original, &diagnosis, &stop)
                .unwrap()
                .unwrap();
            let rows = scaled.problem.rows();
            let mirrors = |i: usize| {
                rows.row(i).all(|(c, v)| {
                    (weights[c] * rows.entry(c, i) / (weights[i] * v) - 1.0).abs() < 1e-12
                })
            };
            assert!((0..36).all(mirrors), "{scaling}");
        }
    }
}
