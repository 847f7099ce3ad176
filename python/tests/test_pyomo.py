import io
import logging
import os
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
def test_a_nonlinear_row_is_solved_with_the_rest(is_named):
    model = transport(5.0)
    model.y = pyo.Var()
    model.square = pyo.Expression(expr=model.y**2)
    model.bent = Complementarity(expr=complements((model.square if is_named else model.y**2) >= 4, model.y >= 0))
    assert pyo.SolverFactory("vlcp").solve(model).solver.termination_condition == "optimal"
    assert model.y.value == pytest.approx(2)
    assert sum(COST[route] * x.value for route, x in model.x.items()) == pytest.approx(least_cost(5.0), rel=1e-9)


@pytest.mark.parametrize("name", ["vlcp", "path"])
def test_kinks_and_branches_are_solved_from_variables_without_values(name):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1, 2])
    m.rate = pyo.Constraint(expr=pyo.Expr_if(m.x[0] <= 1, m.x[0], m.x[0] ** 2) == 9)
    m.gap = Complementarity(expr=complements(m.x[1] >= 0, m.x[1] >= abs(1 - m.x[0])))
    m.log = pyo.Constraint(expr=pyo.log(m.x[2]) == m.x[1])
    assert pyo.SolverFactory(name, executable=executable()).solve(m).solver.termination_condition == "optimal"
    assert [x.value for x in m.x.values()] == pytest.approx([3, 2, np.exp(2)])


def test_a_nonlinear_failure_names_the_condition():
    m = pyo.ConcreteModel()
    m.y = pyo.Var()
    m.bent = Complementarity(expr=complements(m.y >= 0, -1 - m.y**2 >= 0))
    condition, message = failure(m)
    assert condition != "optimal" and "worst in constraint `bent`" in message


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
        subprocess.run([sys.executable, "-c", script], check=True, env=os.environ | {"PATH": ""})


