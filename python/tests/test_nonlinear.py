import multiprocessing
import os
import pickle
import signal
import threading
import time

import numpy as np
import pytest
import scipy.sparse as sp
from platforms import needs_fork, needs_kill

import pyvlcp


def bratu(n, strength=3.0):
    laplacian = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(n, n), format="csr") * (n + 1) ** 2
    return (lambda u: laplacian @ u - strength * np.exp(u)), (lambda u: laplacian - sp.diags(strength * np.exp(u)))


def natural_residual(result, lower=0, upper=np.inf):
    return np.abs(np.clip(result.s, result.x - upper, result.x - lower)).max()


@pytest.mark.parametrize("n", [30, 700])
def test_every_form_of_jacobian_gives_the_same_answer(n):
    F, jacobian = bratu(n)
    exact = pyvlcp.solve_nonlinear(F, jacobian, np.zeros(n), upper=0.5)
    assert exact.status == "solved" and exact.x.max() == 0.5 and exact.jacobians <= 6
    assert exact.residual == natural_residual(exact, upper=0.5) <= 1e-6 and np.array_equal(exact.s, F(exact.x))

    def halves(u):
        entries = jacobian(u).tocoo()
        return sp.coo_array((np.tile(entries.data / 2, 2), (np.tile(entries.row, 2), np.tile(entries.col, 2))))

    for other in (lambda u: jacobian(u).toarray(), lambda u: jacobian(u).tocsc(), halves, None):
        assert pyvlcp.solve_nonlinear(F, other, np.zeros(n), upper=0.5).x == pytest.approx(exact.x, abs=1e-9)
    coloured = pyvlcp.solve_nonlinear(F, None, np.zeros(n), upper=0.5, sparsity=jacobian(exact.x))
    assert coloured.x == pytest.approx(exact.x, abs=1e-9) and coloured.evaluations <= 6 * coloured.jacobians


def test_one_variable_may_be_given_as_numbers():
    result = pyvlcp.solve_nonlinear(lambda x: x[0] ** 2 - 2, lambda x: 2 * x[0], 1)
    assert result.x == pytest.approx([2**0.5], rel=1e-12)
    assert pickle.loads(pickle.dumps(result)).jacobians == result.jacobians


def test_blocks_take_the_least_of_their_rows():
    def F(x):
        return [x[0] ** 2 - 4, x[0] - x[1], np.exp(x[1]) - 20]

    result = pyvlcp.solve_nonlinear(F, None, [1, 1], blocks=[2, 1])
    assert result.x == pytest.approx([np.log(20)] * 2) and list(result.active) == [2, 1]


@pytest.mark.parametrize("n", [3, 700])
@pytest.mark.parametrize("where", ["F", "jacobian", "callback"])
@pytest.mark.parametrize("raised", [LookupError("mine"), KeyboardInterrupt()])
def test_an_exception_comes_back_as_it_is(n, where, raised):
    given = dict(zip(("F", "jacobian"), bratu(n), strict=True), callback=lambda _: False)
    calls, works = [], given[where]

    def fails(argument):
        calls.append(argument)
        if len(calls) == 2:
            raise raised
        return works(argument)

    with pytest.raises(type(raised)) as caught:
        pyvlcp.solve_nonlinear(x0=np.zeros(n), **given | {where: fails})
    assert caught.value is raised and len(calls) == 2


def test_the_function_runs_on_this_thread_and_may_spoil_its_argument():
    F, jacobian = bratu(700)
    threads = set()

    def careless(u):
        threads.add(threading.get_ident())
        values = F(u)
        u[:] = np.nan
        return values

    assert pyvlcp.solve_nonlinear(careless, jacobian, np.zeros(700)).status == "solved"
    assert threads == {threading.get_ident()}


@needs_kill
def test_ctrl_c_and_the_time_limit_end_a_long_solve():
    def slow(x):
        time.sleep(0.002)
        return np.exp(-x)

    assert pyvlcp.solve_nonlinear(slow, None, np.ones(5000), time_limit=0.05).status == "time_limit"
    threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        pyvlcp.solve_nonlinear(slow, None, np.ones(5000))


def status_of_bratu(n):
    result = pyvlcp.solve_nonlinear(*bratu(n), np.zeros(n))
    assert pyvlcp.check_jacobian(*bratu(n), result.x)
    assert pyvlcp.nonlinear_sensitivity(*bratu(n), result.x).forward(dq=np.ones(n)).max() < 0
    return result.status


