//! Nonlinear expressions as a graph, with exact sparse derivatives.

mod decimal;
mod gradients;
mod operators;
mod schedule;
mod tape;

pub(crate) use gradients::Expressions;
pub(crate) use operators::{Binary, Unary};
pub(crate) use tape::{Node, Tape};
