"""Games of two players: `pyvlcp.solve_game` beside Gauss–Seidel value iteration in Numba.

    python benches/games.py [NAME...]            the median of three runs of each model
    python benches/games.py --million NAME       one run with about a million states, and the peak of memory

Value iteration stops at changes of 1e-11 ‖v‖∞, or after a minute.
"""

from __future__ import annotations

import resource
import statistics
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numba import njit

import pyvlcp

Array = np.ndarray
PEER_SECONDS = 60
#: The steps along both axes to the four neighbours of a cell.
DOWN, ACROSS = np.array([1, -1, 0, 0]), np.array([0, 0, 1, -1])


class Game(NamedTuple):
    """The arguments of `solve_game`, with the triples in order."""

    R: Array
    Q: Any
    beta: float | Array
    s_indices: Array
    a_indices: Array
    b_indices: Array


def triples(states: int, moves: int, replies: int) -> Array:
    return np.indices((states, moves, replies)).reshape(3, -1)


def rows(targets: Array, probabilities: Array, states: int) -> Any:
    """A row of transitions for each row of the two arrays."""
    ends = np.arange(0, targets.size + 1, targets.shape[1])
    matrix = sp.csr_matrix((probabilities.ravel(), targets.ravel(), ends), shape=(len(targets), states))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def pursuit(states: int = 40_000, slip: float = 0.2) -> Game:
    """A thief steps among the walls of a town, and a guard follows, who may slip. Each turn in freedom pays 1."""
    k = round(states**0.25)
    i, j = np.divmod(np.arange(k * k), k)
    to_i, to_j = np.c_[i[:, None] + DOWN, i].clip(0, k - 1), np.c_[j[:, None] + ACROSS, j].clip(0, k - 1)
    is_wall = (to_i % 5 == 2) & (to_j % 5 > 1)
    step = np.where(is_wall, (i * k + j)[:, None], to_i * k + to_j)
    s, a, b = triples(k**4, 5, 5)
    thief, guard = np.divmod(s, k * k)
    is_free = np.hypot(i[thief] - i[guard], j[thief] - j[guard]) > 1.5
    targets = (step[thief, a] * k * k)[:, None] + np.c_[step[guard, b], guard]
    return Game(1.0 * is_free, rows(targets, np.outer(is_free, [1 - slip, slip]), k**4), 0.99, s, a, b)


def interception(states: int = 90_000) -> Game:
    """A pursuit without chance, in relative coordinates: the pursuer takes two steps to the evader's one."""
    k = round(states**0.5)
    s, a, b = triples(k * k, 4, 4)
    i, j = np.divmod(s, k)
    to_i, to_j = (i + DOWN[a] + 2 * DOWN[b]).clip(0, k - 1), (j + ACROSS[a] + 2 * ACROSS[b]).clip(0, k - 1)
    is_free = np.hypot(i - k / 3, j - k / 2) > 4
    cost = is_free * (1.5 + np.sin(9 * i / k) * np.cos(7 * j / k))
    return Game(cost, rows((to_i * k + to_j)[:, None], 1.0 * is_free[:, None], k * k), 0.999, s, a, b)


def robust_queues(states: int = 40_000) -> Game:
    """One server attends to either of two queues, and nature then says to which one more customers come."""
    k = round(states**0.5)
    s, a, b = triples(k * k, 2, 2)
    i, j = np.divmod(s, k)
    rates = np.c_[0.3 + 0.15 * b, 1.0 * (a == 0), 0.5 - 0.2 * b, 1.3 * (a == 1)]
    targets = (i[:, None] + DOWN).clip(0, k - 1) * k + (j[:, None] + ACROSS).clip(0, k - 1)
    leaving, interest = rates.sum(axis=1), 2e-3
    R = -(i + 0.02 * j**2) / (interest + leaving)
    return Game(R, rows(targets, rates / leaving[:, None], k * k), leaving / (interest + leaving), s, a, b)


