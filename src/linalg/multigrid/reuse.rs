//! Reuse of the multigrid hierarchy from one system to the next, while few unknowns change.

use super::level::Level;
use crate::linalg::interface::places_of;
use crate::parallel;
use crate::sparse::FIXED;

/// The hierarchy is rebuilt once this share of the n unknowns has been fixed or freed.
const MOST_CHANGED: f64 = 0.015;
/// Or this many times √n: in 2D one layer along the free boundary, which smoothing still covers.
const MOST_CHANGED_PER_ROOT: f64 = 4.0;

#[derive(Default)]
pub(crate) struct Reuse {
    /// The unknowns fixed or freed since the hierarchy was built; `None` if it must be rebuilt.
    changed: Option<usize>,
    /// The labels of the last matrix, and where its unknowns have gone.
    pub labels: Vec<u32>,
    moved: Vec<u32>,
}

impl Reuse {
    /// Notes that the levels were just built.
    pub fn renew(&mut self) {
        self.changed = Some(0);
    }

    /// Notes that they must not serve another system.
    pub fn expire(&mut self) {
        self.changed = None;
    }

    /// Counts `changes` more among the `unknowns`, and returns whether the hierarchy is reused.
    fn reuses(&mut self, level: &Level, changes: usize, unknowns: usize) -> bool {
        let unknowns = unknowns as f64;
        let most = (MOST_CHANGED * unknowns).min(MOST_CHANGED_PER_ROOT * unknowns.sqrt());
        let changed = self.changed.map(|changed| changed + changes);
        self.changed = changed.filter(|&changed| level.has_coarse && (changed as f64) < most);
        self.changed.is_some()
    }

    /// Carries the coarse levels over to a matrix that differs in few unknowns. Labels are sorted.
    pub fn renumber(&mut self, level: &mut Level, labels: &[u32]) -> bool {
        if level.transfer.smoothed.is_some() {
            self.expire();
        }
        let mut kept = 0;
        self.moved.clear();
        self.moved
            .extend(places_of(&self.labels, labels).map(|place| {
                kept += usize::from(place.is_some());
                place.unwrap_or(u32::MAX)
            }));
        let reuses = self.reuses(
            level,
            self.labels.len() + labels.len() - 2 * kept,
            labels.len(),
        );
        if reuses {
            level
                .transfer
                .aggregates
                .renumber(&self.moved, labels.len());
        }
        reuses
    }

    /// The same from the rows chosen `before` to those chosen `now`.
    pub fn mask(&mut self, level: &mut Level, before: &[u32], now: &[u32]) -> bool {
        let has_changed = |i: usize| (before[i] == FIXED) != (now[i] == FIXED);
        let changed = parallel::filter(before.len().min(now.len()), has_changed);
        let unknowns = parallel::count(now.len(), |i| now[i] != FIXED);
        let reuses = self.reuses(level, changed.len(), unknowns);
        if reuses {
            for i in changed.into_iter().filter(|&i| now[i as usize] == FIXED) {
                level.transfer.remove(i as usize);
            }
        }
        reuses
    }
}
