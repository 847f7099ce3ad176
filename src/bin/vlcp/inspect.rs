//! `vlcp inspect`: looking at a problem without solving it.

use vlcp::{Extent, Problem};

use crate::outcome::Outcome;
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
