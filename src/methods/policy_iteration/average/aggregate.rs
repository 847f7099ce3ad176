//! Policy evaluation by aggregation, for a chain that is nearly decomposable.
//!
//! Such a chain mixes rapidly within each of some sets of states, and seldom passes between them.
//! Each set gives `I − P` an eigenvalue near 0, which defeats iteration, while the factors of a
//! random graph are full. So sweeps level the residuals within each set, and the chain between the
//! sets corrects the gain and a constant in each, as in Koury, McAllister and Stewart's method.

use super::iterate::Iterate;
use super::options::{Options, RelaxationOptions};
use super::relax::Halving;
use crate::graph::Components;
use crate::parallel;
use crate::problem::{Mdp, MdpBuilder};
use crate::sparse::{Csr, FIXED, Rows, greatest, max_abs};
use crate::stop::{Stop, Stopped};

/// The sets of one policy.
pub(super) struct Aggregates<'a> {
    mdp: Mdp<'a>,
    options: &'a RelaxationOptions,
    /// The set of each state, and the number of sets.
    sets: Vec<u32>,
    count: usize,
    /// The share of its set's time that the chain spends in each state.
    weights: Vec<f64>,
    /// The rates at which the chain passes between the sets, and twice the largest sum of a row.
    rates: Csr,
    clock: f64,
}

impl<'a> Aggregates<'a> {
    /// `None` unless the chain of `policy` has several such sets, of which one class is closed.
    pub fn find(
        mdp: Mdp<'a>,
        policy: &[u32],
        options: &'a RelaxationOptions,
        stop: &Stop,
    ) -> Result<Option<Self>, Stopped> {
        let strong = strong_links(mdp, policy, options.weak_link);
        let (classes, closed) = closed_classes(strong.rows(), stop)?;
        if closed.len() < 2 || 2 * closed.len() > mdp.states() {
            return Ok(None);
        }
        let mut found = Self {
            mdp,
            options,
            sets: vec![FIXED; mdp.states()],
            count: closed.len(),
            weights: vec![0.0; mdp.states()],
            rates: Csr::with_width(closed.len()),
            clock: 0.0,
        };
        found.assign(strong.rows(), &classes, &closed);
        if !found.weigh(policy, stop)? {
            return Ok(None);
        }
        found.connect(policy);
        let (_, closed) = closed_classes(found.rates.rows(), stop)?;
        Ok((closed.len() == 1).then_some(found))
    }

    /// Makes a set of each `closed` class. Any other state joins a set that it leads to.
    fn assign(&mut self, strong: Rows<'_>, classes: &Components, closed: &[usize]) {
        let mut closed = closed.iter().zip(0..).peekable();
        for (number, class) in classes.iter().enumerate() {
            let successors = class.iter().flat_map(|&state| strong.row(state as usize));
            let mut reached = successors.map(|(next, _)| self.sets[next]);
            let own = closed
                .next_if(|&(&next, _)| next == number)
                .map(|(_, set)| set);
            let set = own
                .or_else(|| reached.find(|&set| set != FIXED))
                .unwrap_or(0);
            for &state in class {
                self.sets[state as usize] = set;
                self.weights[state as usize] = f64::from(own.is_some()) / class.len() as f64;
            }
        }
    }

    /// Finds the weights by the power method, in which a step out of a set counts as staying.
    /// Returns `false` if that converges slowly.
    fn weigh(&mut self, policy: &[u32], stop: &Stop) -> Result<bool, Stopped> {
        let mut halving = Halving::new(self.options);
        loop {
            stop.check()?;
            let mut change = vec![0.0; self.sets.len()];
            for (state, &weight) in self.weights.iter().enumerate() {
                for (next, p) in self.mdp.transitions.row(policy[state] as usize) {
                    if self.sets[next] == self.sets[state] {
                        change[next] += weight * p;
                        change[state] -= weight * p;
                    }
                }
            }
            let damping = self.options.damping;
            parallel::update(&mut self.weights, |state, weight| {
                *weight += damping * change[state]
            });
            let error = change.iter().map(|change| change.abs()).sum::<f64>() / self.count as f64;
            if error <= self.options.error_of_weights {
                return Ok(true);
            }
            if !halving.goes_on(error) {
                return Ok(false);
            }
        }
    }

    fn connect(&mut self, policy: &[u32]) {
        let mut rows = vec![Vec::new(); self.count];
        for (state, &weight) in self
            .weights
            .iter()
            .enumerate()
            .filter(|entry| *entry.1 > 0.0)
        {
            let own = self.sets[state] as usize;
            let row = self.mdp.transitions.row(policy[state] as usize);
            let flows = row.map(|(next, p)| (self.sets[next] as usize, weight * p));
            rows[own].extend(flows.filter(|&(set, flow)| set != own && flow > 0.0));
        }
        for (set, row) in rows.iter_mut().enumerate() {
            self.rates.push_summed(row);
            self.clock = self.clock.max(2.0 * self.rates.rows().norm(set));
        }
    }

