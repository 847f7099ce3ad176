//! Models with nonlinear rows.

mod form;
mod solve;
