"""Solves a problem that is distributed over MPI ranks, on PETSc. It needs petsc4py."""

from ._solve import Result, solve

__all__ = ["Result", "solve"]
