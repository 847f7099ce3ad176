"""Reads and writes a Matrix Market file of 5 million entries with vlcp and with SciPy, in turns."""

import json
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse as sp


def scipy_seconds(path: Path) -> dict[str, float]:
    began = time.perf_counter()
    matrix = scipy.io.mmread(path)
    read = time.perf_counter() - began
    scipy.io.mmwrite(path.with_name("copy.mtx"), matrix, symmetry="general")
    write = time.perf_counter() - began - read
    path.with_name("copy.mtx").unlink()
    return {"read": read, "write": write}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "N.mtx")
        scipy.io.mmwrite(path, sp.random(10**6, 10**6, 5e-6, format="csr", random_state=np.random.default_rng(0)))
        command = ["cargo", "bench", "--quiet", "--bench", "files", "--", str(path)]
        runs = [(json.loads(subprocess.check_output(command)), scipy_seconds(path)) for _ in range(5)]
    for job in ("read", "write"):
        ours, theirs = (statistics.median(run[side][job] for run in runs) for side in (0, 1))
        print(f"{job:5}  vlcp {ours:.3f} s  SciPy {theirs:.3f} s  {theirs / ours:.1f}x")


if __name__ == "__main__":
    main()
