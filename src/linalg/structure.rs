//! Cheap measurements of a matrix, from which methods are chosen.
//!
//! The functions take the rows of each variable as a range, so that they serve square systems and
//! vertical block matrices alike.

use std::collections::HashSet;
use std::ops::Range;

use crate::problem::Rows;
use crate::stop::{Stop, Stopped};

/// Variables looked at by a measurement that samples.
const SAMPLE: usize = 512;

/// About [`SAMPLE`] of `0..n`, spread evenly but out of step with any grid.
pub(crate) fn sample(n: usize) -> impl Iterator<Item = usize> + Clone {
    let stride = n.div_ceil(SAMPLE).max(1);
    (0..n).step_by(stride).enumerate().map(move |(k, first)| (first + k * k * 31 % stride).min(n - 1))
}

/// The farthest entry from the diagonal of a square matrix; the search ends once past `enough`.
pub(crate) fn bandwidth(matrix: Rows<'_>, enough: usize) -> usize {
    let mut widest = 0;
    for i in 0..matrix.height() {
        if let [first, .., last] = matrix.columns[matrix.span(i)] {
            widest = widest.max(i.saturating_sub(first as usize)).max((last as usize).saturating_sub(i));
        }
        if widest > enough {
            break;
        }
    }
    widest
}

/// Whether the band of a square matrix is so narrow that plain elimination beats all else.
pub(crate) fn is_narrow(matrix: Rows<'_>) -> bool {
    const NARROW: usize = 8;
    bandwidth(matrix, NARROW) <= NARROW
}

/// How the entries of sampled rows compare with the entry of the row's own variable.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Dominance {
    /// The share of rows whose own entry is positive, or that are all zero.
    pub positive: f64,
    /// The mean of `Σ |others| / |own|`, each at most 10.
    pub ratio: f64,
    /// The mean share of the other entries' weight that is negative: 1 in a Z-matrix.
    pub negative: f64,
    /// The share of entries more than an eighth of the variables away from their row.
    pub scattered: f64,
}

impl Dominance {
    pub fn of(matrix: Rows<'_>, rows_of: impl Fn(usize) -> Range<usize>) -> Self {
        let (mut sum, mut rows, mut entries) = (Self::default(), 0.0f64, 0.0f64);
        for i in sample(matrix.width) {
            for j in rows_of(i).take(8) {
                let (mut own, mut others, mut negative) = (0.0, 0.0, 0.0);
                for (c, v) in matrix.row(j) {
                    if c == i {
                        own = v;
                    } else {
                        others += v.abs();
                        negative -= v.min(0.0);
                        entries += 1.0;
                        sum.scattered += f64::from(c.abs_diff(i) > matrix.width / 8);
                    }
                }
                rows += 1.0;
                sum.positive += f64::from(own > 0.0 || own == 0.0 && others == 0.0);
                sum.ratio += if others > 0.0 { (others / own.abs()).min(10.0) } else { 0.0 };
                sum.negative += if others > 0.0 { negative / others } else { 1.0 };
            }
        }
        let rows = rows.max(1.0);
        let scattered = sum.scattered / entries.max(1.0);
        Self { positive: sum.positive / rows, ratio: sum.ratio / rows, negative: sum.negative / rows, scattered }
    }

    /// Whether Gauss–Seidel can be expected to smooth or to converge.
    pub fn is_dominant(&self) -> bool {
        self.positive >= 1.0 && self.ratio <= 1.1 || self.is_z_like() && self.ratio <= 1.5
    }

    /// Whether the rows look like a discrete diffusion or a Markov chain.
    pub fn is_z_like(&self) -> bool {
        self.positive >= 1.0 && self.negative >= 0.85
    }
}

/// Whether neighbourhoods grow exponentially, as in a random graph, and not like a ball in a mesh.
/// Factors of such a matrix fill in, and relaxation needs no coarse levels.
pub(crate) fn expands(matrix: Rows<'_>, rows_of: impl Fn(usize) -> Range<usize>) -> bool {
    const BALL: usize = 600;
    let grows_fast = |root: usize| {
        let (mut seen, mut front, mut sizes) = (HashSet::from([root]), vec![root], vec![1]);
        while !front.is_empty() && seen.len() < BALL && sizes.len() < 12 {
            let entries = front.iter().flat_map(|&i| rows_of(i).take(1)).flat_map(|j| matrix.row(j));
            front = entries.map(|entry| entry.0).filter(|&c| seen.insert(c)).take(4 * BALL).collect();
            sizes.push(front.len());
        }
        // In three dimensions front k + 1 is about (1 + 1/k)² times front k.
        let k = sizes.len() as f64 - 2.0;
        matches!(sizes[..], [_, .., before, last] if last as f64 > 1.3 * (1.0 + 1.0 / k).powi(2) * before as f64)
    };
    let n = matrix.width;
    n > 0 && [n / 2, n / 3, n / 5].into_iter().any(grows_fast)
}

/// A breadth-first order of the variables from a far corner of each component, after Cuthill and
/// McKee, which puts neighbours near each other.
pub(crate) fn local_order(
    matrix: Rows<'_>,
    rows_of: impl Fn(usize) -> Range<usize>,
    stop: &Stop,
) -> Result<Vec<u32>, Stopped> {
    let n = matrix.width;
    let (mut order, mut seen) = (Vec::with_capacity(n), vec![false; n]);
    let search = |root: usize, order: &mut Vec<u32>, seen: &mut [bool]| {
        let mut next = order.len();
        order.push(root as u32);
        seen[root] = true;
        while let Some(&i) = order.get(next) {
            let rows = rows_of(i as usize);
            let entries = &matrix.columns[matrix.offsets[rows.start] as usize..matrix.offsets[rows.end] as usize];
            order.extend(entries.iter().filter(|&&c| !std::mem::replace(&mut seen[c as usize], true)));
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
        found.iter().for_each(|&i| seen[i as usize] = false);
        // With one-way links the far corner need not reach all that the root did.
        for &corner in found.iter().rev() {
            if !seen[corner as usize] {
                search(corner as usize, &mut order, &mut seen)?;
            }
        }
    }
    Ok(order)
}
