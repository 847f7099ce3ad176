"""What the solvers return."""

from __future__ import annotations

from dataclasses import dataclass
from importlib import import_module
from math import nan
from typing import Any, Literal, NamedTuple, TypeVar

from ._arrays import Floats, Indices

_T = TypeVar("_T")

Status = Literal["solved", "infeasible", "stalled", "iteration_limit", "time_limit", "interrupted"]


@dataclass(frozen=True, kw_only=True)
class Attempt:
    """One strategy's turn in a run."""

    strategy: str
    variant: str
    """The form of the problem that it worked on."""
    scaling: str
    reason: str
    """Why it was tried."""
    outcome: str
    """The status if it ended the run; else `stalled`, `over_budget` or `unsuited`."""
    cause: str | None
    """Why it gave way to the next."""
    iterations: int
    work: float
    """About how many multiplications it took."""
    seconds: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Report:
    """The figures of a run."""

    status: Status
    residual: float
    """The backward error; for a nonlinear problem, the natural residual in your units."""
    local_residual: float = nan
    """The error against each row's own terms, which one large variable cannot hide."""
    plain_residual: float = nan
    """The largest unscaled violation over what drives the problem."""
    error_estimate: float | None = None
    """With `estimate_error=True`, the largest relative error in x; `inf` if the active system is singular."""
    iterations: int
    factorizations: int
    """The linear systems factored or preconditioned."""
    contained_panics: int = 0
    """How often a linear solver panicked and another took over. Each is a fault, but the status holds."""
    backend: str
    finished_by: str
    """The strategy that found the answer."""
    message: str
    """For an unsolved problem, the test that failed, where, and what to try."""
    seconds: float
    conflict: float | None = None
    """If the status is `infeasible`: at every x, one of the certificate's rows is violated by this or more."""
    warnings: tuple[str, ...] = ()
    """What you should know of the answer, whatever its status."""
    infinite: int | None = None
    """A variable or state whose value was found to be infinite; `message` says which way."""
    attempts: tuple[Attempt, ...] = ()
    """What was tried, in order."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(Report):
    """The solution, or else the best point found."""

    x: Floats
    s: Floats
    """The slacks `N x + q` or `F(x)`, block by block."""
    active: Indices
    """For each block, 0 at the lower bound, -1 at the upper, or k if its row k (from 1) is active."""
    certificate: Floats | None
    """The Farkas vector, if the status is `infeasible`."""
    products: int = 0
    """If N is an operator, the products with it."""


@dataclass(frozen=True, eq=False, kw_only=True)
class NonlinearResult(Result):
    """The result of `solve_nonlinear`."""

    evaluations: int
    """The calls of F, those for differences included."""
    jacobians: int
    """The Jacobians that were evaluated."""


@dataclass(frozen=True, eq=False)
class Continuation:
    """The path that `NonlinearSolver.follow` has found."""

    status: str
    """`solved` if it has reached the last parameter."""
    message: str
    """The outcome in words."""
    parameters: Floats
    """The parameters at which the problem was solved, in the order of the path."""
    points: Floats
    """A row with the solution at each. Every one has passed the test."""
    last: NonlinearResult
    """The last solve, which is the one that has failed unless the status is `solved`."""


@dataclass(frozen=True)
class JacobianCheck:
    """The entry of a Jacobian that agrees least with differences. It is true if it `passes`."""

    passes: bool
    """Whether the error is at most 1e-4."""
    row: int
    column: int
    given: float
    estimated: float
    error: float
    """How far the two values differ beyond the error of the differences, over the larger of them."""
    message: str
    """The finding in words, with rows and columns counted from 1."""

    def __bool__(self) -> bool:
        return self.passes


@dataclass(frozen=True, eq=False, kw_only=True)
class MdpResult(Report):
    """The solution of a decision process."""

    v: Floats
    """The value of each state. With `beta=1` it may be `inf` or `-inf`."""
    sigma: Indices
    """A best action in each state. Following these attains `v`."""


@dataclass(frozen=True, eq=False, kw_only=True)
class GameResult(Report):
    """The solution of a game."""

    v: Floats
    """The value of each state. With `beta=1` it may be `inf` or `-inf`."""
    sigma: Indices
    """The maximiser's best move in each state."""
    tau: Indices
    """The minimiser's best reply to that move. Play by the two attains `v`."""


@dataclass(frozen=True, eq=False, kw_only=True)
class AverageMdpResult(Report):
    """The long-run average reward of a decision process."""

    gain: Floats
    """The best average reward of a step, from each state."""
    bias: Floats
    """Relative values that meet the optimality equations with that gain. Only their differences have a meaning."""
    sigma: Indices
    """A best action in each state, which attains the maximum in both equations."""


@dataclass(frozen=True, eq=False, kw_only=True)
class FiniteMdpResult(Report):
    """The solution for a horizon of T periods. A run that is cut short holds that for its number of `iterations`."""

    v: Floats
    """T + 1 rows with the value of each state. The first is for the first period, and the last is terminal."""
    sigma: Indices
    """T rows with a best action in each state."""


def report(kind: type[_T], fields: dict[str, Any]) -> _T:
    """A report of this kind from all its fields, as the extension module gives them."""
    fields["attempts"] = tuple([_filled(Attempt, attempt) for attempt in fields["attempts"]])
    return _filled(kind, fields)


def _filled(kind: type[_T], fields: dict[str, Any]) -> _T:
    """Like `kind(**fields)`, which for a frozen class takes longer than a tiny solve."""
    instance = object.__new__(kind)
    object.__setattr__(instance, "__dict__", fields)
    return instance


class Iteration(NamedTuple):
    """One iteration, as a callback sees it."""

    number: int
    strategy: str
    mu: float
    residual: float
    step: float
    seconds: float


class _InQAndN(NamedTuple):
    q: Floats
    N: Any


class Gradient(_InQAndN):
    """The gradients of a function of x in q, in N as a CSR matrix with its pattern, and in the bounds.

    As a tuple it is `(q, N)`.
    """

    lower: Floats | None = None
    upper: Floats | None = None

    def __new__(cls, q: Floats, N: Any, lower: Floats | None = None, upper: Floats | None = None) -> Gradient:
        gradient = super().__new__(cls, q, N)
        gradient.lower, gradient.upper = lower, upper
        return gradient


def __getattr__(name: str) -> object:
    """Lets a `BatchResult` be unpickled that was stored when this module defined it."""
    if name == "BatchResult":
        return import_module("._batch", __package__).BatchResult
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
