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


def shift(size: int, *by: int) -> Any:
    """The transitions of a move `by` so many jobs in each queue, which is not made if one would leave 0..size."""
    shape = (size,) * len(by)
    levels = np.indices(shape).reshape(len(by), -1)
    target = levels + np.array(by)[:, None]
    allowed = ((target >= 0) & (target < size)).all(axis=0)
    columns = np.ravel_multi_index(np.where(allowed, target, levels), shape)
    return sp.identity(columns.size, format="csr")[columns]


def least_cost(moves: list[Any], costs: list[Any], discount: float) -> Files:
    """The Bellman equation for so many actions. x is minus the expected cost."""
    count, n = len(moves), moves[0].shape[0]
    rows = sp.vstack([sp.identity(n) - discount * move for move in moves]).tocsr()
    order = np.arange(count * n).reshape(count, n).T.ravel()
    blocks = np.full(n, float(count))
    return {"N": rows[order], "q": np.concatenate(costs)[order], "blocks": blocks, "lower": np.full(n, -np.inf)}


def production_line(size: int = 36) -> Files:
    """Three machines in a row share one worker, and jobs cost while they wait."""
    services = [shift(size, -1, 1, 0), shift(size, 0, -1, 1), shift(size, 0, 0, -1)]
    cost = [1.0, 1.3, 1.7] @ np.indices((size,) * 3).reshape(3, -1)
    return least_cost([0.22 * shift(size, 1, 0, 0) + 0.78 * service for service in services], [cost] * 3, 0.9995)


def routing(size: int = 17) -> Files:
    """Each job is sent to one of four unequal servers, which also have jobs of their own."""
    units, rates = np.eye(4, dtype=int), [0.17, 0.14, 0.12, 0.1]
    own = sum(rate * (shift(size, *-unit) + 0.6 * shift(size, *unit)) for rate, unit in zip(rates, units, strict=True))
    cost = (np.indices((size,) * 4).reshape(4, -1) ** 1.5).sum(axis=0)
    return least_cost([own + 0.152 * shift(size, *unit) for unit in units], [cost] * 4, 0.99999)


def speed_scaling(size: int = 42) -> Files:
    """Three queues near balance, of which one at a time may be served a little faster. The drift is weak."""
    units, stay = np.eye(3, dtype=int), sp.identity(size**3)
    always = sum(0.14 * shift(size, *unit) + 0.17 * shift(size, *-unit) for unit in units)
    cost = [1.0, 2.0, 1.5] @ np.indices((size,) * 3).reshape(3, -1)
    moves = [always + 0.07 * move for move in [stay, *(shift(size, *-unit) for unit in units)]]
    return least_cost(moves, [cost, *[cost + 12] * 3], 0.99999)


def pendulum(size: int = 400) -> Files:
    """A weak motor swings a pendulum up, by a semi-Lagrangian scheme in angle and speed."""
    i, j = np.indices((size, size)).reshape(2, -1)
    angle, speed, step = 2 * np.pi * i / size, 6 * (j / (size - 1) - 0.5), 0.03
    eye, torques = sp.identity(size**2, format="csr"), (-0.3, 0.0, 0.3)

    def move(torque: float) -> Any:
        u, a = np.modf((i + step * speed * size / (2 * np.pi)) % size)
        v, b = np.modf(np.clip(j + step * (np.sin(angle) + torque) * (size - 1) / 6, 0, size - 1.001))
        corners = [((a + da) % size * size + b + db, abs(1 - da - u) * abs(1 - db - v)) for da, db in np.ndindex(2, 2)]
        return sum(sp.diags(weight) @ eye[cell.astype(int)] for cell, weight in corners)

    costs = [1 - np.cos(angle) + 0.1 * speed**2 + torque**2 for torque in torques]
    return least_cost([move(torque) for torque in torques], costs, 0.9995)


