"""`solve_steps` beside a `Solver` in a loop and beside kernels in Numba, and how it scales.

    python benches/time_steps.py [NAME... | scaling]

The loop starts each step from the line through the last two. It is timed on the first two problems.
"""

from __future__ import annotations

import resource
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from numba import njit

import pyvlcp

Array = np.ndarray
LOOPED_PROBLEMS = 2


@dataclass
class Model:
    """The arguments of `solve_steps`, with a matrix for each control and a row for each problem."""

    controls: list[Any]
    x0: Array
    steps: int
    lower: Array
    upper: Array
    B: Any = None

    def solve(self) -> Array:
        N = self.controls if len(self.controls) > 1 else self.controls[0]
        result = pyvlcp.solve_steps(N, self.x0, self.steps, self.B, lower=self.lower, upper=self.upper)
        assert (result.status == "solved").all(), result.message
        return result.x


def black_scholes(nodes: int, volatility: float, rate: float, dividend: float = 0.0) -> tuple[Array, Any]:
    """The prices on a logarithmic grid, and the generator, which only discounts at both ends."""
    logs, h = np.linspace(-1.5, 1.5, nodes, retstep=True)
    spread, drift = volatility**2 / (2 * h * h), (rate - dividend - volatility**2 / 2) / (2 * h)
    motion = sp.diags([spread - drift, -2 * spread, spread + drift], [-1, 0, 1], shape=(nodes, nodes))
    return 100 * np.exp(logs), sp.diags(np.r_[0, np.ones(nodes - 2), 0]) @ motion - rate * sp.identity(nodes)


def implicit(generator: Any, step: float) -> Any:
    return (sp.identity(generator.shape[0]) - step * generator).tocsr()


def american(controls: list[Any], payoff: Array, steps: int, B: Any = None) -> Model:
    return Model(controls, payoff, steps, payoff, np.full(payoff.shape, np.inf), B)


def puts(count: int = 100, steps: int = 400) -> Model:
    """American puts on 400 nodes."""
    spot, generator = black_scholes(400, 0.3, 0.05)
    return american([implicit(generator, 1 / steps)], np.maximum(np.linspace(80, 120, count)[:, None] - spot, 0), steps)


def straddles() -> Model:
    """64 American straddles by Crank and Nicolson's steps, each with two free boundaries."""
    spot, generator = black_scholes(800, 0.25, 0.06, 0.05)
    payoff = abs(np.linspace(85, 115, 64)[:, None] - spot)
    return american([implicit(generator, 0.5 / 400)], payoff, 400, implicit(generator, -0.5 / 400))


def game_puts() -> Model:
    """48 puts that the writer may cancel for a penalty, which gives an upper bound."""
    spot, generator = black_scholes(600, 0.3, 0.05)
    payoff = np.maximum(100 - spot, 0) + np.zeros((48, 1))
    return Model([implicit(generator, 1 / 500)], payoff, 500, payoff, payoff + np.linspace(2, 9, 48)[:, None])


def funding() -> Model:
    """32 American spreads under two rates and two volatilities: four controls and a bound."""
    models = [black_scholes(500, volatility, rate) for volatility in (0.2, 0.3) for rate in (0.02, 0.06)]
    payoff = np.clip(np.linspace(95, 125, 32)[:, None] - models[0][0], 0, 20)
    return american([implicit(generator, 1 / 300) for _, generator in models], payoff, 300)


def fine_butterfly() -> Model:
    """One American butterfly on 20,000 nodes in 50 steps, in each of which a boundary moves by many nodes."""
    spot, generator = black_scholes(20_000, 0.3, 0.1)
    return american([implicit(generator, 1 / 50)], np.clip(30 - abs(spot - 100), 0, 20)[None], 50)


def baskets() -> Model:
    """16 American puts on the mean of two assets, on 120 x 120 nodes."""
    (spot, first), (_, second) = black_scholes(120, 0.3, 0.03), black_scholes(120, 0.2, 0.03)
    payoff = np.maximum(np.linspace(90, 110, 16)[:, None] - np.add.outer(spot, spot).ravel() / 2, 0)
    return american([implicit(sp.kronsum(first, second), 1 / 100)], payoff, 100)


def correlated() -> Model:
    """16 American puts on the lesser of two correlated assets, on 80 x 80 nodes. No row is dominant."""
    (spot, first), (_, second) = black_scholes(80, 0.3, 0.025), black_scholes(80, 0.25, 0.025)
    slope = sp.diags(np.r_[0, np.ones(78), 0]) @ sp.diags([-1.0, 1.0], [-1, 1], shape=(80, 80)) * 79 / 6
    generator = sp.kronsum(first, second) + 0.8 * 0.3 * 0.25 * sp.kron(slope, slope)
    payoff = np.maximum(np.linspace(90, 110, 16)[:, None] - np.minimum.outer(spot, spot).ravel(), 0)
    return american([implicit(generator, 1 / 20)], payoff, 40)


def regimes() -> Model:
    """100 American puts in a market that switches among three volatilities, on 300 nodes."""
    models = [black_scholes(300, volatility, 0.05) for volatility in (0.15, 0.25, 0.4)]
    generator = sp.block_diag([own for _, own in models]) + sp.kron(np.ones((3, 3)) - 3 * np.eye(3), sp.identity(300))
    payoff = np.maximum(np.linspace(80, 120, 100)[:, None] - np.tile(models[0][0], 3), 0)
    return american([implicit(generator, 1 / 200)], payoff, 200)


