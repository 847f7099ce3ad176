//! How fast an iteration has to converge to be worth more than the next method.
//!
//! Methods are compared by their *rate*: the time that they take for each digit of the residual,
//! counted in *passes*, that is, in products with the matrix in single precision.

/// A method is kept while its rate is at most this times the best other one, so that two which are
/// about as good do not take turns.
pub(super) const PATIENCE: f64 = 2.0;
/// The rates that methods are expected to have before they are measured. Multigrid that works takes
/// three to five cycles for a digit, and incomplete factors some twenty iterations.
pub(super) const MULTIGRID_RATE: f64 = 20.0;
pub(super) const INCOMPLETE_RATE: f64 = 60.0;
/// A solve in place has no rival, and ends where incomplete factors would take over from it.
pub(super) const SLOWEST_IN_PLACE: f64 = PATIENCE * INCOMPLETE_RATE;

/// Watches one solve.
pub(crate) struct Pace<'a> {
    pub allowed: f64,
    /// Gives a higher rate, which costs time to find. It is asked once, when `allowed` is exceeded.
    second_opinion: Option<&'a mut dyn FnMut() -> f64>,
    /// The passes so far, and the digits that they have gained.
    pub passes: f64,
    pub digits: f64,
    /// The digits by which it is behind the allowed rate. Being ahead earns nothing, so an
    /// iteration that stalls after a fast start ends as soon as one that never moves.
    lag: f64,
}

impl<'a> Pace<'a> {
    pub fn new(allowed: f64, second_opinion: Option<&'a mut dyn FnMut() -> f64>) -> Self {
        Self {
            allowed,
            second_opinion,
            passes: 0.0,
            digits: 0.0,
            lag: 0.0,
        }
    }

    /// The rate so far. One digit is given in advance, since Krylov methods start slowly.
    pub fn rate(&self) -> f64 {
        self.passes / (self.digits + 1.0)
    }

    /// Counts a step of so many `passes`, after which the least residual is the share `relative` of
    /// the first. Returns whether the iteration should go on.
    pub fn step(&mut self, passes: f64, relative: f64) -> bool {
        self.passes += passes;
        let digits = (-relative.log10()).clamp(0.0, f64::from(f64::DIGITS));
        let gain = digits - std::mem::replace(&mut self.digits, digits);
        self.lag = (self.lag + passes / self.allowed - gain).max(0.0);
        if self.lag > 1.0
            && let Some(ask) = self.second_opinion.take()
        {
            let before = std::mem::replace(&mut self.allowed, ask());
            self.lag *= before / self.allowed;
        }
        self.lag <= 1.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The steps of 10 passes that are taken, if each gains so many `digits`.
    fn steps(mut pace: Pace<'_>, digits: f64) -> usize {
        (1..=50)
            .take_while(|&k| pace.step(10.0, 10f64.powf(-digits * f64::from(k))))
            .count()
    }

    #[test]
    fn a_slow_iteration_ends_once_it_has_used_its_advance() {
        assert_eq!(steps(Pace::new(100.0, None), 0.11), 50);
        assert_eq!(steps(Pace::new(100.0, None), 0.04), 16);
        assert_eq!(steps(Pace::new(105.0, None), 0.0), 10);
    }

    #[test]
    fn the_second_opinion_is_asked_only_for_a_slow_iteration() {
        let mut asked = 0;
        let mut ask = || {
            asked += 1;
            305.0
        };
        assert_eq!(steps(Pace::new(100.0, Some(&mut ask)), 0.11), 50);
        assert_eq!(steps(Pace::new(100.0, Some(&mut ask)), 0.0), 30);
        assert_eq!(asked, 1);
    }
}
