//! Expressions, which are written operator first.

use super::cursor::Cursor;
use super::operator::Operator;
use super::sum::Sum;
use crate::io::error::{Fault, printable};
use crate::io::limits::{NL_EXPANSION, NL_EXPANSION_FLOOR};
use crate::models::expression::Tape;

/// An operator that waits for operands.
struct Pending {
    operator: Operator,
    missing: usize,
    /// The result of the operands so far, or for a choice the operands themselves.
    so_far: Vec<Sum>,
}

impl Pending {
    /// Takes in the `next` operand.
    fn apply(&mut self, next: Sum, tape: &mut Tape) {
        self.missing -= 1;
        let result = match (self.operator, self.so_far.pop()) {
            (Operator::Negation, _) => next.map(tape, |v| -v),
            (Operator::Unary(operator), _) => next.unary(operator, tape),
            (_, None) => next,
            (Operator::Sum, Some(left)) => left.plus(next),
            (Operator::Difference, Some(left)) => left.plus(next.map(tape, |v| -v)),
            (Operator::Binary(operator), Some(left)) => left.binary(operator, next, tape),
            (Operator::Choice, Some(last)) => match self.so_far.pop() {
                Some(test) => test.choose(last, next, tape),
                None => {
                    self.so_far.push(last);
                    next
                }
            },
        };
        self.so_far.push(result);
    }
}

/// Reads expressions, and knows the defined variables and the imported functions that they may
/// name.
pub(super) struct ExpressionReader {
    pub tape: Tape,
    defined: Vec<Option<Sum>>,
    functions: Vec<(i64, String)>,
    /// How many more terms may be copied or changed.
    pub allowance: usize,
}

impl ExpressionReader {
    pub fn new(variables: usize, defined: usize, file_length: usize) -> Self {
        Self {
            tape: Tape::new(variables),
            defined: vec![None; defined],
            functions: Vec::new(),
            allowance: NL_EXPANSION_FLOOR + NL_EXPANSION * file_length,
        }
    }

    /// Reads the index of a variable that is about to be defined.
    pub fn index_to_define(&self, cursor: &mut Cursor<'_>) -> Result<usize, Fault> {
        let index = cursor.integer()?.saturating_sub(self.tape.variables as i64);
        cursor.within(index, self.defined.len(), "defined variable")
    }

    pub fn define(&mut self, index: usize, mut value: Sum) {
        value.tidy();
        self.defined[index] = Some(value.packed(&mut self.tape));
    }

    /// Reads the declaration of an imported function. Only a call of it is refused.
    pub fn declare_function(&mut self, cursor: &mut Cursor<'_>) -> Result<(), Fault> {
        let index = cursor.integer()?;
        let _kind_and_arguments = (cursor.integer()?, cursor.integer()?);
        self.functions.push((index, printable(cursor.name()?)));
        Ok(())
    }

    /// Reads `count` lines of a variable and its coefficient.
    pub fn terms(&mut self, cursor: &mut Cursor<'_>, count: usize) -> Result<Sum, Fault> {
        let mut sum = Sum::default();
        for _ in 0..count {
            cursor.record()?;
            let index = self.variable_index(cursor)?;
            let coefficient = cursor.real()?;
            if index < self.tape.variables {
                sum.terms.push((index, coefficient));
            } else {
                let defined = self.variable(cursor, index)?;
                sum = sum.plus(defined.map(&mut self.tape, |v| v * coefficient));
            }
        }
        Ok(sum)
    }

    /// Reads an expression. It keeps a stack of its own, so no depth overflows that of the thread.
    pub fn read(&mut self, cursor: &mut Cursor<'_>) -> Result<Sum, Fault> {
        let mut stack: Vec<Pending> = Vec::new();
        loop {
            cursor.record()?;
            let mut value = match cursor.letter()? {
                b'n' => Sum::number(cursor.bound()?),
                b'l' => Sum::number(cursor.integer()? as f64),
                b's' => Sum::number(cursor.short()? as f64),
                b'v' => {
                    let index = self.variable_index(cursor)?;
                    self.variable(cursor, index)?
                }
                b'o' => match Operator::read(cursor)? {
                    (_, 0) => Sum::default(),
                    (operator, missing) => {
                        stack.push(Pending {
                            operator,
                            missing,
                            so_far: Vec::new(),
                        });
                        continue;
                    }
                },
                b'f' => return Err(self.imported_function(cursor)),
                b'h' => return Err(cursor.fault("vlcp does not evaluate strings")),
                _ => return Err(cursor.fault("an expression must start with n, v or o")),
            };
            // Hand the value up, for as long as it completes an operator.
            loop {
                let Some(mut pending) = stack.pop() else {
                    return Ok(value);
                };
                if !matches!(pending.operator, Operator::Sum) {
                    self.charge(cursor, value.terms.len())?;
                }
                pending.apply(value, &mut self.tape);
                if pending.missing > 0 {
                    stack.push(pending);
                    break;
                }
                value = pending.so_far.pop().unwrap_or_default();
            }
        }
    }

    fn imported_function(&self, cursor: &mut Cursor<'_>) -> Fault {
        let index = cursor.integer().ok();
        let declared = self.functions.iter().find(|(k, _)| Some(*k) == index);
        let name = declared.map_or("an imported function".into(), |(_, name)| {
            format!("the imported function `{name}`")
        });
        cursor.fault(format!(
            "the model calls {name}, which vlcp cannot load; write it with the built-in operators"
        ))
    }

    fn variable_index(&self, cursor: &mut Cursor<'_>) -> Result<usize, Fault> {
        cursor.index(self.tape.variables + self.defined.len(), "variable")
    }

    fn variable(&mut self, cursor: &Cursor<'_>, index: usize) -> Result<Sum, Fault> {
        let Some(place) = index.checked_sub(self.tape.variables) else {
            return Ok(Sum::variable(index));
        };
        let value = self.defined[place].clone().ok_or_else(|| {
            cursor.fault(format!("variable {index} is used before it is defined"))
        })?;
        self.charge(cursor, value.terms.len())?;
        Ok(value)
    }

    fn charge(&mut self, cursor: &Cursor<'_>, terms: usize) -> Result<(), Fault> {
        let left = self.allowance.checked_sub(terms);
        let left = left.filter(|_| self.tape.has_room());
        self.allowance = left.ok_or_else(|| cursor.fault(too_many_terms()))?;
        Ok(())
    }
}

pub(super) fn too_many_terms() -> String {
    format!(
        "the expressions expand to over {NL_EXPANSION} terms for each byte of the file, which is \
         the limit; state defined variables as variables with equations"
    )
}
