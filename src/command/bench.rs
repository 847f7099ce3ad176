//! `vlcp bench`: the sparse back ends beside dense mode.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use serde::Serialize;

use super::options;
use super::outcome::Outcome;
use super::print::say;
use super::source::{Flags, Input};
use crate::driver::{Settings, Solution, SolveError};
use crate::linalg::Backend;
use crate::status::Status;

/// The limit on each run where the user sets none.
const TIME_LIMIT: Duration = Duration::from_secs(60);

/// Dense mode is left out above this size unless asked for: one factorisation would outlast the
/// limit.
const LARGEST_DENSE: usize = 15_000;

#[derive(Args)]
pub struct Arguments {
    /// Problems as `vlcp solve` takes them, such as folders and examples like hjb:32
    #[arg(value_name = "PROBLEM")]
    names: Vec<PathBuf>,
    /// A back end to time; may be repeated [default: all that are built in]
    #[arg(long, value_parser = options::backend_parser())]
    backend: Vec<Backend>,
    /// Time dense mode too, whatever the size and the other back ends
    #[arg(long)]
    dense: bool,
    /// Report the median of up to this many runs; a back end is not run again after two seconds
    #[arg(long, value_name = "K", default_value_t = 5)]
    runs: usize,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    flags: Flags,
    #[command(flatten)]
    options: options::Options,
}

#[derive(Serialize)]
struct Row<'a> {
    problem: &'a str,
    backend: Backend,
    status: Status,
    seconds: f64,
    iterations: usize,
    /// Dense mode's time over this one's.
    speed_up: Option<f64>,
    /// The largest difference from the first solution, over its largest entry.
    difference: Option<f64>,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let mut settings = arguments.options.settings(Backend::Auto)?;
    settings.time_limit = settings.time_limit.or(Some(TIME_LIMIT));
    let mut backends = arguments.backend.clone();
    if backends.is_empty() {
        backends.extend(Backend::ALL.iter().filter(|backend| backend.is_built_in()));
    }
    if arguments.dense && !backends.contains(&Backend::Dense) {
        backends.push(Backend::Dense);
    }
    let is_dense_asked_for = arguments.dense || !arguments.backend.is_empty();
    backends.sort_by_key(|&backend| backend != Backend::Dense);
    let mut rows = Vec::new();
    let mut all_solved = true;
    let sources = arguments.flags.sources(&arguments.names)?;
    for source in &sources {
        let (name, problem) = (&source.name, source.read_and_warn()?);
        let show = |line: String| if arguments.json { Ok(()) } else { say(line) };
        show(format!("{name}: {}", problem.sizes()))?;
        show(format!(
            "  {:<10} {:<15} {:>10} {:>10} {:>9} {:>10}",
            "back end", "status", "seconds", "iterations", "speed-up", "difference"
        ))?;
        let mut dense_seconds = None;
        let mut reference = None::<Vec<f64>>;
        for &backend in &backends {
            settings.backend = backend;
            if backend == Backend::Dense
                && !is_dense_asked_for
                && problem.sizes().variables > LARGEST_DENSE
            {
                show(format!(
                    "  {backend:<10} left out above {LARGEST_DENSE} variables; ask for it with --dense"
                ))?;
                continue;
            }
            let (solution, seconds) = match time(&problem, &settings, arguments.runs) {
                Err(cause @ SolveError::TooLargeForDense { .. }) => {
                    show(format!("  {backend:<10} {cause}"))?;
                    continue;
                }
                other => other?,
            };
            let solved = solution.status == Status::Solved;
            dense_seconds =
                dense_seconds.or((solved && backend == Backend::Dense).then_some(seconds));
            let speed_up = dense_seconds
                .filter(|_| solved)
                .map(|dense| dense / seconds);
            let difference = solved.then(|| {
                distance(
                    reference.get_or_insert_with(|| solution.x.clone()),
                    &solution.x,
                )
            });
            let status = solution.status;
            let iterations = solution.report.iterations;
            let ratio = speed_up.map_or("-".into(), |ratio| format!("{ratio:.1}x"));
            let gap = difference.map_or("-".into(), |gap| format!("{gap:.1e}"));
            show(format!(
                "  {backend:<10} {status:<15} {seconds:>10.5} {iterations:>10} {ratio:>9} {gap:>10}"
            ))?;
            rows.push(Row {
                problem: name,
                backend,
                status,
                seconds,
                iterations,
                speed_up,
                difference,
            });
        }
        all_solved &= reference.is_some();
    }
    if arguments.json {
        say(serde_json::json!({ "runs": rows }))?;
    }
    Ok(all_solved)
}

/// A solution and the median time.
fn time(problem: &Input, settings: &Settings, runs: usize) -> Result<(Solution, f64), SolveError> {
    let mut times = Vec::new();
    loop {
        let solution = problem.solve(settings)?;
        times.push(solution.report.seconds.solve);
        if times.len() >= runs || times.iter().sum::<f64>() > 2.0 {
            times.sort_by(f64::total_cmp);
            return Ok((solution, times[times.len() / 2]));
        }
    }
}

fn distance(reference: &[f64], x: &[f64]) -> f64 {
    let size = reference
        .iter()
        .fold(f64::MIN_POSITIVE, |size, value| size.max(value.abs()));
    reference
        .iter()
        .zip(x)
        .fold(0.0, |gap, (a, b)| (a - b).abs().max(gap))
        / size
}
