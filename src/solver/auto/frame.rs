//! The user's problem in another order and other units.

use super::scaling::{self, Scales};
use crate::Problem;
use crate::linalg::structure::{self, Dominance};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Units {
    User,
    /// Rows, columns and q are of order 1.
    Equilibrated,
}

/// The way from a problem to the one that the strategies work on. Scales are powers of two, so
/// the way back is exact.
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
    /// In the original order.
    scales: Scales,
    /// Divides q and the bounds.
    size: f64,
}

impl Frame {
    pub fn new(original: &Problem, units: Units) -> Self {
        let (rows, blocks) = (original.rows(), |i| original.block(i));
        let dominance = Dominance::of(rows, blocks);
        // Sweeps, bands and caches need neighbours near each other. A random graph has no such order.
        let reorder = dominance.scattered > 0.6 && original.variables() > 200 && !structure::expands(rows, blocks);
        let order = match units {
            _ if reorder => Some(structure::local_order(rows, blocks)),
            Units::Equilibrated => Some((0..original.variables() as u32).collect()),
            Units::User => None,
        };
        let image = order.map(|variables| {
            let (problem, rows, entries) = original.permuted(&variables);
            Image { problem, variables, rows, entries, scales: Scales::default(), size: 1.0 }
        });
        Self { units, stale: image.is_some(), image, dominance }
    }

    pub fn values_changed(&mut self) {
        self.stale = true;
    }

    /// Brings the frame up to date with `original`. Returns whether its matrix changed.
    pub fn refresh(&mut self, original: &Problem) -> bool {
        let stale = std::mem::take(&mut self.stale);
        if let Some(image) = &mut self.image {
            if stale {
                image.scales = if self.units == Units::User { Scales::ones(original) } else { scaling::equilibrate(original) };
                image.write_matrix(original);
            }
            image.size = if self.units == Units::User { 1.0 } else { scaling::data_size(original, &image.scales) };
            image.write_vectors(original);
        }
        if stale {
            let problem = self.problem(original);
            self.dominance = Dominance::of(problem.rows(), |i| problem.block(i));
        }
        stale
    }

    pub fn problem<'a>(&'a self, original: &'a Problem) -> &'a Problem {
        self.image.as_ref().map_or(original, |image| &image.problem)
    }

    pub fn dominance(&self) -> Dominance {
        self.dominance
    }

    /// The original point `start`, or else 0, in the frame and within the bounds of its `problem`.
    pub fn point(&self, problem: &Problem, start: Option<&[f64]>) -> Vec<f64> {
        let mut x = match (start, &self.image) {
            (None, _) => vec![0.0; problem.variables()],
            (Some(start), None) => start.to_vec(),
            (Some(start), Some(image)) => image.variables.iter().map(|&i| start[i as usize] / image.unit(i as usize)).collect(),
        };
        problem.clamp(&mut x);
        x
    }

    /// `x` as a point of the original problem; `buffer` holds it if the two differ.
    pub fn restore<'a>(&self, x: &'a [f64], buffer: &'a mut Vec<f64>) -> &'a [f64] {
        let Some(image) = &self.image else { return x };
        buffer.resize(x.len(), 0.0);
        image.variables.iter().zip(x).for_each(|(&i, x)| buffer[i as usize] = x * image.unit(i as usize));
        buffer
    }

    /// Multipliers of the frame's rows as multipliers of the original rows.
    pub fn restore_multipliers(&self, y: &[f64]) -> Vec<f64> {
        let mut restored = y.to_vec();
        if let Some(image) = &self.image {
            image.rows.iter().zip(y).for_each(|(&j, y)| restored[j as usize] = y * image.scales.rows[j as usize]);
        }
        restored
    }
}

impl Image {
    /// The original value of variable `i` when the image's is 1.
    fn unit(&self, i: usize) -> f64 {
        self.scales.columns[i] * self.size
    }

    fn write_matrix(&mut self, original: &Problem) {
        let (source, values) = (original.rows(), self.problem.parts_mut().0);
        let rows = self.rows.iter().flat_map(|&j| std::iter::repeat_n(j as usize, source.span(j as usize).len()));
        for ((value, &entry), j) in values.iter_mut().zip(&self.entries).zip(rows) {
            let column = source.columns[entry as usize] as usize;
            *value = source.values[entry as usize] * self.scales.rows[j] * self.scales.columns[column];
        }
    }

    fn write_vectors(&mut self, original: &Problem) {
        let (_, q, lower, upper) = self.problem.parts_mut();
        for (q, &j) in q.iter_mut().zip(&self.rows) {
            *q = original.q()[j as usize] * self.scales.rows[j as usize] / self.size;
        }
        for ((lower, upper), &i) in lower.iter_mut().zip(upper).zip(&self.variables) {
            let unit = self.scales.columns[i as usize] * self.size;
            (*lower, *upper) = (original.lower()[i as usize] / unit, original.upper()[i as usize] / unit);
        }
    }
}
