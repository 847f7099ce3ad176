"""Sequences of related problems: `pyvlcp` from the last answer, beside cold solves and projected SOR in Numba.

    python benches/sequences.py [NAME...]

SOR gets the best of some factors ω, stops at changes of 1e-12 ‖x‖∞, and is timed on the first five steps.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from numba import njit
from scipy.spatial import Delaunay

import pyvlcp

Array = np.ndarray
STEPS = 30
FACTORS = (1.0, 1.3, 1.6, 1.8, 1.9)
SOR_STEPS = 5
MOST_SWEEPS = 5000


@dataclass
class Step:
    """One problem. Each block has `rows` rows, and `N` is the last step's own object unless its values change."""

    N: Any
    q: Array
    lower: Array
    upper: Array
    rows: int = 1
    #: If the variables come and go, the start for this problem.
    start: Array | None = None


#: Makes the next step from its number and the last answer, which is None at first.
Sequence = Callable[[int, Array | None], Step]


def laplacian(k: int) -> tuple[Any, Any]:
    """The second differences along both axes of a k x k grid in the unit square."""
    line = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(k, k)) * (k + 1) ** 2
    return sp.kron(line, sp.identity(k), "csr"), sp.kron(sp.identity(k), line, "csr")


def grid(k: int) -> Array:
    return np.indices((k, k)).reshape(2, -1) / (k - 1)


def controlled_diffusion() -> Sequence:
    """Implicit steps of a diffusion on 150 x 150 nodes, whose control picks the axis that diffuses faster."""
    k = 150
    (across, along), (x, y), n = laplacian(k), grid(k), k * k
    controls = [sp.identity(n) + 2e-5 * (a * across + b * along) for a, b in ((1.0, 0.2), (0.2, 1.0), (0.5, 0.5))]
    N = sp.vstack(controls, "csr")[np.arange(3 * n).reshape(3, n).T.ravel()]
    first, free = np.sin(7 * x) * np.cos(11 * y * x) * x * (1 - x) * y * (1 - y), np.full(n, np.inf)
    return lambda _, last: Step(N, -np.repeat(first if last is None else last, 3), -free, free, 3)


def melting() -> Sequence:
    """A one-phase Stefan problem on 200 x 200 nodes: a hot spot melts a growing pool."""
    k = 200
    (across, along), (x, y), n = laplacian(k), grid(k), k * k
    N, heat = (across + along + 2e3 * sp.identity(n)).tocsr(), 8 * np.exp(-300 * ((x - 0.4) ** 2 + (y - 0.5) ** 2))
    return lambda step, last: Step(N, 1 - heat * (1 + step) - 2e3 * (0 if last is None else last), 0 * x, np.inf + x)


def pile() -> Sequence:
    """A pile of 4,000 discs that rocks. Contacts come and go, so each step is a new problem with a start."""
    width, height, rng = 100, 40, np.random.default_rng(0)
    row, column = np.divmod(np.arange(width * height), width)
    body, half = np.arange(row.size), row % 2
    neighbours = [(column + 1, row), (column + half, row + 1), (column + half - 1, row + 1)]
    pairs = np.vstack([np.c_[body, r * width + c][(c >= 0) & (c < width) & (r < height)] for c, r in neighbours])
    places = np.c_[column + half / 2, row * 0.866] + 0.03 * rng.normal(size=(row.size, 2))
    normals = places[pairs[:, 1]] - places[pairs[:, 0]]
    normals /= np.hypot(*normals.T)[:, None]
    entries = np.c_[-normals, normals].ravel(), (2 * np.repeat(pairs, 2, axis=1) + [0, 1, 0, 1]).ravel()
    between = sp.csr_matrix((*entries, 4 * np.arange(len(pairs) + 1)), shape=(len(pairs), 2 * row.size))
    J = sp.vstack([between, sp.identity(2 * row.size, format="csr")[2 * body[:width] + 1]], "csr")
    gaps, phases = 0.02 * rng.random(J.shape[0]), 2 * np.pi * rng.random(J.shape[0])
    forces, touching = np.zeros(J.shape[0]), np.arange(J.shape[0])

    def step(number: int, last: Array | None) -> Step:
        nonlocal touching
        forces[:] = 0
        forces[touching] = 0 if last is None else last
        touching = np.flatnonzero(np.sin(phases + 0.01 * number) > -0.98)
        gravity, rows = np.tile([0.2 * np.sin(0.05 * number), -1.0], row.size), J[touching]
        N, zero = (rows @ rows.T + 0.02 * sp.identity(touching.size)).tocsr(), np.zeros(touching.size)
        N.sort_indices()
        return Step(N, rows @ gravity + gaps[touching], zero, zero + np.inf, start=forces[touching])

    return step


