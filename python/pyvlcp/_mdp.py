"""Decision processes in the two input forms of QuantEcon's `DiscreteDP`."""

from __future__ import annotations

from typing import Any

import numpy as np

from . import _arrays, _native
from ._arrays import MatrixLike, VectorLike
from ._results import MdpResult, report


def solve_mdp(
    R: VectorLike,
    Q: MatrixLike,
    beta: float,
    s_indices: VectorLike | None = None,
    a_indices: VectorLike | None = None,
    minimize: bool = False,
    **settings: Any,
) -> MdpResult:
    """Maximise the expected reward, discounted by `beta` in [0, 1], or `minimize` it as a cost.

    Either `R[s, a]` and `Q[s, a, s']` cover all states and actions, or `R[k]` and the rows `Q[k]` belong
    to state `s_indices[k]` and action `a_indices[k]`, in any order. A reward of -inf forbids an action, and
    so does a cost of inf. With `beta=1` a value is the expected total, which may be infinite.
    """
    if (s_indices is None) != (a_indices is None):
        raise ValueError("give both s_indices and a_indices, or neither")
    if s_indices is None:
        rewards, moves = _arrays.floats("R", R), _arrays.floats("Q", Q)
        if rewards.ndim != 2 or moves.shape != (*rewards.shape, len(rewards)):
            raise ValueError(
                f"R and Q must have the shapes (n, m) and (n, m, n), not {rewards.shape} and {moves.shape}"
            )
        s_indices, a_indices = np.indices(rewards.shape).reshape(2, -1)
        R, Q = rewards.ravel(), moves.reshape(rewards.size, len(rewards))
    states, actions = _arrays.counts("s_indices", s_indices), _arrays.counts("a_indices", a_indices)
    if states.size != actions.size:
        raise ValueError(f"s_indices has {states.size} values, but a_indices has {actions.size}")
    discount = _arrays.floats("beta", beta)
    if discount.size != 1:
        raise ValueError("beta must be one number")
    transitions = _arrays.parts(_arrays.csr("Q", Q))
    fields = _native.solve_mdp(states, _arrays.vector("R", R), transitions, discount.item(), bool(minimize), settings)
    fields["sigma"] = actions[fields.pop("pairs")]
    return report(MdpResult, fields)
