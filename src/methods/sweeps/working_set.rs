//! The groups that are swept: those in which a variable moves, and their neighbours.

use std::ops::Range;

use super::correction::{Change, Correction};
use super::groups::Groups;
use crate::linalg::{LANES, Lanes};
use crate::methods::flow::Flow;
use crate::parallel::{self, Ragged};
use crate::problem::Problem;
use crate::sparse::{least, max_abs};

/// A change below this share of the correction is near the rounding of single precision.
const RESOLUTION: f64 = 3e-6;
/// A sweep of less work, some five microseconds, gains nothing from threads.
const SHORT_SWEEP: usize = 20_000;

pub(super) struct WorkingSet {
    groups: Groups,
    /// The correction d to x for each group, measured in `unit`.
    values: Vec<Lanes>,
    unit: f64,
    /// The members in the interior of each subdomain, and then those on the interface of each.
    parts: Vec<Correction>,
    is_member: Vec<bool>,
    /// The members that have not moved yet, and so may have neighbours outside.
    fringe: Vec<u32>,
}

impl WorkingSet {
    pub fn new(problem: &Problem) -> Self {
        let groups = Groups::new(problem);
        let parts = groups.parts.iter().cloned();
        Self {
            values: vec![[0.0; LANES]; groups.len()],
            unit: 1.0,
            parts: parts.map(|part| Correction::new(&groups, part)).collect(),
            is_member: vec![false; groups.len()],
            fringe: Vec::new(),
            groups,
        }
    }

    pub fn values_changed(&mut self) {
        self.parts.iter_mut().for_each(Correction::values_changed);
    }

    /// The time of a sweep, counted in entries that are gathered.
    pub fn work(&self) -> usize {
        self.parts.iter().map(|part| part.work).sum()
    }

    /// Begins at `x` with the groups that moved last time. If it `searches`, it adds those in which a
    /// variable can move, and returns whether any of them was outside the last set.
    pub fn begin(&mut self, problem: &Problem, x: &[f64], searches: bool) -> Flow<bool> {
        let mut is_member = self.is_member.clone();
        for g in self.fringe.drain(..) {
            is_member[g as usize] = false;
        }
        let mut has_found = false;
        for i in (0..x.len()).take_while(|_| searches) {
            let g = self.groups.of(i);
            if !is_member[g] && can_move(problem, x, i) {
                is_member[g] = true;
                has_found |= !self.is_member[g];
            }
        }
        self.is_member = is_member;
        for part in &mut self.parts {
            let own = part.groups.clone().filter(|&g| self.is_member[g]);
            part.members.clear();
            part.members.extend(own.map(|g| g as u32));
            self.fringe.extend(&part.members);
        }
        self.unit = Some(max_abs(x)).filter(|x| x.is_normal()).unwrap_or(1.0);
        self.load(problem, x, true)?;
        Ok(has_found)
    }

    /// Takes over the slacks and the bounds at `x`, for `all` members or for the new ones.
    fn load(&mut self, problem: &Problem, x: &[f64], all: bool) -> Flow {
        let count = self.parts.len();
        let chunk = if all && self.work() > SHORT_SWEEP {
            1
        } else {
            count
        };
        let load = |_, parts: &mut [Correction]| {
            let mut parts = parts.iter_mut();
            parts.try_for_each(|part| part.load((problem, &self.groups), (x, self.unit), all))
        };
        parallel::reduce_by(chunk, count, &mut self.parts[..], load, Flow::and)
    }

    /// Moves the correction into `x`.
    pub fn unload(&mut self, problem: &Problem, x: &mut [f64]) {
        for part in &self.parts {
            part.unload((problem, &self.groups), &mut self.values, (x, self.unit));
        }
    }

    /// Relaxes each member with the factor `omega`.
    pub fn sweep(&mut self, omega: f64) -> Change {
        let (groups, omega) = (&self.groups, omega as f32);
        let (interiors, interfaces) = self.parts.split_at(self.parts.len() / 2);
        let count = interiors.len();
        let relax = |subdomains: Range<usize>, values: Ragged<'_, Lanes>| {
            let mut rest = values.data;
            let changes = interiors[subdomains].iter().map(|part| {
                let own;
                (own, rest) = std::mem::take(&mut rest).split_at_mut(part.window.len());
                part.sweep(groups, omega, own)
            });
            changes.collect::<Vec<_>>()
        };
        let chunk = if self.work() > SHORT_SWEEP { 1 } else { count };
        let values = Ragged::new(&mut self.values, &groups.subdomains);
        let inner = parallel::reduce_by(chunk, count, values, relax, |a, b| [a, b].concat());
        let outer = interfaces
            .iter()
            .map(|part| part.sweep(groups, omega, &mut self.values));
        let all = inner.into_iter().chain(outer);
        all.fold(Change::default(), Change::merge).times(self.unit)
    }

    /// Prepares the sweep after one with this `change`: adds the neighbours of what has moved, and
    /// moves the correction into `x` if its digits are used up.
    pub fn renew(&mut self, problem: &Problem, x: &mut [f64], change: Change) -> Flow {
        let is_used_up = change.largest <= RESOLUTION * change.correction;
        let has_moved = |g: &mut u32| self.values[*g as usize] != [0.0; LANES];
        let movers: Vec<u32> = self.fringe.extract_if(.., has_moved).collect();
        if is_used_up {
            self.unload(problem, x);
        }
        for &g in movers.iter().flat_map(|&g| self.groups.neighbours(g)) {
            if !std::mem::replace(&mut self.is_member[g as usize], true) {
                let holds = |part: &&mut Correction| part.groups.contains(&(g as usize));
                let part = self.parts.iter_mut().find(holds);
                part.into_iter().for_each(|part| part.members.push(g));
                self.fringe.push(g);
            }
        }
        self.load(problem, x, is_used_up)
    }
}

/// Whether variable `i` is between its bounds at `x`, or is pushed off the one that it is on.
fn can_move(problem: &Problem, x: &[f64], i: usize) -> bool {
    let slack = || {
        let slack = |j: usize| problem.rows().dot(j, x) + problem.q()[j];
        problem.block(i).map(slack).fold(f64::INFINITY, least)
    };
    match (x[i] > problem.lower()[i], x[i] < problem.upper()[i]) {
        (true, false) => slack() > 0.0,
        (false, true) => slack() < 0.0,
        (both, _) => both,
    }
}
