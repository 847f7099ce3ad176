//! Groups of columns that share no row, so that one difference quotient serves each group.

use crate::sparse::Rows;

/// The columns of each colour, by the greedy method of Curtis, Powell and Reid (1974).
pub(crate) fn colour_columns(pattern: Rows<'_>) -> Vec<Vec<usize>> {
    let columns = pattern.transpose();
    let mut groups: Vec<Vec<usize>> = Vec::new();
    // The colours that occur in each row so far, and the last column that each was barred for.
    let mut in_row: Vec<Vec<u32>> = vec![Vec::new(); pattern.height()];
    let mut barred_for: Vec<usize> = Vec::new();
    for c in 0..pattern.width {
        for (j, _) in columns.rows().row(c) {
            for &colour in &in_row[j] {
                barred_for[colour as usize] = c;
            }
        }
        let free = barred_for.iter().position(|&column| column != c);
        let colour = free.unwrap_or_else(|| {
            groups.push(Vec::new());
            barred_for.push(c);
            groups.len() - 1
        });
        groups[colour].push(c);
        for (j, _) in columns.rows().row(c) {
            in_row[j].push(colour as u32);
        }
    }
    groups
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sparse::Csr;

    #[test]
    fn a_tridiagonal_matrix_has_three_colours() {
        let mut pattern = Csr::with_width(7);
        for j in 0..7usize {
            for c in j.saturating_sub(1)..(j + 2).min(7) {
                pattern.push(c, 1.0);
            }
            pattern.end_row();
        }
        let groups = colour_columns(pattern.rows());
        assert_eq!(groups, [vec![0, 3, 6], vec![1, 4], vec![2, 5]]);
    }
}
