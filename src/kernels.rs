//! The inner steps one at a time, for the benchmarks. Not part of the stable interface.

pub use crate::counters::Preparation;
use crate::linalg::{Backend, Square, Symmetry, System, Usage};
use crate::methods::smoothing::{Entropy, Face};
pub use crate::parallel::{Span, work_and_span};
use crate::problem::{Jacobian, Problem, ProblemError};
use crate::stop::Stop;

/// The state of a Newton step at a point.
pub struct Kernels<'a> {
    problem: &'a Problem,
    x: &'a [f64],
    slack: Vec<f64>,
    mu: f64,
    backend: Backend,
    entropy: Entropy,
    jacobian: Jacobian,
    system: System,
}

impl<'a> Kernels<'a> {
    /// Evaluates and assembles at `x`, which has one value for each variable.
    pub fn new(
        problem: &'a Problem,
        x: &'a [f64],
        mu: f64,
        backend: Backend,
    ) -> Result<Self, ProblemError> {
        let slack = problem.slack(x)?;
        let entropy = Entropy::default();
        let jacobian = Jacobian::default();
        let system = System::new(backend);
        let mut kernels = Self {
            problem,
            x,
            slack,
            mu,
            backend,
            entropy,
            jacobian,
            system,
        };
        kernels.evaluate();
        kernels.assemble();
        Ok(kernels)
    }

    /// H(x, μ) and the weights; returns the norm.
    pub fn evaluate(&mut self) -> f64 {
        self.entropy
            .evaluate(self.problem.blocks(), self.x, &self.slack, self.mu)
    }

    /// Fills the Jacobian.
    pub fn assemble(&mut self) {
        // Nothing can stop it.
        let _ = self.jacobian.assemble(
            self.entropy
                .weighing(self.problem.blocks(), self.problem.rows()),
            &Stop::default(),
        );
    }

    /// Factors the Jacobian, analysing it the first time.
    pub fn factor(&mut self) -> bool {
        self.system
            .factor(
                Square::new(self.jacobian.rows(), Symmetry::General),
                &mut Usage::default(),
            )
            .is_ok()
    }

    /// Solves the reduced system of Step 2; returns its rank.
    pub fn step2(&self) -> Option<usize> {
        let (face, mut x) = Face::near(self.problem, self.x, &self.slack, self.mu.sqrt());
        face.project(self.problem, &mut x, self.backend, &mut Usage::default())
            .ok()
            .map(|system| system.rank)
    }
}
