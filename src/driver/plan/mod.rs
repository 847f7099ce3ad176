//! The plan: which strategies to try on a matrix, and in what order.

#[cfg_attr(not(feature = "python"), allow(dead_code))]
pub(super) mod distributed;
mod entries;
pub(super) mod nonlinear;
pub(super) mod operator;
pub(super) mod options;
pub(super) mod time_steps;

use super::attempt::Attempt;
use super::budget::Budget;
use super::method::Method;
use super::request::Purpose;
use crate::analysis::{Diagnosis, Pattern};
use crate::methods::principal_pivoting::RAY;
use crate::methods::{lemke, tridiagonal};
use crate::presolve::{Scaling, Variant, has_few_choices};
use crate::problem::Problem;
use crate::status::Strategy;
use crate::verify::Residual;
pub(super) use entries::*;

/// With fewer variables, a dense factorisation costs no more than some dozen products.
const LARGE_DENSE: usize = 600;

/// Pivots store a vector of all variables for each exchange, and multiply by all of N. With more rows
/// of a sparse matrix, that costs more than sparse factors of a few free variables.
const MOST_PIVOTED_ROWS: usize = 2048;

/// Contacts with friction have a positive diagonal in at least this share of their rows. Linear
/// programs and games have none, and its first path suits them less.
const MOSTLY_POSITIVE: f64 = 0.6;
/// With fewer variables, all the factorisations of a path take a few milliseconds.
const FEWEST_SPARSE: usize = 1000;
/// A point with a smaller backward error has about the right active set.
const NEAR: f64 = 1e-7;

/// While at most so many variables leave or reach a bound, active-set steps keep their factors. A
/// solve then takes about as long as so many passes of an iteration.
const FEW_CHANGES: usize = 4;
const PASSES_WITH_KEPT_FACTORS: f64 = 50.0;

/// What the plan depends on, beside the matrix.
#[derive(Clone, Copy)]
pub(super) struct Given {
    pub has_start: bool,
    /// Whether that passes the test already, so that sweeps would stop at once.
    pub start_passes: bool,
    pub purpose: Purpose,
    /// Whether the back end is left to the solver. If not, every step is a solve by that back end.
    pub has_auto_backend: bool,
    /// Whether an earlier solve has condensed the problem. No attempt is cheaper than that form.
    pub is_condensed: bool,
}

/// A smaller problem, which gets a plan of its own if the problem has such a form.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    /// Each independent part. Their plans include the other forms.
    Parts,
    WithoutBorder,
    Condensed,
}

impl Given {
    /// For the first solve of a problem with the default settings.
    pub const COLD: Self = Self {
        has_start: false,
        start_passes: false,
        purpose: Purpose::Answer,
        has_auto_backend: true,
        is_condensed: false,
    };

    /// Whether to try iterations from the start, before the steps that solve linear systems.
    fn tries_iterations(self, problem: &Problem, pattern: &Pattern) -> bool {
        self.has_start
            && !self.start_passes
            && self.has_auto_backend
            && self.purpose == Purpose::Answer
            && !pattern.is_narrow(problem)
    }
}

/// The attempts that come before all others, and before the presolve. They need next to no
/// diagnosis, which would cost more than they do on a tiny problem or from a near start.
pub(super) fn opening(problem: &Problem, diagnosis: &Diagnosis, given: Given) -> Vec<Entry> {
    let mut entries = quick_attempts(problem, diagnosis, given);
    if diagnosis.may_be_game(problem) {
        // From a start, sweeps or a few pivots may cost less than reading the game.
        let place = if given.has_start { entries.len() } else { 0 };
        entries.splice(place..place, if_dominant(GAME, problem, diagnosis));
    }
    entries
}

