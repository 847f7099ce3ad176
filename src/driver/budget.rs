//! How much work an attempt may do. Work is counted in multiplications, so runs repeat.

use std::fmt;

use serde::Serialize;

use crate::linalg::{Backend, Cost};
use crate::methods::{Flow, Halt};
use crate::presolve::View;
use crate::stop::Stop;

/// What a step is allowed beside a factorisation: its own passes, and a long Krylov solve or a
/// fallback to pivoted LU.
const PASSES_ALLOWED: f64 = 500.0;

/// Where the work of a linear system is not predicted, it is allowed this much for each entry.
const UNPREDICTED_WORK: f64 = 2e4;

/// Predicting the fill takes a few hundred passes, so an attempt gets several times that first.
const PASSES_BEFORE_PREDICTION: f64 = 1200.0;
/// So little work, a fraction of a second, is never too much.
pub(super) const ALWAYS_ALLOWED: f64 = 1e9;

/// The work that an attempt may do before it gives way to the next.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Budget {
    /// As much as this many Newton steps that each factor a whole Jacobian with the predicted fill.
    Steps(u32),
    /// This many multiplications.
    Work(f64),
    /// As many products with N as take the time of this many eliminations with the predicted fill.
    Eliminations(u32),
}

impl Budget {
    pub(super) const UNLIMITED: Self = Self::Work(f64::INFINITY);
}

impl fmt::Display for Budget {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&match self {
            Self::Steps(1) => "1 step".into(),
            Self::Steps(steps) => format!("{steps} steps"),
            Self::Eliminations(count) => format!("{count} factors"),
            Self::Work(work) => format!("{work:.0e} ops"),
        })
    }
}

/// Holds one attempt to its budget.
#[derive(Clone, Copy)]
pub(super) struct Meter<'a> {
    pub budget: Budget,
    /// The problem by whose size steps are measured.
    pub view: View<'a>,
    /// The work of the run before the attempt.
    pub work_before: f64,
    pub backend: Backend,
}

impl Meter<'_> {
    /// Ends the attempt if it has overspent, now that the run has done `work`. The fill is
    /// predicted only when the rest of the allowance is gone, so a quick solve never pays for that.
    pub fn check(&self, work: f64, stop: &Stop) -> Flow {
        let spent = work - self.work_before;
        let is_within = match self.budget {
            Budget::Work(limit) => spent <= limit,
            Budget::Eliminations(count) => {
                let passes = spent / self.entries();
                let covers =
                    |cost: Cost| passes <= f64::from(count) * cost.passes(self.entries() as usize);
                passes <= PASSES_BEFORE_PREDICTION
                    || self.view.elimination(stop)?.is_none_or(covers)
            }
            Budget::Steps(steps) => {
                let passes = PASSES_ALLOWED * self.entries();
                let covers = |system: f64| spent <= f64::from(steps) * (passes + system);
                spent <= ALWAYS_ALLOWED || covers(0.0) || covers(self.system_work(stop)?)
            }
        };
        if is_within {
            Ok(())
        } else {
            Err(Halt::OverBudget)
        }
    }

    fn entries(&self) -> f64 {
        self.view.problem().matrix().nnz() as f64
    }

    /// What one whole system is expected to take with the back end.
    fn system_work(&self, stop: &Stop) -> Flow<f64> {
        let problem = self.view.problem();
        let predicted = match self.backend {
            // The largest system is the certificate's, with an unknown for each row and column.
            Backend::Dense => Some(Cost::dense(problem.variables() + problem.row_count())),
            Backend::Iterative => None,
            _ => self.view.elimination(stop)?,
        };
        Ok(predicted.map_or(UNPREDICTED_WORK * self.entries(), |cost| cost.work))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::Diagnosis;
    use crate::models::Family;

    #[test]
    fn steps_are_worth_their_passes_and_a_factorisation() {
        let problem = Family::Obstacle3d.build(20).unwrap();
        let diagnosis = Diagnosis::new(&problem);
        let view = View::of(&problem, &diagnosis);
        let stop = Stop::default();
        let step = PASSES_ALLOWED * problem.matrix().nnz() as f64
            + view.elimination(&stop).unwrap().unwrap().work;
        let meter = Meter {
            budget: Budget::Steps(100),
            view,
            work_before: step,
            backend: Backend::Auto,
        };
        assert_eq!(meter.check(100.5 * step, &stop), Ok(()));
        assert_eq!(meter.check(101.5 * step, &stop), Err(Halt::OverBudget));

        let dense = Meter {
            backend: Backend::Dense,
            ..meter
        };
        assert_eq!(dense.check(100.0 * Cost::dense(8000).work, &stop), Ok(()));
    }
}
