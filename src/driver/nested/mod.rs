//! Solves a problem by way of a smaller one, which gets a plan of its own. What that finds counts
//! only once it has passed the tests on the problem itself.

mod border;
mod condensation;
mod inner;
mod opposing;
mod parts;
mod presolve;

pub(super) use border::without_border;
pub(super) use condensation::condensed;
pub(super) use inner::{Depth, Scope};
pub(super) use opposing::without_opposing;
pub(super) use parts::by_parts;
pub(super) use presolve::{presolved, reduction};