def duopoly(condition=lambda x, margin: complements(x >= 0, margin >= 0), **variable):
    """Its answer is (1, 1)."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], **variable)
    m.pair = Complementarity([0, 1], rule=lambda m, i: condition(m.x[i], 2 * m.x[i] + m.x[1 - i] - 3))
    return m


def answer(model):
    assert pyo.SolverFactory("vlcp").solve(model).solver.termination_condition == "optimal"
    return pytest.approx([x.value for x in model.x.values()])


def failure(model, name="vlcp"):
    solver = pyo.SolverFactory(name, executable=executable())
    told = solver.solve(model, load_solutions=False, symbolic_solver_labels=name != "vlcp").solver
    assert not any(helper in told.message for helper in (".bv", ".v`", ".bc", ".c`", ".e`"))
    return told.termination_condition, told.message


WAYS = [
    lambda x, margin: complements(x >= 0, margin >= 0),
    lambda x, margin: complements(-margin <= 0, x >= 0),
    lambda x, margin: complements(2 * x >= 0, margin >= 0),
    lambda x, margin: complements(-margin <= 0, -x <= 0),
    lambda x, margin: complements(pyo.inequality(0, x, 9), margin),
    lambda x, margin: complements(margin, pyo.inequality(0, 3 * x, 9)),
    lambda x, margin: complements(margin == 0, x),
]


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(("level", "other"), [(0, 1.5), (2, 0.5)])
def test_a_fixed_variable_switches_its_condition_off(way, level, other):
    model = duopoly(way)
    model.x[0].fix(level)
    assert answer(model) == [level, other]
    model.x[1].fix(7)
    assert answer(model) == [level, 7]
    model.x.unfix()
    assert answer(model) == [1, 1]


def test_a_fixed_variable_leaves_the_condition_of_its_multiplier_on():
    model = duopoly()
    model.rent = pyo.Var()
    model.cap = Complementarity(expr=complements(model.rent >= 0, model.x[0] <= 5))
    model.x[0].fix(2)
    assert answer(model) == [2, 0.5] and model.rent.value == 0


@pytest.mark.parametrize("scale", [lambda v: v, lambda v: 2 * v])
def test_a_fixed_variable_beside_a_free_one_is_a_parameter_unless_an_equation_settles_that(scale):
    model = duopoly()
    model.price = pyo.Var(initialize=5)
    model.price.fix()
    model.surplus = pyo.Var()
    model.market = Complementarity(expr=complements(scale(model.surplus) >= 0, scale(model.price) >= 0))
    assert answer(model) == [1, 1] and model.surplus.value == 0
    model.balance = pyo.Constraint(expr=model.surplus == model.x[0] - model.price)
    assert answer(model) == [1, 1] and model.surplus.value == pytest.approx(-4)


@pytest.mark.parametrize(("lower", "upper", "level"), [(0, 0.5, 0.5), (2, 3, 2), (0, 3, 1)])
def test_a_two_sided_condition_holds_on_either_side(lower, upper, level):
    for scale in (1, 2):
        model = duopoly(
            lambda x, margin, k=scale: complements(pyo.inequality(k * lower, x if k == 1 else k * x, k * upper), margin)
        )
        assert answer(model) == [level, level]


def test_an_upper_limit_tightens_a_looser_bound():
    assert answer(duopoly(lambda x, margin: complements(x <= 0.5, margin <= 0), bounds=(None, 8))) == [0.5, 0.5]


@pytest.mark.parametrize("way", WAYS)
def test_the_model_is_left_as_it_was(way, caplog):
    def printed(model):
        text = io.StringIO()
        model.x.set_values({0: 0, 1: 0})
        model.pprint(text)
        return text.getvalue()

    model = duopoly(way, initialize=0)
    before = printed(model)
    with caplog.at_level(logging.WARNING):
        assert answer(model) == [1, 1] and answer(model.clone()) == [1, 1] and answer(model) == [1, 1]
    assert printed(model) == before and not caplog.text


def test_the_model_is_left_as_it_was_after_an_error():
    model = duopoly()
    with pytest.raises(ValueError, match="no_such_keyword"):
        pyo.SolverFactory("vlcp").solve(model, no_such_keyword=1)
    assert model.x[0].lb is None and model.pair[0].active and len(list(model.component_objects())) == 2


def test_what_settles_nothing_leaves_the_model_square():
    model = duopoly()
    model.unused = pyo.Var(bounds=(2, 3))
    model.share = pyo.Var([0, 1], initialize={0: 0.1, 1: 0.2})
    model.share.fix()
    model.total = pyo.Constraint(expr=sum(model.share.values()) == 0.3)
    model.tight = pyo.Constraint(expr=model.x[0] + model.x[1] <= 2)
    model.loose = pyo.Constraint(expr=pyo.inequality(-5, model.x[0] + model.unused, 5))
    assert answer(model) == [1, 1]

    model.share[0].fix(0.2)
    status, message = failure(model)
    assert status == "infeasible" and "`total` is violated by 1.00e-1" in message


@pytest.mark.parametrize("name", ["vlcp", "path", "pathampl"])
def test_messages_name_what_the_user_wrote(name):
    capped = duopoly()
    capped.cap = pyo.Constraint(expr=capped.x[0] <= 0.75)
    status, message = failure(capped, name)
    assert status != "optimal" and "`cap` by 2.50e-1" in message

    clash = duopoly(lambda x, margin: complements(2 * x >= 0, margin >= 0))
    clash.y = pyo.Var()
    clash.small = Complementarity(expr=complements(clash.y >= 0, clash.x[0] <= -1))
    status, message = failure(clash, name)
    assert status == "infeasible" and "`small`" in message and "`pair[1]`" not in message

    loose = duopoly()
    loose.y = pyo.Var()
    loose.z = pyo.Var()
    loose.sum = pyo.Constraint(expr=loose.y + loose.z == loose.x[0])
    assert "not square" in failure(loose, name)[1]

    crowded = duopoly()
    crowded.sum = pyo.Constraint(expr=sum(crowded.x.values()) == 3)
    message = failure(crowded, name)[1]
    assert "breaks" in message and "more equations than variables" in message


def test_a_further_bound_that_holds_a_variable_gives_a_warning(caplog):
    assert answer(duopoly(bounds=(0, 5))) == [1, 1] and not caplog.text
    assert answer(duopoly(bounds=(0, 0.5))) == [0.5, 0.5]
    assert "`pair[0]` by 1.50e0 (on the upper bound of variable `x[0]`)" in caplog.text


def test_rounding_in_a_constant_row_is_named_and_excused():
    model = duopoly()
    model.rent = pyo.Var()
    model.limit = Complementarity(expr=complements(model.rent >= 0, 0 * model.x[0] + 0.3 - (0.1 + 0.2) >= 0))
    status, message = failure(model)
    assert status == "infeasible" and "`limit` is violated by 5.55e-17" in message and "absolute_tolerance" in message
    pyo.SolverFactory("vlcp").solve(model, options={"absolute_tolerance": 1e-14})
    assert [x.value for x in model.x.values()] == pytest.approx([1, 1])


def test_a_real_objective_stays_refused():
    model = duopoly()
    model.profit = pyo.Objective(expr=model.x[0])
    assert "objective `profit` is not constant" in failure(model)[1]


@pytest.mark.parametrize("name", ["vlcp", "path"])
def test_the_options_of_the_driver_of_path_are_taken_after_an_empty_one(name):
    solver = pyo.SolverFactory(name, executable=executable())
    options = {"logfile": "", "majiterlim": 1, "optfile": "my options", "timelim": 60, "convtol": 1e-9, "outlev": 0}
    told = solver.solve(transport(5.0), options=options, load_solutions=False).solver
    assert told.termination_condition == "maxIterations" and told.message.count("has no meaning") == 2


def test_a_side_with_a_zero_coefficient_needs_no_value():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var()
    m.zero = pyo.Param(initialize=0, mutable=True)
    m.first = Complementarity(expr=complements(m.x >= 0 * m.y, m.x - 2 >= m.zero * m.y))
    m.second = Complementarity(expr=complements(m.y >= 0, m.y >= 1))
    m.idle = pyo.Constraint(expr=m.zero * m.y == 0)
    pyo.SolverFactory("vlcp").solve(m)
    assert (m.x.value, m.y.value) == pytest.approx((2, 1))


def test_a_name_that_is_not_ascii_comes_back_in_any_locale():
    script = """
