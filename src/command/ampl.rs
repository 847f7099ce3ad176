//! AMPL's solver protocol, which Pyomo and JuMP speak too: `vlcp STUB -AMPL key=value...`.
//!
//! Its callers take any exit status but 0 for a crash, and show no message then. So whatever can be
//! said in the `.sol` file is said there, a refusal included.

use std::ffi::OsString;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use super::directives::{self, Directives};
use super::options;
use super::outcome::Outcome;
use super::print::{self, note, say};
use crate::io::NlFile;
use crate::{Solution, Status};

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Options are read from this variable first, and then from the arguments.
const VARIABLE: &str = "vlcp_options";

/// AMPL's `solve_result_num` for a model or an option that was refused.
const REFUSED: i32 = 510;

/// AMPL's `solve_result_num`. Its hundreds tell solved, infeasible, a limit and a failure apart.
fn code(status: Status) -> i32 {
    match status {
        Status::Solved => 0,
        Status::Infeasible => 200,
        Status::IterationLimit => 400,
        Status::TimeLimit => 401,
        Status::Interrupted => 402,
        Status::Stalled => 500,
    }
}

/// Runs the `arguments` after the program's name, if they are a call of the protocol.
pub fn run(arguments: &[OsString]) -> Option<Outcome<()>> {
    match arguments {
        [flag] if flag == "-v" => Some(say(VERSION)),
        [flag] if flag == "-=" => Some(say(directives::HELP)),
        [stub, flag, words @ ..] if flag == "-AMPL" => Some(answer(Path::new(stub), words)),
        _ => None,
    }
}

fn answer(stub: &Path, words: &[OsString]) -> Outcome<()> {
    let path = model_path(stub);
    let file = NlFile::open(&path)?;
    let sources = std::env::var_os(VARIABLE)
        .into_iter()
        .chain(words.iter().cloned());
    let sources: Vec<_> = sources
        .map(|text| text.to_string_lossy().into_owned())
        .collect();
    let mut remarks = Vec::new();
    let outcome = Directives::parse(&sources).and_then(|directives| {
        for name in &directives.ignored {
            remarks.push(format!(
                "warning: the option `{name}` has no meaning for vlcp, and is ignored"
            ));
        }
        remarks.iter().for_each(|remark| note(ascii(remark)));
        solve(&file, directives)
    });
    let (code, summary, x) = match outcome {
        Ok(solution) => {
            for warning in &solution.report.warnings {
                let remark = format!("warning: {warning}");
                note(ascii(&remark));
                remarks.push(remark);
            }
            (code(solution.status), summary(&solution), solution.x)
        }
        Err(cause) => {
            note(ascii(&format!("error: {cause}")));
            (REFUSED, format!("refused. {cause}"), Vec::new())
        }
    };
    let message = format!("vlcp {VERSION} {summary}\n{}", remarks.join("\n"));
    Ok(file.write_answer(path.with_extension("sol"), (code, &ascii(&message)), &x)?)
}

/// The `text` with escapes like `\u{fc}` for all that is not ASCII. Pyomo reads a solver's output in
/// the encoding of its locale, and fails on a name that is not in that.
fn ascii(text: &str) -> String {
    let escape = |letter: char| match letter {
        _ if letter.is_ascii() => letter.to_string(),
        _ => letter.escape_unicode().to_string(),
    };
    text.chars().map(escape).collect()
}

/// `STUB.nl`, or the stub itself if it ends so and there is no such file.
fn model_path(stub: &Path) -> PathBuf {
    let mut longer = stub.as_os_str().to_owned();
    longer.push(".nl");
    let longer = PathBuf::from(longer);
    if stub.extension().is_some_and(|end| end == "nl") && !longer.exists() {
        stub.to_owned()
    } else {
        longer
    }
}

fn solve(file: &NlFile, directives: Directives) -> Outcome<Solution> {
    let Directives {
        mut settings,
        shows_progress,
        ..
    } = directives;
    options::start_threads(&mut settings)?;
    let model = file.model()?;
    settings.interrupt = Some(options::catch_interrupt());
    let solution = model.solve_with(&settings, |iteration| {
        if shows_progress {
            print::iteration(iteration);
        }
        ControlFlow::Continue(())
    })?;
    if shows_progress {
        note(ascii(&summary(&solution)));
    }
    Ok(solution)
}

fn summary(Solution { status, report, .. }: &Solution) -> String {
    format!(
        "{status} after {} iterations and {:.4} s, with a residual of {:.1e}. {}",
        report.iterations, report.seconds.solve, report.residual, report.message
    )
}
