//! The operations of all expressions, each after its operands. No depth of nesting needs a stack.

use std::ops::Range;

use super::operators::{Binary, Unary};

/// One operation. An operand below the number of variables n is that variable, and n + k is node k.
#[derive(Clone, Debug)]
pub(crate) enum Node {
    /// A constant plus these of the tape's terms.
    Sum(f64, Range<u32>),
    Unary(Unary, u32),
    Binary(Binary, [u32; 2]),
    /// The second operand if the first is not 0, and else the third.
    Choice([u32; 3]),
}

#[derive(Clone, Debug)]
pub(crate) struct Tape {
    pub variables: usize,
    nodes: Vec<Node>,
    /// Operands with their coefficients.
    terms: Vec<(u32, f64)>,
}

impl Tape {
    pub fn new(variables: usize) -> Self {
        Self {
            variables,
            nodes: Vec::new(),
            terms: Vec::new(),
        }
    }

    /// The number of variables and nodes.
    pub fn operands(&self) -> usize {
        self.variables + self.nodes.len()
    }

    /// Whether there is room for many more nodes and terms, within 32-bit indices.
    pub fn has_room(&self) -> bool {
        self.operands().max(self.terms.len()) < i32::MAX as usize
    }

    /// Adds a node, and returns it as an operand.
    pub fn push(&mut self, node: Node) -> u32 {
        self.nodes.push(node);
        self.operands() as u32 - 1
    }

    /// An operand for this sum, which is new unless the sum is just one operand.
    pub fn sum(&mut self, terms: &[(usize, f64)], constant: f64) -> u32 {
        if let (&[(operand, 1.0)], 0.0) = (terms, constant) {
            return operand as u32;
        }
        let first = self.terms.len() as u32;
        let narrow = |&(operand, coefficient): &(usize, f64)| (operand as u32, coefficient);
        self.terms.extend(terms.iter().map(narrow));
        self.push(Node::Sum(constant, first..self.terms.len() as u32))
    }

    /// Writes the `values` of the nodes from `first` on, which read only each other and the `earlier`
    /// operands. One that overflows or is undefined is NaN, as is all that depends on it. A choice does
    /// not depend on the branch that it leaves. A constant may be infinite, as the cap in
    /// `min(x, Inf)`, and so may what follows from it.
    pub(super) fn evaluate(&self, first: usize, earlier: &[f64], values: &mut [f64]) {
        let nodes = &self.nodes[first - self.variables..][..values.len()];
        for (k, node) in nodes.iter().enumerate() {
            let at = |operand: u32| match earlier.get(operand as usize) {
                Some(&value) => value,
                None => values[operand as usize - first],
            };
            let value = match *node {
                Node::Sum(constant, ref terms) => {
                    let add = |sum, &(operand, factor): &(u32, f64)| sum + factor * at(operand);
                    self.terms_in(terms).iter().fold(0.0, add) + constant
                }
                Node::Unary(operator, a) => operator.value(at(a)),
                Node::Binary(operator, [a, b]) => operator.value(at(a), at(b)),
                Node::Choice([test, ..]) if at(test).is_nan() => f64::NAN,
                Node::Choice([test, yes, no]) => at(if at(test) != 0.0 { yes } else { no }),
            };
            let is_defined = value.is_finite() || self.has_infinite_operand(first + k, at);
            values[k] = if is_defined { value } else { f64::NAN };
        }
    }

    /// Whether the node `result` has an infinite constant, or an operand whose `value` is infinite.
    fn has_infinite_operand(&self, result: usize, value: impl Fn(u32) -> f64) -> bool {
        let node = &self.nodes[result - self.variables];
        let mut found = matches!(node, Node::Sum(constant, _) if constant.is_infinite());
        self.each_operand(result, |operand| {
            found |= value(operand as u32).is_infinite()
        });
        found
    }

    /// Visits each operand of the node `result`.
    pub(super) fn each_operand(&self, result: usize, mut visit: impl FnMut(usize)) {
        let visit = |&operand: &u32| visit(operand as usize);
        match &self.nodes[result - self.variables] {
            Node::Sum(_, terms) => self.terms_in(terms).iter().map(|t| &t.0).for_each(visit),
            Node::Unary(_, a) => [a].into_iter().for_each(visit),
            Node::Binary(_, operands) => operands.iter().for_each(visit),
            Node::Choice(operands) => operands.iter().for_each(visit),
        }
    }

    /// Visits the operands of the node `result` with its derivative in each, given all `values`.
    pub(super) fn each_derivative(
        &self,
        result: usize,
        values: &[f64],
        mut visit: impl FnMut(u32, f64),
    ) {
        let at = |operand: u32| values[operand as usize];
        match self.nodes[result - self.variables] {
            Node::Sum(_, ref terms) => {
                for &(operand, coefficient) in self.terms_in(terms) {
                    visit(operand, coefficient);
                }
            }
            Node::Unary(operator, a) => visit(a, operator.derivative(at(a), values[result])),
            Node::Binary(operator, [a, b]) => {
                let [in_a, in_b] = operator.derivatives(at(a), at(b), values[result]);
                visit(a, in_a);
                visit(b, in_b);
            }
            Node::Choice([test, yes, no]) => visit(if at(test) != 0.0 { yes } else { no }, 1.0),
        }
    }

    fn terms_in(&self, range: &Range<u32>) -> &[(u32, f64)] {
        &self.terms[range.start as usize..range.end as usize]
    }
}
