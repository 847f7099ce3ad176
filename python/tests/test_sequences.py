"""Solvers that are called again with other data."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp

import pyvlcp

N = np.array([[4.0, -1.0, 0.0], [-2.0, 5.0, -1.0], [0.0, -3.0, 6.0]])
Q = np.array([-1.0, -2.0, -3.0])


def unsorted(matrix):
    matrix = sp.csr_matrix(matrix)
    order = np.concatenate([np.arange(a, b)[::-1] for a, b in zip(matrix.indptr, matrix.indptr[1:], strict=False)])
    return sp.csr_matrix((matrix.data[order], matrix.indices[order], matrix.indptr))


@pytest.mark.parametrize("form", [sp.csr_matrix, sp.csc_array, lambda N: sp.csc_matrix(N).tocoo(), unsorted])
def test_bare_values_are_in_the_order_of_the_first_matrix(form):
    matrix = form(N)
    solver = pickle.loads(pickle.dumps(pyvlcp.Solver(matrix, Q)))
    matrix.data *= 1 + np.arange(matrix.nnz) / 20
    solver.update(N=matrix.data)
    np.testing.assert_allclose(solver.solve().x, np.linalg.solve(matrix.toarray(), -Q))


def test_new_values_must_fit_the_pattern():
    solver = pyvlcp.Solver(N, Q)
    for scale, given in (2, 2 * N), (3, 3 * N[N != 0]), (4, sp.csr_matrix(4 * N)):
        solver.update(N=given)
        np.testing.assert_allclose(solver.solve().x, np.linalg.solve(scale * N, -Q))
    with pytest.raises(ValueError, match="outside the pattern"):
        solver.update(N=N + 0.5)
    with pytest.raises(ValueError, match="9 values, but the pattern has 7"):
        solver.update(N=N.ravel())
    repeated = sp.coo_matrix(([1.0, 1.0], ([0, 0], [0, 0])))
    with pytest.raises(ValueError, match="repeated entries"):
        pyvlcp.Solver(repeated, [-1.0]).update(N=np.ones(1))


def test_a_result_is_the_users_to_change():
    solver = pyvlcp.Solver(N, Q)
    first = solver.solve()
    wanted = first.x.copy()
    first.x[:] = 7
    second = solver.solve()
    assert second.iterations == 0
    np.testing.assert_array_equal(second.x, wanted)


def test_a_nonlinear_solver_goes_on_from_its_last_answer():
    solver = pyvlcp.NonlinearSolver(lambda x: x**3 - 8, lambda x: np.diag(3 * x**2), [30.0, 30.0])
    cold = solver.solve()
    solver.update(F=lambda x: x**3 - 2.1**3, upper=[np.inf, 2.05])
    warm = solver.solve()
    assert warm.status == "solved" and warm.jacobians < cold.jacobians
    np.testing.assert_allclose(warm.x, [2.1, 2.05])

    with pytest.raises(ValueError):
        solver.update(F=lambda x: x, lower=3)
    np.testing.assert_allclose(solver.solve(1.0).x, [2.1, 2.05])
    solver.update(F=lambda x: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        solver.solve()
    solver.update(F=lambda x: x**3 - 1)
    np.testing.assert_allclose(solver.solve().x, 1)


def test_a_function_may_solve_within_a_solve():
    n = 600
    identity = sp.identity(n, format="csr")
    result = pyvlcp.solve_nonlinear(lambda x: pyvlcp.solve(identity, -x).x - 2, lambda x: identity, np.ones(n))
    np.testing.assert_allclose(result.x, 2)


@pytest.mark.parametrize("minimize", [False, True])
def test_a_sweep_of_rewards_agrees_with_single_solves(minimize):
    rng = np.random.default_rng(0)
    moves, rewards = rng.dirichlet(np.ones(30), (30, 3)), rng.random((4, 30, 3))
    solver = pyvlcp.MdpSolver(rewards[0], moves, 0.9, minimize=minimize)
    for R in rewards:
        solver.update(R=R)
        warm, fresh = solver.solve(), pyvlcp.solve_mdp(R, moves, 0.9, minimize=minimize)
        np.testing.assert_allclose(warm.v, fresh.v, rtol=1e-11)
        np.testing.assert_array_equal(warm.sigma, fresh.sigma)
    assert solver.solve(v0=0).status == "solved"
    with pytest.raises(ValueError, match="shape"):
        solver.update(R=rewards[0].T)