/// The `entry` in units that may make N dominant, if there may be any.
fn if_dominant(entry: Entry, problem: &Problem, diagnosis: &Diagnosis) -> Option<Entry> {
    if diagnosis.dominance(problem).is_nearly_dominant() {
        return Some(entry);
    }
    let is_scalable = diagnosis.may_be_dominant(problem);
    is_scalable.then(|| entry.in_units(Scaling::Dominant))
}

/// The sweeps and pivots of the [`opening`].
fn quick_attempts(problem: &Problem, diagnosis: &Diagnosis, given: Given) -> Vec<Entry> {
    let pattern = &diagnosis.pattern;
    if !given.has_auto_backend || given.is_condensed || pattern.has_long_blocks {
        return Vec::new();
    }
    if !pattern.is_dense() || diagnosis.has_z_pattern(problem) {
        if !given.has_start || given.purpose != Purpose::Answer || pattern.is_narrow(problem) {
            return Vec::new();
        }
        let dominance = diagnosis.dominance(problem);
        let needs_factors = !dominance.is_nearly_dominant() && !dominance.has_z_pattern();
        return applying([
            (
                needs_factors && problem.row_count() <= MOST_PIVOTED_ROWS,
                WARM_PIVOTING,
            ),
            (
                given.tries_iterations(problem, pattern) && dominance.has_positive_diagonal(),
                SWEEPS,
            ),
        ]);
    }
    let n = problem.variables();
    let positive = diagnosis.positive_share(problem);
    let has_positive_diagonal = positive == 1.0;
    let is_tiny = problem.row_count() <= TINY_TABLEAU;
    let projection = Entry {
        // A product is bound by memory, so this takes about as long as a factorisation.
        budget: Budget::Work((n as f64).powi(3) / 12.0),
        is_trial: given.has_start,
        ..PROJECTION
    };
    let is_large = n >= LARGE_DENSE && problem.row_count() == n;
    let suits_lemke = positive >= MOSTLY_POSITIVE
        && !given.has_start
        && problem.lower().iter().all(|bound| bound.is_finite());
    let pivots_from_start = match given.purpose {
        Purpose::Answer => given.has_start,
        Purpose::Step => !is_tiny,
        Purpose::Correction => false,
    };
    applying([
        (has_positive_diagonal && is_large, projection),
        (pivots_from_start, WARM_PIVOTING),
        (
            has_positive_diagonal && !pivots_from_start,
            PRINCIPAL_PIVOTING,
        ),
        (suits_lemke && is_tiny, LEMKE),
        (
            suits_lemke && !is_tiny && n < LARGE_DENSE && !has_positive_diagonal,
            PIVOTING_PATH,
        ),
    ])
}

/// The attempts that go straight for the active set, cheapest first. Those from a start come before
/// all that a cold solve does, so a start cannot make the outcome worse.
pub(super) fn steps(problem: &Problem, diagnosis: &Diagnosis, given: Given) -> Vec<Entry> {
    let has_start = given.has_start;
    let is_nearly_dominant = diagnosis.dominance(problem).is_nearly_dominant();
    let is_scalable = !is_nearly_dominant && diagnosis.may_be_dominant(problem);
    let is_directed = diagnosis.is_directed(problem);
    let has_z_pattern = diagnosis.has_z_pattern(problem);
    let is_tridiagonal = given.has_auto_backend
        && is_nearly_dominant
        && has_z_pattern
        && tridiagonal::fits(problem, diagnosis.pattern.half_bandwidth(problem));
    let tries_projection = given.tries_iterations(problem, &diagnosis.pattern)
        && !(is_nearly_dominant || is_scalable || diagnosis.pattern.is_dense())
        && diagnosis.dominance(problem).has_positive_diagonal()
        && diagnosis.is_symmetric(problem);

    let mut entries = applying([
        (is_tridiagonal, TRIDIAGONAL),
        (has_start && is_directed, WARM_MARCHING),
        (is_directed, MARCHING),
        (has_start && is_scalable, SCALED_WARM),
        (tries_projection, WARM_PROJECTION),
        (has_start, WARM),
        (is_nearly_dominant, DOMINANT),
        (is_scalable, SCALED_DOMINANT),
    ]);
    if !is_nearly_dominant && !is_scalable {
        entries.extend(iterative(problem, diagnosis, given));
    }
    entries.extend((!is_directed && has_z_pattern).then_some(LATE_MARCHING));
    entries.extend(if_dominant(CONTRACTION, problem, diagnosis));
    entries
}

