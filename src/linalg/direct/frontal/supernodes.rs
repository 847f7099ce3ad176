//! The structure of the factors in a given order, from faer's symbolic factorisation of the graph.

use std::ops::Range;

use faer::Side;
use faer::perm::PermRef;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::linalg::{SupernodalThreshold, SymbolicSupernodalParams};

use super::graph::Graph;
use crate::linalg::cost::Cost;
use crate::linalg::interface::LinalgError;

/// Relaxed supernodes: a merge to at most so many columns may store at most this share of zeros.
const RELAX: [(usize, f64); 4] = [(4, 1.0), (16, 0.5), (48, 0.1), (usize::MAX, 0.05)];

/// Consecutive pivots with the same rows below them. Both are counted in steps of the elimination.
pub(super) struct Supernode {
    pub pivots: Range<usize>,
    /// Its part of [`Supernodes::below`].
    pub below: Range<usize>,
}

#[derive(Default)]
pub(super) struct Supernodes {
    /// The unknown of each step. The kept ones come last, and make one supernode.
    pub order: Vec<u32>,
    pub kept: usize,
    pub nodes: Vec<Supernode>,
    pub below: Vec<u32>,
    /// The cost of eliminating the others.
    pub cost: Cost,
}

impl Supernodes {
    /// For this `order` of the vertices, but with the kept ones last.
    pub fn new(graph: &Graph, mut order: Vec<u32>) -> Result<Self, LinalgError> {
        order.sort_by_key(|&v| graph.is_kept[v as usize]);
        let steps = inverse(&order);
        let relax = RELAX.map(|(most, zeros)| ((most as f64 / graph.mean_size()) as usize, zeros));
        let params = CholeskySymbolicParams {
            supernodal_flop_ratio_threshold: SupernodalThreshold(-1.0),
            supernodal_params: SymbolicSupernodalParams {
                relax: Some(&relax),
            },
            ..Default::default()
        };
        let custom = SymmetricOrdering::Custom(PermRef::new_checked(&order, &steps, order.len()));
        let symbolic = factorize_symbolic_cholesky(graph.pattern(), Side::Upper, custom, params);
        let symbolic = symbolic.map_err(|_| LinalgError::TooLarge)?;
        let SymbolicCholeskyRaw::Supernodal(symbolic) = symbolic.raw() else {
            return Err(LinalgError::Singular);
        };

        let mut found = Self::default();
        // The first step of the unknowns of each vertex, in this order.
        let mut firsts = vec![0];
        for &v in &order {
            found.order.extend(graph.members(v));
            firsts.push(found.order.len() as u32);
        }
        let eliminated = order.partition_point(|&v| !graph.is_kept[v as usize]);
        for s in 0..symbolic.n_supernodes() {
            let begin = symbolic.supernode_begin()[s] as usize;
            let end = symbolic.supernode_end()[s] as usize;
            if begin >= eliminated {
                break;
            }
            let cut = end.min(eliminated);
            let first = found.below.len();
            found.below.extend(firsts[cut]..firsts[end]);
            for &k in symbolic.supernode(s).pattern() {
                found
                    .below
                    .extend(firsts[k as usize]..firsts[k as usize + 1]);
            }
            found.push(firsts[begin] as usize..firsts[cut] as usize, first);
        }
        found.kept = graph.unknowns() - firsts[eliminated] as usize;
        if found.kept > 0 {
            found.nodes.push(Supernode {
                pivots: firsts[eliminated] as usize..graph.unknowns(),
                below: 0..0,
            });
        }
        Ok(found)
    }

    /// Adds a supernode whose rows below the `pivots` are stored from `first` on.
    fn push(&mut self, pivots: Range<usize>, first: usize) {
        let below = first..self.below.len();
        for length in (below.len()..).take(pivots.len()) {
            self.cost.entries += length as f64;
            self.cost.work += (length as f64).powi(2);
        }
        self.nodes.push(Supernode { pivots, below });
    }
}

/// The inverse of a permutation.
pub(super) fn inverse(order: &[u32]) -> Vec<u32> {
    let mut steps = vec![0; order.len()];
    for (&i, step) in order.iter().zip(0..) {
        steps[i as usize] = step;
    }
    steps
}
