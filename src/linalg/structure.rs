//! Cheap measurements of a matrix, from which methods are chosen.
//!
//! The functions take the rows of each variable as a range, so that they serve square systems and
//! vertical block matrices alike.

use std::ops::Range;

use crate::problem::Rows;
use crate::stop::{Stop, Stopped};

/// Variables looked at by a measurement that samples.
const SAMPLE: usize = 512;

/// The rows of a block that it looks at.
const SAMPLED_ROWS: usize = 8;

/// Of rows with more entries than this, it looks at fewer in proportion.
pub(crate) const LONG_ROW: usize = 100;

/// Up to this half-bandwidth, plain elimination beats all else.
const NARROW: usize = 8;

/// Caps a row's ratio, so that a few wild rows do not decide the mean.
const WORST_RATIO: f64 = 10.0;

/// Sweeps still converge with a mean ratio a little above 1, and further above it with a Z-pattern.
const DOMINANT_RATIO: f64 = 1.1;
const DOMINANT_Z_RATIO: f64 = 1.5;

/// With this share of the weight negative, the rest is taken for the cross terms of a diffusion.
const MOSTLY_NEGATIVE: f64 = 0.85;

/// An entry is far from its row beyond this share of the variables. Three quarters of a random
/// order's entries are, and next to none of a mesh's own.
const FAR: usize = 8;
const SCATTERED: f64 = 0.6;

/// The variables, and the fronts, that are explored around a root to see how fast they grow.
const BALL: usize = 600;
const MOST_FRONTS: usize = 12;

/// Growth counts as exponential at this many times that of a ball in three dimensions.
const FASTER_THAN_A_MESH: f64 = 1.3;

/// About [`SAMPLE`] of `0..n`, spread evenly but out of step with any grid.
pub(crate) fn sample(n: usize) -> impl Iterator<Item = usize> + Clone {
    let stride = n.div_ceil(SAMPLE).max(1);
    (0..n)
        .step_by(stride)
        .enumerate()
        .map(move |(k, first)| (first + k * k * 31 % stride).min(n - 1))
}

/// The farthest entry from its row's own variable; the search ends once past `enough`.
pub(crate) fn bandwidth(
    matrix: Rows<'_>,
    rows_of: impl Fn(usize) -> Range<usize>,
    enough: usize,
) -> usize {
    let mut widest = 0;
    for i in 0..matrix.width {
        for j in rows_of(i) {
            widest = widest.max(match matrix.columns[matrix.span(j)] {
                [first, .., last] => i.abs_diff(first as usize).max(i.abs_diff(last as usize)),
                [only] => i.abs_diff(only as usize),
                [] => 0,
            });
        }
        if widest > enough {
            break;
        }
    }
    widest
}

/// Whether the band is so narrow that plain elimination beats all else.
pub(crate) fn is_narrow(matrix: Rows<'_>, rows_of: impl Fn(usize) -> Range<usize>) -> bool {
    bandwidth(matrix, rows_of, NARROW) <= NARROW
}

/// How the entries of sampled rows compare with the entry of the row's own variable.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Dominance {
    /// The share of rows whose own entry is positive, or that are all zero.
    pub positive: f64,
    /// The mean of `Σ |others| / |own|`, each at most [`WORST_RATIO`].
    pub ratio: f64,
    /// The mean share of the other entries' weight that is negative: 1 in a Z-matrix.
    pub negative: f64,
    /// The share of entries that are [`FAR`] from their row.
    pub scattered: f64,
}

impl Dominance {
    pub fn of(matrix: Rows<'_>, rows_of: impl Fn(usize) -> Range<usize>) -> Self {
        let mut sum = Self::default();
        let mut rows = 0.0f64;
        let mut entries = 0.0f64;
        let thinning = matrix.values.len() / matrix.height().max(1) / LONG_ROW + 1;
        for i in sample(matrix.width).step_by(thinning) {
            for j in rows_of(i).take(SAMPLED_ROWS) {
                let mut own = 0.0;
                let mut others = 0.0;
                let mut negative = 0.0;
                for (c, v) in matrix.row(j) {
                    if c == i {
                        own = v;
                    } else {
                        others += v.abs();
                        negative -= v.min(0.0);
                        entries += 1.0;
                        sum.scattered += f64::from(c.abs_diff(i) > matrix.width / FAR);
                    }
                }
                rows += 1.0;
                sum.positive += f64::from(own > 0.0 || own == 0.0 && others == 0.0);
                sum.ratio += if others > 0.0 {
                    (others / own.abs()).min(WORST_RATIO)
                } else {
                    0.0
                };
                sum.negative += if others > 0.0 { negative / others } else { 1.0 };
            }
        }
        let rows = rows.max(1.0);
        let scattered = sum.scattered / entries.max(1.0);
        Self {
            positive: sum.positive / rows,
            ratio: sum.ratio / rows,
            negative: sum.negative / rows,
            scattered,
        }
    }

