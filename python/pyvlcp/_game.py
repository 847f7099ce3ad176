"""Zero-sum stochastic games in which the players move in turn."""

from __future__ import annotations

import numpy as np

from . import _arrays, _native
from ._arrays import MatrixLike, VectorLike
from ._mdp import discounts, transitions
from ._results import GameResult, report
from ._settings import Settings, Unpack


def solve_game(
    R: VectorLike,
    Q: MatrixLike,
    beta: float | VectorLike,
    s_indices: VectorLike | None = None,
    a_indices: VectorLike | None = None,
    b_indices: VectorLike | None = None,
    **settings: Unpack[Settings],
) -> GameResult:
    """Solve `v(s) = max over a of min over b of R + beta * Q v`, where the reply b is chosen after the move a.

    Either `R[s, a, b]` and `Q[s, a, b, s']` cover all triples, or `R[k]` and the rows `Q[k]` belong to
    `s_indices[k]`, `a_indices[k]` and `b_indices[k]`, in any order. `beta` lies in [0, 1], and is one number
    or has the shape of `R`. A reward of -inf forbids the move, and one of inf the reply.

    With `beta=1`, missing probability ends the game, and the value is the limit of value iteration from 0. If
    the game need not end and has rewards of both signs, that limit cannot always be proved, and the status is
    then `stalled`. Simultaneous moves, which need mixed strategies, are not covered.
    """
    given = {"s_indices": s_indices, "a_indices": a_indices, "b_indices": b_indices}
    labels = [_arrays.counts(name, indices) for name, indices in given.items() if indices is not None]
    rewards = _arrays.floats("R", R)
    if not labels:
        moves = _arrays.floats("Q", Q)
        if rewards.ndim != 3 or moves.shape != (*rewards.shape, len(rewards)):
            raise ValueError(
                f"R and Q must have the shapes (n, m, k) and (n, m, k, n), not {rewards.shape} and {moves.shape};"
                " or give s_indices, a_indices and b_indices"
            )
        labels = list(np.indices(rewards.shape, dtype=np.int64).reshape(3, rewards.size))
        Q = moves.reshape(rewards.size, len(rewards))
    elif len(labels) == len(given):
        rewards = _arrays.vector("R", rewards)
    else:
        raise ValueError("give all of s_indices, a_indices and b_indices, or none")
    states, first, second = labels
    game = (states, first, second), rewards.ravel(), transitions(Q)
    return report(GameResult, _native.solve_game(game, discounts(beta, rewards.shape), settings))
