//! The order of a sweep, in which both vector instructions and threads relax many variables at once.
//!
//! The variables are cut into consecutive *subdomains*. One is in the *interior* of its subdomain if
//! its rows read no other, and else on the *interface*. The interiors come first, and do not depend
//! on one another. Within each of these parts the order is by colours, in *groups* of eight. No
//! variable has an earlier one of its colour in its rows, so relaxing a group at once is the same as
//! relaxing its variables in turn. On a grid the neighbours of a group lie side by side too.

use std::array::from_fn;
use std::ops::Range;

use crate::counters::{Preparation, count};
use crate::linalg::LANES;
use crate::problem::Problem;
use crate::sparse::{FIXED, Rows, part_size};

/// Variables that find no other colour share the last, and act on each other as in Jacobi's method.
const COLOURS: usize = u64::BITS as usize;

/// The share of the entries that may lie between subdomains. One thread sweeps the interfaces.
const MOST_CUT: f64 = 0.03;
/// With more subdomains the interfaces, each of which has an index of all columns, take much memory.
const MOST_SUBDOMAINS: usize = 16;

/// Consecutive groups, and the *window* of those that their rows may read.
#[derive(Clone)]
pub(super) struct Part {
    pub groups: Range<usize>,
    pub window: Range<usize>,
}

/// It depends on the pattern of N alone.
#[derive(Default)]
pub(super) struct Groups {
    /// Subdomain k has the groups `subdomains[k]..subdomains[k + 1]`.
    pub subdomains: Vec<u32>,
    /// The interior of each subdomain, and then the interface of each.
    pub parts: Vec<Part>,
    /// The variable at each place of the order, or [`FIXED`] where a group is not full.
    pub variables: Vec<[u32; LANES]>,
    /// The place of each variable, and of the column of each entry of N.
    places: Vec<u32>,
    columns: Vec<u32>,
    /// The rows of each *slice*: one of each variable of a group. A short block repeats its last.
    pub rows: Vec<[u32; LANES]>,
    /// Group g has the slices `slices[g]..slices[g + 1]`.
    slices: Vec<u32>,
    /// The groups in the rows of group g are `neighbours[offsets[g]..offsets[g + 1]]`.
    neighbours: Vec<u32>,
    offsets: Vec<u32>,
}

impl Groups {
    pub fn new(problem: &Problem) -> Self {
        count(Preparation::PatternAnalysis);
        let (rows, n) = (problem.rows(), problem.variables());
        let mut groups = Self {
            subdomains: vec![0],
            places: vec![0; n],
            slices: vec![0],
            offsets: vec![0],
            ..Self::default()
        };
        let size = part_size(rows, |i| problem.block(i), rows.values.len(), MOST_CUT);
        let size = size.max(n.div_ceil(MOST_SUBDOMAINS));
        let (mut colour_bits, mut interfaces) = (vec![0; n], Vec::new());
        for first in (0..n).step_by(size) {
            let by_colours = colours(problem, first..n.min(first + size), &mut colour_bits);
            let [interior, interface] = by_colours.map(|colours| groups.append(&colours));
            groups.subdomains.push(interface.end as u32);
            groups.parts.push(Part {
                window: interior.start..interface.end,
                groups: interior,
            });
            interfaces.push(interface);
        }
        let all = 0..groups.len();
        groups
            .parts
            .extend(interfaces.into_iter().map(|interface| Part {
                groups: interface,
                window: all.clone(),
            }));
        groups.columns = rows
            .columns
            .iter()
            .map(|&c| groups.places[c as usize])
            .collect();
        groups.link(problem);
        groups
    }

    /// Adds the groups of the variables of these `colours`, and returns their numbers.
    fn append(&mut self, colours: &[Vec<u32>]) -> Range<usize> {
        let first = self.len();
        for group in colours.iter().flat_map(|colour| colour.chunks(LANES)) {
            for (l, &i) in group.iter().enumerate() {
                self.places[i as usize] = (LANES * self.len() + l) as u32;
            }
            self.variables
                .push(from_fn(|l| group.get(l).copied().unwrap_or(FIXED)));
        }
        first..self.len()
    }

    /// Finds the slices and the neighbours of each group.
    fn link(&mut self, problem: &Problem) {
        let starts = problem.starts();
        let mut last_seen_by = vec![usize::MAX; self.len()];
        for (g, group) in self.variables.iter().enumerate() {
            let mut most_rows = 0;
            for &i in group.iter().filter(|&&i| i != FIXED) {
                let block = problem.block(i as usize);
                most_rows = most_rows.max(block.len() as u32);
                for &place in &self.columns[problem.rows().span_of(block)] {
                    let other = place as usize / LANES;
                    if std::mem::replace(&mut last_seen_by[other], g) != g {
                        self.neighbours.push(other as u32);
                    }
                }
            }
            let row = |i: u32, k: u32| match i as usize {
                _ if i == FIXED => FIXED,
                i => (starts[i] + k).min(starts[i + 1] - 1),
            };
            self.rows
                .extend((0..most_rows).map(|k| group.map(|i| row(i, k))));
            self.slices.push(self.rows.len() as u32);
            self.offsets.push(self.neighbours.len() as u32);
        }
    }

    pub fn len(&self) -> usize {
        self.variables.len()
    }

    /// The group of variable `i`.
    pub fn of(&self, i: usize) -> usize {
        self.places[i] as usize / LANES
    }

    pub fn neighbours(&self, g: u32) -> &[u32] {
        &self.neighbours[self.offsets[g as usize] as usize..self.offsets[g as usize + 1] as usize]
    }

    #[inline(always)]
    pub fn slices(&self, groups: Range<usize>) -> Range<usize> {
        self.slices[groups.start] as usize..self.slices[groups.end] as usize
    }

    /// N with its columns in this order.
    pub fn matrix<'a>(&'a self, problem: &'a Problem) -> Rows<'a> {
        Rows {
            columns: &self.columns,
            width: LANES * self.len(),
            ..problem.rows()
        }
    }
}

/// The variables of each colour in the interior of a `subdomain`, and on its interface. Each takes
/// the first colour that is not yet in its rows, and sets that one of its `bits`.
fn colours(problem: &Problem, subdomain: Range<usize>, bits: &mut [u64]) -> [Vec<Vec<u32>>; 2] {
    let rows = problem.rows();
    let mut variables = [(); 2].map(|()| vec![Vec::new(); COLOURS]);
    for i in subdomain.clone() {
        let (mut taken, mut is_interface) = (0, false);
        for &c in &rows.columns[rows.span_of(problem.block(i))] {
            taken |= bits[c as usize];
            is_interface |= !subdomain.contains(&(c as usize));
        }
        let colour = (taken.trailing_ones() as usize).min(COLOURS - 1);
        bits[i] = 1 << colour;
        variables[usize::from(is_interface)][colour].push(i as u32);
    }
    variables
}
