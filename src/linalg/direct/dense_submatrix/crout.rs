//! Crout's LU factorisation of a small matrix with pivots on the diagonal.
//!
//! Those are safe where the symmetric part is positive definite and not far smaller than the skew
//! part, as in the optimality conditions of a regularised program. Without a search for pivots, all
//! sums run in registers.

use std::array::from_fn;

use super::cholesky::{BLOCK, SMALL, ZERO_PIVOT};

/// A larger entry of L shows that the rows must be exchanged, as in threshold pivoting.
const LARGEST_MULTIPLIER: f64 = 100.0;

/// Writes the factors of the column-major `matrix` of order `n` to `factors`, and returns whether
/// its pivots are safe. `transposed` is room for Uᵀ.
#[inline(always)]
pub(super) fn factor(matrix: &[f64], n: usize, [factors, transposed]: [&mut Vec<f64>; 2]) -> bool {
    if n > SMALL || !matrix.iter().step_by(n + 1).all(|&entry| entry > 0.0) {
        return false;
    }
    // The last block of a column runs over into the next, where it is read but not written.
    factors.resize(n * n + BLOCK, 0.0);
    transposed.resize(n * n + BLOCK, 0.0);
    let block = |values: &[f64], place: usize| -> [f64; BLOCK] {
        *values[place..].first_chunk().unwrap_or(&[0.0; BLOCK])
    };
    // What the earlier pivots take from column j and from row j.
    let [mut below, mut beside] = [[0.0; SMALL + BLOCK]; 2];
    for j in 0..n {
        for first in (j..n).step_by(BLOCK) {
            let [mut column, mut row] = [[0.0; BLOCK]; 2];
            for k in (0..j * n).step_by(n) {
                let (l_k, u_kj) = (block(factors, k + first), transposed[k + j]);
                let (u_k, l_jk) = (block(transposed, k + first), factors[k + j]);
                column = from_fn(|l| column[l] + u_kj * l_k[l]);
                row = from_fn(|l| row[l] + l_jk * u_k[l]);
            }
            below[first..][..BLOCK].copy_from_slice(&column);
            beside[first..][..BLOCK].copy_from_slice(&row);
        }
        let pivot = matrix[j * n + j] - below[j];
        let (scale, mut is_safe) = (pivot.recip(), pivot > ZERO_PIVOT * matrix[j * n + j]);
        for i in j..n {
            let l_ij = scale * (matrix[j * n + i] - below[i]);
            let u_ji = matrix[i * n + j] - beside[i];
            is_safe &= l_ij.abs() <= LARGEST_MULTIPLIER;
            (factors[j * n + i], transposed[j * n + i]) = (l_ij, u_ji);
            factors[i * n + j] = u_ji;
        }
        if !(is_safe && pivot.is_normal()) {
            return false;
        }
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_skew_part_may_be_a_hundred_times_the_diagonal() {
        let factors = |skew: f64| {
            let mut factors = Vec::new();
            let outputs = [&mut factors, &mut Vec::new()];
            factor(&[1.0, -skew, skew, 1.0], 2, outputs).then(|| factors[..4].to_vec())
        };
        assert_eq!(factors(99.0), Some(vec![1.0, -99.0, 99.0, 9802.0]));
        assert_eq!(factors(101.0), None);
    }
}
