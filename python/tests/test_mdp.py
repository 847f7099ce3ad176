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
        (([[1.0]], [[[1.0]]], 1.5), "discount"),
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


def corridor(length):
    """Each state may wait for nothing, or pay 1 to step on with chance 1/2. The last one has arrived."""
    states = np.arange(length)
    step = (sp.identity(length) + sp.eye(length, k=1)).tolil() / 2
    step[-1, -1] = 1
    Q = sp.vstack([sp.identity(length), step]).tocsr()
    return np.r_[np.zeros(length), np.ones(length - 1), 0], Q, np.tile(states, 2), np.repeat([0, 1], length)


def test_without_a_discount_a_tie_is_not_broken_towards_waiting():
    R, Q, s, a = corridor(50)
    result = pyvlcp.solve_mdp(R, Q, 1, s, a)
    assert result.status == "solved" and result.infinite is None
    np.testing.assert_allclose(result.v, 2 * np.arange(50)[::-1], atol=1e-12)
    assert (result.sigma[:-1] == 1).all()


def test_costs_are_minimised():
    R, Q, s, a = corridor(50)
    assert not pyvlcp.solve_mdp(R, Q, 1, s, a, minimize=True).v.any()
    R[:49] = np.inf
    np.testing.assert_allclose(pyvlcp.solve_mdp(R, Q, 1, s, a, minimize=True).v, 2 * np.arange(50)[::-1])

    R, Q = process(20, 1)
    costs, rewards = pyvlcp.solve_mdp(-R, Q, 0.9, minimize=True), pyvlcp.solve_mdp(R, Q, 0.9)
    assert (costs.v == -rewards.v).all() and (costs.sigma == rewards.sigma).all()


def test_an_infinite_value_is_named():
    R, Q, s, a = corridor(5)
    R[2] = 1
    result = pyvlcp.solve_mdp(R, Q, 1, s, a)
    assert result.v.tolist() == [np.inf, np.inf, np.inf, 2, 0]
    assert result.infinite == 0 and "state 0" in result.message
    assert result.sigma[:4].tolist() == [1, 1, 0, 1]


@pytest.mark.parametrize("actions", [1, 2, 3])
def test_one_sparse_matrix_for_each_action(actions):
    random = np.random.default_rng(actions)
    P = random.dirichlet(np.ones(3), (actions, 3))
    by_transition = random.normal(size=P.shape)
    R = (P * by_transition).sum(axis=2).T
    wanted = pyvlcp.solve_mdp(R, P.transpose(1, 0, 2), 0.9)
    matrices = [sp.coo_matrix(square) for square in P]
    objects = np.empty(actions, object)
    objects[:] = matrices
    for Q in (matrices, tuple(matrices), objects, [*P[:-1], matrices[-1]]):
        for rewards in (R, sp.csr_matrix(R), by_transition, [sp.csr_matrix(square) for square in by_transition]):
            found = pyvlcp.solve_mdp(rewards, Q, 0.9)
            assert np.allclose(found.v, wanted.v) and np.array_equal(found.sigma, wanted.sigma)
    by_state = pyvlcp.solve_mdp(np.tile(R[:, :1], actions), P.transpose(1, 0, 2), 0.9)
    assert np.allclose(pyvlcp.solve_mdp(R[:, 0], matrices, 0.9).v, by_state.v)


def test_matrices_for_each_action_must_fit():
    Q = [sp.identity(3), sp.identity(3)]
    with pytest.raises(ValueError, match=r"shape \(3, 2\), not \(2, 3\)"):
        pyvlcp.solve_mdp(np.zeros((2, 3)), Q, 0.9)
    with pytest.raises(ValueError, match=r"Q\[1\] has the shape"):
        pyvlcp.solve_mdp(np.zeros((3, 2)), [Q[0], sp.identity(2)], 0.9)
    with pytest.raises(ValueError, match="leave out s_indices"):
        pyvlcp.solve_mdp(np.zeros(6), Q, 0.9, [0] * 6, [0] * 6)


def test_the_reward_of_an_impossible_transition_does_not_count():
    stay, swap = sp.csr_matrix(np.eye(2)), sp.csr_matrix(([0.0, 1, 1], [0, 1, 0], [0, 2, 3]))
    R = [[[1, -np.inf], [-np.inf, 1]], [[-np.inf, 2], [2, -np.inf]]]
    assert pyvlcp.solve_mdp(R, [stay, swap], 0.5).v == pytest.approx([4, 4])
    R[1][0][1] = -np.inf
    assert pyvlcp.solve_mdp(R, [stay, swap], 0.5).v == pytest.approx([2, 3])


@pytest.mark.parametrize(
    ("R", "Q", "pairs", "cause"),
    [
        (np.ones((3, 2)), np.ones((2, 3, 3)), {}, "pymdptoolbox"),
        (np.ones((5, 3, 2)), np.ones((3, 2, 3)), {}, "period"),
        (np.ones((5, 3, 2)), [sp.identity(3)] * 2, {}, "period"),
        (np.ones((5, 3)), np.eye(3), {"s_indices": [0, 1, 2], "a_indices": [0, 0, 0]}, "period"),
    ],
)
def test_shapes_that_do_not_fit_get_their_likely_cause(R, Q, pairs, cause):
    with pytest.raises(ValueError, match=cause):
        pyvlcp.solve_finite_mdp(R, Q, 1, 5, **pairs)


def test_each_pair_may_have_its_own_discount():
    R, Q = process(40, 1)
    beta = np.random.default_rng(0).random(R.shape)
    scaled, (s, a) = beta[..., None] * Q, np.argwhere(np.isfinite(R))[::-1].T
    wanted = pyvlcp.solve_mdp(R, scaled, 1)
    for result in (
        pyvlcp.solve_mdp(R, Q, beta),
        pyvlcp.solve_mdp(R[s, a], Q[s, a], beta[s, a], s, a),
        pyvlcp.solve_mdp(R, [sp.csr_matrix(Q[:, action]) for action in range(4)], beta),
        pyvlcp.MdpSolver(R, Q, beta).solve(),
    ):
        np.testing.assert_allclose(result.v, wanted.v, atol=1e-10)
        np.testing.assert_array_equal(result.sigma, wanted.sigma)
    np.testing.assert_allclose(pyvlcp.solve_finite_mdp(R, Q, beta, 5).v, pyvlcp.solve_finite_mdp(R, scaled, 1, 5).v)


def test_the_refusal_of_a_generator_gives_a_recipe_that_works():
    G, R, rho = np.array([[-2.0, 2.0], [3.0, -3.0]]), np.array([1.0, 4.0]), 0.1
    with pytest.raises(ValueError, match=r"generator.*beta = lambda / \(rho \+ lambda\)"):
        pyvlcp.solve_mdp(R, G, 0.9, [0, 1], [0, 0])
    leaving = -G.diagonal()
    jumps = G / leaving[:, None] + np.eye(2)
    result = pyvlcp.solve_mdp(R / (rho + leaving), jumps, leaving / (rho + leaving), [0, 1], [0, 0])
    np.testing.assert_allclose(rho * result.v, R + G @ result.v)
