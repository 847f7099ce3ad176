//! The test behind `solved`: its three errors and their limits. docs/statuses.md gives the reasons.

use std::fmt;

use serde::Serialize;

/// The limits at the default tolerance. A looser tolerance raises them all in proportion.
pub(super) const BACKWARD_LIMIT: f64 = 1e-12;
pub(crate) const LOCAL_LIMIT: f64 = 1e-9;
pub(super) const PLAIN_LIMIT: f64 = 1e-6;

/// No tolerance lets a violation pass that is of the size of the data.
pub(super) const LOOSEST_PLAIN_LIMIT: f64 = 1e-2;

/// One of the three errors that a solution must keep within a limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Criterion {
    /// [`Residual::backward`].
    Backward,
    /// [`Residual::local`].
    Local,
    /// [`Residual::plain`].
    Plain,
}

impl Criterion {
    pub(super) const ALL: [Self; 3] = [Self::Backward, Self::Local, Self::Plain];

    /// The largest error that passes: `tolerance`, 1e-9 and 1e-6. The last two grow in proportion
    /// as `tolerance` rises above 1e-12, the last up to 1e-2.
    pub fn limit(self, tolerance: f64) -> f64 {
        let loosening = (tolerance / BACKWARD_LIMIT).max(1.0);
        match self {
            Self::Backward => tolerance,
            Self::Local => LOCAL_LIMIT * loosening,
            Self::Plain => (PLAIN_LIMIT * loosening).min(LOOSEST_PLAIN_LIMIT),
        }
    }
}

impl fmt::Display for Criterion {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::Backward => "backward error",
            Self::Local => "local error",
            Self::Plain => "plain residual",
        })
    }
}

/// How far a point is from solving a problem.
///
/// Each independent part of the problem is measured as if it stood alone, and the worst counts.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Residual {
    /// The backward error: slack j is measured against `‖N_j‖₁‖x‖∞ + |q_j|`, and x against `‖x‖∞`.
    pub backward: f64,
    /// The local error, which one large variable cannot hide: slack j is measured against
    /// `Σ |N_jc| size_c + |q_j|`, and `x_i` against `size_i = max(|x_i|, min(‖x‖∞, 1))`.
    pub local: f64,
    /// The plain residual, which a huge x cannot hide: the largest unscaled violation over the size
    /// of the right-hand side. That is the largest `|q_j| + Σ |N_jc x_c|` of a tight row, with the
    /// sum over the variables on a bound, or 1 if that is 0.
    pub plain: f64,
    /// Whether x is finite and exactly within its bounds.
    pub within_bounds: bool,
}

impl Residual {
    /// Whether the point counts as solved: within its bounds, and each error within its
    /// [`Criterion::limit`].
    pub fn passes(&self, tolerance: f64) -> bool {
        self.within_bounds && self.first_failure(tolerance).is_none()
    }

    pub(super) fn first_failure(&self, tolerance: f64) -> Option<Criterion> {
        let holds = |criterion: Criterion| self.error(criterion) <= criterion.limit(tolerance);
        Criterion::ALL
            .into_iter()
            .find(|&criterion| !holds(criterion))
    }

    pub(super) fn error(&self, criterion: Criterion) -> f64 {
        match criterion {
            Criterion::Backward => self.backward,
            Criterion::Local => self.local,
            Criterion::Plain => self.plain,
        }
    }

    /// One figure to rank points by: at most 1 where the point passes.
    pub(crate) fn excess(&self, tolerance: f64) -> f64 {
        let ratios =
            Criterion::ALL.map(|criterion| self.error(criterion) / criterion.limit(tolerance));
        ratios.into_iter().fold(0.0, f64::max)
    }

    /// The residual of a whole problem.
    pub(crate) fn of_parts(parts: &[Errors]) -> Self {
        let mut whole = parts
            .iter()
            .fold(Errors::default(), |all, part| all.merge(*part))
            .residual();
        whole.plain = parts
            .iter()
            .map(|part| part.residual().plain)
            .fold(whole.plain, f64::max);
        whole
    }
}

/// The largest errors in some blocks of one part.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Errors {
    pub backward: f64,
    pub local: f64,
    /// The numerator and the denominator of [`Residual::plain`].
    pub violation: f64,
    pub rhs_size: f64,
    /// The largest sum of the magnitudes of a tight row's terms.
    pub tight_terms: f64,
    pub leaves_bounds: bool,
}

impl Errors {
    /// The errors of a point that is not finite.
    pub const WORST: Self = Self {
        backward: f64::INFINITY,
        local: f64::INFINITY,
        violation: f64::INFINITY,
        rhs_size: 0.0,
        tight_terms: 0.0,
        leaves_bounds: true,
    };

    #[inline(always)]
    pub fn merge(self, other: Self) -> Self {
        // Magnitudes order like their bit patterns, and a loop over an integer maximum vectorises.
        let greatest =
            |a: f64, b: f64| f64::from_bits((a.to_bits() as i64).max(b.to_bits() as i64) as u64);
        Self {
            backward: greatest(self.backward, other.backward),
            local: greatest(self.local, other.local),
            violation: greatest(self.violation, other.violation),
            rhs_size: greatest(self.rhs_size, other.rhs_size),
            tight_terms: greatest(self.tight_terms, other.tight_terms),
            leaves_bounds: self.leaves_bounds | other.leaves_bounds,
        }
    }

    /// The errors, unless x has an infinite `norm` or not all slacks `are_finite`.
    #[inline(always)]
    pub fn unless_overflowed(self, norm: f64, are_finite: bool) -> Self {
        match (norm.is_finite(), are_finite) {
            (true, true) => self,
            (true, false) => Self {
                leaves_bounds: self.leaves_bounds,
                ..Self::WORST
            },
            (false, _) => Self::WORST,
        }
    }

    pub fn residual(&self) -> Residual {
        Residual {
            backward: self.backward,
            local: self.local,
            plain: self.violation
                / if self.rhs_size > 0.0 {
                    self.rhs_size.min(f64::MAX)
                } else {
                    1.0
                },
            within_bounds: !self.leaves_bounds,
        }
    }
}