def ageing_plate() -> Sequence:
    """A plate of 60 x 60 nodes over a floor, whose bed stiffens in each step as the load grows."""
    k = 60
    (across, along), (x, y) = laplacian(k), grid(k)
    bending, floor = ((across + along) @ (across + along)).tocsr(), -0.02 + 0.01 * np.sin(5 * x) * np.sin(4 * y)

    def step(number: int, _: Array | None) -> Step:
        return Step((bending + sp.diags(100 + number * x)).tocsr(), 30 + 0.1 * number + 0 * x, floor, np.inf + x)

    return step


def dispatch() -> Sequence:
    """Flows with capacities on a grid of 40 x 40 nodes, as a saddle point whose costs and demands drift."""
    k, rng = 40, np.random.default_rng(1)
    slope = sp.diags([-1.0, 1.0], [0, 1], shape=(k - 1, k))
    B = sp.vstack([sp.kron(slope, sp.identity(k)), sp.kron(sp.identity(k), slope)], "csr").T.tocsr()[1:]
    nodes, arcs = B.shape
    costs, flows = 1 + rng.random(arcs), rng.uniform(-0.95, 0.95, (2, arcs))
    upper = np.r_[np.ones(arcs), np.full(nodes, np.inf)]

    def step(number: int, _: Array | None) -> Step:
        N = sp.bmat([[sp.diags(costs * (1 + 0.002 * number * flows[1])), -B.T], [B, None]], "csr")
        return Step(N, np.r_[flows[1], -B @ (flows[0] + 0.001 * number * flows[1])], -upper, upper)

    return step


def reward_sweep() -> Sequence:
    """A random decision process of 10,000 states, 4 actions and the discount 0.95, whose rewards drift."""
    n, rows, successors, rng = 10_000, 4, 4, np.random.default_rng(2)
    m = n * rows
    moves = rng.dirichlet(np.ones(successors), m).ravel(), rng.integers(n, size=m * successors)
    P = sp.csr_matrix((*moves, successors * np.arange(m + 1)), shape=(m, n))
    N = (sp.kron(sp.identity(n), np.ones((rows, 1))) - 0.95 * P).tocsr()
    N.sum_duplicates()
    rewards, free = rng.random((2, m)), np.full(n, np.inf)
    return lambda number, _: Step(N, -rewards[0] - 0.01 * number * rewards[1], -free, free, rows)


def rolling() -> Sequence:
    """A rough cylinder rolls on an elastic half-plane, in 800 boundary elements."""
    x = np.linspace(-1.0, 1.0, 800)
    apart = abs(x[:, None] - x) + (x[1] - x[0]) / (2 * np.e)
    N, rough = sp.csr_matrix(np.log(4 / apart) * (x[1] - x[0])), 1e-3 * np.sin(90 * x) * np.cos(37 * x)
    return lambda number, _: Step(N, (x - 0.003 * number) ** 2 + rough - 0.5, 0 * x, np.inf + x)


def basket() -> Sequence:
    """Implicit steps for an American put on the mean of three assets, on 40 x 40 x 40 nodes in their logarithms."""
    k = 40
    line = sp.diags([-0.9, 2.0, -1.1], [-1, 0, 1], shape=(k, k))
    N = (1.001 * sp.identity(k**3) + sp.kronsum(sp.kronsum(0.4 * line, 0.9 * line), 1.6 * line)).tocsr()
    payoff = np.maximum(1 - np.exp(np.indices((k, k, k)).reshape(3, -1) / k * 2 - 1).mean(axis=0), 0.0)
    return lambda _, last: Step(N, -(payoff if last is None else last), payoff, np.inf + payoff)


def drape() -> Sequence:
    """A damped membrane sinks onto a moving ball. Its mesh joins 20,000 random points, numbered at random."""
    points = np.random.default_rng(3).random((20_000, 2))
    (offsets, neighbours), (x, y) = Delaunay(points).vertex_neighbor_vertices, points.T
    links = sp.csr_matrix((np.ones(neighbours.size), neighbours, offsets))
    N = (sp.diags(np.diff(offsets) + 0.3) - links).tocsr()

    def step(number: int, last: Array | None) -> Step:
        ball = 0.2 - 3 * ((x - 0.3 - 0.01 * number) ** 2 + (y - 0.5) ** 2)
        return Step(N, 1e-3 - 0.3 * (0 * x if last is None else last), ball, np.inf + x)

    return step