/// The attempts by Krylov methods on a matrix that is not dominant, if factors would be costly.
/// They give way as soon as they are measured to be slower than those.
fn iterative(problem: &Problem, diagnosis: &Diagnosis, given: Given) -> Vec<Entry> {
    let has_fields = diagnosis.fields(problem).is_some();
    if !given.has_auto_backend {
        return applying([(has_fields, ELASTIC)]);
    }
    if diagnosis.pattern.is_dense() || !diagnosis.has_large_separator(problem) {
        return Vec::new();
    }
    match (has_few_choices(problem), has_fields) {
        (true, true) => vec![ELASTIC.against(Rival::Condensation)],
        (false, true) => vec![ELASTIC.against(Rival::Path), PROJECTION],
        (true, false) if diagnosis.is_symmetric(problem) => vec![Entry {
            budget: Budget::Eliminations(2),
            ..PROJECTION
        }],
        (false, false) if diagnosis.is_symmetric(problem) => {
            vec![FIRST_PROJECTION, AFTER_PROJECTION, PROJECTION]
        }
        (true, false) => vec![ITERATIVE.against(Rival::Condensation)],
        (false, false) => vec![ITERATIVE.against(Rival::Path)],
    }
}

/// Whether steps with the factors of an earlier solve would have cost less than the iteration that
/// was `made`, and that has led from the `start` to `x`. Large factors would take too long to pay.
pub(super) fn steps_are_cheaper(
    problem: &Problem,
    diagnosis: &Diagnosis,
    made: &Attempt,
    (start, x): (&[f64], &[f64]),
) -> bool {
    let is_free = |x: &[f64], i: usize| problem.lower()[i] < x[i] && x[i] < problem.upper()[i];
    let changes = (0..x.len()).filter(|&i| is_free(start, i) != is_free(x, i));
    matches!(made.strategy, Strategy::Sweeps | Strategy::Projection)
        && made.work > PASSES_WITH_KEPT_FACTORS * problem.matrix().nnz() as f64
        && problem.row_count() == problem.variables()
        && !diagnosis.dominance(problem).is_nearly_dominant()
        && changes.count() <= FEW_CHANGES
        && !diagnosis.has_large_separator(problem)
}

/// The smaller problems to solve before the [`steps`].
pub(super) fn forms_before(problem: &Problem, diagnosis: &Diagnosis, given: Given) -> Vec<Form> {
    let is_dominant = diagnosis.dominance(problem).is_nearly_dominant();
    let is_condensed = given.has_auto_backend && given.is_condensed && has_few_choices(problem);
    applying([
        // Parts that are all nearly dominant are solved together, by steps that suit each of them.
        (!is_dominant, Form::Parts),
        (given.has_auto_backend, Form::WithoutBorder),
        (is_condensed, Form::Condensed),
    ])
}

/// Those to solve if the steps have failed.
pub(super) fn forms_after(problem: &Problem, diagnosis: &Diagnosis, given: Given) -> Vec<Form> {
    let is_dominant = diagnosis.dominance(problem).is_nearly_dominant();
    let condenses = given.has_auto_backend
        && !given.is_condensed
        && problem.variables() >= FEWEST_SPARSE
        && !diagnosis.pattern.is_dense()
        && !diagnosis.pattern.is_narrow(problem)
        && has_few_choices(problem);
    applying([(is_dominant, Form::Parts), (condenses, Form::Condensed)])
}

