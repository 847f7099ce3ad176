//! The unified Markov binary format of PRISM and Storm: a tar archive with an index in JSON, and a
//! file for each array. It follows version 1 of the specification by the group `pmc-tools`.

mod arrays;
mod index;
mod model;

pub(super) use model::{is_umb, parse};
