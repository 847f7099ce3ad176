//! Renumbering for locality.

use std::ops::Range;

use crate::sparse::Rows;
use crate::stop::{Stop, Stopped};

/// Within so many consecutive variables, those with rows of about one length are put together,
/// since eight rows at a time are padded to the longest.
const SORTED_WINDOW: usize = 256;

/// A breadth-first order of the variables from a far corner of each component, which puts
/// neighbours near each other (Cuthill and McKee, *Reducing the bandwidth of sparse symmetric
/// matrices*, 1969).
///
/// Each level is sorted by the mean place of its variables' neighbours in the level before. On a
/// grid that gives consecutive rows the same offsets, which vector instructions need.
pub(crate) fn cuthill_mckee(
    matrix: Rows<'_>,
    rows_of: impl Fn(usize) -> Range<usize>,
    stop: &Stop,
) -> Result<Vec<u32>, Stopped> {
    let n = matrix.width;
    let neighbours = |i: u32| &matrix.columns[matrix.span_of(rows_of(i as usize))];
    let mut order = Vec::with_capacity(n);
    let mut is_found = vec![false; n];
    let mut found = Vec::new();
    // For each variable, the number and the sum of the places of its neighbours in the last level.
    let mut links = vec![(0.0f32, 0.0f32); n];
    for root in 0..n {
        if std::mem::replace(&mut is_found[root], true) {
            continue;
        }
        found.clear();
        found.push(root as u32);
        let mut next = 0;
        while let Some(&i) = found.get(next) {
            let is_new = |&&c: &&u32| !std::mem::replace(&mut is_found[c as usize], true);
            found.extend(neighbours(i).iter().filter(is_new));
            stop.check_in_round(next)?;
            next += 1;
        }
        // With one-way links the far corner need not reach all that the root did.
        for &corner in found.iter().rev() {
            if links[corner as usize].0 > 0.0 {
                continue;
            }
            links[corner as usize].0 = 1.0;
            let mut level = order.len()..order.len() + 1;
            order.push(corner);
            while !level.is_empty() {
                for place in level.clone() {
                    stop.check_in_round(place)?;
                    for &c in neighbours(order[place]) {
                        let (count, sum) = &mut links[c as usize];
                        if *count == 0.0 {
                            order.push(c);
                        }
                        *count += 1.0;
                        *sum += (place - level.start) as f32;
                    }
                }
                level = level.end..order.len();
                // Numbers that are not negative order like their bits.
                let mean = |&c: &u32| (links[c as usize].1 / links[c as usize].0).to_bits();
                order[level.clone()].sort_by_cached_key(mean);
            }
        }
    }

    for window in order.chunks_mut(SORTED_WINDOW) {
        window.sort_by_key(|&i| neighbours(i).len().pow(2).checked_ilog2());
    }
    Ok(order)
}
