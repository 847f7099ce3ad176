"""What the ranks agree on, through PETSc's reductions. Every method is collective."""

from __future__ import annotations

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from math import inf, isnan
from typing import Any

from petsc4py import PETSc

from ._communicator import new_communicator


class Group:
    """The ranks of a communicator. `cleanup` destroys the PETSc objects of the call, on all ranks in one order."""

    def __init__(self, comm: Any, cleanup: ExitStack) -> None:
        self.comm = comm
        self.cleanup = cleanup
        self.deadline = inf
        self._is_interrupted = False
        self._numbers = self.vector(1)

    def keep(self, thing: Any) -> Any:
        """A PETSc object that lives as long as the call."""
        self.cleanup.callback(thing.destroy)
        return thing

    def vector(self, own: int) -> Any:
        """A vector with so many items on this rank, which lives as long as the call."""
        return self.keep(PETSc.Vec().createMPI((own, None), comm=self.comm))

    def on_new_communicator(self) -> Group:
        """The same ranks, with messages that cannot meet this group's."""
        if self.comm.getSize() == 1:
            return self
        return Group(new_communicator(self.comm, self.keep), self.cleanup)

    def max(self, value: float) -> float:
        # Whether a maximum sees a NaN depends on the order of its arguments.
        self._numbers.array_w[0] = inf if isnan(value) else value
        return float(self._numbers.max()[1])

    def sum(self, value: float) -> float:
        self._numbers.array_w[0] = value
        return float(self._numbers.sum())

    def any(self, holds: bool) -> bool:
        return self.max(holds) > 0

    def first(self, text: str | None) -> tuple[int, str] | None:
        """The first rank that has a text, with that text."""
        rank = self.comm.getRank()
        negated = self.max(-inf if text is None else -rank)
        if negated < -self.comm.getSize():
            return None
        letters = [ord(letter) for letter in text or ""] if rank == -negated else []
        held = self.vector(len(letters))
        held.array_w[:] = letters
        scatter, copy = map(self.keep, PETSc.Scatter.toAll(held))
        scatter.scatter(held, copy)
        return int(-negated), "".join(chr(int(letter)) for letter in copy.array_r)

    @contextmanager
    def checking(self) -> Iterator[None]:
        """Runs work that sends no message. If it fails on any rank, all raise ValueError with the cause."""
        failure = None
        try:
            yield
        except Exception as error:
            failure = error
        if found := self.first(None if failure is None else describe(failure)):
            raise ValueError(f"on rank {found[0]}: {found[1]}") from failure

    def catch_interrupts(self) -> None:
        """Until the call ends, Ctrl-C only sets a flag. An exception on one rank would leave the others waiting."""
        is_main = threading.current_thread() is threading.main_thread()
        if is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, lambda *_: setattr(self, "_is_interrupted", True))
            self.cleanup.callback(signal.signal, signal.SIGINT, signal.default_int_handler)

    def halted(self) -> tuple[bool, bool]:
        """Whether any rank was interrupted, and else whether any is past its deadline."""
        code = self.max(2 if self._is_interrupted else time.monotonic() >= self.deadline)
        return code == 2, code == 1


def describe(error: Exception) -> str:
    """The cause of an error on one line. PETSc puts it last, after a trace."""
    if isinstance(error, PETSc.Error) and isinstance(error.__cause__, Exception):
        return describe(error.__cause__)
    lines = str(error).strip().splitlines() or [type(error).__name__]
    return lines[-1] if isinstance(error, PETSc.Error) else " ".join(lines)
