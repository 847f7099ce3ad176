//! The adaptive choice of ω, after Hageman and Young, *Applied Iterative Methods*, chapter 9.
//!
//! For a consistently ordered matrix, the rate λ at some ω gives the spectral radius of Jacobi's
//! method, `μ = (λ + ω − 1) / (ω √λ)`. The best ω is `2 / (1 + √(1 − μ²))`, with the rate ω − 1.
//! Other matrices may converge more slowly with that, and then go back to the last ω.

/// ω is raised only while the sweeps gain less than this share of the digits that it promises.
const NEAR_BEST: f64 = 0.75;
/// No rate shows that ω is too large. So each solve begins with 2 − ω larger by this factor.
const RETREAT: f64 = 1.05;

#[derive(Default)]
pub(super) struct Relaxation {
    /// ω − 1.
    excess: f64,
    /// The same before it was last changed in this solve, and the rate with that.
    before: Option<(f64, f64)>,
    is_settled: bool,
}

impl Relaxation {
    pub fn begin(&mut self) {
        *self = Self {
            excess: (1.0 - RETREAT * (1.0 - self.excess)).max(0.0),
            ..Self::default()
        };
    }

    /// ω.
    pub fn factor(&self) -> f64 {
        1.0 + self.excess
    }

    /// The sweeps over which a rate is measured. Transients last for about `1 / (2 − ω)`.
    pub fn window(&self) -> usize {
        (3.0 + 3.0 / (1.0 - self.excess)).min(60.0) as usize
    }

    /// Takes in the `norms` of the changes in one window, and returns the rate to expect next.
    pub fn adapt(&mut self, norms: &[f64]) -> f64 {
        let later = &norms[norms.len() / 2..];
        let rate = (later[later.len() - 1] / later[0]).powf(((later.len() - 1) as f64).recip());
        let (last_excess, last_rate) = self.before.unwrap_or((0.0, 1.0));
        if self.is_settled {
            return rate;
        }
        if self.excess > 0.0 && rate >= last_rate {
            (self.excess, self.is_settled) = (last_excess, true);
            return last_rate;
        }
        if rate >= 1.0 || rate <= self.excess.powf(NEAR_BEST) {
            return rate;
        }
        let jacobi = (rate + self.excess) / (self.factor() * rate.sqrt());
        self.before = Some((self.excess, rate));
        self.excess = 2.0 / (1.0 + (1.0 - jacobi * jacobi).sqrt()) - 1.0;
        self.excess
    }
}