    /// Whether Gauss–Seidel can be expected to smooth or to converge.
    pub fn is_dominant(&self) -> bool {
        self.has_positive_diagonal()
            && self.ratio
                <= if self.is_z_like() {
                    DOMINANT_Z_RATIO
                } else {
                    DOMINANT_RATIO
                }
    }

    /// Whether the rows look like a discrete diffusion or a Markov chain.
    pub fn is_z_like(&self) -> bool {
        self.has_positive_diagonal() && self.negative >= MOSTLY_NEGATIVE
    }

    /// Whether no row is positive in another's variable.
    pub fn is_monotone(&self) -> bool {
        self.negative >= 1.0
    }

    pub fn has_positive_diagonal(&self) -> bool {
        self.positive >= 1.0
    }

    /// Whether the variables seem to be numbered at random.
    pub fn is_scattered(&self) -> bool {
        self.scattered > SCATTERED
    }
}

/// Whether neighbourhoods grow exponentially, as in a random graph, and not like a ball in a mesh.
/// Factors of such a matrix fill in, and relaxation needs no coarse levels.
pub(crate) fn expands(matrix: Rows<'_>, rows_of: impl Fn(usize) -> Range<usize>) -> bool {
    let grows_fast = |root: usize| {
        let mut is_seen = vec![false; matrix.width];
        is_seen[root] = true;
        let mut front = vec![root];
        let mut sizes = vec![1];
        while !front.is_empty() && sizes.iter().sum::<usize>() < BALL && sizes.len() < MOST_FRONTS {
            let entries = front
                .iter()
                .flat_map(|&i| rows_of(i).take(1))
                .flat_map(|j| matrix.row(j));
            front = entries
                .map(|entry| entry.0)
                .filter(|&c| !std::mem::replace(&mut is_seen[c], true))
                .take(4 * BALL)
                .collect();
            sizes.push(front.len());
        }
        // In three dimensions front k + 1 is about (1 + 1/k)² times front k.
        let k = sizes.len() as f64 - 2.0;
        matches!(sizes[..], [_, .., before, last] if last as f64 > FASTER_THAN_A_MESH * (1.0 + 1.0 / k).powi(2) * before as f64)
    };
    let n = matrix.width;
    n > 0 && [n / 2, n / 3, n / 5].into_iter().any(grows_fast)
}

/// Whether a breadth-first search meets a front of this `width`. A front separates the graph, so
/// without one elimination makes no dense block much larger.
pub(crate) fn has_wide_front(matrix: Rows<'_>, width: usize) -> bool {
    let mut is_seen = vec![false; matrix.width];
    let mut front = Vec::new();
    let mut next = Vec::new();
    for root in 0..matrix.width {
        front.extend(Some(root as u32).filter(|_| !std::mem::replace(&mut is_seen[root], true)));
        while !front.is_empty() {
            for i in front.drain(..) {
                let links = matrix.columns[matrix.span(i as usize)].iter();
                next.extend(links.filter(|&&c| !std::mem::replace(&mut is_seen[c as usize], true)));
            }
            if next.len() >= width {
                return true;
            }
            std::mem::swap(&mut front, &mut next);
        }
    }
    false
}

/// A breadth-first order of the variables from a far corner of each component, which puts
/// neighbours near each other (Cuthill and McKee, *Reducing the bandwidth of sparse symmetric
/// matrices*, 1969).
pub(crate) fn local_order(
    matrix: Rows<'_>,
    rows_of: impl Fn(usize) -> Range<usize>,
    stop: &Stop,
) -> Result<Vec<u32>, Stopped> {
    let n = matrix.width;
    let mut order = Vec::with_capacity(n);
    let mut seen = vec![false; n];
    let search = |root: usize, order: &mut Vec<u32>, seen: &mut [bool]| {
        let mut next = order.len();
        order.push(root as u32);
        seen[root] = true;
        while let Some(&i) = order.get(next) {
            let entries = &matrix.columns[matrix.span_of(rows_of(i as usize))];
            order.extend(
                entries
                    .iter()
                    .filter(|&&c| !std::mem::replace(&mut seen[c as usize], true)),
            );
            stop.check_in_round(next)?;
            next += 1;
        }
        Ok(())
    };
    for root in 0..n {
        if seen[root] {
            continue;
        }
        let first = order.len();
        search(root, &mut order, &mut seen)?;
        let found = order.split_off(first);
        for &i in found.iter() {
            seen[i as usize] = false;
        }
        // With one-way links the far corner need not reach all that the root did.
        for &corner in found.iter().rev() {
            if !seen[corner as usize] {
                search(corner as usize, &mut order, &mut seen)?;
            }
        }
    }
    Ok(order)
}
