//! The `vlcp` command.

use std::process::ExitCode;

// With the feature `python` the library names the same one.
#[cfg(not(feature = "python"))]
#[global_allocator]
static ALLOCATOR: vlcp::HugePages = vlcp::HugePages;

fn main() -> ExitCode {
    ExitCode::from(vlcp::command::main(std::env::args_os().collect()))
}
