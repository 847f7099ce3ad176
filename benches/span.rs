//! How many threads a solve could use: its work, and its longest chain of tasks.
//!
//! `cargo bench --bench span [FAMILY:SIZE | FOLDER]...`. Each solve runs on one thread with its forks
//! timed. The speed-ups follow from Brent's bound, `time ≤ chain + (work − chain) / threads`. They are
//! a count and no measurement: memory bandwidth and the cost of waking a thread are not in them.

use std::error::Error;

use vlcp::kernels::work_and_span;
use vlcp::models::Family;
use vlcp::{HugePages, Settings, Solver, Status};

// With the Python package the library has this allocator already.
#[cfg(not(feature = "python"))]
#[global_allocator]
static ALLOCATOR: HugePages = HugePages;

const PROBLEMS: [&str; 9] = [
    "obstacle2d:316",
    "obstacle3d:46",
    "torsion:316",
    "hjb:316",
    "plate:100",
    "elastic:32",
    "mdp:100000",
    "planted:100000",
    "gridworld:316",
];
const RUNS: usize = 3;

fn main() -> Result<(), Box<dyn Error>> {
    HugePages::widen_heap();
    let mut names: Vec<String> = std::env::args()
        .skip(1)
        .filter(|name| !name.starts_with("--"))
        .collect();
    if names.is_empty() {
        names = PROBLEMS.map(String::from).into();
    }
    println!(
        "| Problem | Forks | Work, ms | Chain, ms | Work / chain | On 16 threads |\n|---|---|---|---|---|---|"
    );
    for name in names {
        let problem = match name.split_once(':') {
            Some((family, size)) => family.parse::<Family>()?.build(size.parse()?)?,
            None => vlcp::io::read_problem(&name)?,
        };
        let mut spans = Vec::new();
        for _ in 0..RUNS {
            let mut solver = Solver::new(problem.clone(), Settings::default())?;
            let (solution, span) = work_and_span(|| solver.solve());
            assert_eq!(solution?.status, Status::Solved);
            spans.push(span);
        }
        let span = spans
            .into_iter()
            .min_by_key(|span| span.work)
            .ok_or("no run")?;
        let [work, chain] = [span.work, span.chain].map(|time| 1e3 * time.as_secs_f64());
        let on_16 = work / (chain + (work - chain) / 16.0);
        println!(
            "| {name} | {} | {work:.0} | {chain:.0} | {:.1} | {on_16:.1} |",
            span.forks,
            work / chain
        );
    }
    Ok(())
}
