//! The units in which the methods for nonlinear problems compare variables and slacks.

use crate::parallel;
use crate::problem::{Linearisation, Shape};
use crate::sparse::greatest;

/// A row's size is at least this share of its value, so that a row whose derivative nearly vanishes
/// does not outweigh all others.
const LEAST_SHARE_OF_VALUE: f64 = 1e-6;

/// The size of each variable and each row at one point.
#[derive(Default)]
pub(crate) struct Units {
    pub variables: Vec<f64>,
    pub rows: Vec<f64>,
}

impl Units {
    /// `max(|x_i|, 1)` for a variable, and its largest term `|F′_jc| size_c` for a row. A slack of
    /// 1 then takes a change of x by about its size, whatever the row was multiplied by.
    pub fn at(point: &Linearisation) -> Self {
        let variables = parallel::map(point.x.len(), |i| point.x[i].abs().max(1.0));
        let jacobian = point.rows();
        let term = |v: f64, size: f64| [v.abs() * size];
        let mut rows = vec![0.0; point.slack.len()];
        jacobian.fill(
            &mut rows,
            #[inline(always)]
            |j| {
                let value = point.slack[j].abs();
                let size = match jacobian
                    .reduce(j, &variables, term, |top, term| greatest(term, top))[0]
                {
                    0.0 => value,
                    largest => largest.max(LEAST_SHARE_OF_VALUE * value),
                };
                if size.is_normal() { size } else { 1.0 }
            },
        );
        Self { variables, rows }
    }

    /// Those in which a `point` off its bounds is at least 1 from them, and has slacks of at most 1.
    /// Equal products in these units make a weighted central path that passes near the point.
    pub fn on_central_path(point: &Linearisation, shape: &Shape) -> Self {
        let (mut units, conditions) = (Self::at(point), &shape.conditions);
        for (i, size) in units.variables.iter_mut().enumerate() {
            let x = point.x[i];
            let distance = (x - conditions.lower()[i]).min(conditions.upper()[i] - x);
            *size = if distance.is_normal() {
                size.min(distance)
            } else {
                *size
            };
        }
        parallel::update(&mut units.rows, |j, size| {
            *size = size.max(point.slack[j].abs())
        });
        units
    }

    /// Gives each row the mean size of all. That suits a gradient, whose rows share their unit.
    pub fn level_rows(&mut self) {
        let count = self.rows.len();
        let mean = parallel::total(count, |j| self.rows[j] / count as f64);
        self.rows.fill(mean);
    }
}
