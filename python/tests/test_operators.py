"""A `LinearOperator` as N."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator, factorized

import pyvlcp

SIZE = 200
Q = np.sin(np.arange(SIZE) / 15) / 100


def matrix(drift=0.0):
    return sp.diags([-1 - drift, 2.01, -1 + drift], [-1, 0, 1], shape=(SIZE, SIZE), format="csc")


def operator(product):
    return LinearOperator((SIZE, SIZE), product, dtype=float)


@pytest.mark.parametrize(("drift", "strategy"), [(0.0, "projection"), (0.2, "active_set")])
def test_an_operator_gives_the_answer_of_its_matrix(drift, strategy):
    N = matrix(drift)
    expected = pyvlcp.solve(N, Q, lower=-0.1, upper=0.3)
    counts = []
    for helps in ({}, {"diagonal": 2.01}, {"preconditioner": factorized(N)}, {"preconditioner": sp.identity(SIZE)}):
        result = pyvlcp.solve(aslinearoperator(N), Q, lower=-0.1, upper=0.3, **helps)
        assert (result.status, result.attempts[0].strategy) == ("solved", strategy)
        np.testing.assert_allclose([result.x, result.s], [expected.x, expected.s], atol=1e-9)
        np.testing.assert_array_equal(result.active, expected.active)
        counts.append(result.products)
    assert 0 < counts[2] < counts[0]


def test_a_solver_takes_updates_and_can_be_pickled():
    solver = pyvlcp.Solver(aslinearoperator(matrix()), Q, upper=0.3)
    cold = solver.solve().products
    assert solver.solve().products <= 2 < cold / 2 < solver.solve(warm=False).products
    with pytest.raises(ValueError, match="above its upper bound"):
        solver.update(q=2 * Q, lower=1.0)
    solver = pickle.loads(pickle.dumps(solver))
    assert solver.solve().iterations == 0
    solver.update(q=-Q, N=aslinearoperator(matrix(0.1)), lower=-0.1)
    np.testing.assert_allclose(solver.solve().x, pyvlcp.solve(matrix(0.1), -Q, None, -0.1, 0.3).x, atol=1e-9)
    assert solver.solve(x0=0.0, callback=lambda step: True).status == "interrupted"


@pytest.mark.parametrize("calls", [0, 2, 9])
def test_an_exception_comes_back_as_it_is(calls):
    raised, left = KeyError("mine"), [calls]

    def product(x):
        left[0] -= 1
        if left[0] == -1:
            raise raised
        return matrix() @ x

    solver = pyvlcp.Solver(operator(product), Q)
    with pytest.raises(KeyError) as caught:
        solver.solve()
    assert caught.value is raised and left == [-1]
    assert solver.solve().status == "solved"


@pytest.mark.parametrize(
    ("N", "more", "cause"),
    [
        (operator(lambda x: x[1:]), {}, r"product of the operator has the shape \(199,\)"),
        (operator(lambda x: x * np.nan), {}, "value 1 of the product of the operator is NaN"),
        (operator(lambda x: x * 1j), {}, "real numbers"),
        (operator(lambda x: x), {"preconditioner": lambda r: r * np.nan}, "preconditioner is NaN"),
        (operator(lambda x: x), {"preconditioner": np.eye(3)}, r"shape \(3, 3\)"),
        (operator(lambda x: x), {"diagonal": [1, 2]}, "diagonal has 2 values"),
        (operator(lambda x: x), {"method": "entropy"}, "needs the entries"),
        (operator(lambda x: x), {"estimate_error": True}, "needs the entries"),
        (aslinearoperator(np.ones((SIZE, 100))), {"blocks": 2}, "must be square"),
        (aslinearoperator(np.eye(3)), {}, "q has 200 values"),
        (matrix(), {"diagonal": 2.0}, "LinearOperator"),
    ],
)
def test_bad_input_is_named(N, more, cause):
    with pytest.raises(ValueError, match=cause):
        pyvlcp.solve(N, Q, **more)


def test_the_calls_that_need_entries_say_so():
    N = aslinearoperator(matrix())
    for call in (
        pyvlcp.Solver(N, Q).sensitivity,
        lambda: pyvlcp.solve_batch(N, Q),
        lambda: pyvlcp.solve_steps(N, Q, 1),
    ):
        with pytest.raises(ValueError, match="entries"):
            call()
