//! The gradients of the rows' expressions, by reverse sweeps that visit each node once.
//!
//! A *funnel* is the last node of a row, or a node that the sweeps of several funnels would pass,
//! such as a defined variable (Gay, *Automatic differentiation of nonlinear AMPL models*, 1991).
//! Each funnel gets a sparse gradient by one reverse sweep, which ends at variables and at earlier
//! funnels. So a Jacobian costs one pass over the tape, and one over a funnel's gradient for each
//! sweep that reaches it.

use std::sync::Mutex;

use super::schedule::Schedule;
use super::tape::Tape;
use crate::parallel::{self, Ragged};
use crate::sparse::{Csr, Rows};

/// Marks a node that no row reads, and an operand that is no funnel.
const NONE: u32 = u32::MAX;

/// The nonlinear part of each row that has one.
#[derive(Clone, Debug)]
pub(crate) struct Expressions {
    tape: Tape,
    /// The node of each row.
    roots: Vec<Option<u32>>,
    /// For each operand, its place among the funnels.
    places: Vec<u32>,
    /// For each funnel, the nodes of its sweep from itself downwards.
    sweeps: Vec<Vec<u32>>,
    /// A row for each funnel, with the variables that it depends on.
    pattern: Csr,
    /// Its tasks end with funnels.
    schedule: Schedule,
}

impl Expressions {
    /// `None` if one Jacobian would read more than `most_entries` entries of funnels.
    pub fn new(tape: Tape, roots: Vec<Option<u32>>, mut most_entries: usize) -> Option<Self> {
        let n = tape.variables;
        let owners = owners(&tape, &roots);
        let mut places = vec![NONE; tape.operands()];
        let mut sweeps = Vec::new();
        let mut pattern = Csr::with_width(n);
        let mut seen_by = vec![NONE; tape.operands()];
        for funnel in (n as u32..owners.len() as u32).filter(|&k| owners[k as usize] == k) {
            let mut is_new = |k: usize| std::mem::replace(&mut seen_by[k], funnel) != funnel;
            let (mut sweep, mut columns) = (vec![funnel], Vec::new());
            let mut next = 0;
            while let Some(&node) = sweep.get(next) {
                next += 1;
                let mut visit = |operand: usize| match is_new(operand) {
                    true if operand < n => columns.push(operand),
                    true => sweep.push(operand as u32),
                    false => {}
                };
                if let Some(earlier) = place_of(&places, node) {
                    most_entries = most_entries.checked_sub(pattern.rows().span(earlier).len())?;
                    pattern.rows().row(earlier).for_each(|(c, _)| visit(c));
                } else {
                    tape.each_operand(node as usize, visit);
                }
            }
            sweep.sort_unstable_by(|a, b| b.cmp(a));
            columns.sort_unstable();
            columns.into_iter().for_each(|c| pattern.push(c, 0.0));
            pattern.end_row();
            places[funnel as usize] = sweeps.len() as u32;
            sweeps.push(sweep);
        }
        Some(Self {
            schedule: Schedule::new(&tape, |node| places[node] != NONE),
            tape,
            roots,
            places,
            sweeps,
            pattern,
        })
    }

    /// Whether row `j` has a nonlinear part.
    pub fn has_row(&self, j: usize) -> bool {
        self.roots[j].is_some()
    }

    /// The variables in the nonlinear part of row `j`, in order.
    pub fn variables_in(&self, j: usize) -> impl Iterator<Item = usize> {
        self.row_of(self.pattern.rows(), j).map(|entry| entry.0)
    }

    /// Adds each row's part at `x` to `rows`.
    pub fn add_values(&self, x: &[f64], rows: &mut [f64]) {
        let values = self.values(x);
        parallel::update(rows, |j, row| {
            *row += self.roots[j].map_or(0.0, |node| values[node as usize]);
        });
    }

    /// Adds each row's gradient at `x` to `matrix`, whose sorted rows have a place for its entries.
    pub fn add_gradients(&self, x: &[f64], matrix: &mut Csr) {
        let values = self.gradients(&self.values(x));
        let gradients = Rows {
            values: &values,
            ..self.pattern.rows()
        };
        let (offsets, columns) = (&matrix.offsets, &matrix.columns);
        let entries = Ragged::new(&mut matrix.values, offsets);
        parallel::for_each(self.roots.len(), entries, |rows, entries| {
            let first = offsets[rows.start] as usize;
            for j in rows {
                let mut entry = offsets[j] as usize;
                for (c, value) in self.row_of(gradients, j) {
                    while (columns[entry] as usize) < c {
                        entry += 1;
                    }
                    entries.data[entry - first] += value;
                }
            }
        });
    }

