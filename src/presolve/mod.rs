//! Other forms of a problem, and the way back from them: reductions, orders, scalings and
//! relaxations.

mod condensed;
mod fit;
mod ordering;
mod reduction;
mod relaxation;
mod scaled;
mod scaling;
mod view;

pub(crate) use condensed::{Condensed, has_few_choices};
pub(crate) use reduction::{Reduction, exchange_equations};
pub(crate) use relaxation::Relaxation;
pub use relaxation::Variant;
pub(crate) use scaled::ScaledProblem;
pub use scaling::Scaling;
pub(crate) use scaling::{Scales, first_violations, power_of_two, ruiz};
pub(crate) use view::View;
