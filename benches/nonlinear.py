"""Times `solve_nonlinear` beside PETSc's variational Newton methods on the same callbacks: `nonlinear.py [SIDE]`.

Run it under a Python that has petsc4py and pyvlcp. Each solve has a process of its own, whose peak memory is given.
PETSc stops at the backward error that vlcp refines to, 1e-12. Each of its settings gets `PATIENCE` times vlcp's time,
and the best is then timed in turn with vlcp. One that fails counts like one that is too slow.
"""

from __future__ import annotations

import json
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from statistics import median
from typing import Any

import numpy as np
import scipy.sparse as sp

ROUNDS = 3
PATIENCE = 20
TOLERANCE = 1e-12

#: The method, its line search, the Krylov method and the preconditioner.
PEERS = [
    f"{method} {linear}"
    for method in ("vinewtonrsls bt", "vinewtonrsls basic", "vinewtonssls bt")
    for linear in (("gmres hypre", "preonly lu") if "ssls" in method else ("cg hypre", "cg gamg", "preonly cholesky"))
]


@dataclass
class Model:
    F: Callable[[Any], Any]
    jacobian: Callable[[Any], Any]
    start: Any
    lower: Any
    upper: Any

    def error(self, x: Any, slack: Any, norm: float) -> float:
        """The natural residual over `norm` ‖x‖∞, where the Jacobian's rows have that 1-norm."""
        return float(np.abs(np.clip(slack / norm, x - self.upper, x - self.lower)).max() / (np.abs(x).max() + 1e-300))


def bratu(side: int, cap: float) -> Model:
    """-Δu = 6 exp(u) on the unit square, with 0 ≤ u ≤ `cap`. Without a cap the solution's peak is 0.8."""
    line = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(side, side))
    laplacian = sp.kronsum(line, line, format="csr")
    diagonal = np.flatnonzero(laplacian.data == 4)
    source = 6 / (side + 1) ** 2

    def jacobian(u: Any) -> Any:
        matrix = laplacian.copy()
        matrix.data[diagonal] -= source * np.exp(u)
        return matrix

    zeros = np.zeros(side**2)
    return Model(lambda u: laplacian @ u - source * np.exp(u), jacobian, zeros, zeros, zeros + cap)


