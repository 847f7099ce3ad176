//! `vlcp mdp`: queries on the files of model checkers.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::{ArgGroup, Args};
use serde_json::Value;

use super::outcome::Outcome;
use super::print::{self, field, note, say};
use super::{files, options};
use crate::io;
use crate::models::{Goal, MarkovModel, Policy, Query};
use crate::status::Status;

#[derive(Args)]
#[command(group(ArgGroup::new("question").required(true).multiple(true).args(["reach", "reward", "count_steps"])))]
#[command(group(ArgGroup::new("criterion").args(["discount", "steps", "average"])))]
pub struct Arguments {
    /// A .pexp, .drn or .umb file of PRISM or Storm, or a .tra file with its .lab beside it
    model: PathBuf,
    /// Ask for the greatest value of any policy
    #[arg(long, conflicts_with = "min", help_heading = "Query")]
    max: bool,
    /// Ask for the least; a Markov chain needs neither
    #[arg(long, help_heading = "Query")]
    min: bool,
    /// Ask for the probability of reaching a state where this holds, or with --reward for the
    /// reward until then; join labels by &, | or a comma, ! and brackets
    #[arg(long, value_name = "CONDITION", help_heading = "Query")]
    reach: Vec<String>,
    /// Count only the paths that reach the goal before a state where this holds
    #[arg(long, value_name = "CONDITION", requires = "reach", conflicts_with_all = ["reward", "count_steps"], help_heading = "Query")]
    avoid: Vec<String>,
    /// The name or number of a reward model in the file, or a .srew, .trew or .rew file; several
    /// are added up
    #[arg(long, value_name = "FILE|NAME", help_heading = "Query")]
    reward: Vec<OsString>,
    /// Add a reward of 1 for each step
    #[arg(long, help_heading = "Query")]
    count_steps: bool,
    /// The factor by which each step counts less than the one before
    #[arg(
        long,
        value_name = "B",
        default_value = "1",
        allow_negative_numbers = true,
        help_heading = "Query"
    )]
    discount: f64,
    /// Allow at most K steps, to reach the goal or to add up rewards
    #[arg(
        long,
        value_name = "K",
        allow_negative_numbers = true,
        help_heading = "Query"
    )]
    steps: Option<usize>,
    /// Ask for the long-run average reward of a step, or with --reach for the long-run probability
    /// of the condition
    #[arg(long, conflicts_with = "avoid", help_heading = "Query")]
    average: bool,
    /// Write the value of each state; the extension chooses .mtx, .csv, .txt or .npy
    #[arg(long, short, value_name = "FILE", help_heading = "Output")]
    output: Option<PathBuf>,
    /// Write the best choice of each state, counted from 0; a .strat file gets lines `state=action`
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    policy: Option<PathBuf>,
    /// With --average, write the bias of each state
    #[arg(long, value_name = "FILE", requires = "average", conflicts_with_all = ["discount", "steps"], help_heading = "Output")]
    bias: Option<PathBuf>,
    #[command(flatten)]
    run: options::Run,
    #[command(flatten)]
    options: options::Options,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let mut settings = arguments.options.settings(arguments.run.backend())?;
    if arguments.run.verbose {
        print::show_decisions();
    }
    let rewards: Vec<&OsStr> = arguments.reward.iter().map(OsString::as_os_str).collect();
    if (arguments.steps.is_some() || arguments.average)
        && !arguments.reach.is_empty()
        && (arguments.count_steps || !rewards.is_empty())
    {
        let flag = if arguments.average {
            "--average"
        } else {
            "--steps"
        };
        return Err(format!("{flag} goes with --reach or with rewards, not with both").into());
    }
    arguments.check_outputs()?;

    let began = Instant::now();
    let io::MarkovFiles { model, rewards, .. } = io::read_markov(&arguments.model, &rewards)?;
    let read_seconds = began.elapsed().as_secs_f64();
    if !arguments.run.quiet {
        note(format_args!(
            "{} states, {} choices, read in {read_seconds:.3} s",
            model.states(),
            model.choice_count()
        ));
    }

    settings.interrupt = Some(options::catch_interrupt());
    let policy = arguments.query(&model, rewards)?.solve(&model, &settings);
    let policy = policy.map_err(|cause| format!("{}: {cause}", arguments.model.display()))?;
    if let Some(path) = &arguments.output {
        io::write_vector(path, &policy.values)?;
    }
    if let Some((path, bias)) = arguments.bias.as_ref().zip(policy.bias.as_ref()) {
        io::write_vector(path, bias)?;
    }
    if let Some(path) = &arguments.policy {
        write_policy(path, &model, &policy)?;
    }
    if arguments.run.json {
        print_json(&model, &policy, read_seconds)?;
    } else {
        print_report(&model, &policy)?;
    }
    Ok(policy.status == Status::Solved)
}

