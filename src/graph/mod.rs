//! Searches in the directed graphs of decision processes.

mod components;
mod staying;

pub(crate) use components::Components;
pub(crate) use staying::{owners, staying_actions};
