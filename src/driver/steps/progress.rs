//! The callback and the stop that all groups of problems share.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use crate::driver::settings::Settings;
use crate::status::Status;
use crate::stop::Stop;

/// How far [`solve_steps_with`](crate::solve_steps_with) has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The step that a group of problems has just taken, from 1.
    pub step: usize,
    /// The steps that have passed, summed over all problems.
    pub done: usize,
    /// The number of problems times the number of steps.
    pub total: usize,
    /// Wall time since the call began.
    pub seconds: f64,
}

type Callback<'a> = &'a mut (dyn FnMut(&Progress) -> ControlFlow<()> + Send);

pub(super) struct Watch<'a> {
    pub stop: Stop,
    began: Instant,
    total: usize,
    /// The steps that are done, and the callback that is told of them.
    shown: Mutex<(usize, Callback<'a>)>,
    is_ended_by_callback: AtomicBool,
}

impl<'a> Watch<'a> {
    pub fn new(settings: &Settings, began: Instant, total: usize, callback: Callback<'a>) -> Self {
        Self {
            stop: settings.stop(began),
            began,
            total,
            shown: Mutex::new((0, callback)),
            is_ended_by_callback: AtomicBool::new(false),
        }
    }

    /// The status with which all runs end, if they must.
    pub fn check(&self) -> Result<(), Status> {
        if self.is_ended_by_callback.load(Ordering::Relaxed) {
            return Err(Status::Interrupted);
        }
        Ok(self.stop.check()?)
    }

    /// Tells the callback that so many `problems` have passed this `step`.
    pub fn show(&self, step: usize, problems: usize) {
        let seconds = self.began.elapsed().as_secs_f64();
        let mut shown = self.shown.lock().unwrap_or_else(PoisonError::into_inner);
        let (done, callback) = &mut *shown;
        *done += problems;
        let progress = Progress {
            step,
            done: *done,
            total: self.total,
            seconds,
        };
        if !self.is_ended_by_callback.load(Ordering::Relaxed) && callback(&progress).is_break() {
            self.is_ended_by_callback.store(true, Ordering::Relaxed);
        }
    }
}