def surface(side: int) -> Model:
    """The gradient of the area of a piecewise linear surface over a dome, with a parabola on two of its edges."""
    h = 1 / (side + 1)
    x, y = np.meshgrid(*2 * [np.linspace(0, 1, side + 2)], indexing="ij")
    frame = 1 - (2 * x - 1) ** 2
    dome = (1.1 - 4 * ((x - 0.5) ** 2 + (y - 0.5) ** 2))[1:-1, 1:-1].ravel()

    def slopes(v: Any) -> list[tuple[Any, Any, Any]]:
        """The two slopes and the area element on the lower triangles, and on the upper ones."""
        whole = frame.copy()
        whole[1:-1, 1:-1] = v.reshape(side, side)
        p, q = np.diff(whole, axis=0) / h, np.diff(whole, axis=1) / h
        return [(a, b, np.sqrt(1 + a * a + b * b)) for a, b in ((p[:, :-1], q[:-1]), (p[:, 1:], q[1:]))]

    def F(v: Any) -> Any:
        (a, b, w), (c, d, z) = slopes(v)
        along_x, along_y = (a / w)[:, 1:] + (c / z)[:, :-1], (b / w)[1:] + (d / z)[:-1]
        return -(h / 2 * (np.diff(along_x, axis=0) + np.diff(along_y, axis=1))).ravel()

    def jacobian(v: Any) -> Any:
        # Each triangle's Hessian is a sum of springs along its three edges.
        low, up = ([t / (2 * w**3) for t in (1 + b * b - a * b, 1 + a * a - a * b, a * b)] for a, b, w in slopes(v))
        in_x, in_y, across = low[0][:, 1:] + up[0][:, :-1], low[1][1:] + up[1][:-1], low[2] + up[2]
        centre = in_x[1:] + in_x[:-1] + in_y[:, 1:] + in_y[:, :-1] + across[1:, :-1] + across[:-1, 1:]
        stencil = [in_x[:-1], across[:-1, 1:], in_y[:, :-1], -centre, in_y[:, 1:], across[1:, :-1], in_x[1:]]
        return sp.csr_matrix((-np.stack(stencil, axis=-1)[is_inside], columns, offsets), shape=(side**2, side**2))

    numbers = np.pad(np.arange(side**2, dtype=np.int32).reshape(side, side), 1, constant_values=-1)
    shifts = [(0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (2, 0), (2, 1)]
    neighbours = np.stack([numbers[i : i + side, j : j + side] for i, j in shifts], axis=-1)
    is_inside = neighbours >= 0
    columns, offsets = neighbours[is_inside], np.r_[0, is_inside.sum(axis=-1).cumsum()].astype(np.int32)
    return Model(F, jacobian, np.maximum(frame[1:-1, 1:-1].ravel(), dome), dome, np.full(side**2, np.inf))


MODELS: dict[str, Callable[[int], Model]] = {
    "Bratu, u ≤ 4": partial(bratu, cap=4.0),
    "Bratu, u ≤ 0.5": partial(bratu, cap=0.5),
    "minimal surface": surface,
}


def by_vlcp(model: Model) -> Callable[[], tuple[Any, int]]:
    from pyvlcp import solve_nonlinear

    def solve() -> tuple[Any, int]:
        result = solve_nonlinear(model.F, model.jacobian, model.start, None, model.lower, model.upper)
        return result.x, result.jacobians

    return solve


def by_petsc(model: Model, peer: str, norm: float) -> Callable[[], tuple[Any, int]]:
    from petsc4py import PETSc

    options = dict(zip(("snes_type", "snes_linesearch_type", "ksp_type", "pc_type"), peer.split(), strict=True))
    factoring = "cholmod" if "cholesky" in peer else "mumps"
    for name, value in (options | {"snes_ksp_ew": "1", "pc_factor_mat_solver_type": factoring}).items():
        PETSc.Options()[name] = value
    first = model.jacobian(model.start)
    matrix = PETSc.Mat().createAIJ(first.shape, csr=(first.indptr, first.indices, first.data))
    matrix.setOption(PETSc.Mat.Option.SPD, True)
    arrays = (model.start, model.lower, model.upper.clip(max=PETSc.INFINITY))
    x, lower, upper = (PETSc.Vec().createWithArray(array.copy()) for array in arrays)
    errors = []

    def function(_: Any, at: Any, slack: Any) -> None:
        slack.array = values = model.F(at.array_r)
        errors.append(model.error(at.array_r, values, norm))

    def jacobian(_: Any, at: Any, into: Any, __: Any) -> None:
        new = model.jacobian(at.array_r)
        into.setValuesCSR(new.indptr, new.indices, new.data)
        into.assemble()

    def solve() -> tuple[Any, int]:
        solver = PETSc.SNES().create()
        solver.setFunction(function, x.duplicate())
        solver.setJacobian(jacobian, matrix)
        solver.setFromOptions()
        solver.setTolerances(max_it=10**4)
        solver.setVariableBounds(lower, upper)
        solver.setConvergenceTest(lambda *_: PETSc.SNES.ConvergedReason.CONVERGED_FNORM_ABS * (errors[-1] <= TOLERANCE))
        solver.solve(None, x)
        return x.array, solver.getIterationNumber()

    return solve


def measure(side: int, name: str, solver: str) -> None:
    model = MODELS[name](side)
    norm = float(abs(model.jacobian(model.start)).sum(axis=1).max())
    solve = by_vlcp(model) if solver == "vlcp" else by_petsc(model, solver, norm)
    began = time.perf_counter()
    x, jacobians = solve()
    seconds = time.perf_counter() - began
    is_right = model.error(x, model.F(x), norm) <= 2 * TOLERANCE
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(json.dumps([seconds if is_right else np.inf, jacobians, megabytes]))


def launch(side: int, name: str, solver: str, limit: float | None = None) -> list[float]:
    """The seconds, the Jacobians and the megabytes. The first is infinite after a failure or at the `limit`."""
    try:
        command = [sys.executable, __file__, str(side), name, solver]
        output = subprocess.check_output(command, timeout=limit, stderr=subprocess.DEVNULL)
    except subprocess.SubprocessError:
        return [np.inf, 0, 0]
    return list(json.loads(output))


def compare(side: int, name: str) -> None:
    limit = PATIENCE * launch(side, name, "vlcp")[0]
    trials = {}
    for peer in PEERS:
        trials[peer] = launch(side, name, peer, limit + 2)[0]
        limit = min(limit, trials[peer])
        print(f"{name}, {peer}: {trials[peer]:.2f} s", file=sys.stderr)
    best = min(trials, key=trials.__getitem__)
    solvers = ["vlcp", best] if trials[best] < np.inf else ["vlcp"]
    rounds = [[launch(side, name, solver) for solver in solvers] for _ in range(ROUNDS)]
    own, *others = ([median(figures) for figures in zip(*runs, strict=True)] for runs in zip(*rounds, strict=True))
    row = f"| {name} | {own[0]:.2f} | {own[1]} | {own[2]:.0f} |"
    for seconds, jacobians, _ in others:
        row += f" {best} | {seconds:.2f} | {jacobians} | {seconds / own[0]:.1f} |"
    print(row if others else f"{row} none | | | over {PATIENCE} |", flush=True)


if __name__ == "__main__":
    size = int(sys.argv[1]) if len(sys.argv) > 1 else 500
    if len(sys.argv) > 2:
        measure(size, *sys.argv[2:])
    else:
        for model_name in MODELS:
            compare(size, model_name)
