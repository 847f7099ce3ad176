//! The codes of the operators.

use super::cursor::Cursor;
use crate::io::error::Fault;
use crate::models::expression::{Binary, Unary};

#[derive(Clone, Copy)]
pub(super) enum Operator {
    Sum,
    Difference,
    Negation,
    Unary(Unary),
    /// With more than two operands it is applied from the left.
    Binary(Binary),
    /// `if`, `then` and `else`.
    Choice,
}

impl Operator {
    /// Reads an operator with the number of its operands.
    pub fn read(cursor: &mut Cursor<'_>) -> Result<(Self, usize), Fault> {
        let code = cursor.code()?;
        if let Some(operator) = unary(code) {
            return Ok((Self::Unary(operator), 1));
        }
        if let Some(operator) = binary(code) {
            return Ok((Self::Binary(operator), 2));
        }
        let of_a_list = match code {
            0 => return Ok((Self::Sum, 2)),
            1 => return Ok((Self::Difference, 2)),
            16 => return Ok((Self::Negation, 1)),
            35 | 72 => return Ok((Self::Choice, 3)),
            11 => Self::Binary(Binary::Min),
            12 => Self::Binary(Binary::Max),
            54 | 59 => Self::Sum,
            70 => Self::Binary(Binary::And),
            71 => Self::Binary(Binary::Or),
            64 => {
                return Err(cursor.fault(
                    "vlcp does not read piecewise-linear terms; write this one with min or max",
                ));
            }
            _ => return Err(cursor.fault(format!("vlcp does not evaluate the operator o{code}"))),
        };
        cursor.record()?;
        match (of_a_list, cursor.count()?) {
            (Self::Binary(_), 0) => Err(cursor.fault("this operator needs an operand")),
            listed => Ok(listed),
        }
    }
}

fn unary(code: i64) -> Option<Unary> {
    Some(match code {
        13 => Unary::Floor,
        14 => Unary::Ceil,
        15 => Unary::Abs,
        34 => Unary::Not,
        37 => Unary::Tanh,
        38 => Unary::Tan,
        39 => Unary::Sqrt,
        40 => Unary::Sinh,
        41 => Unary::Sin,
        42 => Unary::Log10,
        43 => Unary::Log,
        44 => Unary::Exp,
        45 => Unary::Cosh,
        46 => Unary::Cos,
        47 => Unary::Atanh,
        49 => Unary::Atan,
        50 => Unary::Asinh,
        51 => Unary::Asin,
        52 => Unary::Acosh,
        53 => Unary::Acos,
        77 => Unary::Square,
        79 => Unary::Logistic,
        _ => return None,
    })
}

fn binary(code: i64) -> Option<Binary> {
    Some(match code {
        2 => Binary::Product,
        3 => Binary::Quotient,
        4 => Binary::Remainder,
        5 | 76 | 78 => Binary::Power,
        6 => Binary::Excess,
        20 => Binary::Or,
        21 => Binary::And,
        22 => Binary::Less,
        23 => Binary::LessOrEqual,
        24 => Binary::Equal,
        28 => Binary::GreaterOrEqual,
        29 => Binary::Greater,
        30 => Binary::Unequal,
        48 => Binary::Atan2,
        55 => Binary::WholeQuotient,
        57 => Binary::Round,
        58 => Binary::Truncate,
        73 => Binary::Iff,
        80 => Binary::SignedPower,
        _ => return None,
    })
}
