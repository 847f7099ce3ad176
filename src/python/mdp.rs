//! Decision processes and games, which are solved on NumPy's own arrays.

use std::sync::Mutex;

use numpy::{IntoPyArray, PyArray1, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::convert::{self, Compact, Floats, Indices, invalid, unlocked};
use super::{interrupt, report};
use crate::driver::Settings;
use crate::models::{
    DecisionSolver, Goal, Horizon, ModelError, Pairs, Policy, Transitions, Triples, check_discount,
};
use crate::sparse::Rows;

/// The state, the reward and the transitions of each pair, and whether the rewards are costs.
type Process<'py> = (Indices<'py>, Floats<'py>, Compact<'py>, bool);

/// The state, the move and the reply, the reward and the transitions of each triple.
type Game<'py> = (
    (Indices<'py>, Indices<'py>, Indices<'py>),
    Floats<'py>,
    Compact<'py>,
);

/// The validated pairs of a process, whose transitions are `stored` so.
fn pairs<'a, 'b>(
    (states, rewards, transitions, minimize): &'a Process<'_>,
    stored: impl FnOnce(Rows<'a>) -> Transitions<'b>,
) -> PyResult<Pairs<'b>> {
    let goal = if *minimize { Goal::Min } else { Goal::Max };
    let transitions = stored(convert::rows(transitions)?);
    Pairs::new(
        &convert::indices(states)?,
        rewards.as_slice()?,
        transitions,
        goal,
    )
    .map_err(invalid)
}

/// The discount that is common to the `pairs`, given one for all or one for each.
fn discount(pairs: &mut Pairs<'_>, discounts: &Floats<'_>) -> PyResult<f64> {
    match *discounts.as_slice()? {
        [discount] => check_discount(discount).map(|()| discount),
        ref each => pairs.discount_each(each),
    }
    .map_err(invalid)
}

/// Lets `solve` work without the GIL.
fn run<T: Send>(
    settings: &Bound<'_, PyDict>,
    solve: impl FnOnce(&Settings) -> Result<T, ModelError> + Send,
) -> PyResult<T> {
    let py = settings.py();
    let settings = convert::settings(settings)?;
    interrupt::run(py, &settings, || solve(&settings))?.map_err(invalid)
}

fn integers<'py>(py: Python<'py>, values: &[usize]) -> Bound<'py, PyArray1<i64>> {
    PyArray1::from_iter(py, values.iter().map(|&value| value as i64))
}

fn of_policy(py: Python<'_>, policy: Policy) -> PyResult<Bound<'_, PyDict>> {
    let fields = report::of_run(py, policy.status, &policy.report)?;
    fields.set_item("v", policy.values.into_pyarray(py))?;
    if let Some(bias) = policy.bias {
        fields.set_item("bias", bias.into_pyarray(py))?;
    }
    fields.set_item("pairs", integers(py, &policy.pairs))?;
    Ok(fields)
}

#[pyfunction]
pub(super) fn solve_mdp<'py>(
    process: Process<'_>,
    discounts: Floats<'_>,
    settings: &Bound<'py, PyDict>,
) -> PyResult<Bound<'py, PyDict>> {
    let mut pairs = pairs(&process, Transitions::Borrowed)?;
    let discount = discount(&mut pairs, &discounts)?;
    let policy = run(settings, |settings| Ok(pairs.solve(discount, settings)?))?;
    of_policy(settings.py(), policy)
}

#[pyfunction]
pub(super) fn solve_average_mdp<'py>(
    process: Process<'_>,
    settings: &Bound<'py, PyDict>,
) -> PyResult<Bound<'py, PyDict>> {
    let pairs = pairs(&process, Transitions::Borrowed)?;
    let policy = run(settings, |settings| pairs.solve_average(settings))?;
    of_policy(settings.py(), policy)
}

