"""The keywords that steer a solve, for type checkers and editors. None stands for the default."""

from __future__ import annotations

import sys
from typing import Literal, TypedDict

from ._arrays import MatrixLike

if sys.version_info >= (3, 11):
    from typing import Unpack
else:
    from typing_extensions import Unpack

__all__ = ["Backend", "LinearSettings", "Method", "Settings", "Unpack"]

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
    """Those of `solve`, `Solver` and `solve_batch`."""

    beta: float | None
    """The last parameter of `method="paper"`. For a decision process, `beta` is the discount."""
    node_size: int | None
    """For multigrid, the number of consecutive variables in a node of a mesh."""
    near_nullspace: MatrixLike | None
    """For multigrid, a column for each vector that N nearly annihilates."""