def melting() -> Model:
    """Baiocchi's transform of a hot disc that melts ice, on 150 x 150 nodes."""
    k = 150
    line = sp.diags([1.0, -2.0, 1.0], [-1, 0, 1], shape=(k, k)) * (k + 1) ** 2
    hot = (np.hypot(*(np.indices((k, k)).reshape(2, -1) / k - 0.5)) < 0.2)[None]
    return Model([implicit(sp.kronsum(line, line), 2e-4)], 0.0 * hot, 100, 1.0 * hot, np.full(hot.shape, np.inf))


MODELS: list[Callable[[], Model]] = [
    puts,
    straddles,
    game_puts,
    funding,
    fine_butterfly,
    regimes,
    baskets,
    correlated,
    melting,
]


def by_solver(model: Model) -> Array:
    answers = []
    for x, lower, upper in zip(model.x0[:LOOPED_PROBLEMS], model.lower, model.upper, strict=False):
        solver, before = pyvlcp.Solver(model.controls, [-x] * len(model.controls), None, lower, upper), x
        for _ in range(model.steps):
            solver.update(q=[-x if model.B is None else -(model.B @ x)] * len(model.controls))
            before, x = x, solver.solve(2 * x - before).x
        answers.append(x)
    return np.array(answers)


@njit(fastmath=True)
def policy_iteration(bands: Array, previous: Array, x0: Array, lower: Array, upper: Array, steps: int) -> Array:
    """Howard's steps with Thomas's elimination. `x` has a ghost at each end; a policy of -1 or -2 is a bound."""
    n = x0.size
    x, policy, link, rhs = np.zeros(n + 2), np.zeros(n, np.int64), np.zeros(n + 1), np.empty(n)
    x[1:-1] = x0
    for _ in range(steps):
        for i in range(n):
            rhs[i] = previous[i, 0] * x[i] + previous[i, 1] * x[i + 1] + previous[i, 2] * x[i + 2]
        for _ in range(n):
            for i in range(n):
                if policy[i] < 0:
                    link[i + 1], x[i + 1] = 0.0, lower[i] if policy[i] == -1 else upper[i]
                else:
                    row = bands[policy[i], i]
                    scale = 1 / (row[1] - row[0] * link[i])
                    link[i + 1], x[i + 1] = row[2] * scale, (rhs[i] - row[0] * x[i]) * scale
            for i in range(n - 1, 0, -1):
                x[i] -= link[i] * x[i + 1]
            worst = 0.0
            for i in range(n):
                policy[i], least = -1, x[i + 1] - lower[i]
                for a in range(len(bands)):
                    row = bands[a, i]
                    slack = x[i + 1] + (row[0] * x[i] + row[2] * x[i + 2] - rhs[i]) / row[1]
                    if slack < least:
                        policy[i], least = a, slack
                if x[i + 1] - upper[i] > least:
                    policy[i], least = -2, x[i + 1] - upper[i]
                worst = max(worst, abs(least))
            if worst <= 1e-11:
                break
    return x[1:-1]


def by_numba(model: Model) -> Array:
    def bands(matrix: Any) -> Array:
        return np.asarray(np.c_[np.r_[0, matrix.diagonal(-1)], matrix.diagonal(), np.r_[matrix.diagonal(1), 0]])

    matrices = np.array([bands(matrix) for matrix in model.controls])
    previous = bands(sp.identity(model.x0.shape[1]) if model.B is None else model.B)
    problems = zip(model.x0, model.lower, np.minimum(model.upper, 1e30), strict=True)
    return np.array([policy_iteration(matrices, previous, *vectors, model.steps) for vectors in problems])


def timed(*runs: Callable[[], Array], rounds: int = 3) -> list[tuple[float, Array]]:
    """The median time of each, with its answer. They take turns."""
    results: list[list[tuple[float, Array]]] = [[] for _ in runs]
    for _ in range(rounds):
        for run, own in zip(runs, results, strict=True):
            began = time.perf_counter()
            answer = run()
            own.append((time.perf_counter() - began, answer))
    return [sorted(own, key=lambda result: result[0])[rounds // 2] for own in results]


def race(name: str, model: Model) -> None:
    is_tridiagonal = sp.triu(model.controls[0], 2).count_nonzero() == 0
    peers = {"a Solver": by_solver} | ({"Numba": by_numba} if is_tridiagonal else {})
    (seconds, x), *others = timed(model.solve, *(partial(peer, model) for peer in peers.values()))
    ratios = []
    for peer, (their_seconds, theirs) in zip(peers, others, strict=True):
        assert abs(theirs - x[: len(theirs)]).max() <= 1e-7 * abs(x).max()
        ratios.append(f"{peer} {their_seconds * len(x) / len(theirs) / seconds:6.1f}")
    print(f"{name:16} {seconds:7.3f} s; times as fast as {', '.join(ratios)}", flush=True)


def scaling() -> None:
    few, long = puts(160, 500), puts(160, 5000)
    few.solve()
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    long.solve()
    after = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"ten times the steps raise the peak memory by {after - before} kB")
    base, *larger = (seconds for seconds, _ in timed(few.solve, puts(1600, 500).solve, long.solve, rounds=9))
    for what, seconds in zip(("problems", "steps"), larger, strict=True):
        print(f"ten times the {what} take {seconds / base:.1f} times as long")


if __name__ == "__main__":
    for build in MODELS:
        if build.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            race(build.__name__, build())
    if "scaling" in sys.argv[1:] or len(sys.argv) == 1:
        scaling()
