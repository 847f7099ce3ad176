//! The prolongation P, and the coarse matrix `PᵀS A P`, where S is the row scale of the system.

use std::ops::Range;

use super::aggregates::aggregates;
use super::product::product;
use crate::linalg::selection::Selection;
use crate::parallel;
use crate::sparse::{Csr, Fields, dot};
use crate::stop::{Stop, Stopped};

/// A vector is left out on an aggregate where less than this share of it is new, as is a rotation
/// about a line of nodes.
const INDEPENDENT: f64 = 1e-6;
/// `ω ρ(D⁻¹A)`, which minimises the energy of the columns of P.
const DAMPING: f64 = 4.0 / 3.0;
/// The steps of the power method, which give ρ to about a tenth.
const POWER_STEPS: usize = 10;

pub(crate) struct Prolongation {
    matrix: Csr,
    transpose: Csr,
}

impl Prolongation {
    /// P, the coarse matrix, and its near-nullspace.
    pub fn new(
        system: Selection<'_>,
        diagonal: &[f64],
        fields: &Fields,
        stop: &Stop,
    ) -> Result<(Self, Csr, Fields), Stopped> {
        let n = system.size();
        let (tentative, coarse_fields) =
            tentative(&aggregates(system, diagonal, &fields.nodes), fields);
        let row = |i: usize, factor: f64| {
            system
                .rows_of(i)
                .flat_map(move |j| system.matrix.row(j))
                .map(move |(c, v)| (c, factor * v))
        };
        let omega = DAMPING / spectral_radius(system, diagonal);
        let smoothing = |i: usize| row(i, -omega / diagonal[i]).chain([(i, 1.0)]);
        let matrix = product(n, smoothing, tentative.rows(), stop)?;
        let image = product(
            n,
            |i| row(i, system.scale.of(i, diagonal[i])),
            matrix.rows(),
            stop,
        )?;
        let transpose = matrix.rows().transpose();
        let restriction = transpose.rows();
        let coarse = product(matrix.width, |k| restriction.row(k), image.rows(), stop)?;
        Ok((Self { matrix, transpose }, coarse, coarse_fields))
    }

    /// Makes the correction of unknown `i` 0.
    pub fn remove(&mut self, i: usize) {
        let span = self.matrix.rows().span(i);
        self.matrix.values[span].fill(0.0);
    }

    /// `Pᵀ fine`, divided by the `weights`.
    pub fn restrict(&self, fine: &[f32], weights: &[f32], coarse: &mut [f32]) {
        let (rows, count) = (self.transpose.rows(), self.matrix.width);
        parallel::each_by(
            rows.chunk(count),
            count,
            &mut coarse[..count],
            |items, coarse| {
                for (k, value) in items.zip(coarse) {
                    *value = rows.fold(k, 0.0, |sum, i, v| sum + v * f64::from(fine[i])) as f32
                        / weights[k];
                }
            },
        );
    }

    /// Adds `P coarse` to `fine`, which holds these `rows`.
    pub fn prolong(&self, coarse: &[f32], rows: Range<usize>, fine: &mut [f32]) {
        let matrix = self.matrix.rows();
        for (i, value) in (rows.start..matrix.height()).zip(fine) {
            *value += matrix.fold(i, 0.0, |sum, k, v| sum + v * f64::from(coarse[k])) as f32;
        }
    }
}

/// T and the coarse near-nullspace, by Gram and Schmidt's method on each of the `aggregates`.
fn tentative(aggregates: &Csr, fields: &Fields) -> (Csr, Fields) {
    let count = fields.mode_count;
    let mut transpose = Csr::with_width(fields.of.len());
    let mut coarse = Fields {
        mode_count: count,
        ..Fields::default()
    };
    for node in 0..aggregates.rows().height() {
        let members = aggregates.rows().row(node).map(|(i, _)| i);
        let given: Vec<Vec<f64>> = (0..count)
            .map(|k| members.clone().map(|i| fields.modes_of(i)[k]).collect())
            .collect();
        let mut basis: Vec<Vec<f64>> = Vec::new();
        for vector in &given {
            let mut new = vector.clone();
            for old in basis.iter().chain(&basis) {
                let share = dot(old, &new);
                new.iter_mut()
                    .zip(old)
                    .for_each(|(new, old)| *new -= share * old);
            }
            let norm = dot(&new, &new).sqrt();
            if norm.is_normal() && norm > INDEPENDENT * dot(vector, vector).sqrt() {
                basis.push(new.into_iter().map(|value| value / norm).collect());
            }
        }
        for (column, field) in basis.iter().zip(0..) {
            members
                .clone()
                .zip(column)
                .for_each(|(i, &value)| transpose.push(i, value));
            transpose.end_row();
            coarse.of.push(field);
            coarse.nodes.push(node as u32);
            coarse
                .modes
                .extend(given.iter().map(|vector| dot(column, vector)));
        }
    }
    (transpose.rows().transpose(), coarse)
}

/// ρ(D⁻¹A), from below.
fn spectral_radius(system: Selection<'_>, diagonal: &[f64]) -> f64 {
    let mut x: Vec<f64> = (0..system.size()).map(|i| ((i * i) as f64).sin()).collect();
    let mut image = x.clone();
    let mut radius = 1.0f64;
    for _ in 0..POWER_STEPS {
        parallel::fill(&mut image, |i| system.dot(i, &x) / diagonal[i] / radius);
        radius *= (dot(&image, &image) / dot(&x, &x)).sqrt();
        std::mem::swap(&mut x, &mut image);
    }
    radius.max(1.0)
}