/// The attempt that follows a nested run, if one `has_run` and left a point with a small
/// `residual`.
pub(super) fn polish(has_run: bool, residual: Option<Residual>) -> &'static [Entry] {
    let is_near = residual.is_some_and(|residual| residual.backward <= NEAR);
    if has_run && is_near { &[POLISH] } else { &[] }
}

/// The attempts after the [`steps`], most of which follow a path.
pub(super) fn paths(problem: &Problem, diagnosis: &Diagnosis, given: Given) -> Vec<Entry> {
    let has_start = given.has_start;
    let is_nearly_dominant = diagnosis.dominance(problem).is_nearly_dominant();
    let has_positive_diagonal = diagnosis.dominance(problem).has_positive_diagonal();
    let is_square = problem.row_count() == problem.variables();
    let is_sparse = given.has_auto_backend && !is_nearly_dominant && !diagnosis.pattern.is_dense();
    let has_costly_steps =
        is_sparse && problem.variables() >= FEWEST_SPARSE && !diagnosis.pattern.is_narrow(problem);
    let has_had_projection = has_costly_steps && diagnosis.has_large_separator(problem);
    applying([
        (!is_nearly_dominant, START),
        (
            has_costly_steps && diagnosis.is_saddle_point(problem),
            SADDLE_POINT,
        ),
        (has_start, WARM.without_idle()),
        (true, ENTROPY.without_idle()),
        (true, BARRIER.without_idle()),
        (true, CERTIFICATE.without_idle()),
        (has_positive_diagonal, ENTROPY),
        (
            has_costly_steps && is_square && has_positive_diagonal && !has_had_projection,
            SEMIDEFINITE_PROJECTION,
        ),
        (true, BARRIER.avoiding_pivoting()),
        (true, CERTIFICATE.avoiding_pivoting()),
    ])
}

/// The [`paths`] that seek a solution of the whole problem, and one path of pivots on a tiny one.
pub(super) fn brief_paths(problem: &Problem, diagnosis: &Diagnosis, given: Given) -> Vec<Entry> {
    let mut entries = paths(problem, diagnosis, given);
    entries.retain(|entry| {
        entry.variant == Variant::Whole && entry.algorithm != Algorithm::Certificate
    });
    entries.extend((problem.row_count() <= TINY_TABLEAU).then_some(LEMKE));
    entries
}

/// Whether to give up the problem of a Newton step after this attempt of its [`opening`]. After a
/// ray it is unlikely to have a solution near its start. A larger proximal term then gives a step
/// for less than other methods cost, unless the problem is tiny.
pub(super) fn ends_step(problem: &Problem, given: Given, made: &Attempt) -> bool {
    given.purpose == Purpose::Step
        && made.cause == Some(RAY.0)
        && problem.row_count() > TINY_TABLEAU
}

/// The attempts after the [`paths`], with other starts and scalings.
pub(super) fn last_resorts(problem: &Problem) -> Vec<Entry> {
    let is_square = problem.row_count() == problem.variables();
    applying([
        (true, BARRIER.eased()),
        (true, CERTIFICATE.eased()),
        (is_square, DESCENT),
        (true, ILL_CONDITIONED_BARRIER.avoiding_pivoting()),
        (true, RUIZ_BARRIER),
        (true, SLIGHT_CERTIFICATE),
        (true, ANCHORED_BARRIER),
        (true, RUIZ_CERTIFICATE),
        (lemke::Options::default().admit(problem), PIVOTING),
    ])
}

