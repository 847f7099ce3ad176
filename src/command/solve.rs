//! `vlcp solve`.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::Args;

use super::outcome::Outcome;
use super::print::{self, Sizes, field, note, say};
use super::source::{self, Input};
use super::{files, options, plot};
use crate::driver::{Iteration, Settings, Solution, Solver};
use crate::io;
use crate::problem::{MOST_MODES, Problem};
use crate::status::Status;

#[derive(Args)]
pub struct Arguments {
    #[arg(value_name = "PROBLEM", help = source::NAMES_HELP)]
    names: Vec<PathBuf>,
    #[command(flatten)]
    flags: source::Flags,
    /// Write x, or the best point found; the extension chooses .mtx, .csv, .txt or .npy
    #[arg(long, short, value_name = "FILE", help_heading = "Output")]
    output: Option<PathBuf>,
    /// Write the slacks N x + q, or the rows of a .nl file
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    slacks: Option<PathBuf>,
    /// Write what is active in each block: 0 the lower bound, -1 the upper, k its row k
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    active: Option<PathBuf>,
    /// Write the Farkas vector y if the problem is infeasible
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    certificate: Option<PathBuf>,
    /// Draw the residual and mu by iteration
    #[arg(long, value_name = "FILE.svg", help_heading = "Output")]
    plot: Option<PathBuf>,
    /// Estimate the largest relative error in x, for about two more factorisations
    #[arg(long, help_heading = "Output")]
    estimate_error: bool,
    #[command(flatten)]
    run: options::Run,
    /// The starting point [default: 0; 1 for --method paper]
    #[arg(
        long,
        value_name = "FILE|NUMBER",
        allow_hyphen_values = true,
        help_heading = "Solver"
    )]
    start: Option<PathBuf>,
    /// The number of consecutive variables in a node of a mesh, for multigrid [default: detected]
    #[arg(long, value_name = "K", help_heading = "Solver")]
    node_size: Option<usize>,
    /// A matrix with a column for each vector that N nearly annihilates, such as a rigid motion
    #[arg(long, value_name = "FILE", help_heading = "Solver")]
    near_nullspace: Option<PathBuf>,
    #[command(flatten)]
    options: options::Options,
    #[command(flatten)]
    paper: options::Paper,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let mut settings = arguments.options.settings(arguments.run.backend())?;
    settings.estimate_error = arguments.estimate_error;
    arguments.paper.apply(&mut settings)?;
    if arguments.run.verbose {
        print::show_decisions();
    }
    let began = Instant::now();
    let input = arguments.read()?;
    let sizes = input.sizes();
    let start = arguments.read_start(sizes.variables)?;
    let read_seconds = began.elapsed().as_secs_f64();
    if !arguments.run.quiet {
        note(format_args!("{sizes}, read in {read_seconds:.3} s"));
    }

    settings.interrupt = Some(options::catch_interrupt());
    let mut history = Vec::new();
    let warning = input.warning();
    let mut solution = solve(input, settings, start, |iteration| {
        if !arguments.run.quiet {
            print::iteration(iteration);
        }
        history.push(*iteration);
        ControlFlow::Continue(())
    })?;
    solution.report.warnings.extend(warning);

    arguments.write_outputs(&solution, &history)?;
    if arguments.run.json {
        print_json(sizes, &solution, read_seconds)?;
    } else {
        print_report(&solution)?;
    }
    Ok(solution.status == Status::Solved)
}

fn solve(
    input: Input,
    settings: Settings,
    start: Option<Vec<f64>>,
    callback: impl FnMut(&Iteration) -> ControlFlow<()> + Send,
) -> Outcome<Solution> {
    Ok(match input {
        Input::Problem(problem) => {
            let mut solver = Solver::new(problem, settings)?;
            start.map_or(Ok(()), |start| solver.set_start(&start))?;
            solver.solve_with(callback)?
        }
        Input::Model(mut model) => {
            start.map_or(Ok(()), |start| model.set_start(&start))?;
            model.solve_with(&settings, callback)?
        }
    })
}

impl Arguments {
    /// Reads the input, once it is sure that the outputs can be written.
    fn read(&self) -> Outcome<Input> {
        let source = self.flags.source(&self.names)?;
        self.check_outputs(
            source
                .paths()
                .into_iter()
                .chain(self.near_nullspace.as_deref()),
        )?;
        let mut input = source.read(self.run.quiet)?;
        match &mut input {
            Input::Problem(problem) => self.give_hints(problem)?,
            Input::Model(_) if self.node_size.is_some() || self.near_nullspace.is_some() => {
                return Err(
                    "a .nl file has no mesh; leave out --node-size and --near-nullspace".into(),
                );
            }
            Input::Model(_) => {}
        }
        Ok(input)
    }

