"""Nonlinear equilibria from starts of ones or zeros, with default settings: `equilibria.py [MODEL...]`."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

import pyvlcp

Array = np.ndarray
SECONDS = 30


class Model(NamedTuple):
    F: Callable[[Array], Array]
    jacobian: Callable[[Array], Any]
    start: Array
    lower: Array | float


def incidence(targets: Array, count: int) -> Any:
    """A matrix whose column k has a 1 in row `targets[k]`."""
    return sp.csr_matrix((np.ones(targets.size), (targets, np.arange(targets.size))), shape=(count, targets.size))


def spatial_market(regions: int = 400, routes: int = 20) -> Model:
    """One good is shipped at a cost that grows with the load. Supply and demand have constant elasticities."""
    rng = np.random.default_rng(0)
    origin = np.repeat(np.arange(regions), routes)
    goal = (origin + rng.integers(1, 30, origin.size) * rng.choice([-1, 1], origin.size)) % regions
    B, cost = incidence(goal, regions) - incidence(origin, regions), rng.uniform(1, 20, origin.size)
    supply, demand = 10 * np.exp(rng.normal(0, 1.5, regions)), 1e5 * np.exp(rng.normal(0, 1, regions))

    def F(z: Array) -> Array:
        x, p = z[: origin.size], z[origin.size :]
        return np.concatenate([cost * (1 + (x / 500) ** 2) - B.T @ p, supply * p**0.7 - demand * p**-1.3 + B @ x])

    def jacobian(z: Array) -> Any:
        x, p = z[: origin.size], z[origin.size :]
        slopes = 2 * cost * x / 500**2, 0.7 * supply * p**-0.3 + 1.3 * demand * p**-2.3
        return sp.bmat([[sp.diags(slopes[0]), -B.T], [B, sp.diags(slopes[1])]], format="csr")

    return Model(F, jacobian, np.ones(origin.size + regions), np.r_[np.zeros(origin.size), np.full(regions, 1e-6)])


def fair_rates(users: int = 5000, links: int = 2000, hops: int = 6) -> Model:
    """Users with the utility −w / x share the links of a ring, which charge a price once they are full."""
    rng = np.random.default_rng(0)
    used = (rng.integers(links, size=(users, 1)) + rng.integers(40, size=(users, hops))) % links
    A: Any = sum(incidence(used[:, hop], links) for hop in range(hops))
    weight, capacity = np.exp(rng.normal(0, 2, users)), rng.choice([10.0, 100.0, 1000.0], links)

    def F(z: Array) -> Array:
        return np.concatenate([A.T @ z[users:] - weight / z[:users] ** 2, capacity - A @ z[:users]])

    def jacobian(z: Array) -> Any:
        return sp.bmat([[sp.diags(2 * weight / z[:users] ** 3), A.T], [-A, None]], format="csr")

    return Model(F, jacobian, np.ones(users + links), np.r_[np.full(users, 1e-9), np.zeros(links)])


def aquifer(side: int = 80) -> Model:
    """The water table h of Dupuit's equation `−Δh² = rain`, from dry ground. Where more evaporates, it stays dry."""
    line = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(side, side)) * (side + 1) ** 2
    laplacian, (x, y) = sp.kronsum(line, line, "csr"), np.indices((side, side)).reshape(2, -1) / side
    rain = 1e5 * (np.sin(7 * x) * np.sin(5 * y) - 0.2)
    return Model(lambda h: laplacian @ h**2 - rain, lambda h: laplacian @ sp.diags(2 * h), np.zeros(side**2), 0.0)


MODELS: dict[str, Callable[[], Model]] = {model.__name__: model for model in (spatial_market, fair_rates, aquifer)}

if __name__ == "__main__":
    print("| Model | Variables | Status | Seconds | Factorisations | Attempts |\n" + "|---" * 6 + "|")
    for name in sys.argv[1:] or MODELS:
        model, began = MODELS[name](), time.perf_counter()
        result = pyvlcp.solve_nonlinear(*model[:3], lower=model.lower, time_limit=SECONDS)
        cells = (
            f"{result.status} | {time.perf_counter() - began:.2f} | {result.factorizations} | {len(result.attempts)}"
        )
        print(f"| `{name}` | {result.x.size:,} | {cells} |", flush=True)
