//! What is kept about a problem between attempts and between solves, in three tiers.
//!
//! | Depends on | What is kept | After a change of that |
//! |---|---|---|
//! | The pattern | The graph's properties, orders, symbolic factors, the [`History`] | A new [`Workspace`] |
//! | The values | The rest of the diagnosis, scalings, reduced matrices, factors, coarse levels | [`Workspace::values_changed`] |
//! | q and the bounds | Their scaled and reduced copies | Nothing: each solve writes them anew |

mod history;
mod workspace;

pub(super) use history::History;
pub(super) use workspace::{Dense, Kept, KeptActiveSet, Reduced, Workspace};
