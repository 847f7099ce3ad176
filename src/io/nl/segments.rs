//! The segments after the header, which may come in any order.

use super::cursor::Cursor;
use super::expression::{ExpressionReader, too_many_terms};
use super::header::Header;
use super::sum::Sum;
use crate::io::error::{Fault, quote};
use crate::models::expression::Expressions;
use crate::models::{MixedModel, Names, Role, Statement, Written};
use crate::problem::{bound_or, check_size};
use crate::sparse::Csr;

/// The suffixes that state special ordered sets. Other suffixes are only advice.
const ORDERED_SETS: [&[u8]; 2] = [b"sosno", b"sos"];

/// This bit of a suffix's kind marks real values.
const REAL_SUFFIX: i64 = 4;

/// Reads the rest of a file that has this `header`.
pub(super) fn read(cursor: Cursor<'_>, header: &Header, names: Names) -> Result<MixedModel, Fault> {
    refuse_integers(header, &names)?;
    let mut reader = Reader {
        expressions: ExpressionReader::new(header.variables, header.defined, cursor.length()),
        cursor,
        header,
        names,
        rows: vec![Sum::default(); header.rows],
        is_read: vec![[false; 2]; header.rows],
        entries: 0,
        roles: Vec::new(),
        bounds: Vec::new(),
        start: None,
        first_inequality: None,
    };
    while reader.cursor.advance() {
        reader.segment()?;
    }
    let line = reader.first_inequality;
    let model = MixedModel::new(reader.finish()?).map_err(Fault::new)?;
    model.into_square().map_err(|refusal| Fault {
        line: line.filter(|_| refusal.blames_inequality),
        cause: refusal.cause,
    })
}

fn refuse_integers(header: &Header, names: &Names) -> Result<(), Fault> {
    let count = header.linear_integers + header.nonlinear_integers;
    if count == 0 {
        return Ok(());
    }
    let example = match header.variables.checked_sub(1) {
        Some(last) if header.linear_integers > 0 => format!(", such as {}", names.variable(last)),
        _ => String::new(),
    };
    Err(Fault::new(format!(
        "the model has {count} integer variables{example}; vlcp solves continuous models only"
    )))
}

/// The limits, of which a huge one stands for none unless it excludes 0.
fn finite_part((lower, upper): (f64, f64)) -> (f64, f64) {
    let or_none = |limit: f64, none: f64| {
        let is_outward = limit.is_sign_positive() == none.is_sign_positive();
        if is_outward {
            bound_or(limit, none)
        } else {
            limit
        }
    };
    (
        or_none(lower, f64::NEG_INFINITY),
        or_none(upper, f64::INFINITY),
    )
}

/// The two segments that a row may have.
#[derive(Clone, Copy)]
enum Part {
    Expression,
    Terms,
}

struct Reader<'a> {
    cursor: Cursor<'a>,
    header: &'a Header,
    names: Names,
    expressions: ExpressionReader,
    /// Each row's left side minus its right, and which of its [`Part`]s have been read.
    rows: Vec<Sum>,
    is_read: Vec<[bool; 2]>,
    entries: usize,
    /// Empty until their segments are read.
    roles: Vec<Role>,
    bounds: Vec<(f64, f64)>,
    start: Option<Vec<f64>>,
    /// The line of the first inequality that has no partner.
    first_inequality: Option<usize>,
}

