//! Applies operators to sums of terms. What is linear stays a sum, and the rest goes on the tape.

use crate::models::expression::{Binary, Node, Tape, Unary};

/// A sum of terms and a constant. The terms are operands of the [`Tape`], and may repeat.
#[derive(Clone, Debug, Default)]
pub(super) struct Sum {
    pub terms: Vec<(usize, f64)>,
    pub constant: f64,
    /// Whether some term is a node, and not a variable.
    pub is_nonlinear: bool,
}

impl Sum {
    pub fn number(constant: f64) -> Self {
        Self {
            constant,
            ..Self::default()
        }
    }

    /// The `value` of an operator on these numbers. An overflow is undefined, as it is on the tape.
    fn folded(value: f64, operands: &[f64]) -> Self {
        let is_defined = value.is_finite() || operands.iter().any(|a| a.is_infinite());
        Self::number(if is_defined { value } else { f64::NAN })
    }

    pub fn variable(index: usize) -> Self {
        Self {
            terms: vec![(index, 1.0)],
            ..Self::default()
        }
    }

    fn node(operand: u32) -> Self {
        Self {
            is_nonlinear: true,
            ..Self::variable(operand as usize)
        }
    }

    fn as_number(&self) -> Option<f64> {
        self.terms.is_empty().then_some(self.constant)
    }

    fn operand(&self, tape: &mut Tape) -> u32 {
        tape.sum(&self.terms, self.constant)
    }

    /// The sum as one node if it is nonlinear. It then costs nothing to copy or to multiply, and is
    /// rounded as it was written.
    pub fn packed(self, tape: &mut Tape) -> Self {
        if self.is_nonlinear && (self.terms.len() > 1 || self.constant != 0.0) {
            Self::node(self.operand(tape))
        } else {
            self
        }
    }

    pub fn plus(mut self, mut other: Self) -> Self {
        if self.terms.len() < other.terms.len() {
            std::mem::swap(&mut self.terms, &mut other.terms);
        }
        self.terms.append(&mut other.terms);
        self.constant += other.constant;
        self.is_nonlinear |= other.is_nonlinear;
        self
    }

    /// The sum after a linear `change`.
    pub fn map(self, tape: &mut Tape, change: impl Fn(f64) -> f64) -> Self {
        let mut sum = self.packed(tape);
        for (_, coefficient) in &mut sum.terms {
            *coefficient = change(*coefficient);
        }
        sum.constant = change(sum.constant);
        sum
    }

    pub fn unary(self, operator: Unary, tape: &mut Tape) -> Self {
        if let Some(a) = self.as_number() {
            return Self::folded(operator.value(a), &[a]);
        }
        let operand = self.operand(tape);
        Self::node(tape.push(Node::Unary(operator, operand)))
    }

    pub fn binary(self, operator: Binary, other: Self, tape: &mut Tape) -> Self {
        match (operator, self.as_number(), other.as_number()) {
            (_, Some(a), Some(b)) => Self::folded(operator.value(a, b), &[a, b]),
            (Binary::Product, Some(factor), _) if !factor.is_infinite() => {
                other.map(tape, |v| v * factor)
            }
            (Binary::Product, _, Some(factor)) if !factor.is_infinite() => {
                self.map(tape, |v| v * factor)
            }
            (Binary::Quotient, _, Some(divisor)) => self.map(tape, |v| v / divisor),
            (Binary::Power, _, Some(1.0)) => self,
            (Binary::Power, _, Some(2.0)) => self.unary(Unary::Square, tape),
            _ => {
                let operands = [self.operand(tape), other.operand(tape)];
                Self::node(tape.push(Node::Binary(operator, operands)))
            }
        }
    }

    /// `yes` if this is not 0, and else `no`.
    pub fn choose(self, yes: Self, no: Self, tape: &mut Tape) -> Self {
        match self.as_number() {
            Some(0.0) => no,
            Some(test) if !test.is_nan() => yes,
            _ => {
                let operands = [self, yes, no].map(|sum| sum.operand(tape));
                Self::node(tape.push(Node::Choice(operands)))
            }
        }
    }

    /// Moves the terms that are nodes into one, and returns it. The variables stay.
    pub fn split_off_nodes(&mut self, tape: &mut Tape) -> Option<u32> {
        let n = tape.variables;
        let nodes: Vec<_> = self.terms.extract_if(.., |term| term.0 >= n).collect();
        self.is_nonlinear = false;
        (!nodes.is_empty()).then(|| tape.sum(&nodes, 0.0))
    }

    /// Leaves a linear sum one term for each variable, in order, and none that is 0.
    pub fn tidy(&mut self) {
        if self.is_nonlinear {
            return;
        }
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
