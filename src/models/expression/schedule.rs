//! Which operations of a tape may be evaluated at the same time.

use std::ops::Range;

use super::tape::Tape;
use crate::parallel::{Ragged, each_by};

/// The operands that one task reads, some tens of microseconds of work.
const TASK_OPERANDS: usize = 8192;

/// Cuts the nodes into consecutive *tasks*, and groups those into consecutive *stages*. A task reads
/// only its own nodes and those of earlier stages. The defined variables of a model mostly make one
/// stage, and its rows a second.
#[derive(Clone, Debug)]
pub(super) struct Schedule {
    /// The first node of each task, and the end of the last.
    pub starts: Vec<u32>,
    stages: Vec<Range<usize>>,
}

impl Schedule {
    /// A task ends with the last node of the tape, or with one that `may_end` it.
    pub fn new(tape: &Tape, may_end: impl Fn(usize) -> bool) -> Self {
        let mut starts = vec![tape.variables as u32];
        let mut stages: Vec<Range<usize>> = Vec::new();
        let (mut operands, mut must_wait) = (0, true);
        for node in tape.variables..tape.operands() {
            let task = starts.len() - 1;
            let first = stages.last().map_or(task, |stage| stage.start);
            let of_this_stage = starts[first] as usize..starts[task] as usize;
            tape.each_operand(node, |operand| {
                operands += 1;
                must_wait |= of_this_stage.contains(&operand);
            });
            if operands >= TASK_OPERANDS && may_end(node) || node + 1 == tape.operands() {
                match stages.last_mut() {
                    Some(stage) if !must_wait => stage.end += 1,
                    _ => stages.push(task..task + 1),
                }
                starts.push(node as u32 + 1);
                (operands, must_wait) = (0, false);
            }
        }
        Self { starts, stages }
    }

    /// Calls `work(task, earlier, own)` for each task. Its `own` share of the `results` begins at
    /// `offsets[task]`, and `earlier` holds all that come before its stage.
    pub fn run(
        &self,
        results: &mut [f64],
        offsets: &[u32],
        work: impl Fn(usize, &[f64], &mut [f64]) + Sync,
    ) {
        for stage in &self.stages {
            let (earlier, own) =
                results[..offsets[stage.end] as usize].split_at_mut(offsets[stage.start] as usize);
            let own = Ragged::new(own, &offsets[stage.start..]);
            each_by(1, stage.len(), own, |tasks, own| {
                work(stage.start + tasks.start, earlier, own.data)
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tasks_share_a_stage_unless_one_reads_another() {
        let stages = |operand: fn(usize) -> usize| {
            let mut tape = Tape::new(1);
            for node in 1..=3 * TASK_OPERANDS {
                tape.sum(&[(operand(node), 2.0)], 0.0);
            }
            Schedule::new(&tape, |_| true).stages
        };
        assert_eq!(stages(|_| 0), vec![0..3; 1]);
        assert_eq!(stages(|node| usize::from(node > 1)), [0..1, 1..3]);
        assert_eq!(stages(|node| node - 1), [0..1, 1..2, 2..3]);
    }
}
