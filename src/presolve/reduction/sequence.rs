//! The stages of a reduction, one after the other.

use super::draft::Draft;
use super::stage::Stage;
use super::{bounds, definitions, duplicates, negations, pairing, pairs};
use crate::counters::{Preparation, count};
use crate::problem::Problem;

/// Each stage is a copy of N. So many cover any nesting of the forms that people write.
const MOST_STAGES: usize = 16;
/// In a dominant matrix, a stage that removes a smaller share of the rows saves less time than its
/// copy takes.
const WORTH_A_COPY: f64 = 0.02;

#[derive(Clone, Copy)]
enum Rule {
    Definitions,
    Pairs,
    Bounds,
    Duplicates,
    Negations,
}

/// At least one stage. The methods take the original problem as an argument.
pub(crate) struct Reduction {
    earlier: Vec<Stage>,
    last: Stage,
}

impl Reduction {
    /// Applies all rules. If the original `is_dominant`, active-set steps suit it as it is, and a
    /// few rows that are bounds are left alone, as are duplicates unless they hide a square matrix.
    /// Elsewhere even one such row may hide a symmetry or the fields.
    pub fn find(original: &Problem, is_dominant: bool) -> Option<Self> {
        count(Preparation::PresolveSearch);
        let mut stages: Vec<Stage> = Vec::new();
        let mut rules = vec![
            Rule::Duplicates,
            Rule::Definitions,
            Rule::Pairs,
            Rule::Bounds,
            Rule::Negations,
        ];
        let (mut turn, mut idle) = (0, 0);
        while idle < rules.len() && stages.len() < MOST_STAGES {
            turn %= rules.len();
            let source = stages.last().map_or(original, |stage| &stage.problem);
            let draft = match rules[turn] {
                Rule::Definitions => definitions::find(source, None),
                Rule::Pairs => pairs::find(source, None),
                Rule::Bounds => bounds::find(source, if is_dominant { WORTH_A_COPY } else { 0.0 }),
                Rule::Duplicates => duplicates::find(source, is_dominant),
                Rule::Negations => negations::find(source),
            };
            let is_slight = is_dominant
                && draft
                    .as_ref()
                    .is_some_and(|draft| draft.removed_share() < WORTH_A_COPY);
            let stage = draft.and_then(Stage::new);
            idle = if stage.is_some() || is_slight {
                0
            } else {
                idle + 1
            };
            stages.extend(stage);
            if is_slight {
                rules.remove(turn);
            } else {
                turn += 1;
            }
        }
        Some(Self {
            last: stages.pop()?,
            earlier: stages,
        })
    }

    /// For a problem in which the variables that `is_open` marks hold its equations in any order:
    /// removes auxiliary variables and slacks, and then pairs the equations that are left.
    pub fn of_unpaired(original: &Problem, mut is_open: Vec<bool>) -> Option<Self> {
        let mut stages: Vec<Stage> = Vec::new();
        let mut idle = 0;
        for find in [definitions::find, pairs::find].into_iter().cycle() {
            if idle == 2 || stages.len() == MOST_STAGES || !is_open.contains(&true) {
                break;
            }
            let source = stages.last().map_or(original, |stage| &stage.problem);
            idle += 1;
            if let Some(stage) = find(source, Some(&is_open)).and_then(Stage::new) {
                // A variable that has got a block is open no more. It has new bounds or rows.
                let stays_open = |(k, &i): (usize, &u32)| {
                    is_open[i as usize]
                        && entries_of_block(source, i as usize)
                            == entries_of_block(&stage.problem, k)
                };
                is_open = stage.variables.iter().enumerate().map(stays_open).collect();
                stages.push(stage);
                idle = 0;
            }
        }
        let source = stages.last().map_or(original, |stage| &stage.problem);
        Some(Self {
            last: Stage::new(pairing::draft(source, is_open))?,
            earlier: stages,
        })
    }

    /// The problem of the variables for which `is_kept` holds, with the others fixed at `x`.
    pub fn fixing(original: &Problem, is_kept: impl Fn(usize) -> bool, x: &[f64]) -> Option<Self> {
        let mut draft = Draft::new(original);
        for (i, value) in draft.values.iter_mut().enumerate() {
            *value = (!is_kept(i)).then_some(x[i]);
        }
        Some(Self {
            last: Stage::new(draft)?,
            earlier: Vec::new(),
        })
    }

    /// The problem without these `rows`, which must leave one in each block.
    pub fn without_rows(original: &Problem, rows: &[usize]) -> Option<Self> {
        let mut draft = Draft::new(original);
        for &j in rows {
            draft.rows[j] = None;
        }
        Some(Self {
            last: Stage::new(draft)?,
            earlier: Vec::new(),
        })
    }

    /// Passes new q and bounds of the `original` through the stages; see [`Stage::replay`]. After
    /// `None` the reduced problem has its matrix, but not the right vectors.
    pub fn replay(&mut self, original: &Problem) -> Option<()> {
        let mut source = original;
        for stage in self.earlier.iter_mut().chain([&mut self.last]) {
            stage.replay(source)?;
            source = &stage.problem;
        }
        Some(())
    }

    /// Gives some variables that [`Reduction::fixing`] has fixed other values. `None` on an
    /// overflow.
    pub fn move_fixed(
        &mut self,
        original: &Problem,
        variables: &[usize],
        values: &[f64],
    ) -> Option<()> {
        for (&i, &value) in variables.iter().zip(values) {
            self.last.values[i] = value;
        }
        self.last.write_constants(original)
    }

    /// The reduced problem.
    pub fn problem(&self) -> &Problem {
        &self.last.problem
    }

    /// Each stage with its source, from the last to the first.
    fn backwards<'a>(
        &'a self,
        original: &'a Problem,
    ) -> impl Iterator<Item = (&'a Stage, &'a Problem)> {
        let stages = std::iter::once(&self.last).chain(self.earlier.iter().rev());
        let sources = self.earlier.iter().rev().map(|stage| &stage.problem);
        stages.zip(sources.chain([original]))
    }

    /// The reduced problem's point for `x` of the original.
    pub fn convert(&self, x: &[f64]) -> Vec<f64> {
        let stages = self.earlier.iter().chain([&self.last]);
        stages.fold(x.to_vec(), |x, stage| stage.convert(&x))
    }

    /// The `original`'s x for a `point` of the reduced problem.
    pub fn restore(&self, original: &Problem, point: &[f64]) -> Vec<f64> {
        let restore = |x: Vec<f64>, (stage, source): (&Stage, _)| stage.restore(source, &x);
        self.backwards(original).fold(point.to_vec(), restore)
    }

    /// The multipliers of the `original`'s rows for a certificate `y` of the reduced problem.
    pub fn restore_certificate(&self, original: &Problem, y: &[f64]) -> Vec<f64> {
        let restore =
            |y: Vec<f64>, (stage, source): (&Stage, _)| stage.restore_certificate(source, &y);
        self.backwards(original).fold(y.to_vec(), restore)
    }

    /// The original variable behind variable `k`.
    pub fn original_variable(&self, k: usize) -> usize {
        let stages = std::iter::once(&self.last).chain(self.earlier.iter().rev());
        stages.fold(k, |k, stage| stage.variables[k] as usize)
    }
}

/// The number of rows and finite bounds of variable `i`.
fn entries_of_block(problem: &Problem, i: usize) -> usize {
    problem.block(i).len()
        + usize::from(problem.lower()[i].is_finite())
        + usize::from(problem.upper()[i].is_finite())
}