def spikes(size: int = 160) -> Files:
    """Sparse non-negative sources seen through a Gaussian blur: ill-conditioned least squares."""
    random, offsets = np.random.default_rng(5), np.arange(-3, 4)
    line = sp.diags(np.exp(-(offsets**2) / 2.6), offsets, (size, size))
    blur = sp.kron(line, line, format="csr") / line.sum(axis=1).max() ** 2
    seen = blur @ random.exponential(size=size**2) ** 3 + 0.01 * random.normal(size=size**2)
    return {"N": blur.T @ blur + 1e-6 * sp.identity(size**2), "q": -blur.T @ seen}


def spline(size: int = 100_000) -> Files:
    """The dual of fitting a quadratic spline with free knots to a noisy chirp: seven diagonals."""
    third = sp.diags([-1.0, 3.0, -3.0, 1.0], range(4), (size - 3, size))
    data = np.sin(400 * np.linspace(0, 1, size) ** 2) + 0.3 * np.random.default_rng(7).normal(size=size)
    bound = np.full(size - 3, 300.0)
    return {"N": third @ third.T, "q": -third @ data, "lower": -bound, "upper": bound}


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


def kernel_in_a_box(kernel: Callable[[Any], Any], side: int = 48) -> Files:
    """Weights in [−1, 1] whose image under a smooth `kernel` is that of a noisy pattern which exceeds them."""
    x, y = (np.indices((side, side)).reshape(2, -1) + 0.5) / side
    matrix = kernel(np.hypot(x[:, None] - x, y[:, None] - y)) + 1e-6 * np.eye(x.size)
    pattern = 1.3 * np.sin(6 * x) * np.cos(5 * y) + 0.3 * np.random.default_rng(0).normal(size=x.size)
    return {"N": matrix, "q": -matrix @ pattern, "lower": np.full(x.size, -1.0), "upper": np.ones(x.size)}


def gaussian_kernel() -> Files:
    return kernel_in_a_box(lambda r: np.exp(-(r**2) / 0.02))


def multiquadric_kernel() -> Files:
    return kernel_in_a_box(lambda r: (1 + (r / 0.2) ** 2) ** -0.5)


def portfolio(n: int = 3000) -> Files:
    """Long positions with a cap, under a dense covariance of sixty factors."""
    rng = np.random.default_rng(0)
    loadings = rng.normal(size=(n, 60)) * np.geomspace(1, 0.05, 60)
    covariance = 0.02 * loadings @ loadings.T + np.diag(rng.uniform(0.01, 0.1, n))
    return {"N": covariance, "q": -rng.normal(0.03, 0.04, n), "upper": np.full(n, 2.0)}


def unmixing(n: int = 5000) -> Files:
    """Nonnegative least squares with a sparse design, whose Gram matrix has an eighth of its entries."""
    rng = np.random.default_rng(0)
    design = sp.random(2 * n, n, 0.0036, "csr", random_state=rng)
    seen = design @ np.maximum(rng.normal(0.5, 1, n), 0) + rng.normal(0, 0.3, 2 * n)
    return {"N": design.T @ design, "q": -design.T @ seen}


def fractional(n: int = 2500) -> Files:
    """An obstacle under a fractional Laplacian on a line, which is a dense M-matrix."""
    nodes = np.arange(n)
    matrix = -((np.abs(nodes[:, None] - nodes) + np.eye(n)) ** -2.5)
    np.fill_diagonal(matrix, 2 * (np.arange(1, 1e6) ** -2.5).sum())
    obstacle = 0.3 - 3 * (nodes / n - 0.5) ** 2 + 0.03 * np.sin(40 * nodes / n)
    return {"N": matrix, "q": np.full(n, 1e-6), "lower": obstacle}


def on_grid(matrix: Any, dimensions: int) -> Any:
    """The sum of a one-dimensional `matrix` along each axis."""
    total = matrix
    for _ in range(dimensions - 1):
        total = sp.kronsum(total, matrix)
    return total.tocsr()


