//! Whether values are to be maximised or minimised.

/// Whether the best policy is the one with the greatest value or the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// The greatest.
    Max,
    /// The least.
    Min,
}

impl Goal {
    /// The factor that turns the values into ones that are maximised, and back.
    pub(super) fn sign(self) -> f64 {
        match self {
            Self::Max => 1.0,
            Self::Min => -1.0,
        }
    }
}