impl Reader<'_> {
    fn segment(&mut self) -> Result<(), Fault> {
        match self.cursor.letter()? {
            b'C' => self.row_part(Part::Expression),
            b'J' => self.row_part(Part::Terms),
            b'O' => self.objective_part(Part::Expression),
            b'G' => self.objective_part(Part::Terms),
            b'V' => self.defined_variable(),
            b'r' if self.roles.is_empty() => self.roles(),
            b'b' if self.bounds.is_empty() => self.bounds(),
            b'r' | b'b' => Err(self.cursor.fault("this segment comes a second time")),
            b'x' => self.start(),
            b'd' => self.skip_values(),
            b'k' | b'K' => self.skip_column_counts(),
            b'S' => self.skip_suffix(),
            b'F' => self.expressions.declare_function(&mut self.cursor),
            b'L' => Err(self
                .cursor
                .fault("the model has logical constraints, which vlcp does not solve")),
            other => Err(self
                .cursor
                .fault(format!("no segment starts with {}", quote(&[other])))),
        }
    }

    /// The function that a `part` adds.
    fn part(&mut self, part: Part) -> Result<Sum, Fault> {
        match part {
            Part::Expression => self.expressions.read(&mut self.cursor),
            Part::Terms => {
                let count = self.cursor.count()?;
                self.expressions.terms(&mut self.cursor, count)
            }
        }
    }

    fn row_part(&mut self, part: Part) -> Result<(), Fault> {
        let j = self.cursor.index(self.header.rows, "constraint")?;
        if std::mem::replace(&mut self.is_read[j][part as usize], true) {
            return Err(self.cursor.fault("this segment comes a second time"));
        }
        let added = self.part(part)?;
        if matches!(part, Part::Terms) {
            self.entries += added.terms.len();
        }
        self.rows[j] = std::mem::take(&mut self.rows[j]).plus(added);
        Ok(())
    }

    fn objective_part(&mut self, part: Part) -> Result<(), Fault> {
        let k = self.cursor.index(self.header.objectives, "objective")?;
        if matches!(part, Part::Expression) {
            let _sense = self.cursor.integer()?;
        }
        let mut added = self.part(part)?;
        added.tidy();
        if added.terms.is_empty() {
            Ok(())
        } else {
            Err(self.real_objective(k))
        }
    }

    fn real_objective(&self, k: usize) -> Fault {
        // The names of objectives follow those of the constraints.
        let name = self.names.rows.get(self.header.rows + k);
        self.cursor.fault(format!(
            "the objective{} is not constant; vlcp does not optimise, so remove it or state the \
             optimality conditions",
            name.map_or(String::new(), |name| format!(" `{name}`"))
        ))
    }

    fn defined_variable(&mut self) -> Result<(), Fault> {
        let index = self.expressions.index_to_define(&mut self.cursor)?;
        let count = self.cursor.count()?;
        let _user = self.cursor.integer()?;
        let terms = self.expressions.terms(&mut self.cursor, count)?;
        let rest = self.expressions.read(&mut self.cursor)?;
        self.expressions.define(index, terms.plus(rest));
        Ok(())
    }

    /// The limits of a row or a variable, whose line starts with the digit `kind`.
    fn limits(&mut self, kind: u8) -> Result<(f64, f64), Fault> {
        let cursor = &mut self.cursor;
        let (lower, upper) = match kind {
            b'0' => (cursor.bound()?, cursor.bound()?),
            b'1' => (f64::NEG_INFINITY, cursor.bound()?),
            b'2' => (cursor.bound()?, f64::INFINITY),
            b'3' => (f64::NEG_INFINITY, f64::INFINITY),
            b'4' => cursor.real().map(|value| (value, value))?,
            _ => return Err(cursor.fault(format!("{} is no kind of bound", quote(&[kind])))),
        };
        if lower == f64::INFINITY || upper == f64::NEG_INFINITY {
            return Err(cursor.fault(format!("no number lies between {lower} and {upper}")));
        }
        Ok((lower, upper))
    }

    fn roles(&mut self) -> Result<(), Fault> {
        for j in 0..self.header.rows {
            self.cursor.record()?;
            let role = match self.cursor.letter()? {
                b'5' => {
                    // It tells which bounds the condition has. The `b` segment may hold more.
                    let written = match self.cursor.integer()? {
                        1 => Written::NotNegative,
                        2 => Written::NotPositive,
                        _ => Written::Nothing,
                    };
                    let index = self.cursor.integer()?.saturating_sub(1);
                    let variable = self
                        .cursor
                        .within(index, self.header.variables, "variable")?;
                    Role::Pair(variable, written)
                }
                kind => match self.limits(kind)? {
                    (lower, upper) if lower == upper => {
                        self.rows[j].constant -= lower;
                        Role::Equation
                    }
                    limits => match finite_part(limits) {
                        (f64::NEG_INFINITY, f64::INFINITY) => Role::Free,
                        (lower, upper) => {
                            let line = self.cursor.line_number();
                            self.first_inequality = self.first_inequality.or(line);
                            Role::Side(lower, upper)
                        }
                    },
                },
            };
            self.roles.push(role);
        }
        Ok(())
    }

    fn bounds(&mut self) -> Result<(), Fault> {
        for i in 0..self.header.variables {
            self.cursor.record()?;
            let kind = self.cursor.letter()?;
            let (lower, upper) = finite_part(self.limits(kind)?);
            let is_huge = |bound: &f64| bound.is_finite() && bound_or(*bound, 0.0) != *bound;
            if let Some(bound) = [lower, upper].into_iter().find(is_huge) {
                return Err(self.cursor.fault(format!(
                    "{} is held beyond {bound:e}, but vlcp's bounds must stay below 1e20 in \
                     magnitude; state it in larger units",
                    self.names.variable(i)
                )));
            }
            self.bounds.push((lower, upper));
        }
        Ok(())
    }

    fn start(&mut self) -> Result<(), Fault> {
        let n = self.header.variables;
        for _ in 0..self.cursor.count()? {
            self.cursor.record()?;
            let i = self.cursor.index(n, "variable")?;
            self.start.get_or_insert_with(|| vec![0.0; n])[i] = self.cursor.real()?;
        }
        Ok(())
    }

    /// Passes over the starting values of the multipliers.
    fn skip_values(&mut self) -> Result<(), Fault> {
        for _ in 0..self.cursor.count()? {
            self.cursor.record()?;
            self.cursor.integer()?;
            self.cursor.bound()?;
        }
        Ok(())
    }

    fn skip_column_counts(&mut self) -> Result<(), Fault> {
        for _ in 0..self.cursor.count()? {
            self.cursor.record()?;
            self.cursor.integer()?;
        }
        Ok(())
    }

    fn skip_suffix(&mut self) -> Result<(), Fault> {
        let kind = self.cursor.integer()?;
        let count = self.cursor.count()?;
        if ORDERED_SETS.contains(&self.cursor.name()?) {
            let cause = "the model has special ordered sets; vlcp solves continuous models only";
            return Err(self.cursor.fault(cause));
        }
        for _ in 0..count {
            self.cursor.record()?;
            self.cursor.integer()?;
            if kind & REAL_SUFFIX == 0 {
                self.cursor.integer()?;
            } else {
                self.cursor.bound()?;
            }
        }
        Ok(())
    }

    fn check_whole(&self) -> Result<(), Fault> {
        let header = self.header;
        let lack = if self.roles.len() < header.rows {
            "it has no `r` segment".into()
        } else if self.bounds.len() < header.variables {
            "it has no `b` segment".into()
        } else if self.entries != header.entries {
            format!(
                "it has {} coefficients, but declares {}",
                self.entries, header.entries
            )
        } else {
            return Ok(());
        };
        Err(self
            .cursor
            .fault(format!("the file is damaged or cut short: {lack}")))
    }

    fn finish(mut self) -> Result<Statement, Fault> {
        self.check_whole()?;
        let ExpressionReader {
            mut tape,
            allowance,
            ..
        } = self.expressions;
        let roots = self
            .rows
            .iter_mut()
            .map(|row| row.split_off_nodes(&mut tape));
        let roots: Vec<_> = roots.collect();
        let nonlinear = if roots.iter().any(Option::is_some) {
            let parts = Expressions::new(tape, roots, allowance.min(i32::MAX as usize));
            Some(Box::new(parts.ok_or_else(|| Fault::new(too_many_terms()))?))
        } else {
            None
        };
        let mut matrix = Csr::with_width(self.header.variables);
        let mut constants = Vec::with_capacity(self.rows.len());
        for (j, mut row) in self.rows.into_iter().enumerate() {
            row.tidy();
            if !(row.constant.is_finite() && row.terms.iter().all(|term| term.1.is_finite())) {
                let name = self.names.row(j);
                return Err(Fault::new(format!(
                    "{name} has a number that is not finite"
                )));
            }
            let nonlinear = nonlinear.iter().flat_map(|parts| parts.variables_in(j));
            row.terms.extend(nonlinear.map(|i| (i, 0.0)));
            check_size(j, matrix.values.len() + row.terms.len()).map_err(Fault::new)?;
            matrix.push_summed(&mut row.terms);
            constants.push(row.constant);
        }
        let (lower, upper) = self.bounds.into_iter().unzip();
        Ok(Statement {
            matrix,
            constants,
            nonlinear,
            roles: self.roles,
            lower,
            upper,
            start: self.start,
            names: self.names,
        })
    }
}
