import os
import signal
import threading

import numpy as np
import pytest
import scipy.sparse as sp
from platforms import needs_kill
from quantecon.markov import DiscreteDP, backward_induction
from scipy.optimize import linprog

import pyvlcp


def process(seed, states, actions=3):
    """Pairs in any order. Successors are near, and mostly ahead, which makes many end components."""
    random = np.random.default_rng(seed)
    owner, action = np.indices((states, actions)).reshape(2, -1)
    pairs = np.repeat(np.arange(owner.size), random.integers(1, 3, owner.size))
    successors = np.clip(owner[pairs] + random.integers(-1, 3, pairs.size), 0, states - 1)
    successors = np.where(random.random(states)[owner[pairs]] < 0.1, owner[pairs], successors)
    Q = sp.csr_matrix((random.integers(1, 4, pairs.size), (pairs, successors)), (owner.size, states), dtype=float)
    Q = sp.csr_matrix(sp.diags(1 / np.ravel(Q.sum(axis=1))) @ Q)
    order = random.permutation(owner.size)
    return random.integers(-3, 4, owner.size)[order] * 1.0, Q[order], owner[order], action[order]


def least_gain(R, Q, owner):
    """The linear program: the least g with g >= P g and g + h >= r + P h for every action."""
    states = Q.shape[1]
    own = sp.identity(states, format="csr")[owner]
    rows = sp.bmat([[Q - own, None], [-own, Q - own]])
    return linprog(np.repeat([1, 0], states), rows, np.r_[0 * R, -R], bounds=(None, None)).x[:states]


@pytest.mark.parametrize("seed", range(40))
def test_the_gain_solves_the_linear_program_and_sigma_attains_it(seed):
    R, Q, owner, action = process(seed, 5 + 4 * seed)
    sign = (-1) ** seed
    found = pyvlcp.solve_average_mdp(sign * R, Q, owner, action, minimize=sign < 0)
    assert found.status == "solved"
    np.testing.assert_allclose(sign * found.gain, least_gain(R, Q, owner), atol=1e-7)
    taken = action == found.sigma[owner]
    np.testing.assert_allclose(sign * found.gain, least_gain(R[taken], Q[taken], owner[taken]), atol=1e-7)
    expected = sign * R[taken] + Q[taken] @ found.bias
    np.testing.assert_allclose((found.gain + found.bias)[owner[taken]], expected, rtol=1e-11, atol=1e-9)


def ordering(capacity):
    """An inventory, in which all orders up to the same level share a row."""
    stock, level = np.triu_indices(capacity + 1)
    after = sum(0.2 * np.eye(capacity + 1)[np.maximum(np.arange(capacity + 1) - demand, 0)] for demand in range(5))
    R = np.sqrt(np.minimum(level, 4)) - 0.011 * level - 0.1 * (level - stock) - 3.0 * (level > stock)
    return R, sp.csr_matrix(after[level]), stock, level


def test_shared_rows_give_the_same_gain_also_in_single_precision():
    R, Q, stock, level = ordering(120)
    expected = least_gain(R, Q, stock)
    for matrix in Q, Q.astype(np.float32):
        found = pyvlcp.solve_average_mdp(R, matrix, stock, level)
        assert found.status == "solved"
        np.testing.assert_allclose(found.gain, expected, rtol=1e-6)


@pytest.mark.parametrize("pairs", [process(0, 7), process(1, 9000), ordering(150)], ids=["small", "large", "shared"])
def test_a_finite_horizon_matches_quantecon(pairs):
    R, Q, owner, action = pairs
    R, terminal = R + np.sin(np.arange(R.size)), np.cos(np.arange(Q.shape[1]))
    v, sigma = backward_induction(DiscreteDP(R, Q, 0.97, owner, action), 12, terminal)
    found = pyvlcp.solve_finite_mdp(R, Q, 0.97, 12, owner, action, terminal)
    np.testing.assert_allclose(found.v, v, rtol=0, atol=1e-12)
    np.testing.assert_array_equal(found.sigma, sigma)
    first = pyvlcp.solve_finite_mdp(-R, Q, 0.97, 12, owner, action, -terminal, True, first_period_only=True, threads=1)
    np.testing.assert_array_equal(first.v, -found.v[:1])
    np.testing.assert_array_equal(first.sigma, sigma[:1])


def test_the_product_form_forbids_actions_under_every_criterion():
    R, Q = [[-np.inf, 1], [0, 3]], [[[np.nan, 0], [0, 1]], [[0, 1], [1, 0]]]
    average = pyvlcp.solve_average_mdp(R, Q)
    assert (average.gain.tolist(), average.sigma.tolist(), np.diff(average.bias).item()) == ([2, 2], [1, 1], 1)
    finite = pyvlcp.solve_finite_mdp(R, Q, 1, 2, terminal=10)
    assert (finite.v.tolist(), finite.sigma.tolist()) == ([[14, 14], [11, 13], [10, 10]], [[1, 1], [1, 1]])
    assert pyvlcp.solve_finite_mdp(R, Q, 1, 0).sigma.shape == (0, 2)


def test_repeated_unsorted_and_zero_entries_are_read_and_left_as_they_are():
    for last in 0.25, 0.0:
        Q = sp.csr_matrix(([0.25, 0.5, 0.25, 1 - last, last], [1, 0, 1, 0, 0], [0, 3, 5]), (2, 2))
        arguments = [3, 0], Q
        pairs = {"s_indices": [0, 1], "a_indices": [0, 0]}
        assert pyvlcp.solve_average_mdp(*arguments, **pairs).gain == pytest.approx([2, 2])
        assert pyvlcp.solve_mdp(*arguments, 0.5, **pairs).v == pytest.approx([4.8, 2.4])
        assert pyvlcp.solve_finite_mdp(*arguments, 1, 2, **pairs).v[0].tolist() == [4.5, 3]
        assert Q.indices.tolist() == [1, 0, 1, 0, 0]


@pytest.mark.parametrize(
    ("array", "place", "value"), [("indices", 0, -1), ("indices", 1, 2), ("indptr", 1, 3), ("indptr", 0, 1)]
)
@pytest.mark.parametrize("kind", [np.int32, np.int64])
def test_a_damaged_matrix_is_refused(array, place, value, kind):
    Q = sp.identity(2, format="csr")
    Q.indices, Q.indptr = Q.indices.astype(kind), Q.indptr.astype(kind)
    getattr(Q, array)[place] = value
    with pytest.raises(ValueError, match="index"):
        pyvlcp.solve_average_mdp([1, 1], Q, [0, 1], [0, 0])


@pytest.mark.parametrize(
    ("horizon", "cause"), [(-1, "whole numbers"), (2.5, "whole numbers"), ([1, 2], "one number"), (10**13, "GB")]
)
def test_a_bad_horizon_is_named(horizon, cause):
    with pytest.raises(ValueError, match=cause):
        pyvlcp.solve_finite_mdp([[1]], [[[1]]], 1, horizon)


@needs_kill
def test_the_time_limit_and_ctrl_c_end_a_long_horizon():
    arguments = [[1]], [[[1]]], 1, 10**15
    assert pyvlcp.solve_finite_mdp(*arguments, first_period_only=True, time_limit=0.01).status == "time_limit"
    threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        pyvlcp.solve_finite_mdp(*arguments, first_period_only=True)
