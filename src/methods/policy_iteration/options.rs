//! The options of policy iteration. n is the number of states in a component.

use super::process::Process;
use crate::methods::control::ControlOptions;
use crate::problem::Extreme;

#[derive(Clone, Copy)]
pub(crate) struct Options {
    /// Which of many solutions to find; `None` if any will do.
    pub extreme: Option<Extreme>,
    pub control: ControlOptions,
    /// The steps work to this share of the target, since their error is not quite that of the test.
    pub target_safety: f64,
    /// A start x resumes the last policy if it is within this times ‖x‖∞ of the last values, which
    /// allows for rounding on its way back.
    pub resume_distance: f64,
    /// A component is nearly acyclic if at most this share of its states have a back edge. It
    /// weighs an order that carries changes far against one that keeps neighbours near in memory.
    pub most_back_edges: f64,
    pub sweeps: SweepOptions,
    /// A sweep is cut into more than two parts only while at most this share of the transitions
    /// lies between them, since each cut holds up the changes that cross it.
    pub most_cut: f64,
    /// An advantage above this times ‖v‖∞ shows a positive gain, as it is far above rounding.
    pub clear_advantage: f64,
    pub evaluation: EvaluationOptions,
    pub safeguard: SafeguardOptions,
    pub game: GameOptions,
    /// If set, the move of the free boundary is predicted.
    pub free_boundary: Option<FreeBoundaryOptions>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            extreme: None,
            control: ControlOptions {
                error_reduction: 0.5,
                patience: 10,
                ..ControlOptions::default()
            },
            target_safety: 0.25,
            resume_distance: 1e-9,
            most_back_edges: 0.3,
            sweeps: SweepOptions {
                share_of_evaluation: 0.7,
                work_per_state: 60.0,
                most: 30,
            },
            most_cut: 0.02,
            clear_advantage: 1e-9,
            evaluation: EvaluationOptions {
                first: Budget {
                    initial: 30_000,
                    per_state: 100,
                },
                last_resort: Budget {
                    initial: 1_000_000_000,
                    per_state: 1000,
                },
                sort_ratio: 16,
            },
            safeguard: SafeguardOptions {
                patience: 4,
                forcing: 1e-8,
                decrease_per_error: 30.0,
                least_decrease: 0.05,
                most_growth: 1e8,
                most_bound_steps: 100,
            },
            game: GameOptions {
                residual_share: 0.1,
                sweeps_per_evaluation: 2.0,
                exit_of_closed_class: 1e-9,
            },
            free_boundary: Some(FreeBoundaryOptions {
                largest_stencil: 64,
                largest_block: 1024,
            }),
        }
    }
}

impl Options {
    /// The solution that ties are broken towards.
    pub(super) fn tie_break(&self) -> Extreme {
        self.extreme.unwrap_or(Extreme::Least)
    }
}

/// Each sweep after the first of a step carries its changes further, which spares evaluations. If
/// they take about as long as one, a step costs at most twice what it would without them.
#[derive(Clone, Copy)]
pub(crate) struct SweepOptions {
    /// They may take this times the work of the step's evaluation.
    pub share_of_evaluation: f64,
    /// What an evaluation costs for each state besides its linear systems, in multiplications.
    pub work_per_state: f64,
    /// Beyond so many in a step, they spare less than they cost.
    pub most: usize,
}

impl SweepOptions {
    /// The sweeps of `process` that take this `share` of an evaluation, whose linear systems took
    /// this `work`.
    pub(super) fn affordable(self, process: &Process, share: f64, work: f64) -> usize {
        let evaluation = work + self.work_per_state * process.len() as f64;
        self.most
            .min((share * evaluation / process.sweep_work()) as usize)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct EvaluationOptions {
    /// Up to this work, elimination costs less than the set-up of the back end.
    pub first: Budget,
    /// The work that it may do, a few seconds', where the back end has failed.
    pub last_resort: Budget,
    /// A class of fewer than n over this states is sorted. A scan orders a larger one sooner.
    pub sort_ratio: usize,
}

/// An elimination may have made `initial + per_state · k` multiplications after k states.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    pub initial: usize,
    pub per_state: usize,
}

/// When to fall back on Hoffman and Karp's steps, which are slower but sure to converge.
#[derive(Clone, Copy)]
pub(crate) struct SafeguardOptions {
    /// They begin after so many steps without progress, which leaves them most of the control's.
    pub patience: usize,
    /// Their largest forcing term, since their convergence rests on exact evaluations.
    pub forcing: f64,
    /// They also begin, and the step is rejected, if the mean value falls by more than
    /// `this · error · ‖v‖∞`, which the last error does not explain.
    pub decrease_per_error: f64,
    /// A fall below this times ‖v‖∞ is accepted, so that a small setback does not slow all steps.
    pub least_decrease: f64,
    /// The same if ‖v‖∞ grows by this factor, which takes about as many steps of the process.
    pub most_growth: f64,
    /// Active upper bounds that have not settled after so many steps are taken to cycle.
    pub most_bound_steps: usize,
}

#[derive(Clone, Copy)]
pub(crate) struct GameOptions {
    /// The maximiser's next turn comes when the minimiser's residual is this share of its own. A
    /// greater share wastes turns on poor replies, and a smaller one steps on needless digits.
    pub residual_share: f64,
    /// In place of [`SweepOptions::share_of_evaluation`]. It is greater, since a step improves the
    /// moves of one player only.
    pub sweeps_per_evaluation: f64,
    /// A closed class is evaluated with this exit probability. It makes any gain outweigh the other
    /// values, and leaves those seven digits.
    pub exit_of_closed_class: f64,
}

/// A diffusion on a mesh has short rows and modest blocks, so the prediction skips larger ones.
#[derive(Clone, Copy)]
pub(crate) struct FreeBoundaryOptions {
    /// The most transitions of an action. It bounds the neighbours that are searched for a state.
    pub largest_stencil: usize,
    /// The most transitions of all actions of a neighbour. It bounds the cost of each search.
    pub largest_block: usize,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_costly_evaluation_affords_more_sweeps_up_to_a_limit() {
        let process = Process {
            variables: vec![0; 10],
            rewards: vec![0.0; 200],
            ..Process::default()
        };
        let affordable = |work| Options::default().sweeps.affordable(&process, 1.0, work);
        assert_eq!([0.0, 1400.0, 1e9].map(affordable), [3, 10, 30]);
    }
}
