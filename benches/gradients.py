"""`solve_batch` with its adjoint, beside a loop over `Solver` and `Sensitivity`, and the adjoint beside SciPy's.

python benches/gradients.py
"""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve
from time_steps import timed

import pyvlcp

Array = np.ndarray
RANDOM = np.random.default_rng(0)


def membranes() -> tuple[Any, Array]:
    """64 loads on one membrane of 40 x 40 nodes."""
    line = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(40, 40))
    waves = np.sin(RANDOM.uniform(0.1, 0.4, (2, 64, 1)) * np.arange(40))
    return sp.kronsum(line, line, "csr"), (waves[0, :, :, None] * waves[1, :, None, :]).reshape(64, -1) + 0.1


def markets() -> tuple[Any, Array]:
    """2,000 markets of 12 firms, each with its own unsymmetric matrix."""
    return 2 * np.eye(12) + RANDOM.uniform(0, 0.5, (2000, 12, 12)), RANDOM.normal(-0.5, 1, (2000, 12))


def race(name: str, N: Any, q: Array) -> None:
    g, result = RANDOM.normal(size=q.shape), pyvlcp.solve_batch(N, q)

    def in_a_loop() -> Array:
        gradients = []
        for k in range(len(q)):
            solver = pyvlcp.Solver(N if sp.issparse(N) else N[k], q[k])
            solver.solve()
            gradients.append(solver.sensitivity().adjoint(g[k]).q)
        return np.array(gradients)

    def by_scipy() -> Array:
        free, gradients = result.active == 1, np.zeros(q.shape)
        if not sp.issparse(N):
            systems = np.where(free[:, :, None] & free[:, None, :], N.transpose(0, 2, 1), np.eye(q.shape[1]))
            return np.asarray(-np.linalg.solve(systems, (free * g)[:, :, None])[:, :, 0])
        for k, own in enumerate(free):
            gradients[k, own] = -spsolve(N[own][:, own].T, g[k, own])
        return gradients

    runs = timed(
        lambda: pyvlcp.solve_batch(N, q).adjoint(g).q, in_a_loop, lambda: result.adjoint(g).q, by_scipy, rounds=5
    )
    assert all(np.allclose(answer, runs[0][1]) for _, answer in runs)
    both, loop, adjoint, scipy = (seconds for seconds, _ in runs)
    print(f"{name:10} {both:.3f} s, {loop / both:.1f} times as fast as the loop; ", end="")
    print(f"the adjoint {adjoint:.3f} s, {scipy / adjoint:.1f} times as fast as SciPy's")


if __name__ == "__main__":
    for model in (membranes, markets):
        race(model.__name__, *model())
