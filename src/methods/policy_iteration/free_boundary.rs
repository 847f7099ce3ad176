//! Predicts the free boundary between a region of diffusion and one of stopping or jumping.
//!
//! Plain steps move it by a few states each, so their number grows with the mesh. But a state that
//! switches to diffusion with the advantage `A = Q(new) − Q(old)` rises by about `A / (e + Σ p)`,
//! where e is its exit probability and p that of a transition back from each neighbour beyond the
//! boundary. A neighbour's advantage grows by p times that, and it switches in turn if that makes
//! it positive. This is a Newton step for the position of the boundary.

use super::incremental::PolicyChain;
use super::options::FreeBoundaryOptions;
use super::policy::{Decision, Policy};
use super::process::Process;
use crate::parallel;

/// What the prediction knows of a state.
#[derive(Clone, Copy)]
struct Candidate {
    /// The action that it would switch to, and the advantage of that so far.
    action: u32,
    advantage: f64,
    stage: Stage,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Unchanged,
    Switched,
    /// It has switched, and raised the advantages of its neighbours.
    Propagated,
}

/// A state that the prediction has not reached.
const UNCHANGED: Candidate = Candidate {
    action: Decision::STOP,
    advantage: 0.0,
    stage: Stage::Unchanged,
};

/// A state beyond the boundary, next to one that has switched.
struct Neighbour {
    state: usize,
    /// Its best action that leads back, with the probability of that and the action's Q-value.
    action: usize,
    probability: f64,
    q_value: f64,
}

#[derive(Default)]
pub(super) struct FreeBoundary {
    candidates: Vec<Candidate>,
    /// The states that have switched, in that order.
    switched: Vec<u32>,
    neighbours: Vec<Neighbour>,
}

impl FreeBoundary {
    /// Switches further states of `policy`, by propagating the share `damping` of its advantages
    /// over the `evaluated` one, whose graph is in `graph`. Returns how many.
    pub fn predict(
        &mut self,
        process: &Process,
        policy: &mut Policy,
        evaluated: &Policy,
        graph: &PolicyChain,
        (options, damping): (FreeBoundaryOptions, f64),
    ) -> usize {
        self.find_advantages(process, policy, evaluated, damping);
        let mut changes = 0;
        let mut next = 0;
        while let Some(&state) = self.switched.get(next) {
            let state = state as usize;
            next += 1;
            if policy.decisions[state] == evaluated.decisions[state] {
                policy.decisions[state].action = self.candidates[state].action;
                changes += 1;
            }
            self.find_neighbours(process, evaluated, graph, state, options);
            self.propagate(process, evaluated, state);
        }
        changes
    }

    fn find_advantages(
        &mut self,
        process: &Process,
        policy: &Policy,
        evaluated: &Policy,
        damping: f64,
    ) {
        let candidate = |state: usize| {
            let new = policy.decisions[state];
            let old = evaluated.decisions[state];
            if new == old || new.active_action().is_none() {
                return UNCHANGED;
            }
            let q_value = |decision: Decision| decision.q_value(process, state, &evaluated.values);
            match q_value(new) - q_value(old) {
                advantage if advantage > 0.0 => Candidate {
                    action: new.action,
                    advantage: damping * advantage,
                    stage: Stage::Switched,
                },
                _ => UNCHANGED,
            }
        };
        self.candidates.resize(process.len(), UNCHANGED);
        parallel::fill(&mut self.candidates, candidate);
        let has_switched = |&state: &u32| self.candidates[state as usize].stage == Stage::Switched;
        self.switched.clear();
        self.switched
            .extend((0..process.len() as u32).filter(has_switched));
    }

    /// Of the successors of `state`, those on a cycle or depending on it rise along with it. The
    /// others are its neighbours beyond the boundary, if they have an action that leads back.
    fn find_neighbours(
        &mut self,
        process: &Process,
        evaluated: &Policy,
        graph: &PolicyChain,
        state: usize,
        options: FreeBoundaryOptions,
    ) {
        self.neighbours.clear();
        let transitions = process.transitions();
        let action = self.candidates[state].action as usize;
        if transitions.span(action).len() > options.largest_stencil {
            return;
        }
        for (other, _) in transitions.row(action) {
            let is_on_cycle = graph.classes.nodes(graph.classes.of(other)).len() > 1;
            if is_on_cycle
                || transitions.span_of(process.actions(other)).len() > options.largest_block
                || self.candidates[other].stage == Stage::Propagated
                || evaluated.decisions[other].at_upper
                || graph.chain.successors(other).contains(&(state as u32))
            {
                continue;
            }
            let returning = process.actions(other).filter_map(|action| {
                let (_, p) = transitions.row(action).find(|&(next, _)| next == state)?;
                Some(Neighbour {
                    state: other,
                    action,
                    probability: p,
                    q_value: process.q_value(action, &evaluated.values),
                })
            });
            self.neighbours
                .extend(returning.max_by(|a, b| a.q_value.total_cmp(&b.q_value)));
        }
    }

    /// Raises `state` by `A / (e + Σ p)`, and with it the advantages of its neighbours.
    fn propagate(&mut self, process: &Process, evaluated: &Policy, state: usize) {
        let Candidate {
            action, advantage, ..
        } = self.candidates[state];
        self.candidates[state].stage = Stage::Propagated;
        let stiffness: f64 = self
            .neighbours
            .iter()
            .map(|neighbour| neighbour.probability)
            .sum();
        let displacement = advantage / (stiffness + process.exits[action as usize].max(0.0));
        for neighbour in &self.neighbours {
            let candidate = &mut self.candidates[neighbour.state];
            if candidate.action != neighbour.action as u32 {
                if candidate.stage != Stage::Unchanged {
                    continue;
                }
                let old = evaluated.decisions[neighbour.state];
                candidate.action = neighbour.action as u32;
                candidate.advantage =
                    neighbour.q_value - old.q_value(process, neighbour.state, &evaluated.values);
            }
            candidate.advantage += neighbour.probability * displacement;
            if candidate.advantage > 0.0 && candidate.stage == Stage::Unchanged {
                candidate.stage = Stage::Switched;
                self.switched.push(neighbour.state as u32);
            }
        }
    }
}
