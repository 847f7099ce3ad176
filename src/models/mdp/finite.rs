//! The expected total reward of a finite number of periods, by backward induction.

use super::horizon::{Horizon, Schedule};
use super::solution::{apply_sign, report_infinite};
use crate::driver::{Ledger, Settings, on_threads};
use crate::linalg::{available_memory, fits_in_memory};
use crate::models::error::{ModelError, require};
use crate::problem::{BellmanOperator, Mdp};
use crate::sparse::max_abs;
use crate::status::{Status, Strategy};
use crate::stop::Stop;

/// Solves `mdp`, whose rewards are the user's times `sign`. The terminal values and those returned
/// are the user's, and the `pairs` are actions of `mdp`.
pub(super) fn solve(
    mdp: Mdp<'_>,
    (discount, sign): (f64, f64),
    horizon: &Horizon,
    settings: &Settings,
) -> Result<Schedule, ModelError> {
    settings.validate()?;
    let ledger = Ledger::new(settings);
    let terminal = terminal_values(mdp.states(), sign, horizon)?;
    let mut tables = Tables::allocate(mdp.states(), horizon)?;
    let job = || {
        let mut induction = Induction {
            operator: BellmanOperator::new(mdp, discount),
            mdp,
            discount,
            stop: &ledger.usage.stop,
            periods: 0,
        };
        let outcome = if horizon.keeps_all {
            induction.fill(&mut tables, &terminal, horizon.periods)
        } else {
            induction.repeat(&mut tables, terminal, horizon.periods)
        };
        (outcome.err().unwrap_or(Status::Solved), induction.periods)
    };
    let size = mdp.transitions.values.len().max(mdp.states());
    let (status, periods) = on_threads(settings, size, job)?;

    let Tables {
        mut values,
        actions,
    } = tables;
    apply_sign(sign, &mut values);
    let mut report = ledger.report();
    report.iterations = periods;
    report.finished_by = Strategy::BackwardInduction;
    report.message = message(status, periods, horizon.periods);
    if status == Status::Solved {
        // The values are defined by the recursion that has computed them.
        (
            report.residual,
            report.local_residual,
            report.plain_residual,
        ) = (0.0, 0.0, 0.0);
        report_infinite(&values[..mdp.states()], &mut report);
    }
    Ok(Schedule {
        status,
        states: mdp.states(),
        values,
        pairs: actions,
        report,
    })
}

fn terminal_values(states: usize, sign: f64, horizon: &Horizon) -> Result<Vec<f64>, ModelError> {
    let Some(given) = &horizon.terminal else {
        return Ok(vec![0.0; states]);
    };
    require(given.len() == states, || {
        format!(
            "there are {} terminal values for {states} states",
            given.len()
        )
    })?;
    match given
        .iter()
        .position(|value| value.is_nan() || sign * value == f64::INFINITY)
    {
        Some(state) => Err(ModelError::Invalid(format!(
            "state {state} (counted from 0) has the terminal value {}",
            given[state]
        ))),
        None => Ok(given.iter().map(|value| sign * value).collect()),
    }
}

fn message(status: Status, done: usize, periods: usize) -> String {
    let cause = match status {
        Status::Solved if done == periods => {
            return format!("All {periods} periods were computed.");
        }
        Status::Solved => return format!("The values no longer change after {done} periods."),
        Status::TimeLimit => "the time limit was reached",
        Status::Interrupted => "the run was interrupted",
        _ => "a value overflows",
    };
    format!("Not solved: {cause}. The answer is that for {done} periods in place of {periods}.")
}

/// A row of values and a row of actions for each period that is kept.
struct Tables {
    values: Vec<f64>,
    actions: Vec<usize>,
}

impl Tables {
    fn allocate(states: usize, horizon: &Horizon) -> Result<Self, ModelError> {
        if !horizon.keeps_all {
            return Ok(Self {
                values: vec![0.0; states],
                actions: vec![0; states * horizon.periods.min(1)],
            });
        }
        let periods = horizon.periods;
        let bytes = (2.0 * periods as f64 + 1.0) * states as f64 * size_of::<f64>() as f64;
        // The reservation is a trial, which a limit on the address space would refuse.
        let fits =
            fits_in_memory(bytes as u64) && Vec::<u8>::new().try_reserve(bytes as usize).is_ok();
        require(fits, || {
            format!(
                "the tables for {periods} periods of {states} states need {:.1} GB, and {:.1} GB are free; keep \
                 the first period only, or shorten the horizon",
                bytes / 1e9,
                available_memory() as f64 / 1e9
            )
        })?;
        Ok(Self {
            values: vec![0.0; states * periods + states],
            actions: vec![0; states * periods],
        })
    }
}

struct Induction<'a> {
    operator: BellmanOperator<'a>,
    mdp: Mdp<'a>,
    discount: f64,
    stop: &'a Stop,
    /// The periods computed so far.
    periods: usize,
}

impl Induction<'_> {
    /// Computes the period before the `next`, or returns the status that ends the run.
    fn step(
        &mut self,
        next: &[f64],
        values: &mut [f64],
        actions: &mut [usize],
    ) -> Result<(), Status> {
        self.stop.check()?;
        self.operator.apply(next, values, actions);
        let has_overflowed = |(state, value): (usize, &f64)| match *value {
            f64::NEG_INFINITY => !self.must_risk_forbidden_end(state, next),
            value => !value.is_finite(),
        };
        if max_abs(values).is_infinite() && values.iter().enumerate().any(has_overflowed) {
            return Err(Status::Stalled);
        }
        self.periods += 1;
        Ok(())
    }

    /// Whether each action of `state` may lead to one whose `next` value is −∞.
    fn must_risk_forbidden_end(&self, state: usize, next: &[f64]) -> bool {
        let is_forbidden = |(successor, _): (usize, f64)| next[successor] == f64::NEG_INFINITY;
        let risks = |action| self.mdp.transitions.row(action).any(is_forbidden);
        self.discount > 0.0 && self.mdp.actions(state).all(risks)
    }

    /// Fills the `tables` from their end, and cuts off the rows that it does not reach.
    fn fill(
        &mut self,
        tables: &mut Tables,
        terminal: &[f64],
        periods: usize,
    ) -> Result<(), Status> {
        let n = terminal.len();
        tables.values[periods * n..].copy_from_slice(terminal);
        // Without states there is nothing to compute, however many periods are asked for.
        let outcome = (0..if n > 0 { periods } else { 0 })
            .rev()
            .try_for_each(|period| {
                let (values, later) = tables.values[period * n..].split_at_mut(n);
                self.step(&later[..n], values, &mut tables.actions[period * n..][..n])
            });
        let missing = (periods - self.periods) * n;
        tables.values.drain(..missing);
        tables.actions.drain(..missing);
        outcome
    }

    /// Leaves the earliest period in the `tables`. Once the values repeat, so do all before them.
    fn repeat(
        &mut self,
        tables: &mut Tables,
        terminal: Vec<f64>,
        periods: usize,
    ) -> Result<(), Status> {
        let mut values = std::mem::replace(&mut tables.values, terminal);
        let mut actions = std::mem::take(&mut tables.actions);
        while self.periods < periods {
            actions.resize(values.len(), 0);
            self.step(&tables.values, &mut values, &mut actions)?;
            std::mem::swap(&mut tables.values, &mut values);
            std::mem::swap(&mut tables.actions, &mut actions);
            if tables.values == values {
                break;
            }
        }
        Ok(())
    }
}
