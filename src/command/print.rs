//! Printing that survives a closed pipe.

use std::fmt::{self, Display};
use std::io::{self, Write};

use super::outcome::Outcome;
use crate::models::MixedModel;
use crate::{Iteration, Problem, Report};

/// Writes a line to standard output. A reader that has gone away is no error.
pub fn say(line: impl Display) -> Outcome<()> {
    match writeln!(io::stdout(), "{line}") {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(format!("cannot write to standard output: {cause}").into())
        }
        _ => Ok(()),
    }
}

/// Writes a line to standard error, where a failure cannot be reported.
pub fn note(line: impl Display) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// Sends the library's log to standard error.
pub fn show_decisions() {
    let mut logger = env_logger::Builder::new();
    logger
        .filter_module("vlcp", log::LevelFilter::Debug)
        .format(|out, record| writeln!(out, "{}", record.args()))
        .init();
}

/// Writes a labelled line to standard output.
pub fn field(label: &str, value: impl Display) -> Outcome<()> {
    say(format_args!("{label:<16}{value}"))
}

/// Writes the warnings to standard error, where they are seen while a program reads the JSON.
pub fn warnings(report: &Report) {
    report.warnings.iter().for_each(warning);
}

pub fn warning(text: impl Display) {
    note(format_args!("warning: {text}"));
}

/// The last lines of a text report: the message if it `is_needed`, and the warnings.
pub fn remarks(report: &Report, is_needed: bool) -> Outcome<()> {
    if is_needed {
        say(&report.message)?;
    }
    let mut warnings = report.warnings.iter();
    warnings.try_for_each(|warning| field("warning", warning))
}

/// The line of the error estimate, if there is one.
pub fn error_estimate(estimate: Option<f64>) -> Outcome<()> {
    match estimate {
        Some(f64::INFINITY) => field(
            "error in x",
            "unbounded: the active system is singular to working precision",
        ),
        Some(estimate) => field("error in x", format_args!("{estimate:.1e}, estimated")),
        None => Ok(()),
    }
}

/// JSON has no infinite number, so that is the string `"inf"` or `"-inf"`.
pub fn json_number(value: f64) -> serde_json::Value {
    if value.is_finite() {
        value.into()
    } else {
        value.to_string().into()
    }
}

/// The sizes of a problem or a model.
#[derive(Clone, Copy)]
pub struct Sizes {
    pub variables: usize,
    pub rows: usize,
    pub entries: usize,
}

impl Display for Sizes {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            variables,
            rows,
            entries,
        } = self;
        write!(out, "{variables} variables, {rows} rows, {entries} entries")
    }
}

pub fn sizes(problem: &Problem) -> Sizes {
    Sizes {
        variables: problem.variables(),
        rows: problem.row_count(),
        entries: problem.matrix().nnz(),
    }
}

pub fn model_sizes(model: &MixedModel) -> Sizes {
    Sizes {
        variables: model.variables(),
        rows: model.row_count(),
        entries: model.entries(),
    }
}

/// One line of the iteration table, after the heading if it is the first.
pub fn iteration(iteration: &Iteration) {
    let Iteration {
        number,
        strategy,
        mu,
        residual,
        step,
        seconds,
        ..
    } = iteration;
    if *number == 1 {
        note(format_args!(
            "{:>5}  {:<11} {:>9} {:>9} {:>7} {:>9}",
            "iter", "strategy", "mu", "residual", "step", "seconds"
        ));
    }
    note(format_args!(
        "{number:>5}  {strategy:<11} {mu:>9.1e} {residual:>9.1e} {step:>7.4} {seconds:>9.4}"
    ));
}
