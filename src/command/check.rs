//! `vlcp check`: judging anybody's answer.

use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use super::options::Tolerances;
use super::outcome::Outcome;
use super::print::{self, field, say};
use super::source::{Flags, Input};
use crate::driver::{Settings, Solution};
use crate::io;
use crate::models::MixedModel;
use crate::status::Status;
use crate::verify::{Residual, Shortfall, Violation};

#[derive(Args)]
pub struct Arguments {
    /// The problem as `vlcp solve` takes it, and last the file that holds x
    #[arg(required = true, value_name = "PROBLEM... ANSWER")]
    names: Vec<PathBuf>,
    #[command(flatten)]
    tolerances: Tolerances,
    /// Estimate the largest relative error in x, for about two factorisations
    #[arg(long)]
    estimate_error: bool,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    flags: Flags,
}

struct Verdict {
    solved: bool,
    residual: Residual,
    shortfall: Option<Shortfall>,
    error_estimate: Option<f64>,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let settings = arguments.tolerances.settings();
    let absolute = settings.absolute_tolerance;
    settings.validate()?;
    let (answer, names) = match arguments.names.split_last() {
        Some((last, names)) if !last.is_dir() => (last, names),
        _ => return Err("name the problem, and last the file that holds x".into()),
    };
    let input = arguments.flags.source(names)?.read_and_warn()?;
    let x = io::read_vector(answer, Some(input.sizes().variables))?;
    let problem = match input {
        Input::Problem(problem) => problem,
        Input::Model(model) => return check_model(arguments, (&model, &x), &settings),
    };
    let residual = problem.residual_within(&x, absolute)?;
    let solved = residual.passes(settings.tolerance);
    let verdict = Verdict {
        solved,
        residual,
        shortfall: if solved {
            None
        } else {
            problem.shortfall_within(&x, settings.tolerance, absolute)?
        },
        error_estimate: if arguments.estimate_error {
            crate::estimate_error(&problem, &x, &settings)?
        } else {
            None
        },
    };
    if arguments.json {
        let worst = if solved {
            Vec::new()
        } else {
            problem.worst_blocks_within(&x, absolute, 3)
        };
        print_json(&verdict, &worst)?;
    } else {
        print_report(&verdict)?;
    }
    Ok(solved)
}

fn check_model(
    arguments: &Arguments,
    (model, x): (&MixedModel, &[f64]),
    settings: &Settings,
) -> Outcome {
    if arguments.estimate_error {
        return Err("--estimate-error needs a problem folder, and not a .nl file".into());
    }
    let Solution { status, report, .. } = model.check(x, settings)?;
    let solved = status == Status::Solved;
    if arguments.json {
        print::warnings(&report);
        say(json!({
            "solved": solved, "residual": print::json_number(report.residual),
            "local_residual": print::json_number(report.local_residual),
            "plain_residual": print::json_number(report.plain_residual),
            "within_bounds": model.is_within_bounds(x), "message": report.message,
        }))?;
    } else {
        field("verdict", if solved { "solved" } else { "not solved" })?;
        field("residual", format_args!("{:.1e}", report.residual))?;
        field(
            "local residual",
            format_args!("{:.1e}", report.local_residual),
        )?;
        print::remarks(&report, !solved)?;
    }
    Ok(solved)
}

fn print_json(
    Verdict {
        solved,
        residual,
        shortfall,
        error_estimate,
    }: &Verdict,
    worst: &[(usize, f64)],
) -> Outcome<()> {
    let worst: Vec<_> = worst
        .iter()
        .map(|(block, error)| json!({"block": block + 1, "residual": error}))
        .collect();
    let mut report = json!({
        "solved": solved, "residual": residual.backward, "local_residual": residual.local,
        "plain_residual": residual.plain, "within_bounds": residual.within_bounds, "worst_blocks": worst,
        "failed": shortfall.as_ref().map(|shortfall| shortfall.criterion),
    });
    if let Some(estimate) = *error_estimate {
        report["error_estimate"] = print::json_number(estimate);
    }
    say(report)
}

fn print_report(
    Verdict {
        solved,
        residual,
        shortfall,
        error_estimate,
    }: &Verdict,
) -> Outcome<()> {
    field("verdict", if *solved { "solved" } else { "not solved" })?;
    field("residual", format_args!("{:.1e}", residual.backward))?;
    field("local residual", format_args!("{:.1e}", residual.local))?;
    field("plain residual", format_args!("{:.1e}", residual.plain))?;
    field(
        "within bounds",
        if residual.within_bounds { "yes" } else { "no" },
    )?;
    print::error_estimate(*error_estimate)?;
    if let Some(Shortfall {
        criterion,
        limit,
        worst,
        ..
    }) = shortfall
    {
        field(
            "failed",
            format_args!("the {criterion}, whose limit is {limit:.1e}"),
        )?;
        for Violation {
            block, row, error, ..
        } in worst
        {
            field(
                "worst block",
                format_args!("{}, with {error:.1e} in row {} of N", block + 1, row + 1),
            )?;
        }
    }
    Ok(())
}