@needs_fork
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_process_solves_too():
    assert status_of_bratu(40_000) == "solved"
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(status_of_bratu, (40_000,)).get(60) == "solved"


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"F": [1, 2]}, "F must be a function"),
        ({"jacobian": np.eye(2)}, "jacobian must be a function"),
        ({"F": lambda x: [1, 2, 3]}, "`blocks` is needed"),
        ({"blocks": [2, 1]}, "F.x. has 2 values, but 3"),
        ({"blocks": [1, 1, 1]}, "blocks has 3 sizes"),
        ({"F": lambda x: x * 1j}, "real numbers"),
        ({"jacobian": lambda x: np.eye(3)}, "the Jacobian is 3 x 3, but 2 x 2"),
        ({"sparsity": np.ones((2, 3))}, "the pattern is 2 x 3"),
        ({"x0": [1, np.nan]}, "value 2 of start"),
        ({"lower": 3, "upper": 2}, "above its upper bound"),
        ({"method": "paper"}, "only linear problems"),
    ],
)
def test_bad_input_is_refused_with_its_cause(changes, cause):
    with pytest.raises(ValueError, match=cause):
        pyvlcp.solve_nonlinear(**{"F": lambda x: x - 5, "jacobian": None, "x0": [1, 2]} | changes)


def test_the_check_names_a_wrong_entry_and_a_missing_one():
    F, jacobian = bratu(500)
    x = np.linspace(0, 1, 500)
    assert pyvlcp.check_jacobian(F, jacobian, x)
    for place, value in (((40, 41), 7.0), ((300, 299), 0.0)):
        wrong = jacobian(x).tolil()
        wrong[place] = value
        found = pyvlcp.check_jacobian(F, lambda _, wrong=wrong: wrong, x)
        assert not found and (found.row, found.column, found.given) == (*place, value)
        assert found.estimated == pytest.approx(-(501**2)) and f"row {place[0] + 1}," in found.message


def test_sensitivity_agrees_with_a_second_solve():
    def solution(strength):
        return pyvlcp.solve_nonlinear(*bratu(50, strength), np.zeros(50), upper=0.6).x

    x = solution(3.0)
    sensitivity = pyvlcp.nonlinear_sensitivity(*bratu(50), x, upper=0.6)
    slope = sensitivity.forward(dq=-np.exp(x))
    assert slope == pytest.approx((solution(3 + 1e-5) - solution(3 - 1e-5)) / 2e-5, abs=1e-6)
    assert sensitivity.adjoint(np.ones(50)).q @ -np.exp(x) == pytest.approx(slope.sum())
    assert pickle.loads(pickle.dumps(sensitivity)).forward(dq=-np.exp(x)) == pytest.approx(slope)
    with pytest.raises(ValueError, match="does not solve"):
        pyvlcp.nonlinear_sensitivity(*bratu(50), x / 2, upper=0.6)


def test_a_path_is_followed_to_its_fold():
    load = [0.0]
    solver = pyvlcp.NonlinearSolver(lambda x: x - load[0] * np.exp(x), None, [0.0, 0.0], row_names=["left", "right"])
    path = solver.follow(lambda t: load.__setitem__(0, t), 0, 0.3)
    assert path.status == "solved" and path.parameters[-1] == load[0] == 0.3
    np.testing.assert_allclose(path.points * np.exp(-path.points), np.c_[path.parameters, path.parameters], atol=1e-9)
    path = solver.follow(lambda t: load.__setitem__(0, t), 0.3, 1)
    assert path.status == path.last.status == "stalled" and "row `left`" in path.message
    assert path.parameters[-1] == load[0] == pytest.approx(np.exp(-1), abs=1e-5)


def test_a_path_may_move_the_bounds_and_passes_exceptions_on():
    solver = pyvlcp.NonlinearSolver(lambda x: x**3 - 1, None, [2.0])
    assert solver.follow(lambda t: (3 * t, np.inf)).points[[0, -1], 0] == pytest.approx([1, 3])
    with pytest.raises(ZeroDivisionError):
        solver.follow(lambda t: 1 / 0)
    with pytest.raises(ValueError, match="None or"):
        solver.follow(lambda t: t)
    with pytest.raises(ValueError, match="names of the variables"):
        pyvlcp.solve_nonlinear(np.exp, None, [1.0, 2.0], variable_names=["x"])
