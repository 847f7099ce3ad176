"""Times the built-in families: `compare.py peers|contact|control|threads|growth`.

Build first, with `cargo build --release`. The peers need `pip install numpy scipy pyamg piqp numba`, and PETSc
needs Debian's python3-petsc4py and python3-scipy. A peer that cannot run, takes over a minute or misses an error of
1e-9 is named and left out.
"""

from __future__ import annotations

import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
VLCP = os.environ.get("VLCP", str(HERE.parent / "target/release/vlcp"))
PEERS = {
    "obstacle1d:20000": ["piqp", "petsc-icc"],
    "obstacle2d:300": ["petsc-tron-hypre", "petsc-hypre"],
    "obstacle3d:50": ["petsc-tron-icc", "petsc-icc", "howard-krylov"],
    "plate:100": ["piqp"],
    "torsion:300": ["petsc-tron-hypre", "petsc-hypre"],
    "hjb:300": ["howard-amg"],
    "mdp:200000": ["howard-krylov"],
    "planted:300000": ["howard-krylov"],
}
CONTACT = {
    "elastic:24": ["petsc-icc", "petsc-tron-icc"],
    "rough:48": ["projected-cg"],
    "heap:13": ["projected-cg", "piqp"],
}
CONTROL = {
    "gridworld:300": ["howard-lu", "sweeps"],
    "eikonal:200": ["sweeps"],
    "savings:500": ["howard-lu", "howard-krylov"],
    "impulse:10000": ["howard-lu"],
}
PEER_SECONDS = 60
GROWTH = [
    ("obstacle1d", 10**5, 10**6),
    ("obstacle2d", 316, 1000),
    ("obstacle2d", 1000, 3163),
    ("obstacle3d", 46, 100),
    ("hjb", 316, 1000),
    ("mdp", 10**5, 10**6),
    ("planted", 10**5, 10**6),
    ("gridworld", 316, 1000),
    ("eikonal", 316, 1000),
    ("elastic", 21, 45),
]


def generate(name: str, scratch: str) -> str:
    folder = f"{scratch}/{name.split(':')[0]}"
    subprocess.run([VLCP, "generate", name, folder], check=True, stderr=subprocess.DEVNULL)
    return folder


def ours(folder: str, runs: int, *flags: str) -> dict[str, Any]:
    """The report of the run with the median time, with its peak memory."""
    reports = []
    for _ in range(runs):
        with subprocess.Popen([VLCP, "solve", folder, "--json", "--quiet", *flags], stdout=subprocess.PIPE) as process:
            assert process.stdout is not None
            report = json.loads(process.stdout.read())
            reports.append(report | report["seconds"] | {"megabytes": os.wait4(process.pid, 0)[2].ru_maxrss / 1024})
        if report["status"] != "solved":
            sys.exit(f"{folder}: {report['message']}")
    median: dict[str, Any] = sorted(reports, key=lambda report: report["solve"])[runs // 2]
    return median


def theirs(peer: str, folder: str) -> float:
    python = "/usr/bin/python3" if peer.startswith("petsc") else sys.executable
    petsc = {"PETSC_DIR": str(max(Path("/usr/lib/petscdir").glob("*/*real"), default=""))}
    command = [python, str(HERE / "peers.py"), peer, folder]
    try:
        run = subprocess.run(command, capture_output=True, env=petsc | dict(os.environ), timeout=PEER_SECONDS)
    except subprocess.TimeoutExpired:
        print(f"left out: {peer}: over {PEER_SECONDS} s", file=sys.stderr)
        return float("inf")
    result = json.loads(run.stdout.splitlines()[-1]) if run.returncode == 0 else None
    if result is None or not result["error"] <= 1e-9:
        print(f"left out: {peer}: {result or run.stderr.decode().splitlines()[-1]}", file=sys.stderr)
        return float("inf")
    return float(result["seconds"])


def race(cases: dict[str, list[str]], scratch: str) -> None:
    ratios = []
    for name, rivals in cases.items():
        folder = generate(name, scratch)
        report, (seconds, peer) = ours(folder, 5), min((theirs(peer, folder), peer) for peer in rivals)
        if seconds < float("inf"):
            ratios.append(seconds / report["solve"])
            row = f"{report['iterations']} | {report['solve']:.3f} | {peer} | {seconds:.3f} | {ratios[-1]:.1f}"
            print(f"| {name} | {row} |", flush=True)
    print(f"geometric mean {statistics.geometric_mean(ratios):.1f}")


def threads(scratch: str) -> None:
    for name in PEERS:
        folder = generate(name, scratch)
        pairs = [[ours(folder, 1, "--threads", count) for count in "12"] for _ in range(7)]
        one, two = sorted(pairs, key=lambda pair: pair[0]["solve"] / pair[1]["solve"])[3]
        shares = [two["factor"], two["linear_solve"], two["solve"] - two["factor"] - two["linear_solve"]]
        split = " | ".join(f"{share / two['solve']:.0%}" for share in shares)
        print(f"| {name} | {one['solve'] / two['solve']:.1f} | {split} |", flush=True)


def growth(scratch: str) -> None:
    for family, *sides in GROWTH:
        small, large = (ours(generate(f"{family}:{side}", scratch), 3) for side in sides)
        time, memory = (large[key] / small[key] for key in ("solve", "megabytes"))
        steps = f"{small['iterations']}, {large['iterations']}"
        figures = f"{large['solve']:.2f} | {time:.1f} | {large['megabytes']:.0f} | {memory:.1f}"
        print(f"| {family}:{sides[1]} | {large['variables']:,} | {steps} | {figures} |", flush=True)


if __name__ == "__main__":
    tables: dict[str, Callable[[str], None]] = {"threads": threads, "growth": growth}
    tables |= {"peers": partial(race, PEERS), "contact": partial(race, CONTACT), "control": partial(race, CONTROL)}
    table = tables.get(" ".join(sys.argv[1:])) or sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as temporary:
        table(temporary)
