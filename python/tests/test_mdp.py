import numpy as np
import pytest
import scipy.sparse as sp
from quantecon.markov import DiscreteDP

import pyvlcp


def process(states, seed):
    random = np.random.default_rng(seed)
    R = random.normal(size=(states, 4)) * 3 + (seed - 1) * 4
    R[:, 1:][random.random((states, 3)) < 0.3] = -np.inf
    Q = random.random((states, 4, states)) * (random.random((states, 4, states)) < 5 / states)
    Q[:, :, 0] += Q.sum(axis=2) == 0
    return R, Q / Q.sum(axis=2, keepdims=True)


CASES = [(3, 0, 0.0), (20, 1, 0.9), (200, 0, 0.99), (600, 2, 0.99)]


@pytest.mark.parametrize(("states", "seed", "beta"), CASES)
def test_product_form_matches_quantecon(states, seed, beta):
    R, Q = process(states, seed)
    ours, theirs = pyvlcp.solve_mdp(R, Q, beta), DiscreteDP(R, Q, beta).solve("policy_iteration")
    assert ours.status == "solved"
    np.testing.assert_allclose(ours.v, theirs.v, rtol=0, atol=1e-9)
    np.testing.assert_array_equal(ours.sigma, theirs.sigma)


@pytest.mark.parametrize("storage", [np.asarray, sp.csr_matrix])
@pytest.mark.parametrize(("states", "seed", "beta"), CASES)
def test_unsorted_pairs_match_quantecon(states, seed, beta, storage):
    R, Q = process(states, seed)
    s, a = np.random.default_rng(seed).permutation(np.argwhere(np.isfinite(R))).T
    arguments = (R[s, a], storage(Q[s, a]), beta, s, a)
    ours, theirs = pyvlcp.solve_mdp(*arguments), DiscreteDP(*arguments).solve("policy_iteration")
    assert ours.status == "solved"
    np.testing.assert_allclose(ours.v, theirs.v, rtol=0, atol=1e-9)
    np.testing.assert_array_equal(ours.sigma, theirs.sigma)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([[1.0]], [[[1.0]]], 1.0), "discount"),
        (([[-np.inf]], [[[1.0]]], 0.5), "no action"),
        (([[np.nan]], [[[1.0]]], 0.5), "reward"),
        (([[1.0]], [[[1.5]]], 0.5), "add up"),
        (([[1.0]], [[1.0]], 0.5), "shapes"),
        (([1.0], [[1.0]], 0.5, [1], [0]), "only 1 states"),
        (([1.0], [[1.0]], 0.5, [0]), "both"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        pyvlcp.solve_mdp(*arguments)
