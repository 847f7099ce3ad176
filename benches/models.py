"""Times models that are in no family of `vlcp generate`: `models.py [OTHER_BINARY]`.

It needs `pip install numpy scipy scikit-fem` and `cargo build --release`. With another binary, such as an earlier
release, the two take turns. The folders are kept in the one that $MODELS names, if that is set.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sp
import skfem
from skfem.models.elasticity import lame_parameters, linear_elasticity
from skfem.models.poisson import laplace, unit_load

VLCP = os.environ.get("VLCP", str(Path(__file__).resolve().parent.parent / "target/release/vlcp"))
SECONDS = 10
Files = dict[str, Any]


def second_difference(size: int) -> Any:
    return sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (size, size))


def without_supports(basis: Any, matrix: Any, load: Any, lower: Any, held: Any) -> Files:
    free = basis.complement_dofs(held)
    return {"N": matrix[free][:, free], "q": -load[free], "lower": lower[free]}


def cubic_membrane() -> Files:
    """A membrane of cubic triangles on a disc, over a cone."""
    basis = skfem.Basis(skfem.MeshTri.init_circle(6), skfem.ElementTriP3())
    cone = -0.1 - 0.3 * np.hypot(*basis.doflocs)
    return without_supports(basis, laplace.assemble(basis), -3 * unit_load.assemble(basis), cone, basis.get_dofs())


def beam() -> Files:
    """A cantilever of 160 x 10 x 10 cubes sags onto a step. It comes with its rigid motions."""
    mesh = skfem.MeshHex.init_tensor(np.linspace(0, 16, 161), *[np.linspace(0, 1, 11)] * 2)
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementHex1()), intorder=2)
    (x, y, z), axis = basis.doflocs, np.arange(basis.N) % 3
    lower = np.where((axis == 2) & (z == 0) & (x > 12), -0.05, -np.inf)
    stiffness = linear_elasticity(*lame_parameters(1.0, 0.3)).assemble(basis)
    held = basis.get_dofs(lambda point: point[0] == 0)
    motions = [*np.eye(3), (-y, x, 0), (0, -z, y), (z, 0, -x)]
    modes = np.column_stack([np.choose(axis, motion) for motion in motions])[basis.complement_dofs(held)]
    return without_supports(basis, stiffness, -1e-8 * (axis == 2), lower, held) | {"modes": modes}


def punch() -> Files:
    """A plane block that only contact holds up rests on a curved base. The contact forces are multipliers."""
    mesh = skfem.MeshQuad.init_tensor(*[np.linspace(0, 1, 161)] * 2)
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementQuad1()), intorder=2)
    (x, y), axis = basis.doflocs, np.arange(basis.N) % 2
    free = np.flatnonzero((axis == 1) | (x > 0))
    sole = np.flatnonzero((axis == 1) & (y == 0))
    gaps = sp.identity(basis.N, format="csr")[sole][:, free]
    gaps = sp.diags([0.25, 0.5, 0.25], [-1, 0, 1], (sole.size, sole.size)) @ gaps + 0.5 * gaps
    stiffness = linear_elasticity(*lame_parameters(1.0, 0.3)).assemble(basis)[free][:, free]
    return {
        "N": sp.bmat([[stiffness, -gaps.T], [gaps, None]]),
        "q": np.r_[2e-7 * (axis[free] == 1), 0.05 * x[sole] ** 2],
        "lower": np.r_[np.full(free.size, -np.inf), np.zeros(sole.size)],
    }


def production_line(size: int = 36) -> Files:
    """Three machines in a row share one worker, and jobs cost while they wait."""
    levels = np.indices((size,) * 3).reshape(3, -1)
    n = size**3

    def shift(*by: int) -> Any:
        target = levels + np.array(by)[:, None]
        allowed = ((target >= 0) & (target < size)).all(axis=0)
        columns = np.ravel_multi_index(np.where(allowed, target, levels), (size,) * 3)
        return sp.csr_matrix((np.ones(n), (np.arange(n), columns)), shape=(n, n))

    services = [shift(-1, 1, 0), shift(0, -1, 1), shift(0, 0, -1)]
    rows = sp.vstack([sp.identity(n) - 0.9995 * (0.22 * shift(1, 0, 0) + 0.78 * service) for service in services])
    order = np.arange(3 * n).reshape(3, n).T.ravel()
    cost = np.repeat([1.0, 1.3, 1.7] @ levels, 3)
    return {"N": rows.tocsr()[order], "q": cost, "blocks": np.full(n, 3.0), "lower": np.full(n, -np.inf)}


def drop(size: int = 300) -> Files:
    """A film of given volume on an uneven floor. The multiplier of the volume has a dense row and column."""
    n, height = size**2, np.sin(np.linspace(0, 9, size))
    stiffness = sp.kronsum(second_difference(size), second_difference(size))
    area = np.full((1, n), 1 / n)
    floor = 0.1 * np.outer(height, height).ravel() - 0.05
    return {
        "N": sp.bmat([[stiffness, -area.T], [area, None]]),
        "q": np.r_[np.zeros(n), 0.0],
        "lower": np.r_[floor, -np.inf],
    }


def voxels(size: int = 32) -> Files:
    """The dual of total-variation denoising in three dimensions: boxed and semidefinite."""
    step, eye = sp.diags([-1.0, 1.0], [0, 1], (size - 1, size)), sp.identity(size)
    factors = [(step, eye, eye), (eye, step, eye), (eye, eye, step)]
    gradient = sp.vstack([sp.kron(sp.kron(a, b), c) for a, b, c in factors]).tocsr()
    solid = np.abs(np.indices((size,) * 3) - size / 2).sum(axis=0).ravel() < size / 2
    data = solid + 0.3 * np.random.default_rng(3).normal(size=solid.size)
    bound = np.full(gradient.shape[0], 0.15)
    return {"N": gradient @ gradient.T, "q": -gradient @ data, "lower": -bound, "upper": bound}


def save(model: Callable[[], Files], folder: Path) -> None:
    if (folder / "q.mtx").exists():
        return
    folder.mkdir(parents=True, exist_ok=True)
    for name, data in model().items():
        table = data if sp.issparse(data) else np.clip(data, -1e20, 1e20).reshape(len(data), -1)
        scipy.io.mmwrite(folder / f"{name}.mtx", table, symmetry="general")


def seconds(binary: str, folder: Path, *flags: str) -> float:
    command = [binary, "solve", str(folder), "--json", "--quiet", "--time-limit", str(SECONDS), *flags]
    report = json.loads(subprocess.run(command, capture_output=True).stdout)
    return float(report["seconds"]["solve"]) if report["status"] == "solved" else np.inf


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for model in (cubic_membrane, beam, punch, production_line, drop, voxels):
            folder = Path(os.environ.get("MODELS", scratch), model.__name__)
            save(model, folder)
            times = np.full((2, 3), np.nan)
            for run in range(3):
                for k, binary in enumerate([VLCP, *sys.argv[1:2]]):
                    is_slow = run > 0 and times[k, 0] > SECONDS / 3
                    times[k, run] = times[k, 0] if is_slow else seconds(binary, folder)
            ours, theirs = np.median(times, axis=1)
            print(f"| {model.__name__} | {ours:.2f} | {theirs:.2f} | {theirs / ours:.1f} |", flush=True)
