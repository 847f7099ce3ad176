//! The answer so far of a search for the average reward, and its test.

use super::quotient::NodeValues;
use crate::driver::{Ledger, Method, PASSED, Settings};
use crate::models::mdp::bellman;
use crate::models::mdp::solution::MdpSolution;
use crate::problem::Mdp;
use crate::status::{Status, Strategy};
use crate::verify::{AverageResidual, Equations, GAIN_ALLOWANCE, RewardSizes};

/// A plain residual above this is worth a warning: the best gain may have fewer than six digits.
const NOTABLE_PLAIN_RESIDUAL: f64 = 1e-6;

pub(super) struct Run<'a> {
    pub mdp: Mdp<'a>,
    pub sizes: RewardSizes,
    pub settings: &'a Settings,
    pub ledger: Ledger,
    pub gain: Vec<f64>,
    pub bias: Vec<f64>,
    pub policy: Vec<usize>,
    /// The errors of these three, if they have been measured.
    pub residual: Option<AverageResidual>,
    /// The largest difference between the gain and what the policy earns, over its scale. It is
    /// infinite if the policy could not be evaluated.
    pub policy_error: f64,
    /// The multiple of the gain that was added to the bias.
    pub multiple_of_gain: f64,
    /// The limit that has ended the run, if one has.
    pub limit: Option<Status>,
    /// Why some stage has stalled.
    pub stall: Option<&'static str>,
}

impl<'a> Run<'a> {
    pub fn new(mdp: Mdp<'a>, sizes: RewardSizes, settings: &'a Settings, ledger: Ledger) -> Self {
        let n = mdp.states();
        Self {
            mdp,
            sizes,
            settings,
            ledger,
            gain: vec![0.0; n],
            bias: vec![0.0; n],
            policy: (0..n).map(|state| mdp.actions(state).start).collect(),
            residual: None,
            policy_error: 0.0,
            multiple_of_gain: 0.0,
            limit: None,
            stall: None,
        }
    }

    /// The settings of a solve for a total reward, on the threads and within the limits of this
    /// run. No other method follows policy iteration: where a huge bias fails their test, it may
    /// pass ours.
    pub fn inner_settings(&self) -> Settings {
        Settings {
            method: Method::Marching,
            threads: None,
            estimate_error: false,
            ..self.ledger.settings_left()
        }
    }

    /// Takes in the cost and the status of such a solve, whose answer is used.
    pub fn take(&mut self, found: &NodeValues) {
        self.ledger.add(&found.report);
        match found.status {
            Status::Solved => {}
            Status::Stalled | Status::Infeasible => {
                self.stall =
                    Some("the total reward on the way to the end components was not found");
            }
            limit => self.limit = Some(limit),
        }
    }

    /// Tests the answer, and reports it.
    pub fn conclude(self) -> MdpSolution {
        let settings = self.settings;
        let residual = self.residual.unwrap_or_else(|| {
            let equations = Equations::new(
                self.mdp,
                &self.gain,
                self.sizes,
                settings.absolute_tolerance,
            );
            equations.residual(&self.bias, &self.policy)
        });
        let status = match self.limit {
            Some(limit) => limit,
            None if residual.backward <= settings.tolerance && self.earns_gain() => Status::Solved,
            None => Status::Stalled,
        };
        let mut report = self.ledger.report();
        report.residual = residual.backward;
        report.local_residual = GAIN_ALLOWANCE * residual.backward;
        report.plain_residual = residual.plain;
        report.finished_by = Strategy::Marching;
        report.message = self.message(status, residual);
        if self.multiple_of_gain > 0.0 {
            report.warnings.push(format!(
                "Some actions lose so little gain that the optimality equations take them for ties. To keep the \
                 policy from them, the bias holds {:.1e} times the gain.",
                self.multiple_of_gain
            ));
        } else if status == Status::Solved && residual.plain > NOTABLE_PLAIN_RESIDUAL {
            report.warnings.push(format!(
                "The bias is so large that its rounding leaves residuals of {:.0e} times the gain. If the process \
                 keeps returning to those states, another policy may earn as much more.",
                residual.plain
            ));
        }
        bellman::warn_of_method(settings, &mut report);
        MdpSolution {
            status,
            values: self.gain,
            bias: Some(self.bias),
            actions: self.policy,
            report,
        }
    }

    fn earns_gain(&self) -> bool {
        self.policy_error <= GAIN_ALLOWANCE * self.settings.tolerance
    }

    fn message(&self, status: Status, residual: AverageResidual) -> String {
        let cause = match status {
            Status::Solved => return PASSED.into(),
            Status::IterationLimit => "the iteration limit was reached",
            Status::TimeLimit => "the time limit was reached",
            Status::Interrupted => "the run was interrupted",
            _ => self
                .stall
                .unwrap_or("the process is too ill-conditioned for the tolerance"),
        };
        if residual.backward <= self.settings.tolerance && !self.earns_gain() {
            return format!(
                "Not solved: {cause}. The optimality equations hold, but an evaluation of the policy \
                 does not confirm that it earns the gain."
            );
        }
        format!(
            "Not solved: {cause}. The optimality equations have an error of {:.1e} in state {}, counted from 0, \
             where {:.1e} is allowed.",
            residual.backward, residual.state, self.settings.tolerance
        )
    }
}