    fn give_hints(&self, problem: &mut Problem) -> Outcome<()> {
        if let Some(size) = self.node_size {
            problem
                .set_node_size(size)
                .map_err(|cause| format!("--node-size: {cause}"))?;
        }
        if let Some(path) = &self.near_nullspace {
            let vectors = read_columns(path, problem.variables())?;
            problem
                .set_near_nullspace(&vectors)
                .map_err(|cause| format!("{}: {cause}", path.display()))?;
        }
        Ok(())
    }

    fn check_outputs<'a>(&self, inputs: impl Iterator<Item = &'a Path>) -> Outcome<()> {
        if let Some(path) = &self.plot
            && path
                .extension()
                .is_some_and(|end| !end.eq_ignore_ascii_case("svg"))
        {
            return Err(format!("{}: --plot writes SVG; name a .svg file", path.display()).into());
        }
        let outputs = [
            &self.output,
            &self.slacks,
            &self.active,
            &self.certificate,
            &self.plot,
        ];
        files::check_outputs(inputs, outputs.into_iter().flatten())
    }

    fn read_start(&self, variables: usize) -> Outcome<Option<Vec<f64>>> {
        let Some(start) = &self.start else {
            return Ok(None);
        };
        Ok(Some(match files::number(start) {
            Some(value) => vec![value; variables],
            None => io::read_vector(start, Some(variables))?,
        }))
    }

    fn write_outputs(&self, solution: &Solution, history: &[Iteration]) -> Outcome<()> {
        let codes = || {
            solution
                .active
                .iter()
                .map(|active| active.code() as f64)
                .collect()
        };
        let codes: Option<Vec<f64>> = self.active.is_some().then(codes);
        let vectors = [
            (&self.output, Some(&solution.x)),
            (&self.slacks, Some(&solution.slack)),
            (&self.active, codes.as_ref()),
            (&self.certificate, solution.certificate.as_ref()),
        ];
        for (path, values) in vectors {
            if let (Some(path), Some(values)) = (path, values) {
                io::write_vector(path, values)?;
            }
        }
        self.plot
            .as_ref()
            .map_or(Ok(()), |path| plot::draw(path, history, solution.status))
    }
}

fn print_json(sizes: Sizes, solution: &Solution, read_seconds: f64) -> Outcome<()> {
    print::warnings(&solution.report);
    let mut report = serde_json::to_value(&solution.report)?;
    report["status"] = solution.status.name().into();
    report["variables"] = sizes.variables.into();
    report["rows"] = sizes.rows.into();
    report["seconds"]["read"] = read_seconds.into();
    say(report)
}

fn print_report(Solution { status, report, .. }: &Solution) -> Outcome<()> {
    field("status", status)?;
    field("residual", format_args!("{:.1e}", report.residual))?;
    field(
        "local residual",
        format_args!("{:.1e}", report.local_residual),
    )?;
    print::error_estimate(report.error_estimate)?;
    field(
        "iterations",
        format_args!(
            "{}, with {} linear systems",
            report.iterations, report.factorizations
        ),
    )?;
    if report.evaluations > 0 {
        let (values, jacobians) = (report.evaluations, report.jacobians);
        field(
            "evaluations",
            format_args!("{values} of F, {jacobians} of its Jacobian"),
        )?;
    }
    field("finished by", report.finished_by)?;
    field(
        "back end",
        format_args!("{} ({})", report.backend, report.linear_solver),
    )?;
    field("seconds", format_args!("{:.4}", report.seconds.solve))?;
    if let Some(paper) = &report.paper {
        paper
            .termination
            .map_or(Ok(()), |termination| field("termination", termination))?;
        field(
            "|H|_1",
            format_args!(
                "{:.3e} at the start, {:.3e} at the end",
                paper.initial_norm, paper.final_norm
            ),
        )?;
        if let Some(system) = paper.reduced_system {
            field(
                "step 2 system",
                format_args!("{} x {}, rank {}", system.rows, system.columns, system.rank),
            )?;
        }
    }
    print::remarks(report, *status != Status::Solved)
}

/// The columns of a matrix that has a row for each of so many `variables`, and few columns.
fn read_columns(path: &Path, variables: usize) -> Outcome<Vec<Vec<f64>>> {
    let matrix = io::read_matrix(path)?;
    let (rows, count) = matrix.shape();
    if rows != variables || count > MOST_MODES {
        let needed = format!("{variables} rows and at most {MOST_MODES} columns are needed");
        return Err(format!(
            "{}: the matrix is {rows} x {count}, but {needed}",
            path.display()
        )
        .into());
    }
    let mut columns = vec![vec![0.0; rows]; count];
    for (&value, (i, k)) in &matrix {
        columns[k as usize][i as usize] = value;
    }
    Ok(columns)
}
