//! The Newton system that both smoothings share: `(own_i e_i + Σ weight_j N_j) · dx = rhs_i`.

use super::balance;
use super::stage::Stage;
use crate::linalg::{Backend, LinalgError, Square, Symmetry, System};
use crate::smoothing::Jacobian;

/// A variable whose own weight is this many times its rows' is as good as fixed.
const RIGID: f64 = 1e30;

pub(super) struct Newton {
    jacobian: Jacobian,
    system: System,
    balance: Option<Option<Vec<f64>>>,
    /// Each equation is multiplied by this, so that its rows' weights add up to 1 or to its balance.
    scale: Vec<f64>,
    diagonal: Vec<f64>,
    weights: Vec<f64>,
    rhs: Vec<f64>,
    known: Vec<f64>,
}

impl Newton {
    pub fn new(backend: Backend) -> Self {
        let [scale, diagonal, weights, rhs, known] = Default::default();
        Self {
            jacobian: Jacobian::default(),
            system: System::new(backend),
            balance: None,
            scale,
            diagonal,
            weights,
            rhs,
            known,
        }
    }

    pub fn values_changed(&mut self) {
        self.balance = None;
    }

    /// Factors the system with `N + proximal · I` in place of N.
    pub fn factor(
        &mut self,
        stage: &mut Stage<'_, '_>,
        own: &[f64],
        weights: &[f64],
        proximal: f64,
    ) -> Result<(), LinalgError> {
        let problem = stage.problem;
        let usage = &mut stage.monitor.usage;
        let balance = match &mut self.balance {
            Some(known) => known,
            unknown => {
                self.system.new_pattern();
                unknown.insert(balance::find(problem, &usage.stop)?)
            }
        };
        self.weights.resize(weights.len(), 0.0);
        for buffer in [&mut self.scale, &mut self.diagonal, &mut self.rhs, &mut self.known] {
            buffer.resize(own.len(), 0.0);
        }
        for (i, &own) in own.iter().enumerate() {
            let (block, sign) = (problem.block(i), balance.as_ref().map_or(1.0, |balance| balance[i]));
            let total = weights[block.clone()].iter().sum::<f64>().max(own / RIGID);
            self.scale[i] = sign / total;
            self.diagonal[i] = sign * (own / total + proximal);
            block
                .clone()
                .for_each(|j| self.weights[j] = if block.len() == 1 { sign } else { weights[j] * self.scale[i] });
        }
        self.jacobian.assemble(problem, &self.diagonal, &self.weights, &usage.stop)?;
        self.system.factor(square(&self.jacobian, balance), usage)
    }

    /// The typical size of `N̄⁻¹ · 1`, where N̄ holds the mean row of each block: how much larger x is
    /// than the slacks that hold it. `None` if N̄ is singular or has a diagonal entry that is not positive.
    pub fn compliance(&mut self, stage: &mut Stage<'_, '_>) -> Option<f64> {
        if stage.dominance.positive < 1.0 {
            return None;
        }
        let (problem, n) = (stage.problem, stage.problem.variables());
        self.factor(stage, &vec![0.0; n], &vec![1.0; problem.row_count()], 1e-15).ok()?;
        let (rhs, mut x): (Vec<f64>, _) = ((0..n).map(|i| problem.block(i).len() as f64).collect(), vec![0.0; n]);
        self.solve(stage, &rhs, &mut x, 1e-2).ok()?;
        let size = x.iter().map(|x| x.abs()).sum::<f64>() / n as f64;
        (size < 1e11 && crate::problem::max_abs(&x) < 1e2 * size).then_some(size.max(1.0))
    }

    pub fn solve(
        &mut self,
        stage: &mut Stage<'_, '_>,
        rhs: &[f64],
        step: &mut [f64],
        forcing: f64,
    ) -> Result<(), LinalgError> {
        let jacobian = &self.jacobian;
        let balance = self.balance.as_ref().ok_or(LinalgError::Singular)?;
        // The bulk of a nearly fixed variable's step is known. Taking it out first keeps its huge
        // right-hand side from hiding the errors of the other rows.
        let (rows, mut any) = (jacobian.rows(), false);
        for (i, rhs) in rhs.iter().enumerate() {
            self.rhs[i] = rhs * self.scale[i];
            let is_stiff = self.diagonal[i].abs() > 1e4 && self.rhs[i].abs() > 1e2;
            self.known[i] = if is_stiff { self.rhs[i] / rows.entry(i, i) } else { 0.0 };
            any |= is_stiff;
        }
        for (i, rhs) in self.rhs.iter_mut().enumerate().filter(|_| any) {
            let others: f64 = rows.row(i).filter(|&(c, _)| c != i).map(|(c, v)| v * self.known[c]).sum();
            *rhs = if self.known[i] == 0.0 { *rhs - others } else { -others };
        }
        self.system.solve(square(jacobian, balance), &self.rhs, step, forcing, &mut stage.monitor.usage)?;
        step.iter_mut().zip(&self.known).for_each(|(step, known)| *step += known);
        Ok(())
    }
}

fn square<'a>(jacobian: &'a Jacobian, balance: &Option<Vec<f64>>) -> Square<'a> {
    Square::new(jacobian.rows(), if balance.is_some() { Symmetry::Symmetric } else { Symmetry::General })
}
