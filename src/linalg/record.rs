//! What a sequence of systems has shown of one method. A bad result is forgotten after a number of
//! systems that doubles each time, so all retries together cost little.

/// A method that is too slow or fails is tried again after so many systems, at first.
const FIRST_REST: u32 = 8;
/// A factorisation is passed over only after so many failures in a row. It fails quickly, and because of
/// the values of one matrix.
const FAILURES_OF_FACTORS: u32 = 8;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Record {
    /// Its last [rate](super::pace), if that is known. It is infinite while the method is
    /// passed over after a failure.
    pub rate: Option<f64>,
    /// The systems in a row that it was tried on, and that another method solved.
    losses: u32,
    /// The systems until `rate` is forgotten.
    rest: u32,
}

impl Record {
    /// Notes that the method has solved a system.
    pub fn win(&mut self) {
        (self.losses, self.rest) = (0, 0);
    }

    /// Notes that another has solved a system on which this one was slow, or `has_failed`. It is
    /// passed over at once if that `will_recur` on a similar matrix.
    pub fn lose(&mut self, will_recur: bool, has_failed: bool) {
        self.losses += 1;
        let allowed = if will_recur { 1 } else { FAILURES_OF_FACTORS };
        if let Some(doublings) = self.losses.checked_sub(allowed) {
            self.rest = FIRST_REST << doublings.min(16);
            self.rate = if has_failed {
                Some(f64::INFINITY)
            } else {
                self.rate
            };
        }
    }

    /// Whether it is passed over after a failure.
    pub fn is_passed_over(&self) -> bool {
        self.rate.is_some_and(f64::is_infinite)
    }

    /// Counts a new system.
    pub fn age(&mut self) {
        if self.rest == 1 {
            self.rate = None;
        }
        self.rest = self.rest.saturating_sub(1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn systems_until_retry(record: &mut Record) -> usize {
        let rests = |_: &usize| {
            let rests = record.rate.is_some();
            record.age();
            rests
        };
        (0..1000).take_while(rests).count()
    }

    #[test]
    fn a_failure_is_forgotten_later_each_time_until_the_method_wins() {
        let mut record = Record::default();
        for rest in [8, 16, 32] {
            record.lose(true, true);
            assert_eq!(systems_until_retry(&mut record), rest);
        }
        record.win();
        record.lose(true, true);
        assert_eq!(systems_until_retry(&mut record), 8);
    }

    #[test]
    fn a_factorisation_rests_only_after_many_failures() {
        let mut record = Record::default();
        for failures in 1..=FAILURES_OF_FACTORS {
            assert_eq!(record.rate, None, "{failures}");
            record.lose(false, true);
        }
        assert_eq!(systems_until_retry(&mut record), 8);
    }
}
