//! The system `(I − P) d = r + P v − v` for the correction d to the values v of one class.

use std::ops::Range;

use super::chain::Chain;
use crate::parallel::{self, Ragged, set_length};
use crate::sparse::{Csr, FIXED};

#[derive(Default)]
pub(super) struct ClassSystem {
    /// The state of each unknown, in ascending order, and the unknown of each state.
    pub states: Vec<u32>,
    unknowns: Vec<u32>,
    pub matrix: Csr,
    pub rhs: Vec<f64>,
}

/// The columns, values and right-hand sides of a chunk of rows.
type Outputs<'a> = (Ragged<'a, u32>, Ragged<'a, f64>, &'a mut [f64]);

impl ClassSystem {
    pub fn assemble(&mut self, chain: &Chain, class: &[u32], values: &[f64], sort_ratio: usize) {
        self.number(chain, class, sort_ratio);
        let Self {
            states,
            unknowns,
            matrix,
            rhs,
        } = self;
        set_length(&mut matrix.offsets, class.len() + 1);
        parallel::fill(&mut matrix.offsets[1..], |k| {
            let state = states[k];
            let is_other = |&next: &u32| (next != state) & (unknowns[next as usize] != FIXED);
            let successors = chain.successors(state as usize).iter();
            1 + successors
                .map(|next| u32::from(is_other(next)))
                .sum::<u32>()
        });
        parallel::lengths_to_offsets(&mut matrix.offsets);
        matrix.width = class.len();
        set_length(&mut matrix.columns, matrix.offsets[class.len()] as usize);
        set_length(&mut matrix.values, matrix.columns.len());
        set_length(rhs, class.len());

        let fill = |rows: Range<usize>, (columns, entries, rhs): Outputs<'_>| {
            let mut end = 0;
            let mut row = Vec::new();
            for (k, rhs) in rows.zip(rhs) {
                let state = states[k] as usize;
                let mut diagonal = 1.0;
                let mut q_value = chain.reward(state);
                for (next, p) in chain.transitions(state) {
                    q_value += p * values[next];
                    if next == state {
                        diagonal -= p;
                    } else if unknowns[next] != FIXED {
                        row.push((unknowns[next], -p));
                    }
                }
                row.push((k as u32, diagonal));
                row.sort_unstable_by_key(|entry| entry.0);
                for (column, entry) in row.drain(..) {
                    columns.data[end] = column;
                    entries.data[end] = entry;
                    end += 1;
                }
                *rhs = q_value - values[state];
            }
        };
        let outputs = (
            Ragged::new(&mut matrix.columns, &matrix.offsets),
            Ragged::new(&mut matrix.values, &matrix.offsets),
            &mut rhs[..],
        );
        parallel::for_each(class.len(), outputs, fill);
        for &state in class {
            self.unknowns[state as usize] = FIXED;
        }
    }

    fn number(&mut self, chain: &Chain, class: &[u32], sort_ratio: usize) {
        self.unknowns.resize(chain.len(), FIXED);
        if class.len() < chain.len() / sort_ratio {
            class.clone_into(&mut self.states);
            self.states.sort_unstable();
        } else {
            for &state in class {
                self.unknowns[state as usize] = 0;
            }
            let is_unknown = |&state: &u32| self.unknowns[state as usize] != FIXED;
            self.states.clear();
            self.states
                .extend((0..chain.len() as u32).filter(is_unknown));
        }
        for (unknown, &state) in self.states.iter().enumerate() {
            self.unknowns[state as usize] = unknown as u32;
        }
    }
}
