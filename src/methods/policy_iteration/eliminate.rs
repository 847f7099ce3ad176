//! The values of many classes by elimination.
//!
//! A class waits for the values of those that it leads to, but its [`Factors`] do not depend on any
//! value. So a batch of classes is factored in parallel, and only the substitutions go in turn.

use std::collections::VecDeque;

use super::chain::Chain;
use super::class_factors::{Breakdown, Factors, Order};
use super::options::Budget;
use crate::linalg::Usage;
use crate::parallel::{self, set_length};

/// A task takes classes until it has so many states, which is some ten microseconds of work.
const TASK_STATES: usize = 512;
/// The tasks of a batch. The factors of more would leave the cache before they are used.
const BATCH_TASKS: usize = 48;

/// Classes that one thread factors.
#[derive(Default)]
struct Task {
    factors: Factors,
    /// Where the rows of each class begin in the factors.
    firsts: Vec<Result<usize, Breakdown>>,
}

#[derive(Default)]
pub(super) struct Elimination {
    /// The states of the batch are numbered from 1 in their order, and all others have 0.
    numbers: Vec<u32>,
    tasks: Vec<Task>,
    /// The classes that are factored and not yet solved, each as its task and its place in that.
    waiting: VecDeque<(usize, usize)>,
    old_values: Vec<f64>,
}

impl Elimination {
    /// Factors a batch of the next `classes`, and returns their number.
    pub fn factor<'c>(
        &mut self,
        chain: &Chain,
        classes: impl Iterator<Item = &'c [u32]>,
        budget: Budget,
        usage: &mut Usage,
    ) -> usize {
        set_length(&mut self.numbers, chain.len());
        let batch = self.take_batch(classes);
        self.fit_tasks(&batch);
        let (numbers, tasks) = (&self.numbers[..], &mut self.tasks[..batch.len()]);
        let stop = &usage.stop;
        parallel::each_chunk(tasks, 1, |k, task| {
            let Task { factors, firsts } = &mut task[0];
            factors.clear();
            firsts.clear();
            firsts.extend(batch[k].iter().map(|&states| {
                let first = numbers[states[0] as usize];
                factors.push(
                    chain,
                    Order {
                        states,
                        numbers,
                        first,
                    },
                    budget,
                    stop,
                )
            }));
        });
        for &state in batch.iter().flatten().copied().flatten() {
            self.numbers[state as usize] = 0;
        }
        usage.work += tasks
            .iter()
            .map(|task| task.factors.work as f64)
            .sum::<f64>();
        self.waiting.len()
    }

    /// Provides the tasks of a `batch`. One that has had a large class gives up its memory unless it
    /// gets another, or else each task would in time hold as much.
    fn fit_tasks(&mut self, batch: &[Vec<&[u32]>]) {
        let count = self.tasks.len().max(batch.len());
        self.tasks.resize_with(count, Task::default);
        for (k, task) in self.tasks.iter_mut().enumerate() {
            let classes = batch.get(k).into_iter().flatten();
            let needed: usize = classes.map(|class| class.len()).sum();
            if task.factors.capacity() > (4 * needed).max(BATCH_TASKS * TASK_STATES) {
                *task = Task::default();
            }
        }
    }

    /// The `classes` of each task. Numbers their states, and lets them wait.
    fn take_batch<'c>(
        &mut self,
        mut classes: impl Iterator<Item = &'c [u32]>,
    ) -> Vec<Vec<&'c [u32]>> {
        let mut batch = Vec::new();
        let mut count = 0;
        self.waiting.clear();
        while batch.len() < BATCH_TASKS {
            let mut task = Vec::new();
            let end = count + TASK_STATES;
            while count < end
                && let Some(class) = classes.next()
            {
                for &state in class {
                    count += 1;
                    self.numbers[state as usize] = count as u32;
                }
                self.waiting.push_back((batch.len(), task.len()));
                task.push(class);
            }
            if task.is_empty() {
                break;
            }
            batch.push(task);
        }
        batch
    }

    /// Sets the `values` of the next `class` that was factored, or else leaves them as they are.
    pub fn solve(&mut self, class: &[u32], values: &mut [f64]) -> Result<(), Breakdown> {
        let (task, place) = self.waiting.pop_front().ok_or(Breakdown::TooCostly)?;
        let task = &self.tasks[task];
        let first = task.firsts[place]?;
        self.old_values.clear();
        self.old_values
            .extend(class.iter().map(|&state| values[state as usize]));
        if task.factors.substitute(first, class, values) {
            return Ok(());
        }
        for (&state, &value) in class.iter().zip(&self.old_values) {
            values[state as usize] = value;
        }
        Err(Breakdown::Singular)
    }
}