SEQUENCES = [controlled_diffusion, melting, basket, drape, pile, ageing_plate, dispatch, reward_sweep, rolling]


@njit(fastmath=True)
def _sweeps(matrix: tuple[Array, ...], inverse: Array, vectors: tuple[Array, ...], omega: float, x: Array) -> bool:
    (starts, columns, values), (q, lower, upper) = matrix, vectors
    rows = q.size // x.size
    for _ in range(MOST_SWEEPS):
        largest, size = 0.0, 0.0
        for i in range(x.size):
            least = 1e300
            for j in range(rows * i, rows * (i + 1)):
                slack = q[j]
                for k in range(starts[j], starts[j + 1]):
                    slack += values[k] * x[columns[k]]
                least = min(least, slack * inverse[j])
            new = min(max(x[i] - omega * least, lower[i]), upper[i])
            largest, size, x[i] = max(largest, abs(new - x[i])), max(size, abs(new)), new
        if largest <= 1e-12 * size or size > 1e100:
            return size <= 1e100
    return False


def by_sor(steps: list[Step], start: Array, omega: float) -> Iterator[Array | None]:
    x, last = start.copy(), None
    for step in steps:
        if step.N is not last:
            last, rows = step.N, np.arange(step.q.size)
            diagonal = np.asarray(last[rows, rows // step.rows]).ravel() if step.rows > 1 else last.diagonal()
        x = x if step.start is None else step.start.copy()
        matrix = last.indptr.view(np.uint32), last.indices.view(np.uint32), last.data
        bounds = np.maximum(step.lower, -1e300), np.minimum(step.upper, 1e300)
        if diagonal.min() <= 0 or not _sweeps(matrix, 1 / diagonal, (step.q, *bounds), omega, x):
            yield None
        yield x


def solve(step: Step, start: Array | None = None) -> Array:
    result = pyvlcp.solve(step.N, step.q, step.rows, step.lower, step.upper, start)
    assert result.status == "solved", result.message
    return result.x


def timed(answers: Iterator[Array | None]) -> tuple[float, Array | None]:
    """The seconds for all answers and the last of them, or infinity if one is missing."""
    began = time.perf_counter()
    for x in answers:
        if x is None:
            return np.inf, None
    return time.perf_counter() - began, x


def best_factor(steps: list[Step], start: Array) -> tuple[float, float]:
    """The least time of SOR and its ω. The factors are tried in turn while the time falls."""
    best = np.inf, FACTORS[0]
    for omega in FACTORS:
        seconds = timed(by_sor(steps, start, omega))[0]
        if seconds > best[0]:
            break
        best = seconds, omega
    return best


def by_solver(first: Step, steps: list[Step]) -> Iterator[Array]:
    """The first problem is solved before the clock starts."""
    solver = pyvlcp.Solver(first.N, first.q, first.rows, first.lower, first.upper)
    solver.solve()

    def again(step: Step) -> Array:
        if step.start is not None:
            return solve(step, step.start)
        new_lower = None if step.lower is first.lower else step.lower
        solver.update(q=step.q, lower=new_lower, N=None if step.N is first.N else step.N)
        result = solver.solve()
        assert result.status == "solved", result.message
        return result.x

    return map(again, steps)


def race(name: str, sequence: Sequence) -> None:
    first = sequence(0, None)
    start = last = solve(first)
    steps = []
    for number in range(1, STEPS + 1):
        steps.append(sequence(number, last))
        last = solve(steps[-1], steps[-1].start)
    timed(by_sor(steps[:1], start, 1.0))
    trial, omega = best_factor(steps[:1], start)
    warm, x = min((timed(by_solver(first, steps)) for _ in range(3)), key=lambda run: run[0])
    cold = timed(map(solve, steps))[0]
    sor = timed(by_sor(steps[:SOR_STEPS], start, omega))[0] * STEPS / SOR_STEPS if np.isfinite(trial) else np.inf
    assert x is not None and abs(x - last).max() <= 1e-7 * abs(last).max()
    against = f"{sor / warm:5.1f} (ω = {omega})" if np.isfinite(sor) else "fails"
    print(f"{name:22} {1e3 * warm / STEPS:7.2f} ms a step; times as fast as cold {cold / warm:5.1f}, as SOR {against}")


if __name__ == "__main__":
    for model in SEQUENCES:
        if model.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            race(model.__name__, model())
