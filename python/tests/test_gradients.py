"""The gradients of a batch, and derivatives in the bounds and in several directions."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp

import pyvlcp

RANDOM = np.random.default_rng(7)
H = 3 * np.eye(5) + 0.5 * RANDOM.normal(size=(4, 5, 5))
Q, WEIGHTS = RANDOM.normal(size=(2, 4, 5))
SPARSE = sp.diags([-1.0, 3.0, -0.5], [-1, 0, 1], shape=(5, 5), format="csc")


@pytest.mark.parametrize(
    "arguments",
    [
        {"N": H, "q": Q, "lower": -0.2 * RANDOM.random((4, 5)), "upper": 0.3 * RANDOM.random((4, 5))},
        {"N": H[0], "q": Q, "lower": -0.1, "upper": 0.3 * RANDOM.random(5)},
        {"N": H, "q": Q[0], "upper": np.full((1, 5), 0.2)},
        {"N": H[:1], "q": Q},
        {"N": SPARSE, "q": Q, "upper": 0.2},
    ],
)
def test_each_gradient_has_the_shape_of_its_argument_and_matches_differences(arguments):
    gradient = pyvlcp.solve_batch(**arguments).adjoint(WEIGHTS)
    assert (gradient.lower is None) == ("lower" not in arguments) and gradient.degenerate == []
    for name, given in arguments.items():
        found = getattr(gradient, name)
        assert found.shape == np.shape(given) and sp.issparse(found) == sp.issparse(given)
        change = RANDOM.normal(size=np.shape(given))
        if sp.issparse(given):
            found, change = found.toarray(), (given != 0).multiply(change)
        ahead, back = (pyvlcp.solve_batch(**arguments | {name: given + h * change}).x for h in (1e-6, -1e-6))
        along = change.multiply(found).sum() if sp.issparse(change) else (change * found).sum()
        assert along == pytest.approx((WEIGHTS * (ahead - back)).sum() / 2e-6, abs=1e-7)


def test_a_result_has_the_active_sets_and_keeps_its_own_data():
    N, q = H.copy(), Q.copy()
    result = pyvlcp.solve_batch(N, q, upper=0.2)
    np.testing.assert_array_equal(result.active, [pyvlcp.solve(H[k], Q[k], upper=0.2).active for k in range(4)])
    expected = result.adjoint(WEIGHTS).N
    N[:], q[:], result.x[:] = 0, 0, 0
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(result)).adjoint(WEIGHTS).N, expected)


def test_no_gradient_is_silent():
    N, q, lower = np.array([[1, -1, 1, 0], [-1, -1, 0, 0], [0, 0, 0, -np.inf]])[:, :, None]
    result = pyvlcp.solve_batch(N[:, :, None], q, lower=lower)
    with pytest.raises(ValueError, match="index 1.*`infeasible`"):
        result.adjoint(1.0)
    with pytest.raises(ValueError, match="index 3.*not isolated"):
        result.adjoint([[1], [0], [0], [1]])
    with pytest.warns(pyvlcp.DegenerateWarning, match="index 2"):
        assert result.adjoint([[1], [0], [1], [0]]).degenerate == [2]
    with pytest.raises(ValueError, match="row for each of 4"):
        result.adjoint([[1], [0]])


@pytest.mark.parametrize("stacked", [False, True])
def test_several_directions_give_what_each_gives(stacked):
    N, q = (list(H[:2]), list(Q[:2])) if stacked else (H[0], Q[0])
    solver = pyvlcp.Solver(N, q, lower=-0.05, upper=0.3)
    solver.solve()
    derivative = solver.sensitivity()
    dq, dN = (RANDOM.normal(size=(3, *np.shape(given))) for given in (q, N))
    dlower = RANDOM.normal(size=(3, 5))
    changes = derivative.forward(dq, dN, dlower, dupper=1.0)
    np.testing.assert_array_equal(changes, [derivative.forward(dq[k], dN[k], dlower[k], 1.0) for k in range(3)])
    with pytest.raises(ValueError, match="number of directions"):
        derivative.forward(dq, dlower=dlower[:2])

    gradients = derivative.adjoint(np.eye(5))
    np.testing.assert_allclose(gradients.lower @ dlower.T, derivative.forward(dlower=dlower).T, atol=1e-14)
    by_q, by_matrix = one = pickle.loads(pickle.dumps(derivative.adjoint(np.eye(5)[2])))
    np.testing.assert_array_equal([*by_q, *one.upper], [*gradients.q[2], *gradients.upper[2]])
    assert (by_matrix != gradients.N[2]).nnz == 0


def test_pickles_find_the_classes_where_earlier_releases_had_them():
    for module, name in (("_solver", "Sensitivity"), ("_results", "BatchResult")):
        assert pickle.loads(f"cpyvlcp.{module}\n{name}\n.".encode()) is getattr(pyvlcp, name)
