"""The entry point: checks each rank's arguments, and hands its piece to the library."""

from __future__ import annotations

import time
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np
from petsc4py import PETSc

from .. import _arrays, _native
from .._arrays import Floats, Indices
from .._results import Status
from .._settings import Settings, Unpack
from ._group import Group
from ._ranks import Ranks

#: The settings of one machine that mean nothing here, with the values that ask for nothing.
_NEUTRAL = {"backend": "auto", "estimate_error": False}
_SETTINGS = ("method", "tolerance", "absolute_tolerance", "max_iterations", "time_limit", "threads")


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The solution, or else the best point found. All but `x` and `seconds` is the same on every rank."""

    x: Any
    """A PETSc vector, in which each rank holds its own variables."""
    status: Status
    residual: float
    """The backward error."""
    local_residual: float
    plain_residual: float
    iterations: int
    message: str
    """For an unsolved problem, the cause and the test that failed."""
    seconds: float


def solve(
    N: Any,
    q: Any,
    blocks: Any = None,
    lower: Any = None,
    upper: Any = None,
    x0: Any = None,
    **settings: Unpack[Settings],
) -> Result:
    """Find x with `max(x_i - upper_i, min(x_i - lower_i, (N x + q) over block i)) = 0` for every i.

    Every rank of N's communicator calls it. The local rows of the PETSc matrix `N` are the blocks of the rank's own
    variables, and `blocks` holds their sizes, or one size for all (default 1). `q`, `lower` (0), `upper` (inf) and the
    start `x0` are PETSc vectors or arrays of the rank's own values; the last three may be numbers. The settings are
    `tolerance`, `absolute_tolerance`, `max_iterations` and `time_limit`. PETSc's options with the prefix `vlcp_` choose
    the linear solver.

    Bad input on any rank raises `ValueError` on all; not converging is a `status`.
    """
    began = time.monotonic()
    with ExitStack() as cleanup:
        group = Group(_communicator(N, q), cleanup)
        group.catch_interrupts()
        with group.checking():
            _check_settings(settings)
            sizes = _block_sizes(N, blocks)
        layout = group.vector(sizes.size)
        with group.checking():
            piece = _piece(N, layout, (q, sizes), (lower, upper, x0), settings)
        for name, value in piece.shared_settings():
            if group.max(value) != -group.max(-value):
                raise ValueError(f"{name} must be the same on every rank")
        if (seconds := settings.get("time_limit")) is not None:
            group.deadline = began + float(seconds)

        fields = piece.solve(Ranks(group, layout, piece.numbers()))
        x = layout.duplicate()
        x.array_w[:] = fields.pop("x")
    return Result(x=x, seconds=time.monotonic() - began, **fields)


def _communicator(*objects: Any) -> Any:
    """That of the first PETSc object, so that a rank whose N is wrong can still tell the others."""
    valid = (thing.getComm() for thing in objects if isinstance(thing, PETSc.Object) and thing)
    return next(valid, PETSc.COMM_WORLD)


def _check_settings(settings: Mapping[str, Any]) -> None:
    for name, value in settings.items():
        if name not in _SETTINGS and not (name in _NEUTRAL and value in (None, _NEUTRAL[name])):
            raise ValueError(
                f"setting `{name}`: across ranks there are method, tolerance, absolute_tolerance, max_iterations "
                "and time_limit, and PETSc's options with the prefix vlcp_"
            )


def _own(values: Any) -> Any:
    """The rank's own values of a PETSc vector or index set, or else the argument itself."""
    if not isinstance(values, PETSc.Vec | PETSc.IS):
        return values
    if not values:
        raise ValueError("a PETSc vector was destroyed, or never created")
    return values.getIndices() if isinstance(values, PETSc.IS) else np.array(values.array_r)


def _block_sizes(N: Any, blocks: Any) -> Indices:
    if not (isinstance(N, PETSc.Mat) and N and N.isAssembled()):
        raise ValueError("N must be an assembled PETSc matrix")
    if np.dtype(PETSc.ScalarType) != np.float64:
        raise ValueError("PETSc must be built for real numbers of 64 bits")
    rows = N.getLocalSize()[0]
    if blocks is None:
        _arrays.block_sizes(None, *N.getSize())
    given = _arrays.floats("blocks", 1 if blocks is None else _own(blocks))
    if given.ndim > 0:
        return _arrays.counts("blocks", given)
    size = int(_arrays.counts("blocks", given)[0])
    if size == 0 or rows % size:
        raise ValueError(f"the rank's {rows} rows of N do not make whole blocks of {size}")
    return np.full(rows // size, size)


def _piece(
    N: Any, layout: Any, system: tuple[Any, Indices], points: tuple[Any, Any, Any], settings: Mapping[str, Any]
) -> _native.Piece:
    """The rank's piece, whose variables are its part of the vector `layout`."""
    q, sizes = system
    lower, upper, x0 = points
    if layout.getSize() != N.getSize()[1]:
        raise ValueError(f"the ranks have {layout.getSize()} blocks in all, but N has {N.getSize()[1]} columns")

    def per_variable(name: str, values: Any) -> Floats:
        own = _arrays.vector(name, _own(values), sizes.size)
        if own.size != sizes.size:
            raise ValueError(f"{name} has {own.size} values, but the rank has {sizes.size} blocks")
        return own

    offsets, columns, values = N.getValuesCSR()
    return _native.Piece(
        layout.getOwnershipRange()[0],
        (offsets.astype(np.int64), columns.astype(np.int64), values),
        (_arrays.vector("q", _own(q)), sizes),
        (
            per_variable("lower", 0 if lower is None else lower),
            per_variable("upper", inf if upper is None else upper),
            None if x0 is None else per_variable("x0", x0),
        ),
        settings,
    )
