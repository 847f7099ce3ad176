//! The strategies: peers behind one interface, which know neither the plan nor each other.

mod active_set;
mod algorithm;
mod barrier;
mod certificate;
mod cold_start;
mod descent;
mod entropy;
mod marching;
mod pivoting;
mod principal;
mod projection;
mod tridiagonal;

pub(super) use active_set::ActiveSet;
pub(super) use algorithm::Algorithm;
pub(super) use barrier::Barrier;
pub(super) use certificate::Certificate;
pub(super) use cold_start::ColdStart;
pub(super) use descent::Descent;
pub(super) use entropy::Entropy;
pub(super) use marching::Marching;
pub(super) use pivoting::Pivoting;
pub(super) use principal::PrincipalPivoting;
pub(super) use projection::Projection;
pub(super) use tridiagonal::Tridiagonal;
