//! The properties of N that depend only on where its entries are, and so outlive its values.

use std::cell::OnceCell;

use super::border::border;
use super::markov::has_small_diameter;
use super::separator::has_level_of_size;
use crate::counters::{Preparation, count};
use crate::linalg::{Cost, LARGEST_RANDOM_GRAPH, predict_cost};
use crate::problem::{Jacobian, Problem};
use crate::sparse::{NARROW, bandwidth, is_expander};
use crate::stop::{Stop, Stopped};

/// With this share of its places filled, a matrix has full factors in any order.
pub(crate) const DENSE: f64 = 1.0 / 3.0;

/// A linear solve takes about this many passes over its rows.
const LONG_BLOCK: usize = 32;
/// With a separator of s variables, elimination costs about `s³ / nnz(N)` passes over N. Above this
/// many, iterations may beat it. A mesh in two dimensions stays below up to about a million
/// unknowns.
const LARGE_SEPARATOR_PASSES: f64 = 400.0;
/// With a smaller separator, an elimination takes too little time for that to matter.
const LEAST_LARGE_SEPARATOR: usize = 400;

/// Each method takes the problem as an argument. The costly entries are found when first asked for.
#[derive(Default)]
pub(crate) struct Pattern {
    /// The share of the places in N that hold an entry.
    pub density: f64,
    /// Whether a pass over all rows costs far more than a solve with one from each block.
    pub has_long_blocks: bool,
    half_bandwidth: OnceCell<usize>,
    is_mesh: OnceCell<bool>,
    has_small_diameter: OnceCell<bool>,
    has_large_separator: OnceCell<bool>,
    border: OnceCell<Vec<usize>>,
    elimination: OnceCell<Option<Cost>>,
}

impl Pattern {
    pub(super) fn new(problem: &Problem) -> Self {
        let places = problem.row_count() as f64 * problem.variables() as f64;
        Self {
            density: problem.matrix().nnz() as f64 / places.max(1.0),
            has_long_blocks: problem.row_count() >= LONG_BLOCK * problem.variables(),
            ..Self::default()
        }
    }

    /// Whether so many places are filled that factors are full anyway.
    pub fn is_dense(&self) -> bool {
        self.density >= DENSE
    }

    /// The half-bandwidth if the band is narrow, and else some larger number.
    pub fn half_bandwidth(&self, problem: &Problem) -> usize {
        *analysed(&self.half_bandwidth, || {
            bandwidth(problem.rows(), |i| problem.block(i), NARROW)
        })
    }

    /// Whether the band is so narrow that every system is solved by plain elimination.
    pub fn is_narrow(&self, problem: &Problem) -> bool {
        self.half_bandwidth(problem) <= NARROW
    }

    /// Whether neighbourhoods grow as in a mesh, through which a change spreads cell by cell, and
    /// not as in a random graph.
    pub fn is_mesh(&self, problem: &Problem) -> bool {
        *analysed(&self.is_mesh, || {
            !is_expander(problem.rows(), |i| problem.block(i))
        })
    }

    pub(super) fn has_small_diameter(&self, problem: &Problem) -> bool {
        *analysed(&self.has_small_diameter, || {
            has_small_diameter(problem.rows(), |i| problem.block(i))
        })
    }

    /// Whether a square N has so large a separator that elimination is costly.
    pub(super) fn has_large_separator(&self, problem: &Problem) -> bool {
        *analysed(&self.has_large_separator, || {
            let size = (LARGE_SEPARATOR_PASSES * problem.matrix().nnz() as f64).cbrt() as usize;
            has_level_of_size(problem.rows(), size.max(LEAST_LARGE_SEPARATOR))
        })
    }

    /// See [`border`].
    pub fn border(&self, problem: &Problem) -> &[usize] {
        analysed(&self.border, || border(problem)).as_slice()
    }

    /// The fill and the work of factoring a whole Jacobian, unless predicting them would cost too
    /// much.
    pub fn elimination(&self, problem: &Problem, stop: &Stop) -> Result<Option<Cost>, Stopped> {
        let predict = || {
            if problem.variables() > LARGEST_RANDOM_GRAPH && !self.is_mesh(problem) {
                return Ok(None);
            }
            let jacobian = Jacobian::with_pattern_of(problem.blocks(), problem.rows(), stop)?;
            let cost = predict_cost(jacobian.rows(), stop);
            stop.check().map(|()| cost.ok())
        };
        get_or_try(&self.elimination, predict).copied()
    }
}

fn analysed<T>(cell: &OnceCell<T>, find: impl FnOnce() -> T) -> &T {
    cell.get_or_init(|| {
        count(Preparation::PatternAnalysis);
        find()
    })
}

/// The value in `cell`, which `find` gives the first time that it is not stopped.
pub(crate) fn get_or_try<T>(
    cell: &OnceCell<T>,
    find: impl FnOnce() -> Result<T, Stopped>,
) -> Result<&T, Stopped> {
    match cell.get() {
        Some(known) => Ok(known),
        None => find().map(|found| cell.get_or_init(|| found)),
    }
}
