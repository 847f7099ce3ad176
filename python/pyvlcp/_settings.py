"""The keywords that steer a solve, for type checkers and editors. None stands for the default."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import Literal, TypedDict

import numpy as np

from ._arrays import MatrixLike

if sys.version_info >= (3, 11):
    from typing import Unpack
else:
    from typing_extensions import Unpack

__all__ = ["Backend", "LinearSettings", "Method", "Settings", "Unpack", "with_columns"]

Method = Literal[
    "auto",
    "paper",
    "entropy",
    "active_set",
    "marching",
    "policy_iteration",
    "barrier",
    "interior_point",
    "projection",
    "projected_cg",
    "principal_pivoting",
    "pivoting",
    "lemke",
]
Backend = Literal["auto", "faer", "umfpack", "klu", "dense", "iterative"]


class Settings(TypedDict, total=False):
    """The settings that every solver takes as keywords."""

    method: Method | None
    backend: Backend | None
    """How linear systems are solved."""
    threads: int | None
    """By default one for each core."""
    tolerance: float | None
    """The backward error that counts as solved; by default 1e-12."""
    absolute_tolerance: float | None
    """A slack of this size counts as 0, in your units; by default 0."""
    max_iterations: int | None
    time_limit: float | None
    """In seconds."""
    estimate_error: bool | None
    """Whether to estimate the error in x, for about two more factorisations."""
    sigma1: float | None
    """This and the following are the parameters of `method="paper"`."""
    sigma2: float | None
    alpha1: float | None
    alpha2: float | None
    gamma: float | None
    p: float | None
    mu0: float | None


class LinearSettings(Settings, total=False):
    """Those of `solve`, `Solver`, `solve_batch` and `solve_steps`."""

    beta: float | None
    """The last parameter of `method="paper"`. For a decision process, `beta` is the discount."""
    node_size: int | None
    """For multigrid, the number of consecutive variables in a node of a mesh."""
    near_nullspace: MatrixLike | None
    """For multigrid, a column for each vector that N nearly annihilates."""


def with_columns(settings: LinearSettings) -> Mapping[str, object]:
    """The keywords, with a near-nullspace as an array of floats that has a column for each vector."""
    if settings.get("near_nullspace") is None:
        return settings
    columns = np.array(settings["near_nullspace"], dtype=float)
    if columns.ndim not in (1, 2):
        raise ValueError("near_nullspace must be a vector, or an array with a column for each vector")
    return {**settings, "near_nullspace": columns[:, None] if columns.ndim == 1 else columns}
