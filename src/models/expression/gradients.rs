//! The gradients of the rows' expressions, by reverse sweeps that visit each node once.
//!
//! A *funnel* is the last node of a row, or a node that the sweeps of several funnels would pass,
//! such as a defined variable (Gay, *Automatic differentiation of nonlinear AMPL models*, 1991).
//! Each funnel gets a sparse gradient by one reverse sweep, which ends at variables and at earlier
//! funnels. So a Jacobian costs one pass over the tape, and one over a funnel's gradient for each
//! sweep that reaches it.

use super::tape::Tape;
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
        let values = self.tape.evaluate(x);
        for (row, root) in rows.iter_mut().zip(&self.roots) {
            *row += root.map_or(0.0, |node| values[node as usize]);
        }
    }

    /// Adds each row's gradient at `x` to `matrix`, whose sorted rows have a place for its entries.
    pub fn add_gradients(&self, x: &[f64], matrix: &mut Csr) {
        let values = self.gradients(&self.tape.evaluate(x));
        let gradients = Rows {
            values: &values,
            ..self.pattern.rows()
        };
        for j in 0..self.roots.len() {
            let mut entry = matrix.offsets[j] as usize;
            for (c, value) in self.row_of(gradients, j) {
                while (matrix.columns[entry] as usize) < c {
                    entry += 1;
                }
                matrix.values[entry] += value;
            }
        }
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

    /// The gradients of the funnels, in the order of the pattern. A factor of 0 in the chain rule
    /// outweighs an infinite one, so that `x √x` and `√(x² + y²)` have a derivative at 0.
    fn gradients(&self, values: &[f64]) -> Vec<f64> {
        let pattern = self.pattern.rows();
        let mut gradients: Vec<f64> = Vec::with_capacity(pattern.values.len());
        let mut adjoints = vec![0.0; values.len()];
        for (place, sweep) in self.sweeps.iter().enumerate() {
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
                        .for_each(|entry| pass_on(pattern.columns[entry], gradients[entry])),
                    None => self.tape.each_derivative(node as usize, values, pass_on),
                }
            }
            let take = |(c, _): (usize, f64)| std::mem::take(&mut adjoints[c]);
            gradients.extend(pattern.row(place).map(take));
        }
        gradients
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
