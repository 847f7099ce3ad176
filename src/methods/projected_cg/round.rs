//! One round: a correction to x within its bounds, in single precision.
//!
//! Steps stay on the face of the free variables while its gradient outweighs that of the variables
//! that want to leave a bound, which is Dostál's proportioning. A step that crosses bounds is
//! projected onto them and the direction is kept, as Polonsky and Keer do. No step raises the
//! objective.

use std::array::from_fn;
use std::ops::Range;

use super::operator::Operator;
use crate::linalg::{LANES, Lanes, combine, padded, sum_products};
use crate::parallel::{each_part, reduce_by, sum_parts, vector_chunk, vectorised};
use crate::problem::Problem;

/// Adding one column of N takes as long as so many columns of a product with vector instructions.
const VARIABLES_PER_COLUMN: usize = 32;

/// All vectors are padded, and measured in `unit`.
pub(super) struct Round {
    unit: f64,

    correction: Vec<f32>,
    lower: Vec<f32>,
    upper: Vec<f32>,
    gradient: Vec<f32>,
    /// The gradient of the free variables and that of the leaving ones, with their squared norms.
    free: Vec<f32>,
    leaving: Vec<f32>,
    squares: (f64, f64),
    /// Against the last step, and the squared norm of the gradient behind it unless it is to be
    /// forgotten.
    direction: Vec<f32>,
    last_square: Option<f64>,
    /// Whether that direction was preconditioned, and whether its projected step did not lead down.
    is_preconditioned: bool,
    has_failed: bool,
    /// The correction after a step, the way there, and the matrix times that or the direction.
    trial: Vec<f32>,
    change: Vec<f32>,
    image: Vec<f32>,
}

impl Round {
    pub fn new(variables: usize) -> Self {
        let zeros = || vec![0.0; padded(variables)];
        Self {
            unit: 1.0,

            correction: zeros(),
            lower: zeros(),
            upper: zeros(),
            gradient: zeros(),
            free: zeros(),
            leaving: zeros(),
            squares: (0.0, 0.0),
            direction: zeros(),
            last_square: None,
            is_preconditioned: false,
            has_failed: false,
            trial: zeros(),
            change: zeros(),
            image: zeros(),
        }
    }

    /// Starts at `x` with its true `gradient`, in a new `unit`. The direction is kept.
    pub fn begin(&mut self, problem: &Problem, x: &[f64], gradient: &[f64], unit: f64) {
        // A far bound or an idle slack must not overflow when it is multiplied.
        const FAR: f64 = 1e15;
        let single = |value: f64| (value / unit).clamp(-FAR, FAR) as f32;
        for (i, x) in x.iter().enumerate() {
            self.lower[i] = single(problem.lower()[i] - x);
            self.upper[i] = single(problem.upper()[i] - x);
            self.gradient[i] = single(gradient[i]);
        }
        self.correction.fill(0.0);
        let growth = std::mem::replace(&mut self.unit, unit) / unit;
        combine(growth, &mut self.direction, 0.0, &self.correction);
        self.last_square = self.last_square.map(|square| square * growth * growth);
    }

    /// Adds the correction to `x`. A variable that it takes to a bound is exactly on that.
    pub fn end(&self, problem: &Problem, x: &mut [f64]) {
        for (i, x) in x.iter_mut().enumerate() {
            *x = match self.correction[i] {
                0.0 => *x,
                correction if correction == self.lower[i] && problem.lower()[i].is_finite() => {
                    problem.lower()[i]
                }
                correction if correction == self.upper[i] && problem.upper()[i].is_finite() => {
                    problem.upper()[i]
                }
                correction => problem.within_bounds(i, *x + f64::from(correction) * self.unit),
            };
        }
    }

    /// Sorts the gradient into its two parts, and returns the norm of both together.
    pub fn split_gradient(&mut self, operator: &Operator<'_, '_>) -> f64 {
        let weights = &operator.weights;
        let outputs = (
            &mut self.free[..],
            &mut self.leaving[..],
            &mut self.direction[..],
        );
        let [free, leaving] = sum_parts(
            self.gradient.len(),
            outputs,
            |rows, (free, leaving, direction)| {
                let [correction, lower, upper, gradient] =
                    [&self.correction, &self.lower, &self.upper, &self.gradient]
                        .map(|vector| lanes(&vector[rows.clone()]));
                let outputs = lanes_mut(free)
                    .zip(lanes_mut(leaving))
                    .zip(lanes_mut(direction));
                vectorised(
                    #[inline(always)]
                    || {
                        for (k, ((free, leaving), direction)) in outputs.enumerate() {
                            let [at, lower, upper, gradient] =
                                [correction[k], lower[k], upper[k], gradient[k]];
                            let is_free = |l: usize| (at[l] > lower[l]) & (at[l] < upper[l]);
                            let can_move = |l: usize| {
                                (at[l] > lower[l]) & (gradient[l] > 0.0)
                                    | (at[l] < upper[l]) & (gradient[l] < 0.0)
                            };
                            *direction = keep(*direction, is_free);
                            *free = keep(gradient, is_free);
                            *leaving = keep(gradient, |l| can_move(l) & !is_free(l));
                        }
                    },
                );
                [free, leaving].map(|part| sum_products([&weights[rows.clone()], part, part]))
            },
        );
        self.squares = (free, leaving);
        (free + leaving).sqrt()
    }