    /// Brings the error of the policy's equations down to `goal`, and returns the last correction of
    /// the gain. Returns `None` and changes nothing if that is slow. `evaluate` finds the gain and
    /// the bias of a chain.
    pub fn run(
        &self,
        iterate: &mut Iterate,
        (goal, options): (f64, &Options),
        mut evaluate: impl FnMut(Mdp<'_>) -> Option<Iterate>,
        stop: &Stop,
    ) -> Result<Option<f64>, Stopped> {
        let mut trial = iterate.clone();
        let mut before = f64::INFINITY;
        let mut means = self.level(&mut trial, (goal, options), stop)?.1;
        loop {
            let Some(coarse) = evaluate(self.between_sets(&means).mdp()) else {
                return stop.check().map(|()| None);
            };
            trial.gain += coarse.gain;
            parallel::update(&mut trial.bias, |state, bias| {
                *bias += coarse.bias[self.sets[state] as usize] / self.clock;
            });
            let error;
            (error, means) = self.level(&mut trial, (goal, options), stop)?;
            if error <= goal {
                *iterate = trial;
                return Ok(Some(coarse.gain.abs()));
            }
            if !(..0.5 * std::mem::replace(&mut before, error)).contains(&error) {
                return Ok(None);
            }
        }
    }

    /// The chain between the sets with these `rewards`, in steps of `1 / clock`.
    fn between_sets(&self, rewards: &[f64]) -> MdpBuilder {
        let (mut chain, rates) = (MdpBuilder::default(), self.rates.rows());
        chain.begin(self.count);
        for (set, &reward) in rewards.iter().enumerate() {
            let leaving = rates.row(set).map(|(next, rate)| (next, rate / self.clock));
            chain.push(
                reward,
                leaving.chain([(set, 1.0 - rates.norm(set) / self.clock)]),
            );
            chain.end_state();
        }
        chain
    }

    /// Sweeps until the residuals are constant in each set to within the `goal`, or no longer come
    /// nearer to that. Returns their largest error and their mean in each set.
    fn level(
        &self,
        iterate: &mut Iterate,
        (goal, options): (f64, &Options),
        stop: &Stop,
    ) -> Result<(f64, Vec<f64>), Stopped> {
        let (n, size_of_gain) = (self.sets.len(), options.size_of_gain(iterate.gain));
        let mut halving = Halving::new(self.options);
        loop {
            stop.check()?;
            let residuals = parallel::map(n, |state| iterate.residual(self.mdp, state));
            let mut means = vec![0.0; self.count];
            for (state, residual) in residuals.iter().enumerate() {
                means[self.sets[state] as usize] += self.weights[state] * residual;
            }
            let deviation = |state: usize| residuals[state] - means[self.sets[state] as usize];
            let size = |state: usize| iterate.bias[state].abs() + size_of_gain;
            let unevenness = max_abs(&parallel::map(n, |state| deviation(state) / size(state)));
            if unevenness <= 0.5 * goal || !halving.goes_on(unevenness) {
                let error = max_abs(&parallel::map(n, |state| residuals[state] / size(state)));
                return Ok((error, means));
            }
            let damping = self.options.damping;
            parallel::update(&mut iterate.bias, |state, bias| {
                *bias += damping * deviation(state)
            });
        }
    }
}

/// The transitions of `policy` to other states that have over this `share` of the likeliest.
fn strong_links(mdp: Mdp<'_>, policy: &[u32], share: f64) -> Csr {
    let mut links = Csr::with_width(policy.len());
    for (state, &action) in policy.iter().enumerate() {
        let jumps = mdp
            .transitions
            .row(action as usize)
            .filter(|entry| entry.0 != state);
        let likeliest = jumps.clone().fold(0.0, |top, (_, p)| greatest(p, top));
        for (next, p) in jumps.filter(|&(_, p)| p > share * likeliest) {
            links.push(next, p);
        }
        links.end_row();
    }
    links
}

/// The strongly connected components of a `graph`, and the numbers of those that are closed.
fn closed_classes(graph: Rows<'_>, stop: &Stop) -> Result<(Components, Vec<usize>), Stopped> {
    let edges = |node: usize| &graph.columns[graph.span(node)];
    let mut classes = Components::default();
    classes.find(graph.height(), edges, stop)?;
    let closed = (0..classes.len())
        .filter(|&k| classes.is_closed(k, edges))
        .collect();
    Ok((classes, closed))
}
