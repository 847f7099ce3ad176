//! The entropy smoothing Newton method of S.-C. Fang, J. Han, Z. Huang and Ş. İ. Birbil, *On the
//! Finite Termination of An Entropy Function Based Smoothing Newton Method for Vertical Linear
//! Complementarity Problems*, ERIM report ERS-2002-72-LIS, 2002.
//!
//! | In the paper | Here |
//! |---|---|
//! | H(x) of (5) | `Problem::violation` |
//! | H(x, μ) of (7), and the weights λ of Lemma 1 (ii) | `entropy.rs` |
//! | ∇ₓH(x, μ) of Lemma 1 (ii) | `problem/jacobian.rs`, which the interior-point method shares |
//! | Algorithm 3.1 and its Step 1 | `paper/mod.rs` |
//! | Step 2, with its cases (i) to (iv) | `paper/step2.rs` |
//! | The sets A to D of (9), and the system (10) | `paper/face.rs` |
//! | Steps 3 and 4, and the neighbourhood (8) | `paper/step3.rs` |
//! | The parameters of section 5, and the figures of Table 1 | `paper/parameters.rs` |
//!
//! `path.rs` follows the same path with a predictor in μ, for any [`Slacks`](super::slacks::Slacks).

mod entropy;
mod exp;
mod options;
pub(crate) mod paper;
mod path;
#[cfg(test)]
mod tests;

pub(crate) use entropy::Entropy;
pub(crate) use options::Options;
pub(crate) use paper::face::Face;
pub use paper::parameters::{PaperParameters, PaperReport, ReducedSystem, Termination};
pub(crate) use path::solve;