import pyomo.environ as pyo, pyvlcp
from pyomo.mpec import Complementarity, complements
m = pyo.ConcreteModel()
m.x = pyo.Var(bounds=(0, 2))
m.c = Complementarity(["Z\\xfcrich"], rule=lambda m, _: complements(m.x >= 0, m.x - 5 >= 0))
assert "Z\\xfcrich" in pyo.SolverFactory("vlcp").solve(m).solver.message and m.x.value == 2
"""
    plain = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    subprocess.run([sys.executable, "-c", script], check=True, env=os.environ | plain)


def test_an_old_pyomo_does_not_break_the_import():
    script = (
        "import pyomo.environ, pyomo.core.base.block as b; del b.BlockData; import pyvlcp; pyvlcp.solve([[1]], [1])"
    )
    assert "6.7.2" in subprocess.run([sys.executable, "-c", script], check=True, capture_output=True, text=True).stderr


@pytest.mark.parametrize("seed", range(10))
def test_every_market_may_clear_although_walras_law_implies_one(seed):
    random, goods, people = np.random.default_rng(seed), range(4), range(3)
    taste, owned = random.dirichlet(np.ones(4), 3), 10 * random.random((3, 4))
    m = pyo.ConcreteModel()
    m.price = pyo.Var(goods, within=pyo.PositiveReals, initialize=1)
    m.bought = pyo.Var(people, goods, within=pyo.PositiveReals, initialize=1)
    m.income = pyo.Var(people, initialize=1)
    m.price[0].fix(1)
    m.earn = pyo.Constraint(people, rule=lambda _, h: m.income[h] == sum(owned[h, g] * m.price[g] for g in goods))
    m.buy = pyo.Constraint(people, goods, rule=lambda _, h, g: m.price[g] * m.bought[h, g] == taste[h, g] * m.income[h])
    m.market = pyo.Constraint(goods, rule=lambda _, g: sum(m.bought[h, g] for h in people) == owned[:, g].sum())
    assert pyo.check_optimal_termination(pyo.SolverFactory("vlcp").solve(m))
    price = np.array([m.price[g].value for g in goods])
    np.testing.assert_allclose(taste.T @ (owned @ price), price * owned.sum(axis=0), rtol=1e-8)
