"""Prints the table of docs/performance.md on small dense problems: whole calls from Python, beside Lemke's method.

It needs `pip install . quantecon`.
"""

from __future__ import annotations

import timeit
from collections.abc import Callable
from typing import Any

import numpy as np
from quantecon.optimize import lcp_lemke

import pyvlcp

RANDOM = np.random.default_rng(7)
SIZES = (6, 12, 42, 120, 402)


def definite(n: int) -> tuple[Any, Any]:
    """Contacts that are independent."""
    rows = RANDOM.normal(size=(n, n + n // 4))
    return rows @ rows.T, RANDOM.normal(size=n)


def redundant(n: int) -> tuple[Any, Any]:
    """Twice as many contacts as freedoms."""
    rows = RANDOM.normal(size=(n, n // 2))
    return rows @ rows.T, rows @ RANDOM.normal(size=n // 2)


def friction(n: int) -> tuple[Any, Any]:
    """Contacts with a friction cone of four sides, and so six variables each."""
    count = n // 6
    normal, along, across = RANDOM.normal(size=(3, count, max(6, 2 * count)))
    rows = np.vstack([normal, along, -along, across, -across])
    slip = np.kron([[0], [1], [1], [1], [1]], np.eye(count))
    cone = np.kron([[0.5, -1, -1, -1, -1, 0]], np.eye(count))
    q = np.append(rows @ RANDOM.normal(size=rows.shape[1]), np.zeros(count))
    return np.vstack([np.hstack([rows @ rows.T, slip]), cone]), q


def measure(kind: Callable[[int], tuple[Any, Any]], n: int) -> str:
    problems = [kind(n) for _ in range(2400 // n)]
    matrices, offsets = (np.array(part) for part in zip(*problems, strict=True))
    if set(pyvlcp.solve_batch(matrices, offsets).status) != {"solved"}:
        raise SystemExit(f"{kind.__name__}:{n} is not solved")
    jobs: list[Callable[[], object]] = [
        lambda: all(pyvlcp.solve(M, q) for M, q in problems),
        lambda: pyvlcp.solve_batch(matrices, offsets),
        lambda: all(lcp_lemke(M, q) for M, q in problems),
    ]
    single, batch, lemke = (1e6 * min(timeit.repeat(job, number=1, repeat=7)) / len(problems) for job in jobs)
    return f"| {kind.__name__} | {n} | {single:.0f} | {lemke / single:.2f} | {lemke / batch:.2f} |"


if __name__ == "__main__":
    for make in (definite, redundant, friction):
        for size in SIZES:
            print(measure(make, size), flush=True)
