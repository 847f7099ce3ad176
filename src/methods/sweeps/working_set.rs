//! The variables that are swept: those that do not rest on a bound, and their neighbours.

use super::slices::{Change, Slices};
use crate::methods::flow::Flow;
use crate::problem::Problem;
use crate::sparse::least;

/// A set is chosen anew once it has grown so often, or if this share of it could be left out.
const MOST_ADDITIONS: usize = 64;
const MOST_RESTING: f64 = 0.5;

#[derive(Default)]
pub(super) struct WorkingSet {
    /// The members, in the order in which they have joined.
    parts: Vec<Slices>,
    is_member: Vec<bool>,
    /// Those that have not left their bounds yet, and so may have neighbours outside.
    fringe: Vec<u32>,
    /// The number of members, and of the entries in their rows.
    size: usize,
    pub entries: usize,
}

fn is_free(problem: &Problem, x: &[f64], i: usize) -> bool {
    (problem.lower()[i] < x[i]) & (x[i] < problem.upper()[i])
}

impl WorkingSet {
    pub fn clear(&mut self) {
        *self = Self::default();
    }

    /// Takes over q and the bounds, and adds the variables that can move at `x`.
    pub fn gather(&mut self, problem: &Problem, x: &[f64]) -> Flow {
        let (n, rows) = (problem.variables(), problem.rows());
        let free = (0..n).filter(|&i| is_free(problem, x, i)).count();
        let resting = self.size.saturating_sub(free + self.fringe.len());
        if self.parts.len() > MOST_ADDITIONS || resting as f64 > MOST_RESTING * self.size as f64 {
            self.clear();
        }
        self.is_member.resize(n, false);
        self.parts
            .iter_mut()
            .for_each(|part| part.write_vectors(problem));
        let slack = |i: usize| {
            problem
                .block(i)
                .map(|j| rows.dot(j, x) + problem.q()[j])
                .fold(f64::INFINITY, least)
        };
        let can_move = |&i: &usize| match (x[i] > problem.lower()[i], x[i] < problem.upper()[i]) {
            (true, false) => slack(i) > 0.0,
            (false, true) => slack(i) < 0.0,
            (both, _) => both,
        };
        let movers: Vec<usize> = (0..n)
            .filter(|&i| !self.is_member[i])
            .filter(can_move)
            .collect();
        self.add_around(problem, &movers)
    }

    /// Makes members of these variables and their neighbours.
    fn add_around(&mut self, problem: &Problem, movers: &[usize]) -> Flow {
        let rows = problem.rows();
        let mut joins = |c: &u32| !std::mem::replace(&mut self.is_member[*c as usize], true);
        let mut new: Vec<u32> = movers
            .iter()
            .map(|&i| i as u32)
            .filter(&mut joins)
            .collect();
        if self.size + new.len() < problem.variables() {
            let neighbours = movers
                .iter()
                .flat_map(|&i| &rows.columns[rows.span_of(problem.block(i))]);
            let first = new.len();
            new.extend(neighbours.copied().filter(joins));
            self.fringe.extend(&new[first..]);
            new.sort();
        }
        if !new.is_empty() {
            let entries = |&i: &u32| rows.span_of(problem.block(i as usize)).len();
            self.entries += new.iter().map(entries).sum::<usize>();
            self.size += new.len();
            let slices = Slices::new(problem, &new).inspect_err(|_| self.clear())?;
            self.parts.push(slices);
        }
        Ok(())
    }

    /// Relaxes each member with the factor `omega`. `x` has a 0 after its last value.
    pub fn sweep(&mut self, problem: &Problem, omega: f64, x: &mut [f64]) -> Flow<Change> {
        let mut change = Change::default();
        for part in &self.parts {
            part.sweep(omega, x, &mut change);
        }
        let freed = self
            .fringe
            .extract_if(.., |&mut i| is_free(problem, x, i as usize));
        let movers: Vec<usize> = freed.map(|i| i as usize).collect();
        self.add_around(problem, &movers)?;
        Ok(change)
    }
}
