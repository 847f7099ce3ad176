//! A game as the user states it.

use sprs::{CsMatI, SpIndex};

use super::triples::{Strategies, Triples};
use crate::driver::{Settings, SolveError};
use crate::models::error::ModelError;
use crate::models::mdp::pairs::{Transitions, check_discount};
use crate::problem::{Problem, ProblemError};

/// A zero-sum stochastic game: `v(s) = max_a min_b (reward + discount · P v)`.
///
/// In each state the maximiser chooses a move a, and the minimiser, who sees it, a reply b. A state
/// with one reply to each move is the maximiser's, and one with one move the minimiser's.
/// Simultaneous moves, which need mixed strategies, are not covered.
///
/// With a discount of 1 the value is the limit of value iteration from 0, which may be infinite.
/// If the game need not end and has rewards of both signs, that limit cannot always be proved, and
/// the status is then [`Stalled`](crate::Status::Stalled).
///
/// ```
/// use vlcp::{Settings, models::Game, sprs::CsMat};
///
/// // The maximiser may take 3 and end the game. Or it offers the minimiser the choice to pay 8 and
/// // end it, or to pay 2 and play again.
/// let triples = [[0, 0, 0], [0, 1, 0], [0, 1, 1]];
/// let p = CsMat::new((3, 1), vec![0, 0, 0, 1], vec![0], vec![1.0]);
/// let solution = Game::new(&triples, &[3.0, 8.0, 2.0], p, 0.5)?.solve(&Settings::default())?;
/// assert_eq!((solution.values, solution.sigma, solution.tau), (vec![4.0], vec![1], vec![1]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Game {
    triples: Triples<'static>,
    discount: f64,
}

impl Game {
    /// Builds the game from `triples` of a state, a move and a reply, in any order. Triple k pays
    /// `rewards[k]` to the maximiser, and has the probabilities in row k of `transitions`, one column
    /// for each state.
    ///
    /// A reward of −∞ forbids the move, and one of +∞ the reply. A row may sum to less than 1: the
    /// game then ends with the remaining probability. `discount` lies in [0, 1].
    pub fn new<I: SpIndex, P: SpIndex>(
        triples: &[[usize; 3]],
        rewards: &[f64],
        transitions: CsMatI<f64, I, P>,
        discount: f64,
    ) -> Result<Self, ModelError> {
        let transitions = Transitions::new(transitions)?;
        check_discount(discount)?;
        let labels = [0, 1, 2].map(|k| triples.iter().map(|triple| triple[k]).collect());
        Ok(Self {
            triples: Triples::new(labels, rewards, transitions)?,
            discount,
        })
    }

    /// The game in which the discount of triple k is multiplied by `discounts[k]`, in [0, 1].
    pub fn with_discounts(mut self, discounts: &[f64]) -> Result<Self, ModelError> {
        self.discount *= self.triples.pairs.discount_each(discounts)?;
        Ok(self)
    }

    /// Finds the values, and strategies that attain them.
    pub fn solve(&self, settings: &Settings) -> Result<Strategies, SolveError> {
        self.triples.solve(self.discount, settings)
    }

    /// The equation of the values as a problem; see [`equation`](super::equation).
    pub(crate) fn problem(&self) -> Result<Problem, ProblemError> {
        self.triples.problem(self.discount)
    }
}
