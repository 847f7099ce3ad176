//! The status, the report and the message of a nonlinear run.

use super::watch::Watch;
use crate::driver::message::{PASSED, advice};
use crate::driver::report::Solution;
use crate::listing::list;
use crate::problem::{Evaluator, Linearisation, Shape};
use crate::status::Status;
use crate::verify::Criterion;
use crate::verify::nonlinear::{Failure, Test, Verdict};

/// A message names so many of the worst rows.
const WORST_ROWS: usize = 3;

/// What messages call rows and variables.
pub(crate) trait Naming {
    fn row(&self, j: usize) -> String;
    fn variable(&self, i: usize) -> String;
}

/// The user's names, or else numbers from 1.
impl Naming for Shape {
    fn row(&self, j: usize) -> String {
        named("row", &self.row_names, j)
    }

    fn variable(&self, i: usize) -> String {
        named("variable", &self.variable_names, i)
    }
}

/// The names of the rows in the order in which an evaluator hands them out.
struct Exchanged<'a, 'f>(&'a dyn Naming, &'a Evaluator<'f>);

impl Naming for Exchanged<'_, '_> {
    fn row(&self, j: usize) -> String {
        self.0.row(self.1.stated_row(j))
    }

    fn variable(&self, i: usize) -> String {
        self.0.variable(i)
    }
}

fn named(kind: &str, names: &[String], k: usize) -> String {
    match names.get(k) {
        Some(name) => format!("{kind} `{name}`"),
        None => format!("{kind} {}", k + 1),
    }
}

/// The rows in which F or F′ is not finite.
pub(super) struct Undefined {
    what: &'static str,
    rows: Vec<usize>,
}

impl Undefined {
    pub fn values(slack: &[f64]) -> Option<Self> {
        Self::among("function", slack.len(), |j| !slack[j].is_finite())
    }

    pub fn derivatives(point: &Linearisation) -> Option<Self> {
        let is_undefined = |j| point.rows().row(j).any(|(_, v)| !v.is_finite());
        Self::among("derivative", point.slack.len(), is_undefined)
    }

    fn among(what: &'static str, count: usize, holds: impl Fn(usize) -> bool) -> Option<Self> {
        let rows: Vec<usize> = (0..count).filter(|&j| holds(j)).collect();
        (!rows.is_empty()).then_some(Self { what, rows })
    }

    fn words(&self, naming: &dyn Naming) -> String {
        let rows = list(self.rows.iter().map(|&j| naming.row(j)));
        format!("At the start, the {} is not finite in {rows}.", self.what)
    }
}

/// What a run has noted beside its best point.
#[derive(Default)]
pub(super) struct Ending {
    pub at_start: Option<Undefined>,
    /// Whether a point nearby has taken the place of an undefined start.
    pub has_moved: bool,
}

impl Ending {
    /// The result of a run that `ended` so. Only the test of its best point makes it `solved`.
    pub fn conclude(self, ended: Status, mut watch: Watch<'_>, naming: &dyn Naming) -> Solution {
        let (evaluator, settings) = (watch.evaluator, watch.settings);
        let (shape, naming) = (evaluator.shape, &Exchanged(naming, evaluator));
        let is_wanted = if watch.best.verdict.passes() {
            settings.estimate_error
        } else {
            watch.best.verdict.natural.is_finite() && evaluator.poll().is_ok()
        };
        let point = is_wanted.then(|| watch.judge_best().ok()).flatten();
        let best = &watch.best;
        let verdict = &best.verdict;
        let status = match ended {
            _ if verdict.passes() => Status::Solved,
            Status::Solved => Status::Stalled,
            other => other,
        };

        let mut report = watch.ledger.report();
        report.evaluations = evaluator.evaluations.get();
        report.jacobians = evaluator.jacobians.get();
        report.residual = verdict.natural;
        report.plain_residual = verdict.natural;
        report.local_residual = verdict.local;
        report.finished_by = best.strategy;
        let undefined = self.at_start.as_ref().map(|rows| rows.words(naming));
        let could_not_begin = status == Status::Stalled && report.attempts.is_empty();
        match undefined {
            Some(words) if could_not_begin || !verdict.natural.is_finite() => {
                let advice = "Give another start, or bounds within which it is defined.";
                report.message = format!("Not solved. {words} {advice}");
            }
            _ => {
                report.message = message(status, &watch, point.as_ref(), naming);
                let moved = if self.has_moved {
                    " The run began at another point."
                } else {
                    ""
                };
                report.warnings.extend(undefined.map(|words| words + moved));
            }
        }
        if let Some(point) = point.filter(|_| settings.estimate_error) {
            report.error_estimate = watch.estimate_error(&point);
        }
        let best = watch.best;
        Solution {
            status,
            active: shape.domain.active(&best.x, &best.slack),
            slack: evaluator.stated_slack(&best.slack),
            x: best.x,
            certificate: None,
            report,
        }
    }
}

/// The outcome in words, for a best point where F is finite. The function there is `at` hand unless
/// the run was stopped.
fn message(
    status: Status,
    watch: &Watch<'_>,
    at: Option<&Linearisation>,
    naming: &dyn Naming,
) -> String {
    if status == Status::Solved {
        return PASSED.into();
    }
    let mut sentences = vec![shortfall(&watch.best.verdict, &watch.test, naming)];
    sentences.extend(
        at.iter()
            .flat_map(|at| empty_lines(watch.evaluator.shape, at, naming)),
    );
    format!(
        "Not solved. {} {}",
        sentences.join(" "),
        what_to_try(status, watch)
    )
}

/// Which test has failed, and where.
fn shortfall(verdict: &Verdict, test: &Test<'_>, naming: &dyn Naming) -> String {
    let worst = verdict.worst_rows.iter().take(WORST_ROWS);
    let rows = list(worst.map(|&j| naming.row(j)));
    let natural = verdict.natural;
    match verdict.failure {
        Some(Failure::Natural) if !verdict.worst_rows.is_empty() => format!(
            "The natural residual is {natural:.1e}, above its limit of {:.1e}, and worst in {rows}.",
            test.natural_limit
        ),
        None | Some(Failure::Natural) => format!("The natural residual is {natural:.1e}."),
        Some(Failure::OffBound) => format!(
            "The natural residual is only {natural:.1e}, but the variable of {rows} is near its \
             bound and not on it."
        ),
        Some(Failure::Unaccounted) => format!(
            "The natural residual is only {natural:.1e}, but no change of x by {:.0e} of its size \
             accounts for what is left of {rows}.",
            test.local_limit
        ),
        Some(Failure::Vanished) => {
            format!("A term of {rows} only tends to 0, and underflow or rounding hides it.")
        }
        Some(Failure::Rounding) => format!(
            "The natural residual of {natural:.1e} proves nothing: x has grown so far beyond the \
             start that rounding may hide a contradiction in {rows}, and the Jacobian is singular."
        ),
    }
}

/// Sentences on the rows and columns of the Jacobian that are 0, and so make it singular. A
/// variable on a bound that holds it needs neither.
fn empty_lines(shape: &Shape, at: &Linearisation, naming: &dyn Naming) -> Vec<String> {
    let blocks = shape.conditions.blocks();
    let mut is_used = vec![false; shape.variables()];
    let mut empty_rows = Vec::new();
    let mut free = Vec::new();
    for i in 0..shape.variables() {
        for (c, v) in blocks.block(i).flat_map(|j| at.rows().row(j)) {
            is_used[c] |= v != 0.0;
        }
        if let Some(j) = blocks.least_entry(i, at.x[i], |j| at.slack[j]).row() {
            free.push(i);
            let is_empty = at.rows().row(j).all(|(c, v)| v == 0.0 || shape.is_fixed(c));
            empty_rows.extend(is_empty.then_some(j));
        }
    }
    free.retain(|&i| !is_used[i]);
    let mut sentences = Vec::new();
    if !empty_rows.is_empty() {
        let rows = list(empty_rows.iter().map(|&j| naming.row(j)));
        sentences.push(format!("The Jacobian there has an empty row for {rows}."));
    }
    if !free.is_empty() {
        let columns = list(free.iter().map(|&i| naming.variable(i)));
        sentences.push(format!(
            "The Jacobian there has an empty column for {columns}."
        ));
    }
    sentences
}

fn what_to_try(status: Status, watch: &Watch<'_>) -> &'static str {
    match status {
        Status::IterationLimit if watch.settings.max_iterations == 0 => "No step was taken.",
        Status::Stalled => {
            "There may be no solution, or none that can be reached from this start. Check these \
             rows and their derivatives, or give another start."
        }
        _ => advice(status, watch.settings.method, Criterion::Plain),
    }
}
