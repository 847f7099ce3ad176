import _thread
import copy
import logging
import multiprocessing
import pickle
import threading

import numpy as np
import pytest
import scipy.sparse as sp
from platforms import needs_fork

import pyvlcp

A = np.array([[4, -1, 0], [-1, 4, -1], [0, -1, 4]])
Q = np.array([-4, 3, -8])
X = [1.0, 0.0, 2.0]


def membrane(side):
    line = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(side, side))
    return sp.kronsum(line, line, format="csr"), np.sin(np.arange(side * side) * 7.0 / side**2)


def wide_indices():
    matrix = sp.csr_matrix(A)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)
    return matrix


@pytest.mark.parametrize(
    "matrix",
    [sp.csr_array(A).asformat(name) for name in ("csr", "csc", "coo", "lil", "dok", "dia", "bsr")]
    + [
        A,
        A.tolist(),
        A.astype(np.float32),
        np.asfortranarray(A),
        np.kron(A, np.ones((2, 2)))[::2, ::2],
        wide_indices(),
    ],
)
def test_any_form_of_matrix(matrix):
    result = pyvlcp.solve(matrix, Q)
    assert result.status == "solved"
    np.testing.assert_allclose(result.x, X)
    np.testing.assert_allclose(result.s, [0, 0, 0], atol=1e-14)


@pytest.mark.parametrize("q", [Q.tolist(), Q[:, None], np.repeat(Q, 2)[::2], sp.csr_matrix(Q), Q.astype(">f8")])
def test_any_form_of_vector(q):
    np.testing.assert_allclose(pyvlcp.solve(A, q).x, X)


def test_arguments_are_left_as_they_are():
    matrix = sp.csr_matrix(([1.0, 1.0, 1.0, 2.0], [1, 0, 0, 1], [0, 3, 4]), shape=(2, 2))
    q, x0 = np.array([-3.0, -2.0]), np.array([5.0, 5.0])
    np.testing.assert_allclose(pyvlcp.solve(matrix, q, x0=x0).x, [1, 1])
    assert (matrix.indices.tolist(), matrix.data.tolist()) == ([1, 0, 0, 1], [1, 1, 1, 2])
    assert (q.tolist(), x0.tolist()) == ([-3, -2], [5, 5])


def test_stacked_matrices_blocks_and_bounds():
    stacked = pyvlcp.solve([np.eye(2), sp.identity(2) * 2], [[-1, -3], [-4, -2]])
    assert (stacked.x.tolist(), stacked.active.tolist()) == ([2, 3], [2, 1])
    assert pyvlcp.solve([[1], [2]], [-1, -4], blocks=2).x.tolist() == [2]
    bounded = pyvlcp.solve(np.eye(3), [5, -5, 1], lower=[-2, 0, -np.inf], upper=3)
    assert (bounded.x.tolist(), bounded.active.tolist()) == ([-2, 3, -1], [0, -1, 1])


def test_infeasible_comes_with_a_certificate():
    result = pyvlcp.solve([[-1.0]], [-1.0])
    assert result.status == "infeasible" and result.certificate[0] > 0


@pytest.mark.parametrize(
    ("arguments", "settings", "cause"),
    [
        ((A, [1, 2]), {}, "q has 2 values"),
        ((A, [1, np.nan, 2]), {}, "NaN"),
        ((A * 1j, Q), {}, "complex"),
        ((A, ["a", "b", "c"]), {}, "real numbers"),
        (([[1, 2], [3]], [1, 2]), {}, "real numbers"),
        ((A[:, :2], Q), {}, "blocks"),
        ((A, Q, [1, 0, 2]), {}, "empty"),
        ((A, Q, [1, 0.5, 1.5]), {}, "whole"),
        ((A, Q, None, 2, 1), {}, "above its upper"),
        (([A, A], [Q]), {}, "2 vectors"),
        ((A, Q), {"backend": "lapack"}, "unknown back end"),
        ((A, Q), {"tolerence": 1e-9}, "tolerence"),
        ((A, Q), {"threads": -1}, "threads"),
    ],
)
def test_bad_input_names_its_cause(arguments, settings, cause):
    with pytest.raises(ValueError, match=cause):
        pyvlcp.solve(*arguments, **settings)


