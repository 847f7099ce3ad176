//! Smoothed aggregation (Vaněk, Mandel and Brezina, Computing 56, 1996), for a given near-nullspace
//! B.
//!
//! On each aggregate of nodes, `B = Q R`. The blocks Q make the tentative prolongation T, and the
//! blocks R are the near-nullspace of the coarse level. The prolongation is `P = (I − ω D⁻¹A) T`.

mod aggregates;
mod product;
mod prolongation;

pub(super) use prolongation::Prolongation;
