//! Finds the fields of a system with several unknowns at a node, such as the components of the
//! displacement of an elastic body.
//!
//! Translations are rigid-body modes. So a row's entries in each field add up to 0, but for a mass
//! or a support in the field of its diagonal. That tests a guessed numbering.

use crate::sparse::{Fields, Rows, sample};

/// The numbers of fields that are tried: those of elasticity in 3D and in 2D.
const COUNTS: [usize; 2] = [3, 2];
const MOST_FIELDS: usize = 3;

/// A sum counts as 0 below this share of the diagonal entry.
const ZERO_SUM: f64 = 0.02;

/// The share of the rows that must pass the test. Those next to a support do not.
const PASSING: f64 = 0.5;

/// A row passes only if `Σ |a_ic| > COUPLED · a_ii` over the other fields. Otherwise they are
/// merely independent problems.
const COUPLED: f64 = 0.1;

/// The fields of a square `matrix` with several, numbered by nodes or by fields.
pub(crate) fn find(matrix: Rows<'_>) -> Option<Fields> {
    let n = matrix.width;
    for count in COUNTS
        .into_iter()
        .filter(|&count| n > 0 && n.is_multiple_of(count))
    {
        let by_nodes = |i: usize| (i % count, i / count);
        let by_fields = |i: usize| (i * count / n, i % (n / count));
        for place in [&by_nodes as &dyn Fn(usize) -> (usize, usize), &by_fields] {
            if passing_share(matrix, &|i| place(i).0 as u8) >= PASSING {
                return Some(Fields::new(n, place));
            }
        }
    }
    None
}

/// The share of some rows that pass the test, if the unknowns are in these fields.
fn passing_share(matrix: Rows<'_>, field: &dyn Fn(usize) -> u8) -> f64 {
    let passes = |&i: &usize| {
        let field_i = field(i);
        let mut sums = [0.0; MOST_FIELDS];
        let mut coupling = 0.0;
        for (c, v) in matrix.row(i) {
            sums[field(c) as usize] += v;
            coupling += if field(c) == field_i { 0.0 } else { v.abs() };
        }
        sums[field_i as usize] = sums[field_i as usize].min(0.0);
        let diagonal = matrix.entry(i, i);
        coupling > COUPLED * diagonal && sums.iter().all(|sum| sum.abs() < ZERO_SUM * diagonal)
    };
    let rows = sample(matrix.width).step_by(4);
    rows.clone().filter(passes).count() as f64 / rows.count() as f64
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::models::Family;

    #[test]
    fn only_a_body_has_fields() {
        let fields = |family: Family, size| find(family.build(size).unwrap().rows());
        assert_eq!(fields(Family::Elastic, 8).unwrap().of[..4], [0, 1, 2, 0]);
        assert_eq!(fields(Family::Plate, 30), None);
        assert_eq!(fields(Family::Obstacle3d, 12), None);
        assert_eq!(fields(Family::Heap, 6), None);
    }
}
