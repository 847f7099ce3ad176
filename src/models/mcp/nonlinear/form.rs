//! A model as a [`NonlinearProblem`]: each variable with one row.

use crate::driver::Naming;
use crate::models::mcp::model::{Kind, MixedModel, Role};
use crate::problem::{Function, FunctionError, Matrix, NonlinearProblem, ProblemError, from_csr};
use crate::sparse::{Csr, places_among};

/// The slack `factor · row + offset` of one of the model's rows.
#[derive(Clone, Copy)]
struct Source {
    row: usize,
    factor: f64,
    offset: f64,
}

impl Source {
    fn of(row: usize) -> Self {
        Self {
            row,
            factor: 1.0,
            offset: 0.0,
        }
    }
}

/// A free variable that is the only term of a paired row, and occurs elsewhere only as a linear
/// term of one equation. Pyomo makes one for each condition.
#[derive(Clone, Copy)]
struct Auxiliary {
    variable: usize,
    paired_row: usize,
    equation: usize,
}

#[derive(Clone)]
pub(super) struct Form<'a> {
    model: &'a MixedModel,
    /// The model's variable and the slack behind each of its own, and the way back.
    variables: Vec<usize>,
    sources: Vec<Source>,
    places: Vec<u32>,
    /// The auxiliary variables that were substituted. They are 0 in `others`, which has the values
    /// of all variables that are left out.
    auxiliaries: Vec<Auxiliary>,
    others: Vec<f64>,
}

impl<'a> Form<'a> {
    /// The rows as they are stated, with the equations in their order. It serves to test `x`.
    pub fn stated(model: &'a MixedModel, x: &[f64]) -> Self {
        Self::new(model, x, Vec::new())
    }

    /// The form that is solved, which has no auxiliary variables.
    pub fn reduced(model: &'a MixedModel, start: &[f64]) -> Self {
        Self::new(model, start, auxiliaries(model))
    }

    fn new(model: &'a MixedModel, x: &[f64], auxiliaries: Vec<Auxiliary>) -> Self {
        let mut others = x.to_vec();
        let is_solved_for = |kind: &Kind| matches!(kind, Kind::Paired(_) | Kind::Unpaired);
        let mut is_kept: Vec<bool> = model.kinds.iter().map(is_solved_for).collect();
        let mut by_row: Vec<_> = (0..model.row_count())
            .map(|j| Some(Source::of(j)))
            .collect();
        for auxiliary in &auxiliaries {
            let entry = |j: usize| model.rows().entry(j, auxiliary.variable);
            by_row[auxiliary.paired_row] = Some(Source {
                row: auxiliary.equation,
                factor: -entry(auxiliary.paired_row) / entry(auxiliary.equation),
                offset: model.stated.constants[auxiliary.paired_row],
            });
            by_row[auxiliary.equation] = None;
            is_kept[auxiliary.variable] = false;
            others[auxiliary.variable] = 0.0;
        }
        let variables: Vec<usize> = (0..x.len()).filter(|&i| is_kept[i]).collect();
        let mut equations = model.equations().filter_map(|j| by_row[j]);
        let source = |&i: &usize| match model.kinds[i] {
            Kind::Paired(j) => by_row[j],
            _ => equations.next(),
        };
        Self {
            model,
            sources: variables.iter().filter_map(source).collect(),
            places: places_among(x.len(), variables.iter().copied()),
            variables,
            auxiliaries,
            others,
        }
    }

    /// Whether its rows differ from those that are stated, other than in their order.
    pub fn has_substitutions(&self) -> bool {
        !self.auxiliaries.is_empty()
    }

    fn is_equation(&self) -> Vec<bool> {
        let is_unpaired = |&i: &usize| self.model.kinds[i] == Kind::Unpaired;
        self.variables.iter().map(is_unpaired).collect()
    }