impl Arguments {
    fn check_outputs(&self) -> Outcome<()> {
        let mut inputs = vec![self.model.clone()];
        inputs.extend(io::label_files(&self.model));
        for reward in &self.reward {
            inputs.extend([reward.into(), self.model.with_file_name(reward)]);
        }
        let inputs = inputs.iter().map(PathBuf::as_path);
        files::check_outputs(
            inputs,
            [&self.output, &self.policy, &self.bias]
                .into_iter()
                .flatten(),
        )
    }

    fn query(&self, model: &MarkovModel, rewards: Option<Vec<f64>>) -> Outcome<Query> {
        if !(self.max || self.min) && model.choice_count() > model.states() {
            return Err("the model has choices, so give --max or --min".into());
        }
        let goal = if self.min { Goal::Min } else { Goal::Max };
        let mut query = Query::new(goal).discounted(self.discount);
        for condition in &self.reach {
            query = query.reaching_where(condition);
        }
        for condition in &self.avoid {
            query = query.avoiding(condition);
        }
        if self.count_steps {
            query = query.counting_steps();
        }
        if let Some(steps) = self.steps {
            query = query.within(steps);
        }
        if self.average {
            query = query.on_average();
        }
        Ok(match rewards {
            Some(rewards) => query.with_rewards(rewards),
            None => query,
        })
    }
}

fn write_policy(path: &Path, model: &MarkovModel, policy: &Policy) -> Outcome<()> {
    if path.extension().is_none_or(|end| end != "strat") {
        let positions: Vec<f64> = policy.actions.iter().map(|&k| k as f64).collect();
        return Ok(io::write_vector(path, &positions)?);
    }
    Ok(io::write_atomically(path, |out| {
        for (state, &choice) in policy.pairs.iter().enumerate() {
            match model.action(choice) {
                Some(name) => writeln!(out, "{state}={name}")?,
                None => writeln!(out, "{state}={}", policy.actions[state])?,
            }
        }
        Ok(())
    })?)
}

fn initial_values(model: &MarkovModel, policy: &Policy) -> Vec<f64> {
    let states = model.initial_states().iter();
    states.map(|&state| policy.values[state]).collect()
}

/// The least and the greatest value of an initial state.
fn initial_range(model: &MarkovModel, policy: &Policy) -> (f64, f64) {
    let widen = |(least, greatest): (f64, f64), value| (least.min(value), greatest.max(value));
    initial_values(model, policy)
        .into_iter()
        .fold((f64::INFINITY, f64::NEG_INFINITY), widen)
}

fn print_json(model: &MarkovModel, policy: &Policy, read_seconds: f64) -> Outcome<()> {
    let values: Vec<Value> = initial_values(model, policy)
        .into_iter()
        .map(print::json_number)
        .collect();
    print::warnings(&policy.report);
    let mut report = serde_json::to_value(&policy.report)?;
    report["status"] = policy.status.name().into();
    report["value"] = values.first().cloned().into();
    report["initial_states"] = model.initial_states().into();
    report["initial_values"] = values.into();
    let (least, greatest) = initial_range(model, policy);
    report["least_value"] = print::json_number(least);
    report["greatest_value"] = print::json_number(greatest);
    report["states"] = model.states().into();
    report["choices"] = model.choice_count().into();
    report["seconds"]["read"] = read_seconds.into();
    say(report)
}

fn print_report(model: &MarkovModel, policy: &Policy) -> Outcome<()> {
    let Policy { status, report, .. } = policy;
    field("status", status)?;
    let (least, greatest) = initial_range(model, policy);
    match model.initial_states().len() {
        1 => field("value", least)?,
        count => field(
            "value",
            format_args!("{least} to {greatest}, at {count} initial states"),
        )?,
    }
    field("residual", format_args!("{:.1e}", report.residual))?;
    field("seconds", format_args!("{:.4}", report.seconds.solve))?;
    print::remarks(
        report,
        *status != Status::Solved || report.infinite.is_some(),
    )
}