def heat_step(size: int = 60) -> Files:
    """A short implicit step of heat in a cube that may not freeze."""
    source = np.random.default_rng(0).normal(0.3, 1, size**3)
    return {"N": sp.identity(size**3) + 0.3 * on_grid(second_difference(size), 3), "q": -source}


def opinions(n: int = 200_000) -> Files:
    """Opinions in [0, 1] on a ring with a few distant friends, where some friendships repel."""
    rng, tails = np.random.default_rng(0), np.repeat(np.arange(n), 4)
    heads = (
        tails + np.where(rng.random(tails.size) < 0.05, rng.integers(1, n, tails.size), rng.integers(1, 20, tails.size))
    ) % n
    links = sp.csr_matrix((rng.choice([-1.0, 1.0], tails.size, p=[0.3, 0.7]), (tails, heads)), shape=(n, n))
    links = links + links.T
    return {"N": sp.diags(1 + abs(links) @ np.ones(n)) - links, "q": -rng.normal(2, 4, n), "upper": np.ones(n)}


def seasonal(moves: list[Any], costs: list[Any], seasons: int) -> Files:
    """The Bellman equation of a process whose state includes the season. `costs` has a row for each."""
    calendar = sp.csr_matrix(np.roll(np.eye(seasons), 1, axis=1))
    n = seasons * moves[0].shape[0]
    matrix = sp.vstack([sp.identity(n) - 0.999 * sp.kron(calendar, move) for move in moves]).tocsr()
    order = np.arange(len(moves) * n).reshape(-1, n).T.ravel()
    q = np.concatenate([cost.ravel() for cost in costs])[order]
    return {"N": matrix[order], "q": q, "blocks": np.full(n, len(moves)), "lower": np.full(n, -np.inf)}


def random_move(size: int, steps: list[int]) -> Any:
    """A move by one of the equally likely `steps`, which stops at the ends."""
    targets = np.clip(np.arange(size)[:, None] + steps, 0, size - 1).ravel()
    sources = np.repeat(np.arange(size), len(steps))
    return sp.csr_matrix((np.full(targets.size, 1 / len(steps)), (sources, targets)), shape=(size, size))


def reservoir(levels: int = 2000, weeks: int = 52) -> Files:
    """Water is released at a weekly price, and flows in at random."""
    price, level = 2 + np.cos(2 * np.pi * np.arange(weeks) / weeks), np.arange(levels)
    releases = [0, 30, 60, 90, 120]
    moves = [random_move(levels, [-out]) @ random_move(levels, [20, 47, 85]) for out in releases]
    return seasonal(moves, [-np.outer(price, np.sqrt(np.minimum(out, level))) for out in releases], weeks)