    pub fn problem(&self) -> Result<NonlinearProblem<Self>, ProblemError> {
        let bounds = self.variables.iter().map(|&i| self.model.bounds(i));
        let (lower, upper): (Vec<_>, Vec<_>) = bounds.unzip();
        let problem = NonlinearProblem::new(self.clone(), &vec![1; lower.len()])?;
        Ok(problem
            .with_bounds(&lower, &upper)?
            .with_equations(&self.is_equation()))
    }

    /// The problem's point for the model's `x`.
    pub fn point(&self, x: &[f64]) -> Vec<f64> {
        self.variables.iter().map(|&i| x[i]).collect()
    }

    /// The model's x for a `point` with this `slack`. What is left of a tight row goes to its
    /// equation, which has the terms to measure it against, and not to the auxiliary variable.
    pub fn restore(&self, point: &[f64], slack: &[f64]) -> Vec<f64> {
        let model = self.model;
        let mut x = self.expand(point);
        for auxiliary in &self.auxiliaries {
            let j = auxiliary.paired_row;
            let Role::Pair(i, _) = model.stated.roles[j] else {
                continue;
            };
            let (lower, upper) = model.bounds(i);
            let slack = slack[self.places[i] as usize];
            let is_tight = (x[i] - upper..=x[i] - lower).contains(&slack);
            let row = if is_tight { 0.0 } else { slack };
            let value =
                (row - model.stated.constants[j]) / model.rows().entry(j, auxiliary.variable);
            x[auxiliary.variable] = if value.is_finite() { value } else { 0.0 };
        }
        x
    }

    fn expand(&self, point: &[f64]) -> Vec<f64> {
        let mut x = self.others.clone();
        for (&i, &value) in self.variables.iter().zip(point) {
            x[i] = value;
        }
        x
    }
}

impl Function for Form<'_> {
    fn evaluate(&mut self, x: &[f64], slack: &mut [f64]) -> Result<(), FunctionError> {
        let rows = self.model.values(&self.expand(x));
        for (slack, source) in slack.iter_mut().zip(&self.sources) {
            *slack = source.factor * rows[source.row] + source.offset;
        }
        Ok(())
    }

    fn jacobian(&mut self, x: &[f64]) -> Result<Option<Matrix>, FunctionError> {
        let whole = self.model.jacobian(&self.expand(x));
        let rows = whole.rows();
        let matrix = Csr::from_rows(rows, x.len(), x.len(), |k, matrix| {
            let source = self.sources[k];
            for (c, v) in rows.row_at(source.row, &self.places) {
                matrix.push(c, source.factor * v);
            }
        });
        Ok(Some(from_csr(matrix)?))
    }
}

impl Naming for Form<'_> {
    fn row(&self, k: usize) -> String {
        self.model.stated.names.row(self.sources[k].row)
    }

    fn variable(&self, k: usize) -> String {
        self.model.stated.names.variable(self.variables[k])
    }
}

/// The auxiliary variables, of which no two have the same equation.
fn auxiliaries(model: &MixedModel) -> Vec<Auxiliary> {
    let roles = &model.stated.roles;
    let columns = model.rows().transpose_of(|j| roles[j].is_solved_for());
    let mut is_taken = vec![false; model.row_count()];
    let auxiliary = |variable: usize| {
        let &[first, second] = &columns.columns[columns.rows().span(variable)] else {
            return None;
        };
        let mut rows = [first as usize, second as usize];
        rows.sort_by_key(|&j| roles[j] == Role::Equation);
        let [paired_row, equation] = rows;
        let suits = matches!(roles[paired_row], Role::Pair(..))
            && roles[equation] == Role::Equation
            && model.rows().span(paired_row).len() == 1
            && model.is_linear_row(paired_row)
            && model.nonlinear_variables(equation).all(|i| i != variable)
            && !std::mem::replace(&mut is_taken[equation], true);
        suits.then_some(Auxiliary {
            variable,
            paired_row,
            equation,
        })
    };
    let free = model.unpaired().filter(|&i| !model.has_bounds(i));
    free.filter_map(auxiliary).collect()
}
