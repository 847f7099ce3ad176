//! The choices of a run of steps, with what is kept from one pass to the next.

use super::action_elimination::ActionElimination;
use super::free_boundary::FreeBoundary;
use super::options::Options;
use super::survey::{self, Least, Rounding, Survey};
use crate::problem::{Choice, Problem};

#[derive(Default)]
pub(super) struct Chooser {
    pub choices: Vec<Choice>,
    least: Vec<Least>,
    elimination: ActionElimination,
    boundary: FreeBoundary,
}

impl Chooser {
    pub fn values_changed(&mut self) {
        self.elimination.values_changed();
    }

    /// Prepares a run on so many `variables`, from the choices `guess` if given.
    pub fn begin(&mut self, variables: usize, guess: Option<&[Choice]>) {
        self.least.resize(variables, Least::default());
        self.elimination.restore_all();
        self.choices.clear();
        self.choices.extend_from_slice(guess.unwrap_or_default());
        self.choices.resize(variables, Choice::NONE);
    }

    /// Chooses the least entry of each block. With a `damping`, the prediction of the free
    /// boundary then frees the variables that are expected to follow.
    pub fn choose(
        &mut self,
        problem: &Problem,
        x: &[f64],
        rounding: Rounding<'_>,
        options: &Options<'_>,
        damping: Option<f64>,
    ) -> Survey {
        let Self { choices, least, .. } = self;
        let has_large_blocks = problem.matrix().nnz() >= options.action_elimination_from * x.len();
        let elimination = has_large_blocks.then_some(&mut self.elimination);
        let prediction = options.free_boundary.zip(damping);
        let mut survey = survey::choose(problem, x, rounding, (choices, least), elimination);
        if let Some(prediction) = prediction.filter(|_| survey.changes > 0) {
            survey.changes += self
                .boundary
                .predict(problem, x, choices, least, prediction);
        }
        survey
    }
}
