//! UMFPACK, KLU and SPQR, through their C interfaces with 64-bit indices.

mod klu;
mod pattern;
mod spqr;
mod umfpack;

pub(super) use klu::Klu;
pub(super) use spqr::spqr;
pub(super) use umfpack::Umfpack;
