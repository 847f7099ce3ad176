//! The `vlcp` command, which the binary and the Python package both run. It is no stable interface.

mod ampl;
mod bench;
mod check;
mod directives;
mod files;
mod inspect;
mod mdp;
mod options;
mod outcome;
mod plot;
mod print;
mod reading;
mod solve;
mod source;

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{CommandFactory, Parser, Subcommand};

use crate::huge_pages::HugePages;
use crate::io;
use outcome::Outcome;
use print::{note, say};

const AFTER_HELP: &str = "\
Examples:
  vlcp generate hjb:100 problem
  vlcp solve problem --output x.mtx
  vlcp solve N.mtx q.mtx
  vlcp check problem x.mtx
  vlcp mdp model.tra --max --reach goal
  vlcp solve model.nl
  vlcp model -AMPL time_limit=60    (as AMPL, Pyomo and JuMP call it; `vlcp -=` lists the options)

Exit status: 0 solved, 1 not solved, 2 bad input or usage.";

/// Solves large sparse vertical linear complementarity problems exactly.
///
/// Given N in n blocks of rows and q, it finds x with min(x_i, (N x + q) over block i) = 0 for
/// every i.
#[derive(Parser)]
#[command(name = "vlcp", version, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Solve a problem
    Solve(Box<solve::Arguments>),
    /// Answer a query on a Markov chain or decision process that PRISM or Storm exported
    Mdp(Box<mdp::Arguments>),
    /// Judge anybody's answer by the test behind `solved`
    Check(Box<check::Arguments>),
    /// Describe a problem: sizes, scaling, symmetry and solvability
    Inspect {
        #[arg(value_name = "PROBLEM", help = source::NAMES_HELP)]
        names: Vec<PathBuf>,
        /// Print one JSON object
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        flags: source::Flags,
    },
    /// Write an example problem
    Generate {
        #[arg(value_name = "FAMILY:SIZE", help = files::family_help())]
        example: String,
        /// The folder to write; a problem in it is replaced
        folder: PathBuf,
    },
    /// Time the sparse back ends beside dense mode
    Bench(Box<bench::Arguments>),
    /// Rewrite any matrix or vector that vlcp reads as plain Matrix Market
    Convert {
        /// Matrix Market, text, CSV, .npy or .npz, gzipped or not
        input: PathBuf,
        /// The file to write; the extensions .csv, .txt and .npy choose those formats
        output: PathBuf,
    },
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

fn run(command: Command) -> Outcome {
    match command {
        Command::Solve(arguments) => return solve::run(&arguments),
        Command::Mdp(arguments) => return mdp::run(&arguments),
        Command::Check(arguments) => return check::run(&arguments),
        Command::Bench(arguments) => return bench::run(&arguments),
        Command::Inspect { names, json, flags } => inspect::run(&flags.source(&names)?, json)?,
        Command::Generate { example, folder } => {
            let problem = files::example(&example)?;
            io::write_problem(&folder, &problem)?;
            note(format_args!(
                "Wrote {} to {}.",
                print::sizes(&problem),
                folder.display()
            ));
        }
        Command::Convert { input, output } => {
            io::check_writable(&output)?;
            io::write_table(&output, &io::read_table(&input)?)?;
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "vlcp", &mut script);
            say(String::from_utf8_lossy(&script))?;
        }
    }
    Ok(true)
}

/// Runs the command line `arguments`, the program's name first, and returns the exit status. It
/// takes over the process: its heap, threads, Ctrl-C and log.
pub fn main(arguments: Vec<OsString>) -> u8 {
    HugePages::widen_heap();
    let outcome = match ampl::run(arguments.get(1..).unwrap_or_default()) {
        Some(answered) => answered.map(|()| true),
        None => run(Cli::parse_from(arguments).command),
    };
    match outcome {
        Ok(true) => 0,
        Ok(false) => 1,
        Err(cause) => {
            note(format_args!("error: {cause}"));
            2
        }
    }
}
