"""Times the HJB problem of examples/hjb_ranks.py on one rank, on two, and by `pyvlcp.solve`: `ranks.py [SIDE]`.

Run it without mpirun, under a Python that has petsc4py and pyvlcp. Memory is the peak of the largest rank's whole
process, with the user's own copy of the problem.
"""

from __future__ import annotations

import json
import resource
import runpy
import subprocess
import sys
from pathlib import Path
from typing import Any

EXAMPLE = Path(__file__).resolve().parent.parent / "examples/hjb_ranks.py"
ROUNDS = 3

#: For each row of the table, the entry point and the number of ranks.
CASES = {"one rank": ("petsc", 1), "two ranks": ("petsc", 2), "`pyvlcp.solve`": ("alone", 1)}


def measure(entry: str, side: int) -> None:
    """Solves on this rank, and prints its figures."""
    import pyvlcp.petsc

    example = runpy.run_path(str(EXAMPLE))
    result: Any
    if entry == "petsc":
        N, q, lower = example["distribute"](side)
        result = pyvlcp.petsc.solve(N, q, len(example["DRIFTS"]), lower)
    else:
        N, q, lower = example["build"](side, range(side**3))
        result = pyvlcp.solve(N, q, len(example["DRIFTS"]), lower)
    if result.status != "solved":
        sys.exit(result.message)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    sys.stdout.write(json.dumps([result.seconds, megabytes, result.iterations]) + "\n")


def launch(entry: str, ranks: int, side: int) -> list[float]:
    """The greatest of each figure over the ranks."""
    start = ["mpirun", "-n", str(ranks)] if entry == "petsc" else []
    output = subprocess.check_output([*start, sys.executable, __file__, str(side), entry], text=True)
    return [max(figures) for figures in zip(*map(json.loads, output.splitlines()), strict=True)]


def compare(side: int) -> None:
    rounds = [{name: launch(*case, side) for name, case in CASES.items()} for _ in range(ROUNDS)]
    medians = {name: sorted(runs[name] for runs in rounds)[ROUNDS // 2] for name in CASES}
    base_seconds, base_megabytes, _ = medians["one rank"]
    for name, (seconds, megabytes, steps) in medians.items():
        time = f"{seconds:.1f} | {base_seconds / seconds:.2f}"
        print(f"| {name} | {steps} | {time} | {megabytes:.0f} | {megabytes / base_megabytes:.0%} |")


if __name__ == "__main__":
    size = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    if len(sys.argv) > 2:
        measure(sys.argv[2], size)
    else:
        compare(size)
