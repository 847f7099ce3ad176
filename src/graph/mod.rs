//! Searches in the directed graphs of decision processes, and the colouring of columns.

mod actions;
mod closed;
mod colouring;
mod components;
mod end_components;
mod traps;

pub(crate) use actions::ActionGraph;
pub(crate) use closed::{closed_actions, owners};
pub(crate) use colouring::colour_columns;
pub(crate) use components::Components;
pub(crate) use end_components::EndComponents;
