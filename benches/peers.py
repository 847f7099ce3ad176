"""One other solver on one problem folder: `peers.py PEER FOLDER` prints its seconds and its error."""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sp
import scipy.sparse.linalg


class Case:
    """A generated problem."""

    def __init__(self, folder: Path) -> None:
        def vector(name: str, default: float = 0.0) -> Any:
            path = folder / f"{name}.mtx"
            return np.ravel(scipy.io.mmread(str(path))) if path.exists() else np.full(self.n, default)

        self.N = sp.csr_matrix(scipy.io.mmread(str(folder / "N.mtx")))
        self.n = self.N.shape[1]
        self.q, self.lower, self.upper = vector("q"), vector("lower"), vector("upper", np.inf)
        self.sizes = vector("blocks", 1).astype(int)
        self.first_rows = np.cumsum(self.sizes) - self.sizes
        self.norms = np.ravel(abs(self.N).sum(axis=1))

    def error(self, x: Any, slack: Any) -> float:
        """The backward error, as vlcp measures it."""
        size = np.abs(x).max() + 1e-300
        least = slack / (self.norms * size + np.abs(self.q) + 1e-300)
        if least.size > self.n:
            least = np.minimum.reduceat(least, self.first_rows)
        return float(np.abs(np.clip(least, (x - self.upper) / size, (x - self.lower) / size)).max())


def howard(inner: Callable[[Any, Any], Any], case: Case) -> Any:
    """Policy iteration for x >= 0 or free x, with solves by `inner`."""
    x, slack = np.zeros(case.n), case.q
    while case.error(x, slack) > 1e-13:
        least = np.minimum.reduceat(slack, case.first_rows)
        candidates = np.where(slack == np.repeat(least, case.sizes), np.arange(slack.size), 0)
        free = least < x - case.lower
        rows = np.maximum.reduceat(candidates, case.first_rows)[free]
        x[~free] = 0
        chosen = case.N[rows]
        x[free] -= inner(chosen[:, np.flatnonzero(free)], chosen @ x + case.q[rows])
        slack = case.N @ x + case.q
    return x


def jacobi_bicgstab(matrix: Any, rhs: Any) -> Any:
    return scipy.sparse.linalg.bicgstab(matrix, rhs, rtol=1e-4, M=sp.diags(1 / matrix.diagonal()))[0]


def sweep(rows: tuple[Any, Any, Any], q: Any, ends: Any, order: Any, x: Any) -> float:
    """One Gauss-Seidel sweep of value iteration for free x, to be compiled. Returns the largest move."""
    offsets, columns, values = rows
    largest = 0.0
    for i in order:
        best = -np.inf
        for j in range(ends[i], ends[i + 1]):
            own, rest = 0.0, q[j]
            for entry in range(offsets[j], offsets[j + 1]):
                if columns[entry] == i:
                    own = values[entry]
                else:
                    rest += values[entry] * x[columns[entry]]
            if own > 0:
                best = max(best, -rest / own)
        largest, x[i] = max(largest, abs(best - x[i])), best
    return largest


def value_iteration(compiled: Callable[..., float], case: Case) -> Any:
    """Sweeps forward and back from far below, which is fast sweeping on a grid."""
    x, forward = np.full(case.n, -1e6), np.arange(case.n)
    order, ends = np.r_[forward, forward[::-1]], np.r_[case.first_rows, case.q.size]
    rows = (case.N.indptr.astype(np.uint32), case.N.indices.astype(np.uint32), case.N.data)
    while compiled(rows, case.q, ends, order, x) > 1e-12 * np.abs(x).max():
        pass
    return x


def projected_gradients(matrix: Any, case: Case) -> Any:
    """Polonsky and Keer's conjugate gradients for x >= 0, preconditioned by the diagonal."""
    x, step, slack = np.zeros(case.n), np.zeros(case.n), case.q
    scale, energy = 1 / matrix.diagonal(), np.inf
    while case.error(x, slack) > 1e-12:
        moves = (x > 0) | (slack < 0)
        descent = np.where(moves, -slack * scale, 0)
        before, energy = energy, -descent @ slack
        step = np.where(moves, descent + energy / before * step, 0)
        x = (x - step * (step @ slack) / (step @ (matrix @ step))).clip(min=0)
        slack = matrix @ x + case.q
    return x


