//! The search for signs of the variables that give N a Z-pattern.
//!
//! An entry N_jc in block i asks for equal signs of i and c if it is negative, and
//! else for different ones. The demands are collected in disjoint sets with parities.

use crate::problem::definition::Problem;

/// Why there are no such signs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Refusal {
    /// A row is not positive on its diagonal.
    Diagonal,
    /// The demands contradict each other around some cycle.
    OddCycle,
}

/// The sign of each variable, relative to the first of those that entries link it to.
pub(crate) struct Signs {
    /// Twice the parent of each variable, plus 1 if their signs differ. No parent is a later one.
    links: Vec<u32>,
}

impl Signs {
    /// The signs that the first so many `blocks` ask for.
    pub fn find(problem: &Problem, blocks: usize) -> Result<Self, Refusal> {
        let rows = problem.rows();
        let mut signs = Self {
            links: (0..problem.variables() as u32).map(|i| 2 * i).collect(),
        };
        for i in 0..blocks.min(problem.variables()) {
            for j in problem.block(i) {
                if !is_action(problem, i, j) {
                    return Err(Refusal::Diagonal);
                }
                for (c, v) in rows.row(j).filter(|&(c, v)| c != i && v != 0.0) {
                    signs.join(i, c, v > 0.0)?;
                }
            }
        }
        for i in 0..signs.links.len() {
            signs.links[i] = signs.through_parent(signs.links[i]);
        }
        Ok(signs)
    }

    /// The first variable that `i` is linked to.
    #[inline(always)]
    pub(super) fn root(&self, i: usize) -> usize {
        self.links[i] as usize / 2
    }

    /// Whether the sign of `i` differs from that of its root.
    #[inline(always)]
    pub(super) fn differs(&self, i: usize) -> bool {
        self.links[i] & 1 == 1
    }

    /// Whether all are equal, so that N has a Z-pattern as it is.
    pub fn are_equal(&self) -> bool {
        !(0..self.links.len()).any(|i| self.differs(i))
    }

    #[inline(always)]
    fn through_parent(&self, link: u32) -> u32 {
        self.links[link as usize / 2] ^ (link & 1)
    }

    /// The link from `i` to its root. The path is halved on the way.
    #[inline(always)]
    fn link_to_root(&mut self, i: usize) -> u32 {
        let mut link = 2 * i as u32;
        loop {
            let node = link as usize / 2;
            let next = self.through_parent(self.links[node]);
            if next == self.links[node] {
                return next ^ (link & 1);
            }
            self.links[node] = next;
            link = next ^ (link & 1);
        }
    }

    #[inline(always)]
    fn join(&mut self, i: usize, c: usize, are_opposite: bool) -> Result<(), Refusal> {
        if self.links[i] ^ self.links[c] == u32::from(are_opposite) {
            return Ok(());
        }
        let links = [self.link_to_root(i), self.link_to_root(c)];
        let parity = (links[0] ^ links[1] ^ u32::from(are_opposite)) & 1;
        let (first, last) = (links[0].min(links[1]) / 2, links[0].max(links[1]) / 2);
        if first == last && parity == 1 {
            return Err(Refusal::OddCycle);
        }
        self.links[last as usize] = 2 * first + parity;
        Ok(())
    }
}

/// Whether row `j` of block `i` is positive on its diagonal, or one of zeros.
#[inline(always)]
pub(super) fn is_action(problem: &Problem, i: usize, j: usize) -> bool {
    problem.rows().entry(j, i) > 0.0 || is_zero(problem, j)
}

/// Whether row `j` is one of zeros.
#[inline(always)]
pub(super) fn is_zero(problem: &Problem, j: usize) -> bool {
    problem.rows().row(j).all(|(_, v)| v == 0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The signs of a cycle of three variables, each with this entry in the next one's column.
    fn of_cycle([a, b, c]: [f64; 3]) -> Result<[bool; 3], Refusal> {
        let values = [1.0, a, 0.0, 0.0, 1.0, b, c, 0.0, 1.0];
        let problem = Problem::dense(&values, vec![0.0; 3], &[1; 3]).unwrap();
        Signs::find(&problem, 3).map(|signs| [0, 1, 2].map(|i| signs.differs(i)))
    }

    #[test]
    fn a_cycle_needs_an_even_number_of_positive_entries() {
        assert_eq!(of_cycle([-0.5, -0.5, -0.5]), Ok([false; 3]));
        assert_eq!(of_cycle([0.5, 0.5, -0.5]), Ok([false, true, false]));
        assert_eq!(of_cycle([-0.5, 0.5, 0.5]), Ok([false, false, true]));
        assert_eq!(of_cycle([0.5, -0.5, -0.5]), Err(Refusal::OddCycle));
        assert_eq!(of_cycle([0.5, 0.0, -0.5]), Ok([false, true, false]));
    }

    #[test]
    fn the_diagonal_must_be_positive() {
        let negative = Problem::dense(&[-1.0], vec![0.0], &[1]).unwrap();
        assert_eq!(Signs::find(&negative, 1).err(), Some(Refusal::Diagonal));
    }
}
