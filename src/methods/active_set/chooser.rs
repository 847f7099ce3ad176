//! The choices of a run of steps, with what is kept from one pass to the next.

use super::action_elimination::ActionElimination;
use super::free_boundary;
use super::options::Options;
use super::survey::{self, Least, Rounding, Survey};
use crate::parallel;
use crate::problem::{Choice, Problem};

#[derive(Default)]
pub(super) struct Chooser {
    pub choices: Vec<Choice>,
    least: Vec<Least>,
    elimination: ActionElimination,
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

    /// Frees the variables on a bound whose least slack was exactly 0 in the last pass. They have no
    /// load, so on a mesh they follow their neighbours, and steps would free them layer by layer.
    pub fn free_ties(&mut self, problem: &Problem) {
        parallel::update(&mut self.choices, |i, choice| {
            let Least { slack, row, .. } = self.least[i];
            if slack == 0.0 && problem.lower()[i] < problem.upper()[i] {
                *choice = Choice::of_row(row as usize);
            }
        });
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
            survey.changes += free_boundary::predict(problem, x, choices, least, prediction);
        }
        survey
    }
}