def prepare(peer: str, case: Case) -> Callable[[Case], Any]:
    """Imports and converts what the peer needs, so that this is not timed."""
    if peer == "projected-cg":
        return partial(projected_gradients, case.N.toarray() if 2 * case.N.nnz > case.n**2 else case.N)
    if peer == "howard-krylov":
        return partial(howard, jacobi_bicgstab)
    if peer == "howard-lu":
        return partial(howard, lambda matrix, rhs: scipy.sparse.linalg.spsolve(matrix.tocsc(), rhs))
    if peer == "sweeps":
        import numba

        signature = "f8(Tuple((u4[::1], u4[::1], f8[::1])), f8[::1], i8[::1], i8[::1], f8[::1])"
        return partial(value_iteration, numba.njit(signature)(sweep))
    if peer == "howard-amg":
        from pyamg import ruge_stuben_solver

        return partial(howard, lambda matrix, rhs: ruge_stuben_solver(matrix).solve(rhs, tol=1e-4, accel="bicgstab"))
    if peer == "piqp":
        import piqp

        return partial(quadratic_program, piqp.SparseSolver())
    from petsc4py import PETSc

    method = trust_region if peer.startswith("petsc-tron") else variational_inequality
    return partial(method, PETSc, peer.rpartition("-")[2])


def quadratic_program(solver: Any, case: Case) -> Any:
    tolerances = {"eps_abs": 1e-11, "eps_rel": 1e-11, "eps_duality_gap_abs": 1e-12, "eps_duality_gap_rel": 1e-12}
    for name, value in tolerances.items():
        setattr(solver.settings, name, value)
    solver.setup(case.N.tocsc(), case.q, x_l=case.lower, x_u=case.upper)
    solver.solve()
    return solver.result.x


def in_petsc(petsc: Any, case: Case) -> list[Any]:
    """N, the start, q and the bounds."""
    bounds = [bound.clip(petsc.NINFINITY, petsc.INFINITY) for bound in (case.lower, case.upper)]
    vectors = [petsc.Vec().createWithArray(array) for array in (np.clip(0.0, *bounds), case.q, *bounds)]
    return [petsc.Mat().createAIJ(case.N.shape, csr=(case.N.indptr, case.N.indices, case.N.data)), *vectors]


def trust_region(petsc: Any, preconditioner: str, case: Case) -> Any:
    """PETSc's TRON, on the quadratic program of a symmetric problem."""
    matrix, x, q, lower, upper = in_petsc(petsc, case)

    def quadratic(_: Any, at: Any, slack: Any) -> float:
        matrix.multAdd(at, q, slack)
        return float(at.dot(slack) + at.dot(q)) / 2

    for name, value in {"type": "tron", "max_it": 10**4, "max_funcs": 10**6}.items():
        petsc.Options()[f"tao_{name}"] = value
    solver = petsc.TAO().create()
    solver.setFromOptions()
    solver.setTolerances(gatol=0, grtol=0, gttol=1e-11)
    solver.setObjectiveGradient(quadratic, None)
    solver.setHessian(lambda *_: None, matrix)
    solver.setVariableBounds((lower, upper))
    solver.getKSP().getPC().setType(preconditioner)
    solver.solve(x)
    return x.array.copy()


def variational_inequality(petsc: Any, preconditioner: str, case: Case) -> Any:
    """PETSc's reduced-space Newton method with preconditioned conjugate gradients."""
    newton = {"type": "vinewtonrsls", "linesearch_type": "basic", "rtol": 1e-11, "stol": 0, "max_it": 10**5}
    options = {f"snes_{name}": value for name, value in (newton | {"divergence_tolerance": -1}).items()}
    for name, value in (options | {"ksp_type": "cg", "ksp_rtol": 1e-4, "pc_type": preconditioner}).items():
        petsc.Options()[name] = value
    matrix, x, q, lower, upper = in_petsc(petsc, case)
    solver = petsc.SNES().create()
    solver.setFunction(lambda _, at, slack: matrix.multAdd(at, q, slack), q.duplicate())
    solver.setJacobian(lambda *_: None, matrix)
    solver.setFromOptions()
    solver.setVariableBounds(lower, upper)
    solver.solve(None, x)
    return x.array.copy()


def main(peer: str, folder: str) -> None:
    case = Case(Path(folder))
    solve = prepare(peer, case)
    began = time.perf_counter()
    x = np.clip(solve(case), case.lower, case.upper)
    print(json.dumps({"seconds": time.perf_counter() - began, "error": case.error(x, case.N @ x + case.q)}))


if __name__ == "__main__":
    main(*sys.argv[1:])
