//! Expressions, which are written operator first. Only linear ones are read to their end.

use super::cursor::Cursor;
use crate::io::error::Fault;
use crate::io::limits::{NL_EXPANSION, NL_EXPANSION_FLOOR};

/// A sum of terms, in which a variable may repeat, and a constant.
#[derive(Clone, Debug, Default)]
pub(super) struct Linear {
    pub terms: Vec<(usize, f64)>,
    pub constant: f64,
}

impl Linear {
    fn number(constant: f64) -> Self {
        Self {
            terms: Vec::new(),
            constant,
        }
    }

    fn as_number(&self) -> Option<f64> {
        self.terms.is_empty().then_some(self.constant)
    }

    pub fn plus(mut self, mut other: Self) -> Self {
        if self.terms.len() < other.terms.len() {
            std::mem::swap(&mut self.terms, &mut other.terms);
        }
        self.terms.append(&mut other.terms);
        self.constant += other.constant;
        self
    }

    fn map(mut self, change: impl Fn(f64) -> f64) -> Self {
        for (_, coefficient) in &mut self.terms {
            *coefficient = change(*coefficient);
        }
        self.constant = change(self.constant);
        self
    }

    /// Leaves one term for each variable, in order, and none that is 0.
    pub fn tidy(&mut self) {
        self.terms.sort_by_key(|term| term.0);
        self.terms.dedup_by(|later, first| {
            let is_same = later.0 == first.0;
            if is_same {
                first.1 += later.1;
            }
            is_same
        });
        self.terms.retain(|term| term.1 != 0.0);
    }
}

#[derive(Clone, Copy)]
enum Operator {
    Sum,
    Difference,
    Product,
    Quotient,
    Power,
    Negation,
}

impl Operator {
    /// Reads an operator with the number of its operands, unless it is never linear.
    fn read(cursor: &mut Cursor<'_>) -> Result<Option<(Self, usize)>, Fault> {
        Ok(Some(match cursor.code()? {
            0 => (Self::Sum, 2),
            1 => (Self::Difference, 2),
            2 => (Self::Product, 2),
            3 => (Self::Quotient, 2),
            5 => (Self::Power, 2),
            16 => (Self::Negation, 1),
            54 => {
                cursor.record()?;
                (Self::Sum, cursor.count()?)
            }
            _ => return Ok(None),
        }))
    }

    /// Takes in the `next` operand, given the result of those before. `None` if that is not linear.
    fn apply(self, so_far: Option<Linear>, next: Linear) -> Option<Linear> {
        let Some(left) = so_far else {
            return Some(match self {
                Self::Negation => next.map(|v| -v),
                _ => next,
            });
        };
        Some(match (self, left.as_number(), next.as_number()) {
            (Self::Sum, ..) => left.plus(next),
            (Self::Difference, ..) => left.plus(next.map(|v| -v)),
            (Self::Product, Some(factor), _) => next.map(|v| v * factor),
            (Self::Product, _, Some(factor)) => left.map(|v| v * factor),
            (Self::Quotient, _, Some(divisor)) => left.map(|v| v / divisor),
            (Self::Power, Some(base), Some(exponent)) => Linear::number(base.powf(exponent)),
            (Self::Power, _, Some(1.0)) => left,
            _ => return None,
        })
    }
}

/// An operator that waits for operands.
struct Pending {
    operator: Operator,
    missing: usize,
    so_far: Option<Linear>,
}

/// Reads expressions, and knows the defined variables that they may name.
pub(super) struct Expressions {
    variables: usize,
    defined: Vec<Option<Linear>>,
    /// How many more terms may be copied or changed.
    allowance: usize,
}

impl Expressions {
    pub fn new(variables: usize, defined: usize, file_length: usize) -> Self {
        Self {
            variables,
            defined: vec![None; defined],
            allowance: NL_EXPANSION_FLOOR + NL_EXPANSION * file_length,
        }
    }

    /// Reads the index of a variable that is about to be defined.
    pub fn index_to_define(&self, cursor: &mut Cursor<'_>) -> Result<usize, Fault> {
        let index = cursor.integer()?.saturating_sub(self.variables as i64);
        cursor.within(index, self.defined.len(), "defined variable")
    }

    pub fn define(&mut self, index: usize, mut value: Linear) {
        value.tidy();
        self.defined[index] = Some(value);
    }

    /// Reads `count` lines of a variable and its coefficient.
    pub fn terms(&mut self, cursor: &mut Cursor<'_>, count: usize) -> Result<Linear, Fault> {
        let mut sum = Linear::default();
        for _ in 0..count {
            cursor.record()?;
            let index = cursor.index(self.variables + self.defined.len(), "variable")?;
            let coefficient = cursor.real()?;
            if index < self.variables {
                sum.terms.push((index, coefficient));
            } else {
                sum = sum.plus(self.variable(cursor, index)?.map(|v| v * coefficient));
            }
        }
        Ok(sum)
    }

    /// Reads an expression, or else stops where it proves not to be linear. It keeps a stack of its
    /// own, so no depth overflows that of the thread.
    pub fn read(&mut self, cursor: &mut Cursor<'_>) -> Result<Option<Linear>, Fault> {
        let mut stack: Vec<Pending> = Vec::new();
        loop {
            cursor.record()?;
            let mut value = match cursor.letter()? {
                b'n' => Linear::number(cursor.real()?),
                b'l' => Linear::number(cursor.integer()? as f64),
                b's' => Linear::number(cursor.short()? as f64),
                b'v' => {
                    let index = cursor.index(self.variables + self.defined.len(), "variable")?;
                    self.variable(cursor, index)?
                }
                b'o' => match Operator::read(cursor)? {
                    Some((_, 0)) => Linear::default(),
                    Some((operator, missing)) => {
                        stack.push(Pending {
                            operator,
                            missing,
                            so_far: None,
                        });
                        continue;
                    }
                    None => return Ok(None),
                },
                b'f' | b'h' => return Ok(None),
                _ => return Err(cursor.fault("an expression must start with n, v or o")),
            };
            // Hand the value up, for as long as it completes an operator.
            loop {
                let Some(Pending {
                    operator,
                    missing,
                    so_far,
                }) = stack.pop()
                else {
                    return Ok(Some(value));
                };
                if !matches!(operator, Operator::Sum) {
                    self.charge(cursor, value.terms.len())?;
                }
                let Some(result) = operator.apply(so_far, value) else {
                    return Ok(None);
                };
                if missing > 1 {
                    stack.push(Pending {
                        operator,
                        missing: missing - 1,
                        so_far: Some(result),
                    });
                    break;
                }
                value = result;
            }
        }
    }

    fn variable(&mut self, cursor: &Cursor<'_>, index: usize) -> Result<Linear, Fault> {
        let Some(place) = index.checked_sub(self.variables) else {
            return Ok(Linear {
                terms: vec![(index, 1.0)],
                constant: 0.0,
            });
        };
        let value = self.defined[place].clone().ok_or_else(|| {
            cursor.fault(format!("variable {index} is used before it is defined"))
        })?;
        self.charge(cursor, value.terms.len())?;
        Ok(value)
    }

    fn charge(&mut self, cursor: &Cursor<'_>, terms: usize) -> Result<(), Fault> {
        self.allowance = self.allowance.checked_sub(terms).ok_or_else(|| {
            cursor.fault(format!(
                "the expressions expand to over {NL_EXPANSION} terms for each byte of the file, \
                 which is the limit; state defined variables as variables with equations"
            ))
        })?;
        Ok(())
    }
}
