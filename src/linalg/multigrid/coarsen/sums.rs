//! A sparse accumulator without branches.

/// Marks a row that no aggregate holds, and an empty place in an aggregate. Sums under it are lost.
pub(in crate::linalg::multigrid) const NONE: u32 = u32::MAX;

#[derive(Default)]
pub(in crate::linalg::multigrid) struct Accumulator {
    /// The sum under each key and whether it is in use. The last takes all keys out of range.
    slots: Vec<(f64, bool)>,
    keys: Vec<u32>,
    count: usize,
}

impl Accumulator {
    pub fn reset(&mut self, keys: usize) {
        self.slots.resize(keys + 1, (0.0, false));
        self.keys.resize(keys + 2, 0);
    }

    #[inline(always)]
    pub fn add(&mut self, key: u32, value: f64) {
        let key = (key as usize).min(self.slots.len() - 1);
        let slot = &mut self.slots[key];
        self.keys[self.count] = key as u32;
        self.count += usize::from(!slot.1);
        *slot = (slot.0 + value, true);
    }

    /// Hands out the sums in the order of their first use, and clears them.
    #[inline(always)]
    pub fn drain(&mut self, mut take: impl FnMut(usize, f64)) {
        for &key in &self.keys[..std::mem::take(&mut self.count)] {
            let sum = std::mem::take(&mut self.slots[key as usize]).0;
            if key as usize + 1 < self.slots.len() {
                take(key as usize, sum);
            }
        }
    }
}
