//! The operators, with their derivatives. At a kink the derivative is that of one side.

use std::f64::consts::LN_10;

use super::decimal;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Unary {
    Floor,
    Ceil,
    Abs,
    Not,
    Square,
    Sqrt,
    Exp,
    Log,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
    /// `1 / (1 + exp(−a))`.
    Logistic,
}

impl Unary {
    pub fn value(self, a: f64) -> f64 {
        match self {
            Self::Floor => a.floor(),
            Self::Ceil => a.ceil(),
            Self::Abs => a.abs(),
            Self::Not if a.is_nan() => a,
            Self::Not => f64::from(a == 0.0),
            Self::Square => a * a,
            Self::Sqrt => a.sqrt(),
            Self::Exp => a.exp(),
            Self::Log => a.ln(),
            Self::Log10 => a.log10(),
            Self::Sin => a.sin(),
            Self::Cos => a.cos(),
            Self::Tan => a.tan(),
            Self::Asin => a.asin(),
            Self::Acos => a.acos(),
            Self::Atan => a.atan(),
            Self::Sinh => a.sinh(),
            Self::Cosh => a.cosh(),
            Self::Tanh => a.tanh(),
            Self::Asinh => a.asinh(),
            Self::Acosh => a.acosh(),
            Self::Atanh => a.atanh(),
            Self::Logistic => a.min(0.0).exp() / (1.0 + (-a.abs()).exp()),
        }
    }

    /// The derivative at `a`, where the operator has this `value`.
    pub(super) fn derivative(self, a: f64, value: f64) -> f64 {
        match self {
            Self::Floor | Self::Ceil | Self::Not => 0.0,
            Self::Abs => a.signum(),
            Self::Square => 2.0 * a,
            Self::Sqrt => 0.5 / value,
            Self::Exp => value,
            Self::Log => a.recip(),
            Self::Log10 => (a * LN_10).recip(),
            Self::Sin => a.cos(),
            Self::Cos => -a.sin(),
            Self::Tan => 1.0 + value * value,
            Self::Asin => (1.0 - a * a).sqrt().recip(),
            Self::Acos => -(1.0 - a * a).sqrt().recip(),
            Self::Atan => (1.0 + a * a).recip(),
            Self::Sinh => a.cosh(),
            Self::Cosh => a.sinh(),
            Self::Tanh => a.cosh().powi(-2),
            Self::Asinh => a.hypot(1.0).recip(),
            Self::Acosh => (a * a - 1.0).sqrt().recip(),
            Self::Atanh => (1.0 - a * a).recip(),
            Self::Logistic => value * self.value(-a),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Binary {
    Product,
    Quotient,
    Power,
    /// `sign(a) |a|ᵇ`.
    SignedPower,
    /// `a − b · trunc(a / b)`, and `trunc(a / b)`.
    Remainder,
    WholeQuotient,
    /// `max(a − b, 0)`, which AMPL calls `less`.
    Excess,
    Atan2,
    Min,
    Max,
    /// To b decimal places.
    Round,
    Truncate,
    And,
    Or,
    Iff,
    Less,
    LessOrEqual,
    Equal,
    GreaterOrEqual,
    Greater,
    Unequal,
}

impl Binary {
    /// It is NaN if an operand is, except where the first decides an `and` or an `or`.
    pub fn value(self, a: f64, b: f64) -> f64 {
        match self {
            _ if a.is_nan() => a,
            Self::And if a == 0.0 => 0.0,
            Self::Or if a != 0.0 => 1.0,
            _ if b.is_nan() => b,
            Self::Product => a * b,
            Self::Quotient => a / b,
            Self::Power => a.powf(b),
            Self::SignedPower if a == 0.0 && b >= 0.0 => 0.0,
            Self::SignedPower => a.abs().powf(b).copysign(a),
            Self::Remainder => a % b,
            Self::WholeQuotient => (a / b).trunc(),
            Self::Excess => (a - b).max(0.0),
            Self::Atan2 => a.atan2(b),
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Round => decimal::round(a, b as i32),
            Self::Truncate => decimal::truncate(a, b as i32),
            Self::And | Self::Or => f64::from(b != 0.0),
            Self::Iff => f64::from((a != 0.0) == (b != 0.0)),
            Self::Less => f64::from(a < b),
            Self::LessOrEqual => f64::from(a <= b),
            Self::Equal => f64::from(a == b),
            Self::GreaterOrEqual => f64::from(a >= b),
            Self::Greater => f64::from(a > b),
            Self::Unequal => f64::from(a != b),
        }
    }

    /// The derivatives in `a` and in `b`, where the operator has this `value`.
    pub(super) fn derivatives(self, a: f64, b: f64, value: f64) -> [f64; 2] {
        match self {
            Self::Product => [b, a],
            Self::Quotient => [b.recip(), -value / b],
            Self::Power => [
                if b == 0.0 { 0.0 } else { b * a.powf(b - 1.0) },
                if value == 0.0 { 0.0 } else { value * a.ln() },
            ],
            Self::SignedPower => Self::Power.derivatives(a.abs(), b, value),
            Self::Remainder => [1.0, -(a / b).trunc()],
            Self::Excess if a >= b => [1.0, -1.0],
            Self::Atan2 => [b, -a].map(|side| side / (a * a + b * b)),
            // A tie takes the mean, so that a constant operand does not make the row empty.
            Self::Min | Self::Max if a == b => [0.5, 0.5],
            Self::Min | Self::Max => [f64::from(value == a), f64::from(value == b)],
            _ => [0.0, 0.0],
        }
    }
}
