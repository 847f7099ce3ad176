//! Searches in the directed graphs of decision processes.

mod actions;
mod components;
mod staying;

pub(crate) use actions::ActionGraph;
pub(crate) use components::Components;
pub(crate) use staying::{owners, staying_actions};
