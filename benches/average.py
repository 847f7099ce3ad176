"""Times `solve_average_mdp` at 100,000 and 1,000,000 states: `average.py [MODEL...]`.

Each solve has a process of its own. Its peak memory includes Python's and the model's.
"""

from __future__ import annotations

import json
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from statistics import median
from typing import Any

import numpy as np
import scipy.sparse as sp

import pyvlcp

ROUNDS = 3
SIZES = (100_000, 1_000_000)

#: The transition matrix and the rewards of each action.
Actions = list[tuple[Any, Any]]


def jump(targets: Any) -> Any:
    """The matrix that takes each state to its target."""
    return sp.csr_matrix((np.ones(targets.size), targets, np.arange(targets.size + 1)), (targets.size,) * 2)


def queues(states: int, count: int) -> tuple[Any, Callable[..., Any]]:
    """The lengths of so many queues in each state, and the matrix of a change in them, which may be blocked."""
    shape = (round(states ** (1 / count)),) * count
    lengths = np.indices(shape).reshape(count, -1)

    def change(*by: int) -> Any:
        moved = lengths + np.array(by)[:, None]
        is_possible = ((moved >= 0) & (moved < shape[0])).all(axis=0)
        return jump(np.ravel_multi_index(tuple(np.where(is_possible, moved, lengths)), shape))

    return lengths, change


def admission(states: int) -> Actions:
    """An overloaded queue admits or rejects each job."""
    (jobs,), change = queues(states, 1)
    return [(0.45 * change(-1) + 0.55 * change(admits), 5.5 * admits - 0.01 * jobs) for admits in (0, 1)]


def routing(states: int) -> Actions:
    """A job is rejected, or sent to one of two servers, which together are just fast enough."""
    lengths, change = queues(states, 2)
    service, holding = 0.2 * change(-1, 0) + 0.3 * change(0, -1), 0.01 * lengths.sum(axis=0)
    return [(service + 0.5 * change(*to), 2 * sum(to) - holding) for to in ((0, 0), (1, 0), (0, 1))]


def speeds(states: int) -> Actions:
    """Two servers in a row each choose their speed, at a cost."""
    (first, second), change = queues(states, 2)
    return [
        (
            0.2 * change(1, 0) + a * change(-1, 1) + b * change(0, -1) + (0.8 - a - b) * change(0, 0),
            -(first + 2 * second + 20 * a + 10 * b),
        )
        for a in (0.1, 0.4)
        for b in (0.1, 0.4)
    ]


def workshops(states: int) -> Actions:
    """Periodic schedules of ten jobs, with a gain each. The first job may be left for a later schedule, at a risk."""
    random, state = np.random.default_rng(0), np.arange(states)
    onward = state // 10 * 10 + (state + 1) % 10
    later = [np.where(state % 10, onward, (state + random.integers(10, 500, states)).clip(0, states - 1)) for _ in "ab"]
    rewards = random.normal(size=(2, states)) - 3 * state / states
    return [(jump(onward), rewards[0]), (0.5 * jump(later[0]) + 0.5 * jump(later[1]), rewards[1])]


def scattered(states: int) -> Actions:
    """Three actions with four random successors each."""
    random = np.random.default_rng(0)
    return [
        (sum(p * jump(random.integers(states, size=states)) for p in (0.1, 0.2, 0.3, 0.4)), random.random(states))
        for _ in range(3)
    ]


def walk(states: int) -> Actions:
    """A walk on a line drifts to the left or to the right, for random rewards."""
    random, (_, change) = np.random.default_rng(0), queues(states, 1)
    return [(up * change(1) + (1 - up) * change(-1), random.random(states)) for up in (0.3, 0.7)]


def clusters(states: int) -> Actions:
    """Ten random graphs, between which the process passes once in 1e8 steps."""
    random, size, weak = np.random.default_rng(0), states // 10, 1e-8
    cluster = np.arange(states) // size

    def moves() -> Any:
        within = sum(jump(cluster * size + random.integers(size, size=states)) for _ in range(4))
        return (1 - weak) / 4 * within + weak * jump(random.integers(states, size=states))

    return [(moves(), random.random(states) + cluster / 10) for _ in range(3)]


MODELS = {model.__name__: model for model in (admission, routing, speeds, workshops, scattered, walk, clusters)}


def solve(name: str, states: int) -> dict[str, float]:
    matrices, rewards = zip(*MODELS[name](states), strict=True)
    Q, R = sp.vstack(matrices, format="csr"), np.concatenate(rewards)
    actions, owners = np.divmod(np.arange(R.size), Q.shape[1])
    del matrices, rewards
    solver = pyvlcp.solve_average_mdp
    began = time.perf_counter()
    result = solver(R, Q, owners, actions)
    seconds = time.perf_counter() - began
    if result.status != "solved":
        raise SystemExit(f"{name}: {result.message}")
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    return {"seconds": seconds, "megabytes": megabytes, "iterations": result.iterations}


def row(name: str) -> str:
    def run(states: int) -> Any:
        return json.loads(subprocess.check_output([sys.executable, __file__, "--solve", name, str(states)]))

    pairs = [[run(states) for states in SIZES] for _ in range(ROUNDS)]
    seconds = median(large["seconds"] for _, large in pairs)
    ratio = median(large["seconds"] / small["seconds"] for small, large in pairs)
    megabytes = max(large["megabytes"] for _, large in pairs)
    return f"| {name} | {pairs[0][1]['iterations']} | {seconds:.1f} | {ratio:.1f} | {megabytes:.0f} |"


if __name__ == "__main__":
    if sys.argv[1:2] == ["--solve"]:
        print(json.dumps(solve(sys.argv[2], int(sys.argv[3]))))
    else:
        print("| Model | Iterations | Seconds | Times the small | MB |\n|---|---|---|---|---|")
        for chosen in sys.argv[1:] or MODELS:
            print(row(chosen), flush=True)
