//! The arguments that become [`Settings`].

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

use super::outcome::Outcome;
use crate::{Backend, Method, Settings};

// The flags of the commands that make one run. A doc comment here would become their help.
#[derive(Args)]
pub struct Run {
    /// Print the report as one JSON object
    #[arg(long, help_heading = "Output")]
    pub json: bool,
    /// Print no progress
    #[arg(long, help_heading = "Output")]
    pub quiet: bool,
    /// Say which strategies and linear solvers are tried, and why they give up
    #[arg(long, help_heading = "Output")]
    pub verbose: bool,
    /// How linear systems are solved; umfpack and klu need the feature `suitesparse`
    #[arg(long, default_value = "auto", value_parser = backend_parser(), help_heading = "Solver")]
    backend: Backend,
    /// Dense mode; short for --backend dense
    #[arg(long, conflicts_with = "backend", help_heading = "Solver")]
    dense: bool,
}

impl Run {
    pub fn backend(&self) -> Backend {
        if self.dense {
            Backend::Dense
        } else {
            self.backend
        }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Solver")]
pub struct Options {
    /// `auto` chooses from the matrix, and `paper` is Algorithm 3.1 of Fang, Han, Huang and Birbil.
    /// policy_iteration, interior_point, projected_cg and lemke are other names for marching,
    /// barrier, projection and pivoting
    #[arg(long, default_value = "auto", value_parser = method_parser())]
    method: Method,
    /// The number of threads [default: one for each core]
    #[arg(long, value_name = "K")]
    threads: Option<usize>,
    #[command(flatten)]
    tolerances: Tolerances,
    /// Stop after this many iterations and keep the best point
    #[arg(long, value_name = "K", default_value_t = Settings::default().max_iterations)]
    max_iterations: usize,
    /// Stop after this long and keep the best point
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true)]
    time_limit: Option<f64>,
}

#[derive(Args)]
pub struct Tolerances {
    /// The backward error that counts as solved
    #[arg(
        long,
        value_name = "T",
        default_value = "1e-12",
        allow_hyphen_values = true
    )]
    tolerance: f64,
    /// A slack of this size or less counts as 0, in the problem's own units
    #[arg(
        long,
        value_name = "T",
        default_value = "0",
        allow_hyphen_values = true
    )]
    absolute_tolerance: f64,
}

impl Tolerances {
    /// The default settings with these tolerances, not yet validated.
    pub fn settings(&self) -> Settings {
        Settings {
            tolerance: self.tolerance,
            absolute_tolerance: self.absolute_tolerance,
            ..Settings::default()
        }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Parameters of --method paper")]
pub struct Paper {
    /// The decrease that a Newton step must achieve [default: 0.005]
    #[arg(long)]
    sigma1: Option<f64>,
    /// The scale of the cuts in mu [default: 0.001]
    #[arg(long)]
    sigma2: Option<f64>,
    /// Shortens the Newton step [default: 0.9]
    #[arg(long)]
    alpha1: Option<f64>,
    /// Shortens the cut in mu [default: 0.85]
    #[arg(long)]
    alpha2: Option<f64>,
    /// Step 2 is tried once mu is at most this [default: 0.001]
    #[arg(long)]
    gamma: Option<f64>,
    /// The first candidate for the next mu is mu^(1+p) [default: 1]
    #[arg(long)]
    p: Option<f64>,
    /// The first smoothing parameter [default: 0.0005]
    #[arg(long)]
    mu0: Option<f64>,
    /// The width of the neighbourhood [default: |H(x0, mu0)|/mu0 + 1e-5]
    #[arg(long)]
    beta: Option<f64>,
}

fn method_parser() -> impl TypedValueParser<Value = Method> {
    let value = |method: &Method| PossibleValue::new(method.name()).aliases(&method.names()[1..]);
    PossibleValuesParser::new(Method::ALL.iter().map(value)).try_map(|name| name.parse::<Method>())
}

pub fn backend_parser() -> impl TypedValueParser<Value = Backend> {
    PossibleValuesParser::new(Backend::ALL.iter().map(|backend| backend.name()))
        .try_map(|name| name.parse::<Backend>())
}

/// The first Ctrl-C ends the solve with its best point; a second one ends the process.
pub fn catch_interrupt() -> Arc<AtomicBool> {
    let flag = Arc::new(AtomicBool::new(false));
    let seen = flag.clone();
    // Without a handler Ctrl-C simply ends the process, which is no reason to refuse the solve.
    let _ = ctrlc::set_handler(move || {
        if seen.swap(true, Ordering::Relaxed) {
            std::process::exit(130);
        }
    });
    flag
}

/// Moves the number of threads from `settings` to the process's own pool, so that it holds for
/// reading and writing too.
pub fn start_threads(settings: &mut Settings) -> Outcome<()> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(settings.threads.take().unwrap_or(0));
    pool.use_current_thread()
        .build_global()
        .map_err(|cause| format!("cannot start threads: {cause}").into())
}

impl Options {
    /// The settings, whose threads are started.
    pub fn settings(&self, backend: Backend) -> Outcome<Settings> {
        let mut settings = Settings {
            method: self.method,
            backend,
            threads: self.threads,
            max_iterations: self.max_iterations,
            ..self.tolerances.settings()
        };
        settings.time_limit = match self.time_limit {
            Some(seconds) if seconds >= 0.0 => Duration::try_from_secs_f64(seconds).ok(),
            Some(seconds) => {
                return Err(
                    format!("--time-limit must be 0 or more seconds, not {seconds}").into(),
                );
            }
            None => None,
        };
        settings.validate()?;
        start_threads(&mut settings)?;
        Ok(settings)
    }
}

impl Paper {
    pub fn apply(&self, settings: &mut Settings) -> Outcome<()> {
        let paper = &mut settings.paper;
        let pairs = [
            (self.sigma1, &mut paper.sigma1),
            (self.sigma2, &mut paper.sigma2),
            (self.alpha1, &mut paper.alpha1),
            (self.alpha2, &mut paper.alpha2),
            (self.gamma, &mut paper.gamma),
            (self.p, &mut paper.p),
            (self.mu0, &mut paper.mu0),
        ];
        if settings.method != Method::Paper
            && (self.beta.is_some() || pairs.iter().any(|pair| pair.0.is_some()))
        {
            return Err("the paper's parameters need --method paper".into());
        }
        for (given, parameter) in pairs.into_iter() {
            *parameter = given.unwrap_or(*parameter);
        }
        paper.beta = self.beta;
        Ok(settings.validate()?)
    }
}
