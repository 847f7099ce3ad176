"""PETSc's database of options."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from petsc4py import PETSc


@contextmanager
def defaults(prefix: str, values: dict[str, object]) -> Iterator[None]:
    """Puts those of the `values` into PETSc's options that the user has not set, and takes them out again."""
    options = PETSc.Options(prefix)
    added = [name for name in values if not options.hasName(name)]
    for name in added:
        options.setValue(name, values[name])
    try:
        yield
    finally:
        for name in added:
            options.delValue(name)