def elliptic(states: int = 40_000) -> Game:
    """An Isaacs equation in a square. One player picks the diffusion, the other the drift, and the edge ends it."""
    k = round(states**0.5)
    s, a, b = triples(k * k, 3, 3)
    i, j = np.divmod(s, k)
    x, y, angle = i / k, j / k, 2 * np.pi * b / 3
    diffusion = np.array([[1.0, 0.1], [0.1, 1.0], [0.5, 0.5]])[a].repeat(2, axis=1)
    drift = 3 * (np.outer(np.cos(angle), DOWN) + np.outer(np.sin(angle), ACROSS))
    rates = k * k * diffusion + k * drift.clip(0)
    to_i, to_j = i[:, None] + DOWN, j[:, None] + ACROSS
    is_inside = (to_i >= 0) & (to_i < k) & (to_j >= 0) & (to_j < k)
    leaving, source = rates.sum(axis=1), np.sin(7 * x + a) * np.cos(5 * y * x + b)
    Q = rows(np.where(is_inside, to_i * k + to_j, 0), is_inside * rates / leaving[:, None], k * k)
    return Game(source / leaving, Q, 1.0, s, a, b)


def territories(states: int = 40_000, slip: float = 0.1) -> Game:
    """A token on a torus whose cells belong to either player at random, and pay at random. Its owner moves it."""
    k, rng = round(states**0.5), np.random.default_rng(1)
    s, choice, _ = triples(k * k, 4, 1)
    i, j = np.divmod(s, k)
    targets = (i[:, None] + DOWN) % k * k + (j[:, None] + ACROSS) % k
    Q = rows(targets, slip / 4 + (1 - slip) * np.eye(4)[choice], k * k)
    is_maximisers = (rng.random(k * k) < 0.5)[s]
    return Game(rng.normal(size=s.size), Q, 0.999, s, choice * is_maximisers, choice * ~is_maximisers)


MODELS: dict[str, Callable[..., Game]] = {
    model.__name__: model for model in (pursuit, interception, robust_queues, elliptic, territories)
}


@njit
def sweep(order: Array, firsts: Array, b: Array, R: Array, Q: tuple[Array, Array, Array], v: Array) -> float:
    """Updates the states in this order, and returns the largest change."""
    (ends, targets, probabilities), change = Q, 0.0
    for state in order:
        best, worst = -np.inf, -np.inf
        for row in range(firsts[state], firsts[state + 1]):
            value = R[row]
            for entry in range(ends[row], ends[row + 1]):
                value += probabilities[entry] * v[targets[entry]]
            best, worst = (max(best, worst), value) if b[row] == 0 else (best, min(worst, value))
        change = max(change, abs(max(best, worst) - v[state]))
        v[state] = max(best, worst)
    return change


def value_iteration(game: Game) -> tuple[Array, float]:
    """The values, and the seconds of the sweeps."""
    Q, n = (sp.diags(np.broadcast_to(game.beta, game.R.shape)) @ game.Q).tocsr(), game.Q.shape[1]
    firsts, v, order = np.searchsorted(game.s_indices, np.arange(n + 1)), np.zeros(n), np.arange(n)
    data = firsts, game.b_indices, game.R, (Q.indptr.astype(np.uint32), Q.indices.astype(np.uint32), Q.data)
    order = np.r_[order, order[::-1]]
    sweep(order[:0], *data, v)
    began = time.perf_counter()
    while sweep(order, *data, v) > 1e-11 * np.abs(v).max() and time.perf_counter() < began + PEER_SECONDS:
        pass
    return v, time.perf_counter() - began


def timed(game: Game) -> tuple[float, Any]:
    began, result = time.perf_counter(), pyvlcp.solve_game(*game)
    if result.status != "solved":
        sys.exit(result.message)
    return time.perf_counter() - began, result


def main(arguments: list[str]) -> None:
    if arguments[:1] == ["--million"]:
        game = MODELS[arguments[1]](1_000_000)
        seconds, result = timed(game)
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"{result.v.size:,} states, {game.R.size:,} triples: {seconds:.1f} s, {megabytes:.0f} MB")
        return
    print("| Model | States | Seconds | Value iteration, s | Ratio | Difference |\n" + "|---" * 6 + "|")
    for name in arguments or MODELS:
        game = MODELS[name]()
        runs = [timed(game) for _ in range(3)]
        seconds, result = statistics.median(run[0] for run in runs), runs[0][1]
        v, peer = value_iteration(game)
        difference = np.abs(v - result.v).max() / np.abs(v).max()
        cells = f"{v.size:,} | {seconds:.2f} | {peer:.2f} | {peer / seconds:.1f}"
        print(f"| `{name}` | {cells} | {difference:.0e} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