def test_updates_and_warm_starts():
    matrix, q = membrane(30)
    solver = pyvlcp.Solver(matrix, q)
    first = solver.solve()
    assert solver.solve().iterations == 0 < solver.solve(warm=False).iterations
    with pytest.raises(ValueError, match="q has"):
        solver.update(q=q[1:], lower=1.0)
    with pytest.raises(ValueError, match="pattern"):
        solver.update(N=matrix @ matrix)
    solver.update(N=2 * matrix, q=6 * q)
    np.testing.assert_allclose(solver.solve().x, 3 * first.x, atol=1e-7)
    solver.update(N=sp.identity(900), upper=1.0)
    np.testing.assert_allclose(solver.solve().x, np.clip(-6 * q, 0, 1))


def test_callback_stops_the_run_or_raises():
    result = pyvlcp.solve(*membrane(40), callback=lambda step: step.number == 2)
    assert (result.status, result.iterations) == ("interrupted", 2)
    with pytest.raises(ZeroDivisionError):
        pyvlcp.solve(*membrane(40), callback=lambda step: 1 / 0)


def test_ctrl_c_ends_the_solve():
    seen = []

    def press_ctrl_c(step):
        seen.append(step.number)
        if step.number == 1:
            _thread.interrupt_main()
        threading.Event().wait(0.5)

    with pytest.raises(KeyboardInterrupt):
        pyvlcp.solve(*membrane(40), callback=press_ctrl_c)
    assert len(seen) < pyvlcp.solve(*membrane(40)).iterations


