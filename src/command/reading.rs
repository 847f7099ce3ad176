//! Reads a problem, with its progress on a terminal.

use std::cell::Cell;
use std::io::{IsTerminal, Write, stderr};
use std::time::{Duration, Instant};

use crate::Problem;
use crate::io::{FileError, ProblemFiles, ReadProgress};

/// Reading that is over within this time shows nothing.
const SILENCE: Duration = Duration::from_millis(500);

/// How often the line is renewed.
const RENEWAL: Duration = Duration::from_millis(100);

pub fn read(files: &ProblemFiles, is_quiet: bool) -> Result<Problem, FileError> {
    if is_quiet || !stderr().is_terminal() {
        return files.read();
    }
    let due = Cell::new(Instant::now() + SILENCE);
    let width = Cell::new(0);
    // Writes over the last line. Progress that cannot be shown is no reason to stop.
    let show = |line: &str| {
        let _ = write!(
            stderr(),
            "\r{line:0$}\r",
            width.replace(line.chars().count())
        );
    };
    let outcome = files.read_with(|progress| {
        if Instant::now() >= due.get() {
            due.set(Instant::now() + RENEWAL);
            show(&describe(progress));
        }
    });
    if width.get() > 0 {
        show("");
    }
    outcome
}

fn describe(progress: ReadProgress<'_>) -> String {
    let name = progress.path.file_name().unwrap_or_default().display();
    let megabytes = |bytes: u64| bytes / 1_000_000;
    match progress.length {
        Some(length) => {
            let percent = 100 * progress.bytes / length.max(1);
            format!("reading {name}: {percent}% of {} MB", megabytes(length))
        }
        None => format!("reading {name}: {} MB", megabytes(progress.bytes)),
    }
}
