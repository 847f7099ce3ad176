//! The quickest way to the middle of a square grid. x is minus the cost of getting there.

use std::f64::consts::{PI, TAU};

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::control::Bellman;
use crate::models::error::ModelError;
use crate::models::mdp::Game;
use crate::problem::{Problem, ProblemError, from_csr};
use crate::sparse::Csr;

/// A step along both axes.
type Step = (isize, isize);

/// The four steps, each a quarter turn from the one before.
const STEPS: [Step; 4] = [(1, 0), (0, 1), (-1, 0), (0, -1)];

/// The cells of a square, numbered row by row.
struct Square {
    side: usize,
}

impl Square {
    fn cells(&self) -> usize {
        self.side * self.side
    }

    fn middle(&self) -> usize {
        self.side / 2 * (self.side + 1)
    }

    /// The cell that `step` leads to, unless it leaves the square.
    fn neighbour(&self, cell: usize, step: Step) -> Option<usize> {
        let column = (cell % self.side).checked_add_signed(step.0)?;
        let row = (cell / self.side).checked_add_signed(step.1)?;
        (column < self.side && row < self.side).then_some(row * self.side + column)
    }

    /// Where the centre of `cell` lies in the unit square.
    fn centre(&self, cell: usize) -> (f64, f64) {
        let coordinate = |index: usize| (index as f64 + 0.5) / self.side as f64;
        (coordinate(cell % self.side), coordinate(cell / self.side))
    }
}

/// A robot pays 1 for each step, may slip to either side, and stays where it is if it hits a wall.
pub(super) fn gridworld(side: usize) -> Result<Problem, ProblemError> {
    /// Near enough to 1 that the goal matters a thousand steps away.
    const DISCOUNT: f64 = 0.999;
    /// The probability of each outcome, by its quarter turns from the intended step.
    const OUTCOMES: [(usize, f64); 3] = [(0, 0.85), (1, 0.075), (3, 0.075)];
    let square = Square { side };
    let exits = exits_among_walls(&square);
    let mut bellman = Bellman::new(square.cells());
    for (cell, exits) in exits.iter().enumerate() {
        if cell == square.middle() {
            bellman.end_at(cell);
            continue;
        }
        for heading in 0..STEPS.len() {
            bellman.add(cell, 1.0);
            for (turns, p) in OUTCOMES {
                bellman.add(exits[(heading + turns) % STEPS.len()], -DISCOUNT * p);
            }
            bellman.end_action(cell, -1.0);
        }
    }
    bellman.into_problem()
}

/// Where each of [`STEPS`] ends from each cell, with random walls between neighbours.
fn exits_among_walls(square: &Square) -> Vec<[usize; 4]> {
    /// Well below the percolation threshold of one half, where walls cut the square into rooms.
    const WALL_DENSITY: f64 = 0.3;
    let mut random = Pcg64Mcg::seed_from_u64(0);
    let mut exits: Vec<_> = (0..square.cells()).map(|cell| [cell; 4]).collect();
    // The goal's row is a corridor, so that the goal is never walled in.
    let in_corridor = |cell| cell / square.side == square.middle() / square.side;
    for cell in 0..square.cells() {
        for (heading, back) in [(0, 2), (1, 3)] {
            if let Some(next) = square.neighbour(cell, STEPS[heading])
                && ((in_corridor(cell) && in_corridor(next)) || !random.random_bool(WALL_DENSITY))
            {
                exits[cell][heading] = next;
                exits[next][back] = cell;
            }
        }
    }
    exits
}

/// Least travel time at a speed that varies with the place, by upwind differences in each direction
/// that stays in the square.
pub(super) fn eikonal(side: usize) -> Result<Problem, ProblemError> {
    const DIRECTIONS: usize = 16;
    /// A smaller component of a direction is the rounding error of a zero.
    const NEGLIGIBLE: f64 = 1e-12;
    /// The speed lies within this of 1, which bends the quickest paths well away from straight.
    const CONTRAST: f64 = 0.7;
    let square = Square { side };
    let mut bellman = Bellman::new(square.cells());
    for cell in 0..square.cells() {
        if cell == square.middle() {
            bellman.end_at(cell);
            continue;
        }
        let (a, b) = square.centre(cell);
        let speed = 1.0 + CONTRAST * (5.0 * PI * a).sin() * (3.0 * PI * b).cos();
        for direction in 0..DIRECTIONS {
            let (sine, cosine) = (TAU * direction as f64 / DIRECTIONS as f64).sin_cos();
            let upwind = [
                (cosine.abs(), (cosine.signum() as isize, 0)),
                (sine.abs(), (0, sine.signum() as isize)),
            ]
            .into_iter()
            .filter(|&(share, _)| share > NEGLIGIBLE)
            .map(|(share, step)| Some((square.neighbour(cell, step)?, share)));
            if upwind.clone().all(|next| next.is_some()) {
                for (next, share) in upwind.flatten() {
                    bellman.add_rate(cell, next, share * speed * side as f64);
                }
                bellman.end_action(cell, -1.0);
            }
        }
    }
    bellman.into_problem()
}

/// Least travel time of a boat in an eddy. After the helmsman has chosen one of eight headings, a
/// gust pushes it to port or to starboard, whichever is worse. Differences are upwind, and the shore
/// stops what would leave the square.
pub(super) fn isaacs(side: usize) -> Result<Problem, ModelError> {
    const HEADINGS: usize = 8;
    /// The greatest speeds of the gust and of the eddy, where the boat's is 1.
    const GUST: f64 = 0.6;
    const EDDY: f64 = 0.5;
    /// The rate of the discount, which makes the game end whatever the players do.
    const INTEREST: f64 = 0.1;
    let square = Square { side };
    let (mut triples, mut rewards) = (Vec::new(), Vec::new());
    let mut transitions = Csr::with_width(square.cells());
    for cell in 0..square.cells() {
        if cell == square.middle() {
            triples.push([cell, 0, 0]);
            rewards.push(0.0);
            transitions.end_row();
            continue;
        }
        let (a, b) = square.centre(cell);
        let [(sin_a, cos_a), (sin_b, cos_b)] = [a, b].map(|place| (PI * place).sin_cos());
        let gust = GUST * (3.0 * PI * a).sin() * (2.0 * PI * b).sin();
        for (heading, reply) in (0..HEADINGS).flat_map(|heading| [(heading, 0), (heading, 1)]) {
            let (sine, cosine) = (TAU * (heading as f64 + 0.5) / HEADINGS as f64).sin_cos();
            let push = [gust, -gust][reply];
            let east = cosine - push * sine + EDDY * sin_a * cos_b;
            let north = sine + push * cosine - EDDY * cos_a * sin_b;
            let steps = [(east.signum() as isize, 0), (0, north.signum() as isize)];
            let rates = [east, north].map(|speed| speed.abs() * side as f64);
            let time = 1.0 / (INTEREST + rates[0] + rates[1]);
            let next = |k: usize| square.neighbour(cell, steps[k]).unwrap_or(cell);
            transitions.push_summed(&mut (0..2).map(|k| (next(k), rates[k] * time)).collect());
            triples.push([cell, heading, reply]);
            rewards.push(-time);
        }
    }
    let game = Game::new(&triples, &rewards, from_csr(transitions)?, 1.0)?;
    Ok(game.problem()?)
}
