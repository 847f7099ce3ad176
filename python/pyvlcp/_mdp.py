"""Decision processes in the two input forms of QuantEcon's `DiscreteDP`, and in pymdptoolbox's sparse one."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from . import _arrays, _native
from ._arrays import Compact, Floats, Indices, MatrixLike, Process, VectorLike
from ._results import AverageMdpResult, FiniteMdpResult, MdpResult, report
from ._settings import Settings, Unpack

_BY_PERIOD = (
    ". If an axis is for the period, call solve_finite_mdp for one period at a time, from the last, with horizon=1"
    " and the values of the next as `terminal`"
)


def solve_mdp(
    R: VectorLike,
    Q: MatrixLike,
    beta: float | VectorLike,
    s_indices: VectorLike | None = None,
    a_indices: VectorLike | None = None,
    minimize: bool = False,
    **settings: Unpack[Settings],
) -> MdpResult:
    """Maximise the expected reward, discounted by `beta` in [0, 1], or `minimize` it as a cost.

    Either `R[s, a]` and `Q[s, a, s']` cover all states and actions, or `R[k]` and the rows `Q[k]` belong
    to state `s_indices[k]` and action `a_indices[k]`, in any order. `Q` may also be a list of sparse
    matrices `Q[a][s, s']`, as in pymdptoolbox. `R` is then `R[s, a]`, or `R[s]`, or `R[a][s, s']`.

    A reward of -inf forbids an action, and so does a cost of inf. With `beta=1` a value is the expected
    total, which may be infinite. `beta` may also have a value for each pair, as `beta[s, a]` or `beta[k]`.
    """
    process, actions = _process(R, Q, s_indices, a_indices, minimize)
    fields = _native.solve_mdp(process, discounts(beta, _shape(process, s_indices)), settings)
    fields["sigma"] = actions[fields.pop("pairs")]
    return report(MdpResult, fields)


class MdpSolver:
    """Solves one process for a sequence of rewards, each time from the last values. Arguments as in `solve_mdp`.

    With `beta=1` each solve starts anew.
    """

    def __init__(
        self,
        R: VectorLike,
        Q: MatrixLike,
        beta: float | VectorLike,
        s_indices: VectorLike | None = None,
        a_indices: VectorLike | None = None,
        minimize: bool = False,
        **settings: Unpack[Settings],
    ) -> None:
        process, self._actions = _process(R, Q, s_indices, a_indices, minimize)
        (_, self._states), *_ = process[2]
        self._shape = _shape(process, s_indices)
        self._native = _native.MdpSolver(process, discounts(beta, self._shape), settings)

    def update(self, *, R: VectorLike) -> None:
        """Replace the rewards: `R[s, a]`, or `R[k]` for given pairs. The same actions must be forbidden."""
        rewards = _arrays.vector("R", R) if len(self._shape) == 1 else _arrays.floats("R", R)
        if rewards.shape != self._shape:
            raise ValueError(f"R must have the shape {self._shape}, not {rewards.shape}")
        self._native.update(rewards.ravel())

    def solve(self, v0: VectorLike | None = None) -> MdpResult:
        """Solve from the values `v0`, or else from the last ones."""
        fields = self._native.solve(None if v0 is None else _arrays.vector("v0", v0, self._states))
        fields["sigma"] = self._actions[fields.pop("pairs")]
        return report(MdpResult, fields)


def solve_average_mdp(
    R: VectorLike,
    Q: MatrixLike,
    s_indices: VectorLike | None = None,
    a_indices: VectorLike | None = None,
    minimize: bool = False,
    **settings: Unpack[Settings],
) -> AverageMdpResult:
    """Maximise the long-run average reward of a step, or `minimize` it as a cost.

    The process is given as for `solve_mdp`, and the probabilities of each action must add up to 1. It may be
    periodic, and have transient states and several recurrent classes.
    """
    process, actions = _process(R, Q, s_indices, a_indices, minimize)
    fields = _native.solve_average_mdp(process, settings)
    fields["gain"] = fields.pop("v")
    fields["sigma"] = actions[fields.pop("pairs")]
    return report(AverageMdpResult, fields)


def solve_finite_mdp(
    R: VectorLike,
    Q: MatrixLike,
    beta: float | VectorLike,
    horizon: int,
    s_indices: VectorLike | None = None,
    a_indices: VectorLike | None = None,
    terminal: VectorLike | None = None,
    minimize: bool = False,
    *,
    first_period_only: bool = False,
    **settings: Unpack[Settings],
) -> FiniteMdpResult:
    """Maximise the expected reward of `horizon` periods, discounted by `beta`, or `minimize` it as a cost.

    The process is given as for `solve_mdp`. `terminal` is the value of each state after the last period, 0 by
    default; a reward of -inf or a cost of inf forbids ending there. With `first_period_only`, `v` and `sigma`
    have their first row alone, and memory does not grow with the horizon.
    """
    process, actions = _process(R, Q, s_indices, a_indices, minimize)
    periods = _arrays.counts("horizon", horizon)
    if periods.size != 1:
        raise ValueError("horizon must be one number")
    (_, states), *_ = process[2]
    last = None if terminal is None else _arrays.vector("terminal", terminal, states)
    kept = periods.item(), last, bool(first_period_only)
    each = discounts(beta, _shape(process, s_indices))
    return report(FiniteMdpResult, _native.solve_finite_mdp(process, actions, each, kept, settings))


def _process(
    R: VectorLike, Q: MatrixLike, s_indices: VectorLike | None, a_indices: VectorLike | None, minimize: bool
) -> tuple[Process, Indices]:
    """The pairs as the extension module takes them, and the action of each."""
    if (s_indices is None) != (a_indices is None):
        raise ValueError("give both s_indices and a_indices, or neither")
    if _is_sparse_list(Q):
        if s_indices is not None:
            raise ValueError("one matrix for each action sets the pairs itself; leave out s_indices and a_indices")
        R, Q = _by_state(R, Q)
        s_indices, a_indices = np.indices(R.shape).reshape(2, -1)
        R = R.ravel()
    elif s_indices is None:
        rewards, moves = _arrays.floats("R", R), _arrays.floats("Q", Q)
        if rewards.ndim != 2 or moves.shape != (*rewards.shape, len(rewards)):
            raise ValueError(
                f"R and Q must have the shapes (n, m) and (n, m, n), not {rewards.shape} and {moves.shape}"
                + _cause_of_shapes(rewards.shape, moves.shape)
            )
        s_indices, a_indices = np.indices(rewards.shape).reshape(2, -1)
        R, Q = rewards.ravel(), moves.reshape(rewards.size, len(rewards))
    states, actions = _arrays.counts("s_indices", s_indices), _arrays.counts("a_indices", a_indices)
    if states.size != actions.size:
        raise ValueError(f"s_indices has {states.size} values, but a_indices has {actions.size}")
    rewards = _arrays.floats("R", R)
    if rewards.ndim == 2 and 1 not in rewards.shape and states.size in rewards.shape:
        raise ValueError(
            f"R must have a value for each of {states.size} pairs, not the shape {rewards.shape}{_BY_PERIOD}"
        )
    return (states, _arrays.vector("R", rewards), transitions(Q), bool(minimize)), actions


def _shape(process: Process, s_indices: VectorLike | None) -> tuple[int, ...]:
    """The shape of an array with a value for each pair."""
    (pairs, states), *_ = process[2]
    return (pairs,) if s_indices is not None else (states, pairs // max(states, 1))


def transitions(Q: Any) -> Compact:
    """The rows of probabilities as the extension module takes them."""
    is_csr = sp.issparse(Q) and Q.format == "csr" and Q.ndim == 2 and Q.dtype == np.float64
    # Repeated entries are read as they are, unless they must first be added up to be probabilities.
    if not is_csr or Q.data.min(initial=0) < 0:
        Q = _arrays.csr("Q", Q)
    return _arrays.compact("Q", Q)


def _cause_of_shapes(rewards: tuple[int, ...], moves: tuple[int, ...]) -> str:
    """What the shapes of a dense R and Q that do not fit together were probably meant as."""
    if len(moves) != 3:
        return _BY_PERIOD if len(moves) == 4 else ""
    actions, states, successors = moves
    if states == successors and rewards in ((states, actions), (states,), moves):
        return ". Q looks like pymdptoolbox's P[a, s, s']; pass [scipy.sparse.csr_matrix(p) for p in P]"
    if rewards == moves:
        return ". For rewards R[s, a, s'], pass their expectation (R * Q).sum(axis=2)" + _BY_PERIOD
    return _BY_PERIOD if len(rewards) == 3 else ""


def discounts(beta: float | VectorLike, shape: tuple[int, ...]) -> Floats:
    """One discount, or one for each reward in an array of this shape. Axes that are left out are the last."""
    given = _arrays.floats("beta", beta)
    if given.size == 1:
        return given.reshape(1)
    if given.shape != shape[: given.ndim]:
        raise ValueError(f"beta must be one number or have the shape {shape}, not {given.shape}")
    return np.repeat(given.ravel(), math.prod(shape[given.ndim :]))


def _is_sparse_list(matrices: Any) -> bool:
    """Whether this is a list, a tuple or an array of objects that holds a sparse matrix."""
    is_objects = isinstance(matrices, np.ndarray) and matrices.dtype == object and matrices.ndim == 1
    return (is_objects or isinstance(matrices, list | tuple)) and any(map(sp.issparse, matrices))


def _by_state(R: Any, Q: Any) -> tuple[Floats, Any]:
    """`R[s, a]`, and the rows of Q in the same order, given one matrix of Q for each action."""
    moves = _arrays.interleaved("Q", Q)
    states = moves.shape[1]
    shape = states, len(Q)
    if _is_sparse_list(R) or (not sp.issparse(R) and _arrays.floats("R", R).ndim == 3):
        if len(R) != len(Q) or np.shape(R[0]) != (states, states):
            raise ValueError(f"R must hold {len(Q)} matrices of {states} x {states}, as Q does{_BY_PERIOD}")
        return _expected(_arrays.interleaved("R", R), moves).reshape(shape), moves
    rewards = _arrays.floats("R", R)
    if rewards.shape not in (shape, (states,)):
        raise ValueError(
            f"for {states} states and {len(Q)} actions, R must have the shape {shape}, not {rewards.shape}"
        )
    return np.broadcast_to(rewards.reshape(states, -1), shape), moves


def _expected(rewards: Any, moves: Any) -> Floats:
    """The expected reward of each row. That of a transition which cannot happen does not count, even if infinite."""
    rows, columns, probabilities = sp.find(moves)
    paid = np.asarray(rewards[rows, columns]).ravel() if rows.size else np.zeros(0)
    expected = np.bincount(rows, probabilities * paid, moves.shape[0]).astype(np.float64)
    # An action without transitions is forbidden if its row of rewards says so.
    for forbidding in (-np.inf, np.inf):
        is_forbidden = (rewards == forbidding).getnnz(axis=1) > 0
        expected[is_forbidden & (np.bincount(rows, minlength=moves.shape[0]) == 0)] = forbidding
    return expected
