//! A problem with a positive diagonal, read as a zero-sum game of two players.
//!
//! Row j of block i, divided by its diagonal, says `x_i ≥ r_j + Σ_c P_jc x_c`, so x_i is the
//! maximum of the right sides, and −x_i the minimum of their negatives. Signs `s_i = ±1` with
//! `s_i P_jc s_c ≥ 0` thus make `v = s x` the value of a game, in which the maximiser moves where
//! s is 1 and the minimiser where it is −1 (Gärtner and Rüst, 2005).

mod helpers;
mod players;
mod signs;

pub(crate) use players::{Players, Reply};
pub(crate) use signs::{Refusal, Signs};
