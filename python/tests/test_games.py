import numpy as np
import pytest
import scipy.sparse as sp

import pyvlcp


def arrays(seed, shape=(30, 3, 2)):
    random = np.random.default_rng(seed)
    Q = random.random((*shape, shape[0])) ** 20
    return random.normal(size=shape), Q / Q.sum(axis=-1, keepdims=True)


def assert_attained(result, R, Q, beta):
    worth, states = R + beta * (Q @ result.v), np.arange(len(R))
    assert result.status == "solved"
    np.testing.assert_allclose(worth.min(axis=2).max(axis=1), result.v, atol=1e-10)
    np.testing.assert_allclose(worth[states, result.sigma, result.tau], result.v, atol=1e-10)


@pytest.mark.parametrize("shape", [(30, 3, 2), (30, 1, 4), (30, 4, 1), (1, 1, 1)])
@pytest.mark.parametrize("beta", [0, 0.9, 0.999])
def test_the_strategies_attain_the_values(shape, beta):
    R, Q = arrays(0, shape)
    assert_attained(pyvlcp.solve_game(R, Q, beta), R, Q, beta)


@pytest.mark.parametrize("storage", [np.asarray, sp.csr_matrix, sp.coo_array])
def test_triples_may_come_in_any_order_with_their_own_discounts(storage):
    (R, Q), random = arrays(1), np.random.default_rng(1)
    beta, (s, a, b) = random.random(R.shape), random.permutation(np.argwhere(np.isfinite(R))).T
    assert_attained(pyvlcp.solve_game(R[s, a, b], storage(Q[s, a, b]), beta[s, a, b], s, a, b), R, Q, beta)
    assert_attained(pyvlcp.solve_game(R, Q, beta), R, Q, beta)


def test_a_discount_may_depend_on_the_state_alone():
    (R, Q), beta = arrays(2), np.linspace(0, 0.99, 30)
    assert_attained(pyvlcp.solve_game(R, Q, beta), R, Q, beta[:, None, None])


def test_an_endless_game_has_an_infinite_value_or_none():
    stay = np.ones((1, 2, 2, 1))
    assert pyvlcp.solve_game([[[1, 2], [0, 3]]], stay, 1).v[0] == np.inf
    assert pyvlcp.solve_game([[[0, 2], [0, 3]]], stay, 1).v[0] == 0
    swinging = pyvlcp.solve_game([1, -1], [[0, 1], [1, 0]], 1, [0, 1], [0, 0], [0, 0])
    assert swinging.status == "stalled" and "Use a discount" in swinging.message


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"R": np.zeros((30, 3))}, r"shapes \(n, m, k\)"),
        ({"s_indices": [0]}, "all of s_indices"),
        ({"beta": [0.5, 0.5]}, "one number or have the shape"),
        ({"beta": np.full(30, 1.5)}, r"must lie in \[0, 1\]"),
        ({"R": np.full((30, 3, 2), np.nan)}, "state 0, move 0, reply 0"),
        ({"s_indices": [0], "a_indices": [0], "b_indices": [0], "R": [1], "Q": np.eye(2)}, "each triple needs"),
        ({"s_indices": [5], "a_indices": [0], "b_indices": [0], "R": [1], "Q": [[1]]}, "5"),
    ],
)
def test_bad_input_is_named(change, cause):
    R, Q = arrays(3)
    with pytest.raises(ValueError, match=cause):
        pyvlcp.solve_game(**{"R": R, "Q": Q, "beta": 0.9, **change})