    /// The value of every operand at `x`.
    fn values(&self, x: &[f64]) -> Vec<f64> {
        let starts = &self.schedule.starts;
        let mut values = vec![0.0; self.tape.operands()];
        values[..x.len()].copy_from_slice(x);
        self.schedule
            .run(&mut values, starts, |task, earlier, own| {
                self.tape.evaluate(starts[task] as usize, earlier, own)
            });
        values
    }

    /// The entries that `funnels` has for row `j`.
    fn row_of<'a>(
        &self,
        funnels: Rows<'a>,
        j: usize,
    ) -> impl Iterator<Item = (usize, f64)> + use<'a> {
        let place = self.roots[j].and_then(|node| place_of(&self.places, node));
        place.into_iter().flat_map(move |place| funnels.row(place))
    }

    /// The gradients of the funnels, in the order of the pattern.
    fn gradients(&self, values: &[f64]) -> Vec<f64> {
        let funnels_before = |&node: &u32| self.sweeps.partition_point(|sweep| sweep[0] < node);
        let firsts: Vec<usize> = self.schedule.starts.iter().map(funnels_before).collect();
        let offsets: Vec<u32> = firsts.iter().map(|&k| self.pattern.offsets[k]).collect();
        let mut gradients = vec![0.0; self.pattern.values.len()];
        // A sweep leaves its adjoints at 0, so a task can take over those of any that has ended.
        let idle = Mutex::new(Vec::new());
        self.schedule
            .run(&mut gradients, &offsets, |task, earlier, own| {
                let taken = idle.lock().ok().and_then(|mut idle| idle.pop());
                let mut adjoints = taken.unwrap_or_else(|| vec![0.0; values.len()]);
                let first = offsets[task] as usize;
                for place in firsts[task]..firsts[task + 1] {
                    let known = |entry: usize| match earlier.get(entry) {
                        Some(&value) => value,
                        None => own[entry - first],
                    };
                    self.sweep(place, values, known, &mut adjoints);
                    for entry in self.pattern.rows().span(place) {
                        let variable = self.pattern.columns[entry] as usize;
                        own[entry - first] = std::mem::take(&mut adjoints[variable]);
                    }
                }
                if let Ok(mut idle) = idle.lock() {
                    idle.push(adjoints);
                }
            });
        gradients
    }

    /// Leaves the gradient of the funnel at `place` in the `adjoints` of the variables. The entries of
    /// earlier funnels are `known`. A factor of 0 in the chain rule outweighs an infinite one, so that
    /// `x √x` and `√(x² + y²)` have a derivative at 0.
    fn sweep(
        &self,
        place: usize,
        values: &[f64],
        known: impl Fn(usize) -> f64,
        adjoints: &mut [f64],
    ) {
        let (pattern, sweep) = (self.pattern.rows(), &self.sweeps[place]);
        adjoints[sweep[0] as usize] = 1.0;
        for &node in sweep {
            let weight = std::mem::take(&mut adjoints[node as usize]);
            if weight == 0.0 {
                continue;
            }
            let mut pass_on = |operand: u32, derivative: f64| {
                if derivative != 0.0 {
                    adjoints[operand as usize] += weight * derivative;
                }
            };
            match place_of(&self.places, node).filter(|&earlier| earlier < place) {
                Some(earlier) => pattern
                    .span(earlier)
                    .for_each(|entry| pass_on(pattern.columns[entry], known(entry))),
                None => self.tape.each_derivative(node as usize, values, pass_on),
            }
        }
    }
}

fn place_of(places: &[u32], node: u32) -> Option<usize> {
    let place = places[node as usize];
    (place != NONE).then_some(place as usize)
}

/// For each node, the one funnel whose sweep passes it. A funnel has itself.
fn owners(tape: &Tape, roots: &[Option<u32>]) -> Vec<u32> {
    let mut owners = vec![NONE; tape.operands()];
    for &root in roots.iter().flatten() {
        owners[root as usize] = root;
    }
    for node in (tape.variables..tape.operands()).rev() {
        let owner = owners[node];
        if owner != NONE {
            tape.each_operand(node, |operand| {
                let is_shared = owners[operand] != NONE && owners[operand] != owner;
                owners[operand] = if is_shared { operand as u32 } else { owner };
            });
        }
    }
    owners
}
