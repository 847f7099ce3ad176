//! One problem on several ranks, each of which holds a [`Piece`] of it.
//!
//! Every rank runs the methods of one machine on its piece, with a context and a linear solver
//! whose calls are collective. A decision rests only on numbers that came from a reduction, so all
//! ranks take it alike and make the same calls of [`Ranks`] in the same order.

mod context;
mod judge;
mod linear;
mod piece;
mod ranks;
mod run;
mod scaling;
#[cfg(test)]
mod tests;

pub(crate) use piece::{Piece, PieceData};
pub(crate) use ranks::Ranks;
pub(crate) use run::{METHODS, solve};
