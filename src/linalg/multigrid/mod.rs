//! Aggregation multigrid with a Gauss–Seidel smoother.

mod coarsen;
mod coarsest;
mod incomplete;
mod level;
mod reuse;
mod smoothed;
mod smoother;
mod transfer;
mod visits;

pub(crate) use coarsen::Aggregation;
pub(crate) use level::Level;
pub(crate) use reuse::Reuse;
pub(crate) use smoother::{Smoother, typical_diagonal};
