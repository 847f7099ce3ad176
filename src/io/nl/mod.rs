//! AMPL's `.nl` files, and the `.sol` files that answer them.
//!
//! The format is that of Gay, *Writing .nl Files* (2005).

mod cursor;
mod expression;
mod file;
mod header;
mod names;
mod operator;
mod segments;
mod sol;
mod sum;

pub use file::{NlFile, read_nl};
