//! The presolved problem of a model: without auxiliary variables and slacks, and with each equation
//! as the row of a variable. It has the structure that the user had in mind.

use super::model::{Kind, MixedModel};
use crate::presolve::Reduction;
use crate::problem::Problem;
use crate::sparse::{Csr, places_among};

/// What becomes of the bounds on unpaired variables.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum SideBounds {
    /// They are left out. Most only repeat what the conditions imply.
    Dropped,
    /// They stay, so that the variable's equation may fail where it is on one.
    Kept,
}

pub(super) struct Reduced<'a> {
    model: &'a MixedModel,
    /// The model as a problem, in which the unpaired variables hold the equations in their order.
    square: Problem,
    /// The model's variable and row behind each of that problem's. A constant has no row.
    variables: Vec<usize>,
    rows: Vec<Option<usize>>,
    reduction: Reduction,
}

impl<'a> Reduced<'a> {
    /// `None` if a substitution overflows.
    pub fn new(model: &'a MixedModel, side_bounds: SideBounds) -> Option<Self> {
        let variables: Vec<usize> = (0..model.variables())
            .filter(|&i| model.kinds[i] != Kind::Unused)
            .collect();
        let mut equations = model.equations();
        let row_of = |&i: &usize| match model.kinds[i] {
            Kind::Paired(j) => Some(j),
            Kind::Unpaired => equations.next(),
            Kind::Constant | Kind::Unused => None,
        };
        let rows: Vec<Option<usize>> = variables.iter().map(row_of).collect();
        let is_open: Vec<bool> = variables
            .iter()
            .map(|&i| model.kinds[i] == Kind::Unpaired)
            .collect();
        let bounds = |(&i, &is_open): (&usize, &bool)| match side_bounds {
            SideBounds::Dropped if is_open => (f64::NEG_INFINITY, f64::INFINITY),
            _ => model.bounds(i),
        };
        let (lower, upper): (Vec<_>, Vec<_>) = variables.iter().zip(&is_open).map(bounds).unzip();

        let places = places_among(model.variables(), variables.iter().copied());
        let mut matrix = Csr::with_width(variables.len());
        for row in &rows {
            for (c, v) in row.iter().flat_map(|&j| model.rows().row_at(j, &places)) {
                matrix.push(c, v);
            }
            matrix.end_row();
        }
        let q = rows
            .iter()
            .map(|row| row.map_or(0.0, |j| model.stated.constants[j]))
            .collect();
        let square = Problem::from_csr(matrix, q, &vec![1; rows.len()])
            .ok()?
            .with_bounds(&lower, &upper)
            .ok()?;
        let reduction = Reduction::of_unpaired(&square, is_open)?;
        Some(Self {
            model,
            square,
            variables,
            rows,
            reduction,
        })
    }

    pub fn problem(&self) -> &Problem {
        self.reduction.problem()
    }

    /// The model's variable behind variable `k` of the problem.
    pub fn variable(&self, k: usize) -> usize {
        self.variables[self.reduction.original_variable(k)]
    }

    /// The problem's point for the model's `x`.
    pub fn point(&self, x: &[f64]) -> Vec<f64> {
        let used: Vec<f64> = self.variables.iter().map(|&i| x[i]).collect();
        self.reduction.convert(&used)
    }

    /// The model's x for a `point` of the problem. It may break side bounds.
    pub fn restore(&self, point: &[f64]) -> Vec<f64> {
        let mut x = vec![0.0; self.model.variables()];
        for (&i, value) in self
            .variables
            .iter()
            .zip(self.reduction.restore(&self.square, point))
        {
            x[i] = value;
        }
        x
    }

    /// The multipliers of the model's rows for a certificate `y` of the problem.
    pub fn multipliers(&self, y: &[f64]) -> Vec<f64> {
        let mut multipliers = vec![0.0; self.model.row_count()];
        for (row, value) in self
            .rows
            .iter()
            .zip(self.reduction.restore_certificate(&self.square, y))
        {
            if let Some(j) = *row {
                multipliers[j] = value;
            }
        }
        multipliers
    }
}
