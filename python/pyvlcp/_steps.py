"""All time steps of many problems in one call."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from . import _arrays, _many, _native
from ._arrays import Floats, MatrixLike, VectorLike
from ._settings import LinearSettings, Unpack, with_columns


class Progress(NamedTuple):
    """How far `solve_steps` has come, as its callback sees it."""

    step: int
    """The step that a group of problems has just taken, from 1."""
    done: int
    """The steps that have passed, summed over all problems."""
    total: int
    seconds: float


@dataclass(frozen=True, eq=False, kw_only=True)
class StepsResult:
    """The result of `solve_steps`. If an argument had a first axis for many problems, each field has it too."""

    x: Floats
    """The values after the last step that passed, from which another call can go on."""
    status: Any
    """`solved` if every step passed the test, and else how the first other one ended."""
    steps: Any
    """The number of steps that passed."""
    kept: Floats
    """A row with x for each step in `keep`. It is NaN for a step that was not reached."""
    iterations: Any
    """The iterations of all steps."""
    message: Any
    certificate: Any
    """The Farkas vector of the step that has no solution if the status is `infeasible`, and else None."""


def solve_steps(
    N: MatrixLike,
    x0: VectorLike,
    steps: int,
    B: MatrixLike | None = None,
    q: VectorLike | None = None,
    blocks: VectorLike | None = None,
    lower: VectorLike | None = None,
    upper: VectorLike | None = None,
    keep: VectorLike | None = None,
    *,
    callback: Callable[[Progress], object] | None = None,
    **settings: Unpack[LinearSettings],
) -> StepsResult:
    """Take so many time `steps` from `x0`. Step k solves the problem with the slacks `N x_k - B x_(k-1) + q`.

    By default `q` is 0, and `B` gives each row its own variable, which makes an implicit Euler step. `N` may be a
    list of square matrices, one for each control. `B` and `q` are then lists too, or one for all controls.

    `x0`, `q` and the bounds may have a first axis, for many problems that share `N` and `B`. `keep` names the steps
    whose x is wanted besides the last; step 0 is `x0`. A problem's run ends at its first step that is not solved.

    The settings are those of `solve`. `max_iterations` holds for each step, and `time_limit` for the whole call.
    `callback` sees the progress; if it returns true, all runs end as `interrupted`.
    """
    controls = len(N) if _arrays.is_stack(N) else None
    if controls is not None and blocks is not None:
        raise ValueError("stacked matrices set the blocks themselves; leave out `blocks`")
    (m, n), matrix = _arrays.native("N", N)
    arrays = {
        "x0": _many.rows("x0", x0, n),
        "q": _many.rows("q", _by_blocks(0.0 if q is None else q, controls, n), m),
        **_many.bounds(lower, upper, n),
    }
    batch = _many.batch(matrix, (m, n), _arrays.block_sizes(controls or blocks, m, n), arrays)
    if np.ndim(steps) != 0:
        raise ValueError("steps must be one whole number")
    kept = _arrays.counts("keep", [] if keep is None else keep)
    previous = None if B is None else _arrays.parts(_arrays.system("B", B))
    schedule = int(_arrays.counts("steps", steps)[0]), previous, kept
    watch = None if callback is None else lambda *fields: callback(Progress(*fields))

    fields = _native.solve_steps(batch, arrays["x0"].ravel(), schedule, watch, with_columns(settings))
    fields["x"] = fields["x"].reshape(batch.problems, n)
    fields["kept"] = fields["kept"].reshape(batch.problems, kept.size, n)
    if any(array.ndim > 1 for array in arrays.values()):
        fields["status"] = np.array(fields["status"], dtype=np.str_)
        return StepsResult(**fields)
    counts = {name: fields[name].tolist() for name in ("steps", "iterations")}
    return StepsResult(**{name: values[0] for name, values in (fields | counts).items()})


def _by_blocks(q: VectorLike, controls: int | None, n: int) -> Floats:
    """q with the rows of each block next to each other, from a vector for each of the `controls` or for all."""
    array = _arrays.floats("q", q)
    if controls is None or array.ndim == 0:
        return array
    if array.shape == (n,):
        return np.repeat(array, controls)
    if array.shape[-2:] != (controls, n):
        raise ValueError(f"q must have {controls} vectors of {n} values, one for each matrix, not {array.shape}")
    return np.swapaxes(array, -1, -2).reshape(*array.shape[:-2], controls * n)