/// `sigma` holds the user's `actions`, which take the place of the pairs without another table.
#[pyfunction]
pub(super) fn solve_finite_mdp<'py>(
    process: Process<'_>,
    actions: Indices<'_>,
    discounts: Floats<'_>,
    horizon: (usize, Option<Floats<'_>>, bool),
    settings: &Bound<'py, PyDict>,
) -> PyResult<Bound<'py, PyDict>> {
    let py = settings.py();
    let mut pairs = pairs(&process, Transitions::Borrowed)?;
    let discount = discount(&mut pairs, &discounts)?;
    let (periods, terminal, first_period_only) = horizon;
    let mut horizon = Horizon::new(periods);
    if let Some(terminal) = terminal {
        horizon = horizon.with_terminal(terminal.to_vec()?);
    }
    if first_period_only {
        horizon = horizon.first_period_only();
    }
    let schedule = run(settings, |settings| {
        pairs.solve_finite(discount, &horizon, settings)
    })?;
    let actions = actions.as_slice()?;
    let sigma: Vec<i64> = schedule
        .pairs
        .into_iter()
        .map(|pair| actions[pair])
        .collect();
    let states = schedule.states;
    let shape = |length: usize| [length / states.max(1), states];
    let (of_values, of_sigma) = (shape(schedule.values.len()), shape(sigma.len()));
    let fields = report::of_run(py, schedule.status, &schedule.report)?;
    fields.set_item("v", schedule.values.into_pyarray(py).reshape(of_values)?)?;
    fields.set_item("sigma", sigma.into_pyarray(py).reshape(of_sigma)?)?;
    Ok(fields)
}

#[pyfunction]
pub(super) fn solve_game<'py>(
    game: Game<'_>,
    discounts: Floats<'_>,
    settings: &Bound<'py, PyDict>,
) -> PyResult<Bound<'py, PyDict>> {
    let ((states, moves, replies), rewards, transitions) = &game;
    let [states, moves, replies] = [states, moves, replies].map(convert::indices);
    let transitions = Transitions::Borrowed(convert::rows(transitions)?);
    let triples = Triples::new(
        [states?, moves?, replies?],
        rewards.as_slice()?,
        transitions,
    );
    let mut triples = triples.map_err(invalid)?;
    let discount = discount(&mut triples.pairs, &discounts)?;
    let solution = run(settings, |settings| Ok(triples.solve(discount, settings)?))?;
    let py = settings.py();
    let fields = report::of_run(py, solution.status, &solution.report)?;
    fields.set_item("v", solution.values.into_pyarray(py))?;
    fields.set_item("sigma", integers(py, &solution.sigma))?;
    fields.set_item("tau", integers(py, &solution.tau))?;
    Ok(fields)
}

#[pyclass(module = "pyvlcp._native")]
pub(super) struct MdpSolver {
    inner: Mutex<DecisionSolver>,
    settings: Settings,
}

#[pymethods]
impl MdpSolver {
    #[new]
    fn new(
        process: Process<'_>,
        discounts: Floats<'_>,
        settings: &Bound<'_, PyDict>,
    ) -> PyResult<Self> {
        let mut pairs = pairs(&process, |rows| Transitions::Owned(rows.to_csr()))?;
        let discount = discount(&mut pairs, &discounts)?;
        let settings = convert::settings(settings)?;
        let inner = DecisionSolver::new(pairs, discount, settings.clone())
            .map_err(invalid)?
            .into();
        Ok(Self { inner, settings })
    }

    fn update(&mut self, rewards: Floats<'_>) -> PyResult<()> {
        unlocked(&mut self.inner)
            .update_rewards(rewards.as_slice()?)
            .map_err(invalid)
    }

    fn solve<'py>(
        &mut self,
        py: Python<'py>,
        start: Option<Floats<'_>>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let inner = unlocked(&mut self.inner);
        if let Some(start) = start {
            inner.set_start(start.as_slice()?).map_err(invalid)?;
        }
        of_policy(
            py,
            interrupt::run(py, &self.settings, || inner.solve())?.map_err(invalid)?,
        )
    }
}