def test_two_solves_run_at_once():
    meeting, statuses = threading.Barrier(2, timeout=60), []

    def meet(step):
        if step.number == 1:
            meeting.wait()

    def job():
        statuses.append(pyvlcp.solve(*membrane(20), callback=meet).status)

    threads = [threading.Thread(target=job) for _ in range(2)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert statuses == ["solved", "solved"]


def status_of_membrane(side):
    return pyvlcp.solve(*membrane(side)).status


@needs_fork
def test_solves_in_a_forked_process():
    assert status_of_membrane(120) == "solved"
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(status_of_membrane, [120]).get(60) == "solved"


@needs_fork
def test_a_solver_and_its_derivatives_work_after_fork():
    matrix, q = membrane(150)
    solver = pyvlcp.Solver(matrix, q)
    x, derivative = solver.solve().x, solver.sensitivity()
    gradient = derivative.adjoint(q).q

    def child():
        np.testing.assert_allclose(derivative.adjoint(q).q, gradient)
        solver.update(q=2 * q)
        np.testing.assert_allclose(solver.solve().x, 2 * x, atol=1e-4)
        np.testing.assert_allclose(solver.sensitivity().adjoint(q).q, gradient, atol=1e-6)

    process = multiprocessing.get_context("fork").Process(target=child, daemon=True)
    process.start()
    process.join(120)
    assert process.exitcode == 0
    assert solver.solve().status == "solved"


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_a_copy_has_the_data_the_settings_and_the_start(duplicate):
    solver = pyvlcp.Solver([A, 2 * A], [Q, 3 * Q], lower=-np.inf, backend="faer")
    solver.update(N=[2 * A, A], upper=2.5)
    fresh, x = duplicate(solver), solver.solve().x
    np.testing.assert_allclose(fresh.solve().x, x)
    assert fresh.solve(warm=False).backend == "faer"

    gradient = solver.sensitivity().adjoint([1, 2, 3]).q
    for derivative in (duplicate(solver).sensitivity(), duplicate(solver.sensitivity())):
        np.testing.assert_allclose(derivative.adjoint([1, 2, 3]).q, gradient)
    other = duplicate(solver)
    assert other.solve().iterations == 0
    other.update(q=[-Q, -Q])
    assert other.solve().x.tolist() != x.tolist() == solver.solve().x.tolist()


def test_a_warm_solve_sees_a_small_change_and_a_zero_load():
    solver = pyvlcp.Solver(np.eye(2), [-3e10, -2e-3])
    solver.solve()
    solver.update(q=[-3e10, -7e-3])
    np.testing.assert_allclose(solver.solve().x, [3e10, 7e-3])
    solver = pyvlcp.Solver(*membrane(20))
    solver.solve()
    solver.update(q=np.zeros(400))
    result = solver.solve()
    assert result.status == "solved" and not result.x.any()


def test_a_singular_active_system_raises():
    laplacian = [[0.3, -0.1, -0.2], [-0.1, 0.8, -0.7], [-0.2, -0.7, 0.9]]
    solver = pyvlcp.Solver(laplacian, [1, 0, -1], lower=-np.inf, estimate_error=True)
    result = solver.solve()
    assert (result.status, result.error_estimate) == ("solved", np.inf)
    with pytest.raises(ValueError, match="singular"):
        solver.sensitivity().adjoint([1, -1, 0])


def test_a_run_explains_itself(caplog):
    program = [[0, -1], [1, 0]], [2, -3]
    attempts = pyvlcp.solve(*program).attempts
    assert [(made.strategy, made.outcome) for made in attempts] == [("start", "stalled"), ("barrier", "solved")]
    assert "singular" in attempts[1].reason and attempts[1].iterations > 0 and attempts[1].seconds > 0
    assert not caplog.records
    with caplog.at_level(logging.INFO, logger="pyvlcp"):
        pyvlcp.solve(*program)
    assert "trying barrier" in caplog.text and "banded" not in caplog.text
    with caplog.at_level(logging.DEBUG):
        pyvlcp.solve(*program)
    assert "banded for 2 unknowns" in caplog.text


@pytest.mark.parametrize(
    "method, strategy",
    [("policy_iteration", "marching"), ("interior_point", "barrier"), ("projected_cg", "projection")]
    + [("lemke", "pivoting")]
    + [(name, name) for name in ("entropy", "active_set", "principal_pivoting")],
)
def test_a_method_can_be_named(method, strategy):
    result = pyvlcp.solve(*membrane(8), method=method)
    assert (result.status, result.attempts[-1].strategy) == ("solved", strategy)


def test_a_method_that_cannot_take_the_problem_says_why():
    with pytest.raises(ValueError, match="cannot take this problem.*symmetric"):
        pyvlcp.solve([[2, 1], [0, 2]], [-1, -1], method="projected_cg")


def test_the_error_is_estimated_on_request():
    plain, estimated = pyvlcp.solve(A, Q), pyvlcp.solve(A, Q, estimate_error=True)
    assert plain.error_estimate is None and plain.local_residual <= 1e-9
    assert 0 < estimated.error_estimate < 1e-14


def test_sensitivities_match_finite_differences():
    matrix, q = membrane(8)
    random = np.random.default_rng(0)
    dq, dN, weights = random.normal(size=64), matrix.multiply(random.normal(size=(64, 64))), random.normal(size=64)
    solver = pyvlcp.Solver(matrix, q + 0.1)
    x, derivative = solver.solve().x, solver.sensitivity()
    dx, gradient = derivative.forward(dq, dN), derivative.adjoint(weights)
    assert derivative.degenerate_blocks == []
    np.testing.assert_allclose(dx, (pyvlcp.solve(matrix + 1e-7 * dN, q + 0.1 + 1e-7 * dq).x - x) / 1e-7, atol=1e-3)
    assert gradient.q @ dq + gradient.N.multiply(dN).sum() == pytest.approx(weights @ dx)


def test_hints_for_multigrid_are_used_kept_and_checked():
    line = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (50, 50))
    N, q = sp.kronsum(line, line).tocsr(), np.sin(np.arange(2500) / 300) - 0.5
    plain = pyvlcp.solve(N, q)
    solver = pyvlcp.Solver(N, q, backend="iterative", node_size=1, near_nullspace=[1] * 2500)
    for hinted in (solver, pickle.loads(pickle.dumps(solver))):
        assert np.allclose(hinted.solve().x, plain.x, atol=1e-6)
        assert hinted.sensitivity().forward(dq=q).shape == (2500,)
    with pytest.raises(ValueError, match="node size"):
        pyvlcp.solve(N, q, node_size=3)
    with pytest.raises(ValueError, match="near_nullspace has 7 values"):
        pyvlcp.solve(N, q, near_nullspace=np.ones((7, 2)))


def test_the_typed_settings_are_those_that_are_taken():
    values = {"method": "paper", "backend": "faer", "threads": 1, "max_iterations": 99, "node_size": 1}
    values |= {"near_nullspace": [1.0], "tolerance": 1e-12, "absolute_tolerance": 0, "time_limit": 99, "beta": 1e9}
    values |= {"estimate_error": True, "sigma1": 0.005, "sigma2": 0.001, "alpha1": 0.9, "alpha2": 0.85}
    values |= {"gamma": 0.001, "p": 1, "mu0": 0.0005}
    assert set(values) == set(pyvlcp.LinearSettings.__annotations__)
    assert pyvlcp.solve([[2.0]], [-4.0], **values).status == "solved"


def test_stacked_matrices_with_blocks_get_a_warning():
    A = sp.diags([-1.0, 3, -1], [-1, 0, 1], shape=(9, 9))
    assert "one on another" in pyvlcp.solve(sp.vstack([A, 2 * A]), np.ones(18), blocks=2).warnings[0]
    assert not pyvlcp.solve([A, 2 * A], [np.ones(9)] * 2).warnings
