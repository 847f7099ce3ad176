//! Sweeps in single precision, on the correction d to a point x whose slacks are exact, as in
//! iterative refinement.

use std::array::from_fn;
use std::hint::select_unpredictable;
use std::ops::Range;

use super::groups::{Groups, Part};
use crate::linalg::{LANES, Lanes, Slices};
use crate::methods::flow::{Flow, Halt};
use crate::parallel::vectorised;
use crate::problem::Problem;
use crate::sparse::{FIXED, greatest, least};

/// Adding this and taking it away again turns a d below 1e-22 ‖x‖∞ into 0. Else d would decay to
/// subnormal numbers, on which arithmetic is slow.
const FLUSH: f32 = 1e-15;

/// The problem of d in one [`Part`], whose groups and slices are stored from its first on.
pub(super) struct Correction {
    pub groups: Range<usize>,
    pub window: Range<usize>,
    first_slice: usize,
    /// The groups that are swept. The first `loaded` are in order, and a sweep of them is `work`.
    pub members: Vec<u32>,
    loaded: usize,
    pub work: usize,
    /// For each group the lower and upper bounds of d, and whether its slices hold the values of N.
    bounds: Vec<[Lanes; 2]>,
    is_stored: Vec<bool>,
    /// For each slice its rows over their diagonal entries, `1 / N_ji`, and `s_j / N_ji` at x.
    matrix: Slices,
    inverses: Vec<[f64; LANES]>,
    slacks: Vec<Lanes>,
}

/// The 1-norm and the ∞-norm of the change in a sweep, and ‖d‖∞ after it.
#[derive(Clone, Copy, Default)]
pub(super) struct Change {
    pub total: f64,
    pub largest: f64,
    pub correction: f64,
}

impl Change {
    pub fn merge(self, other: Self) -> Self {
        Self {
            total: self.total + other.total,
            largest: self.largest.max(other.largest),
            correction: self.correction.max(other.correction),
        }
    }

    pub fn times(self, unit: f64) -> Self {
        Self {
            total: unit * self.total,
            largest: unit * self.largest,
            correction: unit * self.correction,
        }
    }
}

impl Correction {
    pub fn new(all: &Groups, Part { groups, window }: Part) -> Self {
        let slices = all.slices(groups.clone());
        let mut part = Self {
            first_slice: slices.start,
            members: Vec::new(),
            loaded: 0,
            work: 0,
            bounds: vec![[[0.0; LANES]; 2]; groups.len()],
            is_stored: vec![false; groups.len()],
            matrix: Slices::default(),
            inverses: vec![[0.0; LANES]; slices.len()],
            slacks: vec![[0.0; LANES]; slices.len()],
            groups,
            window,
        };
        part.values_changed();
        part
    }

    pub fn values_changed(&mut self) {
        let columns = LANES * self.window.start..LANES * self.window.end;
        self.matrix.clear(self.slacks.len(), columns);
        self.is_stored.fill(false);
    }

    /// Takes over the slacks and the bounds at `x` in this `unit`, for `all` members or for the new
    /// ones.
    pub fn load(
        &mut self,
        (problem, groups): (&Problem, &Groups),
        (x, unit): (&[f64], f64),
        all: bool,
    ) -> Flow {
        if all {
            (self.loaded, self.work) = (0, 0);
        }
        if self.loaded < self.members.len() {
            vectorised(
                #[inline(always)]
                || -> Flow {
                    for place in self.loaded..self.members.len() {
                        let g = self.members[place] as usize;
                        self.store_rows(problem, groups, g)?;
                        self.load_group((problem, groups), g, (x, unit.recip()));
                    }
                    Ok(())
                },
            )?;
            self.members.sort();
            self.loaded = self.members.len();
        }
        Ok(())
    }

    #[inline(always)]
    fn store_rows(&mut self, problem: &Problem, groups: &Groups, g: usize) -> Flow {
        if self.is_stored[g - self.groups.start] {
            return Ok(());
        }
        for slice in groups.slices(g..g + 1) {
            let (k, rows) = (slice - self.first_slice, groups.rows[slice]);
            let diagonal = self
                .matrix
                .store(k, groups.matrix(problem), rows, LANES * g);
            if !diagonal.iter().all(|&entry| entry > 0.0) {
                return Err(Halt::Unsuited("the diagonal is not positive"));
            }
            self.inverses[k] = diagonal.map(f64::recip);
        }
        self.is_stored[g - self.groups.start] = true;
        Ok(())
    }

