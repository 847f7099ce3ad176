//! A proof that a problem has a solution, from diagonal dominance.

use crate::graph::owners;
use crate::problem::Problem;
use crate::sparse::ExactSum;

impl Problem {
    /// Whether every representative submatrix (one row from each block) is weakly chained
    /// diagonally dominant with a positive diagonal: each row is dominant, and a path of entries
    /// leads from it to a strictly dominant one. N is then a vertical block P-matrix, and the
    /// problem has exactly one solution for any q and bounds.
    ///
    /// `a_ii − Σ_{c≠i} |a_ic|` counts as 0 from `−deficit · ‖row‖₁` to `surplus · ‖row‖₁`.
    pub(crate) fn has_chained_dominance(&self, deficit: f64, surplus: f64) -> bool {
        let rows = self.rows();
        // A block is chained once each of its rows is strict or has an entry in a chained block.
        let mut is_open = vec![false; self.row_count()];
        let mut open_rows = vec![0u32; self.variables()];
        for (i, open_rows) in open_rows.iter_mut().enumerate() {
            for j in self.block(i) {
                let mut excess = ExactSum::default();
                for (c, v) in rows.row(j) {
                    excess.add_product(1.0, if c == i { v } else { -v.abs() });
                }
                is_open[j] = excess.is_within(surplus);
                if !(excess.is_within(deficit) || excess.value() > 0.0) {
                    return false;
                }
                *open_rows += u32::from(is_open[j]);
            }
        }
        let mut chained: Vec<usize> = (0..self.variables())
            .filter(|&i| open_rows[i] == 0)
            .collect();
        if chained.len() == self.variables() {
            return true;
        }
        let columns = rows.transpose();
        let owners = owners(self.starts());
        while let Some(c) = chained.pop() {
            for (j, _) in columns.rows().row(c).filter(|&(_, v)| v != 0.0) {
                if std::mem::take(&mut is_open[j]) {
                    let owner = owners[j] as usize;
                    open_rows[owner] -= 1;
                    chained.extend((open_rows[owner] == 0).then_some(owner));
                }
            }
        }
        !is_open.contains(&true)
    }
}

#[cfg(test)]
mod tests {
    use crate::problem::Problem;
    use crate::sparse::Csr;

    fn is_chained(rows: &[[f64; 3]], blocks: &[usize], allowance: f64) -> bool {
        let mut matrix = Csr::with_width(3);
        for row in rows {
            matrix.push_summed(&mut row.iter().copied().enumerate().collect());
        }
        Problem::from_csr(matrix, vec![0.0; rows.len()], blocks)
            .unwrap()
            .has_chained_dominance(allowance, allowance)
    }

    #[test]
    fn every_choice_of_rows_must_lead_to_a_strict_one() {
        let fixed_end = [2.0, -1.0, 0.0];
        let middle = [-1.0, 2.0, -1.0];
        let free_end = [0.0, -1.0, 1.0];
        assert!(is_chained(&[fixed_end, middle, free_end], &[1, 1, 1], 0.0));
        assert!(!is_chained(
            &[[1.0, -1.0, 0.0], middle, free_end],
            &[1, 1, 1],
            0.0
        ));
        assert!(!is_chained(
            &[fixed_end, middle, [0.0, 1.0, -1.0], free_end],
            &[1, 2, 1],
            0.0
        ));
        assert!(!is_chained(
            &[fixed_end, middle, [0.0, 1.0, -1.0], free_end],
            &[1, 1, 2],
            0.0
        ));
    }

    #[test]
    fn the_allowance_works_both_ways() {
        let with_corners =
            |first: f64, last: f64| [[first, -1.0, 0.0], [-1.0, 2.0, -1.0], [0.0, -1.0, last]];
        let barely_strict = with_corners(1.0 + f64::EPSILON, 1.0);
        assert!(
            is_chained(&barely_strict, &[1; 3], 0.0) && !is_chained(&barely_strict, &[1; 3], 1e-15)
        );
        let barely_short = with_corners(2.0, 1.0 - f64::EPSILON);
        assert!(
            !is_chained(&barely_short, &[1; 3], 0.0) && is_chained(&barely_short, &[1; 3], 1e-15)
        );
    }
}