def staffing(size: int = 120, days: int = 7) -> Files:
    """A backlog and a workforce that is hired and let go, with wages that depend on the day."""
    staff, backlog = np.indices((size, size)).reshape(2, -1)
    work = sp.block_diag([random_move(size, [k - hands // 6 for k in (5, 9, 14)]) for hands in range(size)])
    wage = 1 + 0.5 * (np.arange(days) >= 5)
    changes = [-4, -1, 0, 1, 4]
    moves = [work @ sp.kron(random_move(size, [change]), sp.identity(size)) for change in changes]
    return seasonal(moves, [np.outer(wage, staff) + 0.5 * backlog + 3 * abs(change) for change in changes], days)


def walk(is_open: Any, drift: Any, discount: float) -> Files:
    """The least time to the last cell. The walker chooses a direction, unless the `drift` of its cell moves it."""
    size = len(is_open)
    i, j = np.indices((size, size)).reshape(2, -1)
    eye, is_away = sp.identity(size**2, format="csr"), np.arange(size**2) < size**2 - 1
    steps = []
    for di, dj in ((1, 0), (0, 1), (-1, 0), (0, -1)):
        a, b = np.clip(i + di, 0, size - 1), np.clip(j + dj, 0, size - 1)
        steps.append(eye[np.where(is_open[a, b], a * size + b, i * size + j)])
    carried = sum(sp.diags(share) @ step for share, step in zip(drift, steps, strict=True))
    moves = [sp.diags(1.0 * is_away) @ (carried + sp.diags(1 - sum(drift)) @ step) for step in steps]
    return least_cost(moves, [1.0 * is_away] * 4, discount)


def warehouse(size: int = 320) -> Files:
    """A robot on a slippery floor winds through the aisles between long shelves."""
    i, j = np.indices((size, size))
    is_shelf = (j % 8 == 4) & ((i + 37 * (j // 8)) % 90 > 5)
    return walk(~is_shelf, np.outer([0.08, 0, 0.08, 0], np.ones(size**2)), 0.9999)


def currents(size: int = 320) -> Files:
    """A boat crosses a field of eddies, whose water is in places faster than it."""
    x, y = 8 * np.pi * np.indices((size, size)).reshape(2, -1) / size
    u, v = 0.55 * np.sin(x) * np.cos(y), -0.55 * np.cos(x) * np.sin(y)
    return walk(np.ones((size, size), bool), np.maximum([u, v, -u, -v], 0), 0.9999)


def conduction(coefficient: Any) -> Any:
    """Finite volumes on a cube with this `coefficient` in each cell, held at 0 on its faces."""
    size = len(coefficient)
    step, eye = sp.diags([1.0, -1.0], [0, -1], (size + 1, size)), sp.identity(size)
    factors = [(step, eye, eye), (eye, step, eye), (eye, eye, step)]
    gradient = sp.vstack([sp.kron(sp.kron(a, b), c) for a, b, c in factors]).tocsr()
    return gradient.T @ sp.diags(2 / (abs(gradient) @ (1 / coefficient.ravel()))) @ gradient


def inclusions(size: int = 50) -> Files:
    """A body with balls that conduct a million times as well, pressed onto a cap."""
    random, point = np.random.default_rng(3), np.indices((size,) * 3).T / size
    is_inside = sum(np.linalg.norm(point - centre, axis=-1) < 0.05 for centre in random.random((300, 3))) > 0
    cap = -0.1 - 0.5 * np.sum((point - 0.5) ** 2, axis=-1).ravel()
    return {"N": conduction(np.where(is_inside, 1e6, 1.0)), "q": np.full(size**3, 30 / size**2), "lower": cap}


def mixture(size: int = 50) -> Files:
    """Sources and sinks in a mixture of which a random fifth of the cells conducts 10,000 times as well."""
    random, (x, y, _) = np.random.default_rng(4), np.indices((size,) * 3) / size
    coefficient = np.where(random.random(x.shape) < 0.2, 1e4, 1.0)
    return {"N": conduction(coefficient), "q": (np.cos(6 * x) * np.sin(8 * y) - 0.1).ravel()}


MODELS: list[Callable[[], Files]] = [
    cubic_membrane,
    beam,
    punch,
    drop,
    production_line,
    routing,
    speed_scaling,
    pendulum,
    voxels,
    spikes,
    spline,
    gaussian_kernel,
    multiquadric_kernel,
    portfolio,
    unmixing,
    fractional,
    heat_step,
    opinions,
    reservoir,
    staffing,
    warehouse,
    currents,
    inclusions,
    mixture,
]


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
        for model in MODELS:
            folder = Path(os.environ.get("MODELS", scratch), model.__name__)
            save(model, folder)
            times = np.full((2, 3), np.nan)
            for run in range(3):
                for k, binary in enumerate([VLCP, *sys.argv[1:2]]):
                    is_slow = run > 0 and times[k, 0] > SECONDS / 3
                    times[k, run] = times[k, 0] if is_slow else seconds(binary, folder)
            ours, theirs = np.median(times, axis=1)
            print(f"| {model.__name__} | {ours:.2f} | {theirs:.2f} | {theirs / ours:.1f} |", flush=True)
