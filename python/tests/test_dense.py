import dataclasses
import pickle
import signal

import numpy as np
import pytest
import scipy.sparse as sp

import pyvlcp


def stack(count, n):
    random = np.random.default_rng(n)
    factors = random.normal(size=(count, n, n))
    return factors @ factors.transpose(0, 2, 1) + np.eye(n), random.normal(size=(count, n))


def test_dense_input_never_meets_scipy(monkeypatch):
    (M,), (q,) = stack(1, 9)
    wanted = pyvlcp.solve(sp.csr_matrix(M), q).x
    monkeypatch.setattr(sp, "csr_matrix", None)
    padded = np.zeros((18, 18))
    padded[::2, ::2] = M
    for given in (M, np.asfortranarray(M), padded[::2, ::2], M.astype(">f8"), M.tolist()):
        result = pyvlcp.solve(given, q)
        assert result.finished_by == "principal_pivoting"
        np.testing.assert_array_equal(result.x, wanted)


def test_masked_values_are_no_plain_array():
    with pytest.raises(ValueError, match="masked"):
        pyvlcp.solve(np.ma.masked_equal(np.eye(2), 0), np.ones(2))


def test_a_result_has_exactly_its_fields():
    result = pyvlcp.solve(np.eye(2), -np.ones(2))
    policy = pyvlcp.solve_mdp([[1.0]], [[[1.0]]], 0.5)
    for made in (result, result.attempts[0], policy):
        assert set(vars(made)) == {field.name for field in dataclasses.fields(made)}
    assert pickle.loads(pickle.dumps(result)).attempts == result.attempts


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer's signal")
def test_a_signal_ends_a_tiny_solve_that_is_long():
    def give_up(*_):
        raise TimeoutError

    random = np.random.default_rng(0)
    M, q = random.normal(size=(200, 200)), random.normal(size=200)
    steps = []
    before = signal.signal(signal.SIGALRM, give_up)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.01)
        with pytest.raises(TimeoutError):
            steps.append(pyvlcp.solve(M, q).iterations)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
    assert not steps
    assert pyvlcp.solve(np.eye(1), -np.ones(1)).status == "solved"


def test_a_batch_agrees_with_single_solves():
    M, q = stack(30, 7)
    M[4], q[4] = -np.eye(7), -1
    batch = pyvlcp.solve_batch(M, q)
    assert list(batch.status) == ["solved"] * 4 + ["infeasible"] + ["solved"] * 25
    for k in range(30):
        single = pyvlcp.solve(M[k], q[k])
        np.testing.assert_array_equal(batch.x[k], single.x)
        np.testing.assert_array_equal(batch.s[k], single.s)
        assert (batch.residual[k], batch.iterations[k]) == (single.residual, single.iterations)


def test_a_batch_shares_what_lacks_the_first_axis():
    M, q = stack(5, 4)
    lower = -np.arange(20.0).reshape(5, 4) / 100
    batch = pyvlcp.solve_batch(M[0], q, lower=lower, upper=0.1, x0=np.ones(4), threads=1)
    for k in range(5):
        np.testing.assert_allclose(batch.x[k], pyvlcp.solve(M[0], q[k], lower=lower[k], upper=0.1).x, atol=1e-14)
    assert pyvlcp.solve_batch([[1], [2]], [[-1, -3], [-2, -1]], blocks=2).x.tolist() == [[1.5], [2.0]]
    assert pyvlcp.solve_batch(M[:0], q[:0]).x.shape == (0, 4)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"q": np.ones((2, 4))}, "number of problems"),
        ({"q": np.ones((3, 5))}, "4 values for each"),
        ({"N": np.ones(4)}, "stack of matrices"),
        ({"lower": [[0] * 4, [np.nan] * 4, [0] * 4]}, "index 1"),
        ({"blocks": [2, 2]}, "blocks has 2"),
        ({"tolerance": 2}, "tolerance"),
    ],
)
def test_a_batch_names_bad_input(change, cause):
    M, q = stack(3, 4)
    with pytest.raises(ValueError, match=cause):
        pyvlcp.solve_batch(**({"N": M, "q": q} | change))
