//! A linear solver whose panics are caught, and whose long steps can be interrupted.

use super::cost::Cost;
use super::interface::{Analysis, LinalgError, LinearSolver, Square};
use super::method::LinearMethod;
use super::pace::Pace;
use crate::sparse::Rows;
use crate::stop::Stop;

type Step = fn(&mut dyn LinearSolver, Square<'_>, &Stop) -> Result<(), LinalgError>;

pub(super) struct Guarded {
    pub method: LinearMethod,
    solver: Box<dyn LinearSolver>,
    /// The outcome of analysing the current pattern.
    analysis: Option<Result<(), LinalgError>>,
}

impl Guarded {
    pub fn new(method: LinearMethod) -> Self {
        Self {
            method,
            solver: method.build(),
            analysis: None,
        }
    }

    pub fn new_pattern(&mut self) {
        self.analysis = None;
    }

    /// What a direct method would cost: exactly if the pattern is analysed, and else about.
    pub fn predict(&mut self, matrix: Square<'_>, stop: &Stop) -> Result<Cost, LinalgError> {
        match self.analysis {
            Some(outcome) => outcome.map(|()| self.solver.cost(matrix.rows)),
            None => self.run_here(stop, |solver| solver.predict(matrix, stop)),
        }
    }

    /// Analyses the pattern of `matrix`, if that is new.
    pub fn analyse(&mut self, matrix: Square<'_>, stop: &Stop) -> Result<(), LinalgError> {
        stop.check()?;
        let analysis = match self.analysis {
            Some(known) => known,
            None => self.run(matrix, stop, |solver, matrix, stop| {
                solver.analyse(matrix, stop)
            }),
        };
        self.analysis = Some(analysis).filter(|&outcome| outcome != Err(LinalgError::Stopped));
        analysis
    }

    /// See [`LinearSolver::analysis`].
    pub fn analysis(&self) -> Option<&Analysis> {
        self.solver.analysis()
    }

    /// Factors `matrix`, after analysing it.
    pub fn factor(&mut self, matrix: Square<'_>, stop: &Stop) -> Result<(), LinalgError> {
        self.analyse(matrix, stop)?;
        self.run(matrix, stop, |solver, matrix, stop| {
            solver.factor(matrix, stop)
        })
    }

    pub fn solve(
        &mut self,
        matrix: Rows<'_>,
        rhs: &[f64],
        x: &mut [f64],
        forcing: f64,
        pace: &mut Pace<'_>,
        stop: &Stop,
    ) -> Result<(), LinalgError> {
        self.run_here(stop, |solver| {
            solver.solve(matrix, rhs, x, forcing, pace, stop)
        })
    }

    pub fn take_work(&mut self) -> f64 {
        self.solver.take_work()
    }

    /// A step that ignores `stop` runs on a detached thread, with a copy of the matrix.
    fn run(&mut self, matrix: Square<'_>, stop: &Stop, step: Step) -> Result<(), LinalgError> {
        if !(self.method.ignores_stop() && stop.may_overrun(matrix.rows.width)) {
            let _spare = self
                .method
                .ignores_stop()
                .then(|| stop.hold_spare_bytes())
                .transpose()?;
            return self.run_here(stop, |solver| step(solver, matrix, stop));
        }
        let mut taken = std::mem::replace(self, Self::new(self.method));
        let copy = matrix.rows.to_csr();
        let symmetry = matrix.symmetry;
        let labels = matrix.labels.map(<[u32]>::to_vec);
        let (returned, outcome) = stop.run_detached(move || {
            let matrix = Square {
                labels: labels.as_deref(),
                ..Square::new(copy.rows(), symmetry)
            };
            let outcome = step(&mut *taken.solver, matrix, &Stop::default());
            Ok((taken, outcome))
        })?;
        *self = returned;
        outcome
    }

    fn run_here<T>(
        &mut self,
        stop: &Stop,
        step: impl FnOnce(&mut dyn LinearSolver) -> Result<T, LinalgError>,
    ) -> Result<T, LinalgError> {
        let outcome = stop.catch_panic(|| step(&mut *self.solver));
        if matches!(outcome, Err(LinalgError::Panicked)) {
            *self = Self::new(self.method);
        }
        outcome
    }
}

#[cfg(test)]
mod tests {
    use std::time::{Duration, Instant};

    use super::*;
    use crate::linalg::interface::Symmetry;
    use crate::sparse::Csr;

    /// A dependency with a fault in its factorisation.
    struct Faulty;

    impl LinearSolver for Faulty {
        fn analyse(&mut self, _: Square<'_>, _: &Stop) -> Result<(), LinalgError> {
            Ok(())
        }

        fn factor(&mut self, _: Square<'_>, _: &Stop) -> Result<(), LinalgError> {
            panic!("a zero pivot")
        }

        fn solve(
            &mut self,
            _: Rows<'_>,
            _: &[f64],
            _: &mut [f64],
            _: f64,
            _: &mut Pace<'_>,
            _: &Stop,
        ) -> Result<(), LinalgError> {
            Err(LinalgError::Singular)
        }

        fn take_work(&mut self) -> f64 {
            0.0
        }
    }

    #[test]
    fn a_panic_fails_one_step_and_leaves_a_working_method() {
        let n = 1000;
        let mut doubling = Csr::with_width(n);
        for i in 0..n {
            doubling.push_summed(&mut vec![(i, 2.0)]);
        }
        let matrix = Square::new(doubling.rows(), Symmetry::General);
        let limited = Stop {
            deadline: Some(Instant::now() + Duration::from_secs(3600)),
            ..Stop::default()
        };
        for mut stop in [Stop::default(), limited] {
            stop.expects_panics = true;
            let mut method = Guarded {
                solver: Box::new(Faulty),
                ..Guarded::new(LinearMethod::SparseLu)
            };
            assert_eq!(method.factor(matrix, &stop), Err(LinalgError::Panicked));

            let mut x = vec![0.0; n];
            method.factor(matrix, &stop).unwrap();
            method
                .solve(
                    matrix.rows,
                    &vec![1.0; n],
                    &mut x,
                    1e-12,
                    &mut Pace::new(f64::INFINITY, None),
                    &stop,
                )
                .unwrap();
            assert_eq!(x, vec![0.5; n]);
            assert_eq!(stop.contained_panics(), 1);
        }
    }
}