/// The attempts of a `method` that the user has named. One from a start comes first, as in
/// [`steps`].
pub(super) fn named(
    method: Method,
    problem: &Problem,
    diagnosis: &Diagnosis,
    given: Given,
) -> Vec<Entry> {
    let warm_then_cold = |entry: Entry| {
        applying([
            (given.has_start, entry.named().with_start()),
            (true, entry.named()),
        ])
    };
    match method {
        Method::Auto | Method::Paper => Vec::new(),
        _ if problem.variables() == 0 => vec![START],
        Method::ActiveSet => warm_then_cold(DOMINANT),
        Method::Marching if diagnosis.may_be_game(problem) => {
            vec![
                if_dominant(GAME, problem, diagnosis)
                    .unwrap_or(MARCHING)
                    .named(),
            ]
        }
        Method::Marching => warm_then_cold(MARCHING),
        Method::Projection => vec![PROJECTION.named()],
        Method::PrincipalPivoting => vec![PRINCIPAL_PIVOTING.named()],
        Method::Pivoting => vec![START.with_start(), PIVOTING.named()],
        // A path cannot begin at a solution, where μ would be 0.
        Method::Entropy => [vec![START.with_start()], warm_then_cold(ENTROPY)].concat(),
        // Its other starts and scalings follow one another as they do in the whole plan.
        Method::Barrier => {
            let is_interior = |entry: &Entry| {
                matches!(
                    entry.algorithm,
                    Algorithm::InteriorPoint(_) | Algorithm::Certificate
                )
            };
            let paths = paths(problem, diagnosis, given)
                .into_iter()
                .chain(last_resorts(problem))
                .filter(is_interior);
            [START.with_start()].into_iter().chain(paths).collect()
        }
    }
}

fn applying<T>(candidates: impl IntoIterator<Item = (bool, T)>) -> Vec<T> {
    candidates
        .into_iter()
        .filter(|(applies, _)| *applies)
        .map(|(_, entry)| entry)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::models::Family;

    /// The attempts on the whole problem.
    fn strategies(problem: &Problem, has_start: bool) -> Vec<Strategy> {
        let given = Given {
            has_start,
            ..Given::COLD
        };
        let diagnosis = Diagnosis::new(problem);
        let entries = [steps, paths]
            .into_iter()
            .flat_map(|plan| plan(problem, &diagnosis, given))
            .chain(last_resorts(problem));
        entries
            .filter(|entry| entry.variant == Variant::Whole)
            .map(|entry| entry.algorithm.strategy())
            .collect()
    }

    #[test]
    fn the_first_attempts_follow_from_the_matrix() {
        let skew = sprs::CsMat::new((2, 2), vec![0, 1, 2], vec![1, 0], vec![-1.0, 1.0]);
        let program = Problem::lcp(skew, vec![1.0, -1.0]).unwrap();
        assert_eq!(
            strategies(&Family::Hjb.build(9).unwrap(), false)[0],
            Strategy::ActiveSet
        );
        assert_eq!(
            strategies(&Family::Plate.build(9).unwrap(), false)[..2],
            [Strategy::Start, Strategy::Entropy]
        );
        assert_eq!(
            strategies(&program, false)[..2],
            [Strategy::Start, Strategy::Barrier]
        );
    }

    #[test]
    fn pivots_open_on_a_sparse_matrix_only_if_it_is_small() {
        let given = Given {
            has_start: true,
            start_passes: true,
            ..Given::COLD
        };
        let counts = [45, 46].map(|size| {
            let plate = Family::Plate.build(size).unwrap();
            opening(&plate, &Diagnosis::new(&plate), given).len()
        });
        assert_eq!(counts, [1, 0]);
    }

    #[test]
    fn a_start_only_adds_to_the_plan_and_pivoting_needs_a_small_problem() {
        let plate = Family::Plate.build(9).unwrap();
        assert_eq!(
            strategies(&plate, true),
            [
                &[Strategy::Projection, Strategy::ActiveSet],
                &strategies(&plate, false)[..]
            ]
            .concat()
        );
        assert!(strategies(&plate, false).contains(&Strategy::Pivoting));
        assert!(
            !strategies(&Family::Plate.build(70).unwrap(), false).contains(&Strategy::Pivoting)
        );
    }
}