    /// Takes a step for the gradient as it was last split. Returns whether the curvature along it
    /// is positive.
    pub fn step(&mut self, operator: &mut Operator<'_, '_>) -> bool {
        self.turn(operator);
        operator.multiply(&self.direction, &mut self.image);
        let [curvature, slope] = operator.inner(&self.direction, [&self.image, &self.free]);
        let length = slope / curvature;
        if !(curvature > 0.0 && length.is_finite()) {
            return false;
        }
        let overshoots = self.try_length(length as f32);
        if overshoots.is_empty() {
            std::mem::swap(&mut self.correction, &mut self.trial);
            update(1.0, &mut self.gradient, -length, &self.image);
        } else {
            self.take_projected(operator, length, &overshoots);
        }
        true
    }

    /// Sets the direction, and leaves the gradient that it follows in `free`.
    fn turn(&mut self, operator: &Operator<'_, '_>) {
        let (mut square, leaving) = self.squares;
        if leaving > square {
            update(1.0, &mut self.free, 1.0, &self.leaving);
            square += leaving;
            self.last_square = None;
        }
        // A preconditioned direction may lead out of the bounds, so the gradient follows one that failed.
        let has_failed = std::mem::take(&mut self.has_failed);
        let is_preconditioned = !has_failed && operator.precondition(&self.free, &mut self.trial);
        let descent = if is_preconditioned {
            &self.trial
        } else {
            &self.free
        };
        if is_preconditioned {
            [square] = operator.inner(&self.free, [descent]);
        }
        if std::mem::replace(&mut self.is_preconditioned, is_preconditioned) != is_preconditioned {
            self.last_square = None;
        }
        let memory = self
            .last_square
            .replace(square)
            .map_or(0.0, |last| square / last);
        update(memory, &mut self.direction, 1.0, descent);
    }

    /// Makes the trial point of a step of this `length`, within the bounds. Returns the variables
    /// that would cross one, each with the move that takes it back.
    fn try_length(&mut self, length: f32) -> Vec<(usize, f32)> {
        // The gradient of the leaving variables has been used, and lends its room.
        let outputs = (
            &mut self.trial[..],
            &mut self.change[..],
            &mut self.leaving[..],
        );
        let work =
            |rows: Range<usize>, (trial, change, back): (&mut [f32], &mut [f32], &mut [f32])| {
                let [at, lower, upper, direction] =
                    [&self.correction, &self.lower, &self.upper, &self.direction]
                        .map(|vector| &vector[rows.clone()]);
                vectorised(
                    #[inline(always)]
                    || {
                        let inputs = at.iter().zip(direction).zip(lower.iter().zip(upper));
                        let outputs = trial.iter_mut().zip(change).zip(&mut *back);
                        for (((at, direction), (&lower, &upper)), ((trial, change), back)) in
                            inputs.zip(outputs)
                        {
                            let wanted = at - length * direction;
                            let raised = if wanted > lower { wanted } else { lower };
                            let within = if raised < upper { raised } else { upper };
                            (*trial, *change, *back) = (within, within - at, within - wanted);
                        }
                    },
                );
                let mut overshoots = Vec::new();
                for (first, back) in rows.step_by(LANES).zip(lanes(back)) {
                    if back.iter().fold(0, |bits, back| bits | back.to_bits()) != 0 {
                        overshoots.extend((first..).zip(*back).filter(|&(_, back)| back != 0.0));
                    }
                }
                overshoots
            };
        let n = self.direction.len();
        reduce_by(vector_chunk(n), n, outputs, work, |mut all, more| {
            all.extend(more);
            all
        })
    }

    /// Goes to the projected trial point if that is lower, and else as far towards it as is best.
    fn take_projected(
        &mut self,
        operator: &mut Operator<'_, '_>,
        length: f64,
        overshoots: &[(usize, f32)],
    ) {
        // The change is the step less its overshoots, and the image of the step is known.
        if operator.has_columns() && overshoots.len() * VARIABLES_PER_COLUMN < self.change.len() {
            update(-length, &mut self.image, 0.0, &self.change);
            operator.add_columns(overshoots, &mut self.image);
        } else {
            operator.multiply(&self.change, &mut self.image);
        }
        let [slope, curvature] = operator.inner(&self.change, [&self.gradient, &self.image]);
        if slope + 0.5 * curvature < 0.0 {
            std::mem::swap(&mut self.correction, &mut self.trial);
            return update(1.0, &mut self.gradient, 1.0, &self.image);
        }
        // The next direction is the gradient, whose projection always leads down.
        (self.last_square, self.has_failed) = (None, true);
        if slope < 0.0 {
            let share = -slope / curvature;
            update(1.0, &mut self.correction, share, &self.change);
            update(1.0, &mut self.gradient, share, &self.image);
        }
    }
}

/// [`combine`] on all threads.
fn update(keep: f64, target: &mut [f32], factor: f64, source: &[f32]) {
    each_part(target.len(), target, |rows, target| {
        combine(keep, target, factor, &source[rows])
    });
}

fn lanes(vector: &[f32]) -> &[Lanes] {
    vector.as_chunks().0
}

fn lanes_mut(vector: &mut [f32]) -> std::slice::IterMut<'_, Lanes> {
    vector.as_chunks_mut().0.iter_mut()
}

/// `values` in the lanes that are `kept`, and else 0.
#[inline(always)]
fn keep(values: Lanes, kept: impl Fn(usize) -> bool) -> Lanes {
    from_fn(|l| f32::from_bits(values[l].to_bits() & u32::from(kept(l)).wrapping_neg()))
}
