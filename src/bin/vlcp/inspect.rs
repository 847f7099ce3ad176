//! `vlcp inspect` and `vlcp check`: looking at a problem or an answer without solving.

use std::path::Path;

use vlcp::{Extent, Problem, Settings, Shortfall, Violation, io};

use crate::Outcome;
use crate::print::{self, field, say};

pub fn describe(problem: &Problem, json: bool) -> Outcome<()> {
    let summary = problem.summary();
    if json {
        return say(serde_json::to_value(&summary)?);
    }
    let span = |extent: Option<Extent<f64>>| {
        extent.map_or("all zero".into(), |Extent { least, greatest }| {
            format!("{least:.1e} to {greatest:.1e} ({:.0} decades)", greatest.log10() - least.log10())
        })
    };
    let answer = |holds| if holds { "yes" } else { "no" };
    field("size", print::sizes(problem))?;
    if let Some(Extent { least, greatest }) = summary.block_sizes {
        field(
            "block sizes",
            if least == greatest { format!("all {least}") } else { format!("{least} to {greatest}") },
        )?;
    }
    field("bounds", format_args!("{} lower, {} upper", summary.lower_bounds, summary.upper_bounds))?;
    field("row scale", span(summary.row_scale))?;
    field("column scale", span(summary.column_scale))?;
    field("q scale", span(summary.q_scale))?;
    field("all zero", format_args!("{} rows, {} columns", summary.zero_rows, summary.zero_columns))?;
    field("symmetric", answer(summary.symmetric))?;
    field("Z-pattern", answer(summary.z_pattern))?;
    field(
        "dominant rows",
        format_args!("{} of {}, {} strictly", summary.dominant_rows, summary.rows, summary.strictly_dominant_rows),
    )?;
    field("solvability", summary.solvability)
}

pub fn check(folder: &Path, answer: &Path, tolerance: f64, json: bool) -> Outcome {
    let mut settings = Settings::default();
    settings.tolerance = tolerance;
    settings.validate()?;
    let problem = io::read_problem(folder)?;
    let x = io::read_vector(answer, Some(problem.variables()))?;
    let residual = problem.residual(&x)?;
    let solved = residual.passes(tolerance);
    let shortfall = problem.shortfall(&x, tolerance)?;
    if json {
        let worst = problem.worst_blocks(&x, if solved { 0 } else { 3 })?;
        let worst: Vec<_> =
            worst.iter().map(|(block, error)| serde_json::json!({"block": block + 1, "residual": error})).collect();
        say(serde_json::json!({
            "solved": solved, "residual": residual.backward, "local_residual": residual.local,
            "plain_residual": residual.plain, "within_bounds": residual.within_bounds, "worst_blocks": worst,
            "failed": shortfall.as_ref().map(|shortfall| shortfall.criterion),
        }))?;
        return Ok(solved);
    }
    field("verdict", if solved { "solved" } else { "not solved" })?;
    field("residual", format_args!("{:.1e}", residual.backward))?;
    field("local residual", format_args!("{:.1e}", residual.local))?;
    field("plain residual", format_args!("{:.1e}", residual.plain))?;
    field("within bounds", if residual.within_bounds { "yes" } else { "no" })?;
    if let Some(Shortfall { criterion, limit, worst, .. }) = shortfall {
        field("failed", format_args!("the {criterion}, whose limit is {limit:.1e}"))?;
        for Violation { block, row, error, .. } in worst {
            field("worst block", format_args!("{}, with {error:.1e} in row {} of N", block + 1, row + 1))?;
        }
    }
    Ok(solved)
}
