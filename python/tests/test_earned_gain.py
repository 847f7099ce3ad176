"""The policy of the average reward earns its gain, in exact fractions."""

from fractions import Fraction

import numpy as np
import pytest

import pyvlcp


def solve_exactly(rows):
    """A solution of the consistent system with these augmented rows. Unknowns that it leaves open are 0."""
    pivots = {}
    for row in rows:
        for column, pivot in pivots.items():
            row = [a - row[column] * b for a, b in zip(row, pivot, strict=True)]
        if (column := next((c for c, a in enumerate(row[:-1]) if a), None)) is not None:
            row = [a / row[column] for a in row]
            pivots = {c: [a - p[column] * b for a, b in zip(p, row, strict=True)] for c, p in pivots.items()}
            pivots[column] = row
    return [pivots[c][-1] if c in pivots else 0 for c in range(len(rows[0]) - 1)]


def exact_gain(R, Q, policy):
    """The g of `(I - P) g = 0` and `g + (I - P) h = r`, which is unique."""
    n = len(policy)
    generator = [[(c == i) - Fraction(Q[i, a, c]) for c in range(n)] for i, a in enumerate(policy)]
    assert all(sum(row) == 0 for row in generator)
    first = [row + [0] * (n + 1) for row in generator]
    second = [[Fraction(c == i) for c in range(n)] + generator[i] + [Fraction(R[i, policy[i]])] for i in range(n)]
    return np.array(solve_exactly(first + second)[:n], dtype=float)


def leaking_process(random):
    """Cycles that pay well and leak with tiny probabilities, which are powers of 2, beside some absorbing states."""
    n, absorbing = random.integers(3, 9), random.integers(0, 4)
    R, Q = 100 + random.integers(-2, 3, (n, 2)).astype(float), np.zeros((n, 2, n))
    for state, action in np.ndindex(n, 2):
        leak = (random.random() < 0.4) * 2.0 ** -random.integers(1, 41)
        usual, rare = (state, state) if state < absorbing else random.integers(n, size=2)
        Q[state, action, usual] += 1 - leak
        Q[state, action, rare] += leak
    return R - random.choice([0, 100]), Q


def test_a_policy_that_is_called_solved_earns_its_gain():
    random, solved = np.random.default_rng(31), 0
    for _ in range(3000):
        R, Q = leaking_process(random)
        result = pyvlcp.solve_average_mdp(R, Q)
        if result.status == "solved":
            solved += 1
            assert np.abs(exact_gain(R, Q, result.sigma) - result.gain).max() <= 2e-9 * np.abs(R).max(), (R, Q)
    assert solved >= 2970


@pytest.mark.parametrize("leak", [1e-4, 1e-8, 1e-11])
def test_a_cycle_that_pays_more_but_leaks_to_less_is_left(leak):
    R = [[101, 0], [101, -np.inf], [100, -np.inf], [99, -np.inf]]
    Q = np.zeros((4, 2, 4))
    Q[0, 0, 1] = Q[:, 1, 2] = Q[2, 0, 2] = Q[3, 0, 3] = 1
    Q[1, 0, [0, 3]] = 1 - leak, leak
    result = pyvlcp.solve_average_mdp(R, Q)
    assert (result.status, result.sigma[0], result.gain[0]) == ("solved", 1, 100)
