//! CSR rows, vectors, submatrices, and cheap measurements of any sparse matrix.

mod advection;
mod assemble;
mod column_parts;
mod dominance;
mod fields;
mod long_rows;
mod partition;
mod pattern;
mod rows;
mod submatrix;
mod vector;

pub(crate) use advection::{THINNING, is_advective};
pub(crate) use column_parts::ColumnParts;
pub(crate) use dominance::{Dominance, FAR, LONG_ROW};
pub(crate) use fields::Fields;
pub(crate) use long_rows::{LONG, dot};
pub(crate) use partition::{Coupling, Partition, part_size};
pub(crate) use pattern::{
    NARROW, bandwidth, is_expander, is_narrow, one_way_share, sample, spread,
};
pub(crate) use rows::{Csr, PREFETCHED, Rows};
pub(crate) use submatrix::{FIXED, places_among};
pub(crate) use vector::{ExactSum, are_finite, argmin, finite_or_zero, greatest, least, max_abs};
