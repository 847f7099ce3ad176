//! The numerical factorisation: each task after those below it, which run in parallel.

use std::sync::{Mutex, PoisonError};

use super::buffers::Buffers;
use super::front::Panels;
use super::tasks::{HANDED_ON, Task};
use super::tree::Tree;
use super::update::{Layout, Update};
use crate::linalg::interface::LinalgError;
use crate::linalg::memory;
use crate::parallel;
use crate::sparse::FIXED;
use crate::stop::Stop;

pub(super) struct Numeric<'a> {
    pub tree: &'a Tree,
    pub tasks: &'a [Task],
    /// The factors of each task, which only that task locks.
    pub factors: Vec<Mutex<&'a mut Vec<f64>>>,
    pub buffers: &'a Buffers,
    /// The stored values of the matrix.
    pub values: &'a [f64],
    pub stop: &'a Stop,
}

impl Numeric<'_> {
    /// Factors these `tasks` with all below them, and returns the updates that each hands on.
    pub fn run(&self, tasks: &[usize]) -> Result<Vec<Vec<f64>>, LinalgError> {
        if tasks.is_empty() {
            return Ok(Vec::new());
        }
        parallel::reduce_by(
            1,
            tasks.len(),
            (),
            |one, ()| Ok(vec![self.run_task(tasks[one.start])?]),
            |first, second| Ok(first?.into_iter().chain(second?).collect()),
        )
    }

    fn run_task(&self, index: usize) -> Result<Vec<f64>, LinalgError> {
        let Self {
            tree,
            buffers,
            stop,
            ..
        } = *self;
        let task = &self.tasks[index];
        let handed = self.run(&task.children)?;
        stop.check()?;
        let mut factors = self.factors[index]
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        memory::reserve_until(&mut factors, task.factors, stop)?;
        let mut scratch = buffers.take(task.scratch, stop)?;
        let mut updates = [Vec::new(), Vec::new(), Vec::new()];
        for (buffer, count) in updates.iter_mut().zip(task.updates) {
            *buffer = buffers.take(count, stop)?;
        }
        for (count, &s) in task.fronts.iter().enumerate() {
            stop.check_in_round(count)?;
            let front = &tree.fronts[s as usize];
            let mut own = std::mem::take(&mut updates[front.update.0]);
            let update_of = |&child: &u32| {
                let child = &tree.fronts[child as usize];
                let buffer = match task.children.binary_search(&child.task) {
                    Ok(place) => &handed[place],
                    Err(_) => &updates[child.update.0],
                };
                Update {
                    rows: &tree.in_parent[child.below.clone()],
                    values: &buffer[child.update.1..],
                    sides: tree.sides,
                }
            };
            let children: Vec<_> = front.children.iter().map(update_of).collect();
            let (width, height) = (front.pivots.len(), front.height());
            let size = tree.sides * height * width;
            let mut panels = Panels {
                values: &mut factors[front.panels..][..size],
                scaled: &mut scratch[..if front.is_kept { 0 } else { size }],
                sides: tree.sides,
                width,
                height,
                stop,
            };
            panels.assemble(tree.entries(s as usize), self.values, &children);
            let pivots = tree.order[front.pivots.clone()].iter().enumerate();
            for (j, _) in pivots.filter(|&(_, &unknown)| unknown == FIXED) {
                panels.values[j * height + j] = 1.0;
            }
            if !front.is_kept {
                panels.eliminate(0..width)?;
            }
            if height > width {
                let strips = 0..Layout::of(front, tree.sides).strips();
                panels.write_update(strips, &mut own[front.update.1..], &children)?;
            }
            updates[front.update.0] = own;
        }
        let handed_on = std::mem::take(&mut updates[HANDED_ON]);
        buffers.give(handed.into_iter().chain(updates).chain([scratch]));
        Ok(handed_on)
    }
}