    #[inline(always)]
    fn load_group(
        &mut self,
        (problem, groups): (&Problem, &Groups),
        g: usize,
        (x, scale): (&[f64], f64),
    ) {
        let (matrix, mut bounds) = (problem.rows(), [[0.0; LANES]; 2]);
        for (l, i) in occupied(&groups.variables[g]) {
            bounds[0][l] = (scale * (problem.lower()[i] - x[i])) as f32;
            bounds[1][l] = (scale * (problem.upper()[i] - x[i])) as f32;
        }
        self.bounds[g - self.groups.start] = bounds;
        for slice in groups.slices(g..g + 1) {
            let k = slice - self.first_slice;
            for (l, j) in occupied(&groups.rows[slice]) {
                let slack = matrix.dot(j, x) + problem.q()[j];
                self.slacks[k][l] = (scale * slack * self.inverses[k][l]) as f32;
            }
            self.work += self.matrix.work(k) + LANES;
        }
    }

    /// Relaxes the members with the factor `omega`. The `values` are d in the window.
    pub fn sweep(&self, groups: &Groups, omega: f32, values: &mut [Lanes]) -> Change {
        let [total, largest, correction] = vectorised(
            #[inline(always)]
            || {
                if self.slacks.len() == self.bounds.len() {
                    let first = self.groups.start;
                    self.relax(|g| g - first..g - first + 1, omega, values)
                } else {
                    let own = |g: usize| {
                        let slices = groups.slices(g..g + 1);
                        slices.start - self.first_slice..slices.end - self.first_slice
                    };
                    self.relax(own, omega, values)
                }
            },
        );
        let top = |lanes: Lanes| f64::from(lanes.into_iter().fold(0.0, greatest));
        Change {
            total: f64::from(total.iter().sum::<f32>()),
            largest: top(largest),
            correction: top(correction),
        }
    }

    /// The same where group g has the `slices(g)`. Returns the norms of a [`Change`] in each lane.
    #[inline(always)]
    fn relax(
        &self,
        slices: impl Fn(usize) -> Range<usize>,
        omega: f32,
        values: &mut [Lanes],
    ) -> [Lanes; 3] {
        let [mut total, mut largest, mut correction] = [[0.0; LANES]; 3];
        for g in self.members.iter().map(|&g| g as usize) {
            let old = values[g - self.window.start];
            let [lower, upper] = self.bounds[g - self.groups.start];
            let mut step = [f32::MAX; LANES];
            for k in slices(g) {
                let product = self.matrix.product(k, values.as_flattened(), old);
                let slack = self.slacks[k];
                step = from_fn(|l| least(step[l], slack[l] + product[l]));
            }
            let wanted: Lanes = from_fn(|l| old[l] - omega * step[l] + FLUSH - FLUSH);
            let new: Lanes = from_fn(|l| least(greatest(wanted[l], lower[l]), upper[l]));
            let moved: Lanes = from_fn(|l| (new[l] - old[l]).abs());
            values[g - self.window.start] = new;
            total = from_fn(|l| total[l] + moved[l]);
            largest = from_fn(|l| greatest(largest[l], moved[l]));
            correction = from_fn(|l| greatest(correction[l], new[l].abs()));
        }
        [total, largest, correction]
    }

    /// Moves the members' `values` of d, which are in this `unit`, into `x`. A variable that they take
    /// to a bound is exactly on that.
    pub fn unload(
        &self,
        (problem, groups): (&Problem, &Groups),
        values: &mut [Lanes],
        (x, unit): (&mut [f64], f64),
    ) {
        for g in self.members[..self.loaded].iter().map(|&g| g as usize) {
            let d = std::mem::take(&mut values[g]);
            let [least_d, greatest_d] = self.bounds[g - self.groups.start];
            for (l, i) in occupied(&groups.variables[g]).filter(|&(l, _)| d[l].is_finite()) {
                let (lower, upper) = (problem.lower()[i], problem.upper()[i]);
                let moved = least(greatest(x[i] + unit * f64::from(d[l]), lower), upper);
                let moved = select_unpredictable(d[l] == greatest_d[l], upper, moved);
                x[i] = select_unpredictable(d[l] == least_d[l], lower, moved);
            }
        }
    }
}

/// The lanes that hold a variable or a row, with its number.
#[inline(always)]
fn occupied(numbers: &[u32; LANES]) -> impl Iterator<Item = (usize, usize)> {
    let taken = numbers.iter().take_while(|&&number| number != FIXED);
    taken.map(|&number| number as usize).enumerate()
}
