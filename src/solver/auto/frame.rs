//! The user's problem in another order and other units.

use std::borrow::Cow;

use super::scaling::{self, Scales};
use crate::linalg::structure::{self, Dominance};
use crate::problem::Problem;
use crate::stop::{Stop, Stopped};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Units {
    User,
    /// Columns are scaled to make the rows dominant, if they can be.
    Dominant,
    /// Rows, columns and the q of each independent part are of order 1, whatever the user's units were.
    Fitted,
    /// The same by Ruiz's rounds alone, which stay nearer to the user's units.
    Ruiz,
}

/// The way from a problem to the one that the strategies work on. A point on a bound
/// stays exactly on it on the way back.
pub(super) struct Frame {
    units: Units,
    /// `None` where the problem serves as it is.
    image: Option<Image>,
    stale: bool,
    dominance: Dominance,
}

struct Image {
    problem: Problem,
    /// The original variable, row and entry behind each of the image's.
    variables: Vec<u32>,
    rows: Vec<u32>,
    entries: Vec<u32>,
    scales: Scales,
    /// The original value of each variable when the image's is 1.
    units: Vec<f64>,
}

impl Frame {
    pub fn new(original: &Problem, units: Units, stop: &Stop) -> Result<Self, Stopped> {
        let (rows, blocks) = (original.rows(), |i| original.block(i));
        let dominance = Dominance::of(rows, blocks);
        // Sweeps, bands and caches need neighbours near each other. A random graph has no such order.
        let reorder = dominance.is_scattered() && original.variables() > 200 && !structure::expands(rows, blocks);
        let order = match units {
            _ if reorder => Some(structure::local_order(rows, blocks, stop)?),
            Units::User => None,
            _ => Some((0..original.variables() as u32).collect()),
        };
        let image = order.map(|variables| {
            let (problem, rows, entries) = original.permuted(&variables, stop)?;
            Ok(Image { problem, variables, rows, entries, scales: Scales::default(), units: Vec::new() })
        });
        let image = image.transpose()?;
        Ok(Self { units, stale: image.is_some(), image, dominance })
    }

    pub fn values_changed(&mut self) {
        self.stale = true;
    }

    /// Brings the frame up to date with `original`. Returns whether its matrix changed.
    pub fn refresh(&mut self, original: &Problem, stop: &Stop) -> Result<bool, Stopped> {
        let stale = self.stale;
        if let Some(image) = &mut self.image {
            if stale {
                image.write_matrix(original, self.units, stop)?;
            }
            image.write_vectors(original);
            if self.units != Units::User {
                image.divide_parts(&scaling::data_sizes(&image.problem));
            }
        }
        if stale {
            let problem = self.problem(original);
            self.dominance = Dominance::of(problem.rows(), |i| problem.block(i));
        }
        self.stale = false;
        Ok(stale)
    }

    pub fn problem<'a>(&'a self, original: &'a Problem) -> &'a Problem {
        self.image.as_ref().map_or(original, |image| &image.problem)
    }

    pub fn dominance(&self) -> Dominance {
        self.dominance
    }

    /// The original point `start`, or else 0, in the frame and within the bounds of its `problem`.
    pub fn point(&self, problem: &Problem, start: Option<&[f64]>) -> Vec<f64> {
        let Some(start) = start else { return problem.nearest_to_zero() };
        let mut x = self.convert(start);
        problem.clamp(&mut x);
        x
    }

    /// Values of the original variables in the frame's order and units.
    pub fn convert(&self, values: &[f64]) -> Vec<f64> {
        let Some(image) = &self.image else { return values.to_vec() };
        image.variables.iter().enumerate().map(|(k, &i)| values[i as usize] / image.units[k]).collect()
    }

    /// `x` as a point of the original problem.
    pub fn restore<'a>(&self, original: &Problem, x: &'a [f64]) -> Cow<'a, [f64]> {
        let Some(image) = &self.image else { return x.into() };
        let mut restored = vec![0.0; x.len()];
        for (k, (i, &x)) in image.variables.iter().map(|&i| i as usize).zip(x).enumerate() {
            restored[i] = match x {
                x if x == image.problem.lower()[k] => original.lower()[i],
                x if x == image.problem.upper()[k] => original.upper()[i],
                x => x * image.units[k],
            };
        }
        restored.into()
    }

    /// The original variable behind variable `k`.
    pub fn original_variable(&self, k: usize) -> usize {
        self.image.as_ref().map_or(k, |image| image.variables[k] as usize)
    }

    /// The original row behind row `j`, and what it was multiplied by, up to a factor for each part.
    pub fn original_row(&self, j: usize) -> (usize, f64) {
        self.image.as_ref().map_or((j, 1.0), |image| (image.rows[j] as usize, image.scales.rows[j]))
    }
}

impl Image {
    fn write_matrix(&mut self, original: &Problem, units: Units, stop: &Stop) -> Result<(), Stopped> {
        stop.check()?;
        let source = original.rows().values;
        self.problem
            .values_mut()
            .iter_mut()
            .zip(&self.entries)
            .for_each(|(value, &entry)| *value = source[entry as usize]);
        self.scales = match units {
            Units::User => Scales::ones(original),
            Units::Dominant => scaling::make_dominant(&self.problem, stop)?,
            Units::Fitted | Units::Ruiz => scaling::equilibrate(&self.problem, units == Units::Fitted, stop)?,
        };
        if units != Units::User {
            self.problem.scale_matrix(&self.scales.rows, &self.scales.columns);
        }
        stop.check()
    }

    fn write_vectors(&mut self, original: &Problem) {
        self.units.clone_from(&self.scales.columns);
        let (q, lower, upper) = self.problem.vectors_mut();
        for ((q, &j), scale) in q.iter_mut().zip(&self.rows).zip(&self.scales.rows) {
            *q = original.q()[j as usize] * scale;
        }
        for (k, &i) in self.variables.iter().enumerate() {
            lower[k] = original.lower()[i as usize] / self.units[k];
            upper[k] = original.upper()[i as usize] / self.units[k];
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
}
