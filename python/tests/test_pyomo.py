import subprocess
import sys

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.mpec import Complementarity, complements
from scipy.optimize import linprog

import pyvlcp
from pyvlcp.pyomo import executable

PLANTS, MARKETS = range(30), range(40)
RANDOM = np.random.default_rng(0)
COST = RANDOM.uniform(1, 9, (len(PLANTS), len(MARKETS)))
DEMAND = RANDOM.uniform(1, 5, len(MARKETS))


def transport(capacity, exact_demand=False):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(PLANTS, MARKETS, within=pyo.NonNegativeReals)
    m.rent = pyo.Var(PLANTS, within=pyo.NonNegativeReals)
    m.price = pyo.Var(MARKETS, within=pyo.NonNegativeReals)
    m.profit = Complementarity(
        PLANTS, MARKETS, rule=lambda m, i, j: complements(m.rent[i] + COST[i, j] >= m.price[j], m.x[i, j] >= 0)
    )
    m.supply = Complementarity(PLANTS, rule=lambda m, i: complements(sum(m.x[i, :]) <= capacity, m.rent[i] >= 0))
    if exact_demand:
        m.demand = pyo.Constraint(MARKETS, rule=lambda m, j: sum(m.x[:, j]) == DEMAND[j])
    else:
        m.demand = Complementarity(MARKETS, rule=lambda m, j: complements(sum(m.x[:, j]) >= DEMAND[j], m.price[j] >= 0))
    return m


def least_cost(capacity):
    sent = np.kron(np.eye(len(PLANTS)), np.ones(len(MARKETS)))
    received = np.kron(np.ones(len(PLANTS)), np.eye(len(MARKETS)))
    return linprog(COST.ravel(), np.vstack([sent, -received]), np.r_[np.full(len(PLANTS), capacity), -DEMAND]).fun


@pytest.mark.parametrize("exact_demand", [False, True])
@pytest.mark.parametrize("name", ["vlcp", "path"])
def test_a_transport_equilibrium_is_the_optimum_of_its_linear_program(name, exact_demand):
    solver = pyo.SolverFactory(name, **({"executable": executable()} if name == "path" else {}))
    model = transport(5.0, exact_demand)
    results = solver.solve(model, options={"convergence_tolerance": 1e-11, "time_limit": 60})
    assert results.solver.termination_condition == pyo.TerminationCondition.optimal
    assert sum(COST[route] * x.value for route, x in model.x.items()) == pytest.approx(least_cost(5.0), rel=1e-9)


def test_too_little_capacity_is_infeasible():
    results = pyo.SolverFactory("vlcp").solve(transport(1.0), load_solutions=False)
    assert results.solver.termination_condition == pyo.TerminationCondition.infeasible


def test_a_limit_is_reported_and_an_unknown_option_only_warns(caplog):
    options = {"major_iteration_limit": 1, "crash_method": "none"}
    results = pyo.SolverFactory("vlcp").solve(transport(5.0), options=options, load_solutions=False)
    assert results.solver.termination_condition == pyo.TerminationCondition.maxIterations
    assert caplog.text.count("`crash_method` has no meaning") == 1


@pytest.mark.parametrize("is_named", [False, True])
def test_a_nonlinear_row_is_refused_by_its_name(caplog, is_named):
    model = transport(5.0)
    model.y = pyo.Var()
    model.square = pyo.Expression(expr=model.y**2)
    model.bent = Complementarity(expr=complements((model.square if is_named else model.y**2) >= 1, model.y >= 0))
    results = pyo.SolverFactory("vlcp").solve(model, symbolic_solver_labels=True, load_solutions=False)
    assert results.solver.status == pyo.SolverStatus.error
    assert "`bent.bc` is nonlinear" in caplog.text


def test_the_installed_command_is_the_whole_command(tmp_path):
    def run(*arguments):
        return subprocess.run([executable(), *arguments], capture_output=True, text=True, cwd=tmp_path)

    assert run("-v").stdout.strip() == pyvlcp.__version__
    assert run("generate", "hjb:9", "problem").returncode == 0
    solved = run("solve", "problem", "--verbose")
    assert solved.returncode == 0 and "solved" in solved.stdout and "trying" in solved.stderr
    assert run("solve", "missing").returncode == run("--no-such-flag").returncode == 2


def test_importing_the_package_loads_nothing_heavy_but_joins_a_loaded_pyomo():
    alone = "import sys, pyvlcp; assert not {'numpy', 'pyomo', 'petsc4py'} & set(sys.modules)"
    after = "import pyomo.environ as pyo, pyvlcp; assert pyo.SolverFactory('vlcp').available()"
    for script in (alone, after):
        subprocess.run([sys.executable, "-c", script], check=True, env={"PATH": ""})
