//! `vlcp inspect`: looking at a problem without solving it.

use serde_json::{Value, json};

use super::outcome::Outcome;
use super::print::{self, field, say};
use super::source::{Input, Source};
use crate::models::MixedModel;
use crate::{Extent, Findings, PlannedAttempt, Problem, Settings, Summary};

pub fn run(source: &Source, json: bool) -> Outcome<()> {
    match source.read_and_warn()? {
        Input::Model(model) => describe_model(&model, json),
        Input::Problem(problem) if json => say(as_json(&problem)?),
        Input::Problem(problem) => describe(&problem),
    }
}

/// A model's sizes, the test of its start if it is nonlinear, and its first linear problem.
fn describe_model(model: &MixedModel, json: bool) -> Outcome<()> {
    let sizes = print::model_sizes(model);
    let nonlinear = model.nonlinear_rows();
    let test_start = || model.solve(&Settings::default().only_testing());
    let start = (nonlinear > 0).then(test_start).transpose()?;
    let problem = model.first_problem();
    if json {
        let mut report = problem.as_ref().map_or(Ok(json!({})), as_json)?;
        report["model"] = json!({
            "variables": sizes.variables, "rows": sizes.rows, "entries": sizes.entries,
            "nonlinear_rows": nonlinear,
        });
        if let Some(start) = start {
            report["model"]["start_residual"] = print::json_number(start.report.residual);
            report["model"]["start_message"] = start.report.message.into();
        }
        return say(report);
    }
    field("model", sizes)?;
    field("nonlinear rows", nonlinear)?;
    if let Some(start) = start {
        field(
            "start residual",
            format_args!("{:.1e}", start.report.residual),
        )?;
        field("start", start.report.message)?;
    }
    let Some(problem) = problem else {
        return Ok(());
    };
    say(match nonlinear {
        0 => "\nThe problem, without auxiliary variables and with its equations paired",
        _ => "\nThe linear problem of the first Newton step",
    })?;
    describe(&problem)
}

fn as_json(problem: &Problem) -> Outcome<Value> {
    let explanation = crate::explain(problem);
    let mut report = serde_json::to_value(problem.summary())?;
    report["diagnosis"] = serde_json::to_value(&explanation.diagnosis)?;
    report["plan"] = serde_json::to_value(&explanation.plan)?;
    Ok(report)
}

fn describe(problem: &Problem) -> Outcome<()> {
    let explanation = crate::explain(problem);
    print_summary(problem, &problem.summary())?;
    print_diagnosis(&explanation.diagnosis)?;
    print_plan(&explanation.plan)
}

fn answer(holds: bool) -> &'static str {
    if holds { "yes" } else { "no" }
}

fn print_summary(problem: &Problem, summary: &Summary) -> Outcome<()> {
    let span = |extent: Option<Extent<f64>>| {
        extent.map_or("all zero".into(), |Extent { least, greatest }| {
            format!(
                "{least:.1e} to {greatest:.1e} ({:.0} decades)",
                greatest.log10() - least.log10()
            )
        })
    };
    field("size", print::sizes(problem))?;
    if let Some(Extent { least, greatest }) = summary.block_sizes {
        field(
            "block sizes",
            if least == greatest {
                format!("all {least}")
            } else {
                format!("{least} to {greatest}")
            },
        )?;
    }
    field(
        "bounds",
        format_args!(
            "{} lower, {} upper",
            summary.lower_bounds, summary.upper_bounds
        ),
    )?;
    field("row scale", span(summary.row_scale))?;
    field("column scale", span(summary.column_scale))?;
    field("q scale", span(summary.q_scale))?;
    field(
        "all zero",
        format_args!(
            "{} rows, {} columns",
            summary.zero_rows, summary.zero_columns
        ),
    )?;
    field("symmetric", answer(summary.symmetric))?;
    field("Z-pattern", answer(summary.z_pattern))?;
    field(
        "dominant rows",
        format_args!(
            "{} of {}, {} strictly",
            summary.dominant_rows, summary.rows, summary.strictly_dominant_rows
        ),
    )?;
    field("solvability", summary.solvability)
}

fn print_diagnosis(found: &Findings) -> Outcome<()> {
    say("\nDiagnosis")?;
    let diagonal = if found.positive_diagonal {
        "positive"
    } else {
        "not all positive"
    };
    field(
        "signs",
        format_args!(
            "diagonal {diagonal}; {:.0}% of the off-diagonal weight negative",
            100.0 * found.negative_share
        ),
    )?;
    let dominant = match (found.dominant, found.dominant_up_to_scaling) {
        (true, _) => "yes",
        (false, true) => "perhaps after scaling",
        (false, false) => "no",
    };
    field(
        "nearly dominant",
        format_args!(
            "{dominant}; the off-diagonal entries of a mean row add up to {:.2} of its diagonal",
            found.dominance_ratio
        ),
    )?;
    field("symmetrizable", answer(found.symmetric_up_to_scaling))?;
    field("density", format_args!("{:.1e}", found.density))?;
    field("half-bandwidth", found.half_bandwidth)?;
    field("mesh-like", answer(found.mesh_like))?;
    field("advective", answer(found.travels))?;
    field("parts", found.parts)?;
    field("dense border", format_args!("{} variables", found.border))?;
    match found.presolved_variables.zip(found.presolved_rows) {
        Some((variables, rows)) => field(
            "presolve",
            format_args!("leaves {variables} variables and {rows} rows"),
        )?,
        None => field("presolve", "removes nothing")?,
    }
    match found.predicted_fill.zip(found.predicted_work) {
        Some((fill, work)) => field(
            "predicted fill",
            format_args!("{fill:.1e} entries, {work:.1e} multiplications"),
        ),
        None => field(
            "predicted fill",
            "not predicted for a large graph that is no mesh",
        ),
    }
}

fn print_plan(plan: &[PlannedAttempt]) -> Outcome<()> {
    say("\nPlan, until an attempt settles the problem")?;
    say(format_args!(
        "{:<20}{:<14}{:<10}{:<11}reason",
        "strategy", "problem", "scaling", "budget"
    ))?;
    for PlannedAttempt {
        strategy,
        variant,
        scaling,
        budget,
        reason,
        ..
    } in plan
    {
        say(format_args!(
            "{strategy:<20}{variant:<14}{scaling:<10}{budget:<11}{reason}"
        ))?;
    }
    Ok(())
}
