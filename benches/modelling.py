"""Times a 100 x 100 obstacle problem written in Pyomo beside its folder.

Build first, with `cargo build --release`, and `pip install pyomo scipy`.
"""

from __future__ import annotations

import statistics
import tempfile
from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo
import scipy.io
from compare import generate, ours
from pyomo.mpec import Complementarity, complements

PAIRS = 21

#: A condition, given a variable and its row.
STYLES: dict[str, Callable[[Any, Any], Any]] = {
    "a variable and a row": lambda x, row: complements(x >= 0, row >= 0),
    "two expressions": lambda x, row: complements(2 * x >= 0, row >= 0),
}


def write_model(folder: str, style: str, path: str) -> None:
    matrix = scipy.io.mmread(f"{folder}/N.mtx").tolil()
    q = scipy.io.mmread(f"{folder}/q.mtx").ravel()

    def condition(model: Any, i: int) -> Any:
        row = sum(value * model.x[c] for c, value in zip(matrix.rows[i], matrix.data[i], strict=True)) + q[i]
        return STYLES[style](model.x[i], row)

    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(q.size))
    model.contact = Complementarity(range(q.size), rule=condition)
    pyo.TransformationFactory("mpec.nl").apply_to(model)
    model.write(path)


def main(scratch: str) -> None:
    folder = generate("obstacle2d:100", scratch)
    path = f"{scratch}/model.nl"
    for style in STYLES:
        write_model(folder, style, path)
        pairs = [(ours(path, 1), ours(folder, 1)) for _ in range(PAIRS)]
        seconds = statistics.median(model["solve"] for model, _ in pairs)
        ratio = statistics.median(model["solve"] / plain["solve"] for model, plain in pairs)
        print(f"| {style} | {pairs[0][0]['variables']:,} | {seconds:.3f} | {ratio:.2f} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(temporary)
