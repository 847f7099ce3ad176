//! The diagnosis and the plan of a problem, for a user to read.

use serde::Serialize;

use super::budget::Budget;
use super::nested::reduction;
use super::plan::{
    Entry, Form, Given, PRINCIPAL_PIVOTING, forms_after, last_resorts, opening, paths, steps,
};
use crate::analysis::Diagnosis;
use crate::presolve::{Relaxation, Scaling, Variant};
use crate::problem::Problem;
use crate::sparse::bandwidth;
use crate::status::Strategy;
use crate::stop::Stop;

/// What [`Method::Auto`](crate::Method::Auto) sees in a problem, and what it would do about it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Explanation {
    /// The properties of N that the choices depend on.
    pub diagnosis: Findings,
    /// The attempts of a cold solve, in order. The first to settle the problem ends the run.
    pub plan: Vec<PlannedAttempt>,
}

/// The properties of N that choices depend on. Signs and dominance are taken from a sample of the
/// rows.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Findings {
    /// Whether the diagonal is positive. The diagonal entry of a row of block i is that in column
    /// i.
    pub positive_diagonal: bool,
    /// The mean share of `Σ |off-diagonal|` that is negative: 1 in a Z-matrix.
    pub negative_share: f64,
    /// The mean of `Σ |off-diagonal| / |diagonal|`.
    pub dominance_ratio: f64,
    /// Whether N is nearly diagonally dominant: that ratio is at most 1.1, or 1.5 if it is nearly a
    /// Z-matrix. Active-set steps are then tried first. Single rows need not be dominant.
    pub dominant: bool,
    /// Whether it is, or scaling the columns may make it so.
    pub dominant_up_to_scaling: bool,
    /// Whether scaling the rows can make N symmetric.
    pub symmetric_up_to_scaling: bool,
    /// The share of the places in N that hold an entry.
    pub density: f64,
    /// The largest distance of an entry from the diagonal.
    pub half_bandwidth: usize,
    /// Whether neighbourhoods grow as in a mesh, and not as in a random graph.
    pub mesh_like: bool,
    /// Whether the rows are those of a decision process whose transitions have a direction, as
    /// under advection, and which is undiscounted or mixes slowly. Policy iteration is then tried
    /// first.
    pub travels: bool,
    /// The entries in a triangular factor of a whole Jacobian; `None` for a large random graph.
    pub predicted_fill: Option<f64>,
    /// The multiplications that make that factor.
    pub predicted_work: Option<f64>,
    /// The variables that the presolve leaves, if it removes anything.
    pub presolved_variables: Option<usize>,
    /// The rows that it leaves.
    pub presolved_rows: Option<usize>,
    /// The variables whose row or column is dense, if they are few enough to be set aside.
    pub border: usize,
    /// The parts that do not depend on each other.
    pub parts: usize,
}

/// An [`Attempt`](crate::Attempt) that has yet to be made.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PlannedAttempt {
    /// What will be tried.
    pub strategy: Strategy,
    /// The form of the problem that it will work on.
    pub variant: Variant,
    /// The units that it will work in.
    pub scaling: Scaling,
    /// The work that it may do.
    pub budget: Budget,
    /// Why it will be tried, in words.
    pub reason: &'static str,
}

/// Diagnoses `problem` and plans its solve, without solving it.
///
/// ```
/// use vlcp::{Strategy, models::Family};
///
/// let explanation = vlcp::explain(&Family::Hjb.build(10)?);
/// assert!(explanation.diagnosis.dominant);
/// assert_eq!(explanation.plan[0].strategy, Strategy::ActiveSet);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn explain(problem: &Problem) -> Explanation {
    let diagnosis = Diagnosis::new(problem);
    let mut plan = Vec::new();
    let mut presolved = None;
    if let Some(reduction) = reduction(problem, &diagnosis) {
        let reduced = reduction.problem();
        presolved = Some((reduced.variables(), reduced.row_count()));
        plan = attempts(reduced, &Diagnosis::new(reduced));
        for attempt in plan
            .iter_mut()
            .filter(|attempt| attempt.variant == Variant::Whole)
        {
            attempt.variant = Variant::Presolved;
        }
    }
    plan.extend(attempts(problem, &diagnosis));
    Explanation {
        diagnosis: findings(problem, &diagnosis, presolved),
        plan,
    }
}

/// The attempts of a cold solve that follow from the matrix itself.
fn attempts(problem: &Problem, diagnosis: &Diagnosis) -> Vec<PlannedAttempt> {
    let has_idle = Relaxation::without_idle(problem).is_some();
    let has_slight_rows = Relaxation::of_slight_rows(problem).is_some();
    let applies = |entry: &Entry| match entry.variant {
        Variant::WithoutIdle => has_idle,
        Variant::SlightRows => has_slight_rows,
        Variant::Eased => false,
        _ => true,
    };
    let describe = |Entry {
                        algorithm,
                        variant,
                        scaling,
                        budget,
                        reason,
                        ..
                    }| PlannedAttempt {
        strategy: algorithm.strategy(),
        variant,
        scaling,
        budget,
        reason,
    };
    let given = Given::COLD;
    let condensation = Entry {
        variant: Variant::Condensed,
        reason: "few variables have bounds, so the others are eliminated once",
        ..PRINCIPAL_PIVOTING
    };
    let mut entries = opening(problem, diagnosis, given);
    entries.extend(steps(problem, diagnosis, given));
    entries.extend(
        forms_after(problem, diagnosis, given)
            .contains(&Form::Condensed)
            .then_some(condensation),
    );
    entries.extend(paths(problem, diagnosis, given));
    entries.extend(last_resorts(problem));
    entries.into_iter().filter(applies).map(describe).collect()
}

fn findings(
    problem: &Problem,
    diagnosis: &Diagnosis,
    presolved: Option<(usize, usize)>,
) -> Findings {
    let never = Stop::default();
    let dominance = diagnosis.dominance(problem);
    let elimination = diagnosis
        .pattern
        .elimination(problem, &never)
        .ok()
        .flatten();
    Findings {
        positive_diagonal: dominance.has_positive_diagonal(),
        negative_share: dominance.negative,
        dominance_ratio: dominance.ratio,
        dominant: dominance.is_nearly_dominant(),
        dominant_up_to_scaling: dominance.is_nearly_dominant()
            || diagnosis.may_be_dominant(problem),
        symmetric_up_to_scaling: matches!(diagnosis.symmetrizer(problem, &never), Ok(Some(_))),
        density: diagnosis.pattern.density,
        half_bandwidth: bandwidth(problem.rows(), |i| problem.block(i), usize::MAX),
        mesh_like: diagnosis.pattern.is_mesh(problem),
        travels: diagnosis.is_directed(problem),
        predicted_fill: elimination.map(|cost| cost.entries),
        predicted_work: elimination.map(|cost| cost.work),
        presolved_variables: presolved.map(|sizes| sizes.0),
        presolved_rows: presolved.map(|sizes| sizes.1),
        border: diagnosis.pattern.border(problem).len(),
        parts: problem.parts().count(),
    }
}
