"""Compares `vlcp mdp` with Storm on averages, bounded steps and "until": `storm.py FOLDER`.

FOLDER holds these PRISM models of the Quantitative Verification Benchmark Set. Storm builds each, and exports it for
vlcp. Both are timed on the model in memory, Storm in its sound mode, which promises six digits. It needs stormpy.
"""

from __future__ import annotations

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import stormpy
from stormpy.io import export_to_drn

VLCP = os.environ.get("VLCP", str(Path(__file__).resolve().parent.parent / "target/release/vlcp"))

#: The constants of each model, one of its rewards, a goal, and the states to avoid.
MODELS = {
    "consensus.4.prism": ("K=4", "steps", "pc1=3 & pc2=3 & pc3=3 & pc4=3", "coin1=1 & coin2=0 & pc1=3"),
    "csma.3-2.prism": ("", "time", "s1=4 & s2=4 & s3=4", "cd1=2 & s1=1 & b=2"),
    "firewire.false.prism": ("delay=36,deadline=200", "time_sending", "s1=8 & s2=7", "s1=5 & s2=5"),
    "wlan.3.prism": ("COL=0", "cost", "s1=12 & s2=12", "bc1=2"),
    "zeroconf.prism": ("N=1000,K=2,reset=false", "", "l=4", "coll=2"),
}
#: Added to each model, whose own rewards mostly have the same average under all policies.
ADDED = 'label "goal" = {goal};\nlabel "bad" = {bad};\nrewards "arrived" {goal} & !({bad}) : 1; endrewards\n'


def queries(reward: str) -> Iterator[tuple[str, str, str]]:
    """The kind of each query, its formula, and its flags."""
    for goal in "max", "min":
        yield "Until", f'P{goal}=? [ !"bad" U "goal" ]', f"--{goal} --reach goal --avoid bad"
        yield "Bounded until", f'P{goal}=? [ !"bad" U<=300 "goal" ]', f"--{goal} --reach goal --avoid bad --steps 300"
        yield "Expected steps", f'T{goal}=? [ F "goal" | "bad" ]', f"--{goal} --reach goal|bad --count-steps"
        for name in filter(None, (reward, "arrived")):
            yield "Cumulative reward", f'R{{"{name}"}}{goal}=? [ C<=300 ]', f"--{goal} --reward {name} --steps 300"
            yield "Average reward", f'R{{"{name}"}}{goal}=? [ LRA ]', f"--{goal} --reward {name} --average"


def storm(model: Any, formula: Any) -> tuple[float, float]:
    environment = stormpy.Environment()
    environment.solver().force_soundness = True
    began = time.perf_counter()
    result = stormpy.model_checking(model, formula, only_initial_states=True, environment=environment)
    return result[model.initial_states[0]], time.perf_counter() - began


def compare(file: Path, scratch: Path) -> Iterator[tuple[str, float]]:
    """The kind of each query, and how many times as fast vlcp is."""
    constants, reward, goal, bad = MODELS[file.name]
    source, exported = scratch / "model.prism", scratch / "model.drn"
    source.write_text(file.read_text() + "\n" + ADDED.format(goal=goal, bad=bad))
    program, _ = stormpy.instantiate_constants(stormpy.parse_prism_program(str(source)), constants, [])
    model = stormpy.build_model(program)
    export_to_drn(model, str(exported))
    for kind, formula, flags in queries(reward):
        theirs, seconds = storm(model, stormpy.parse_properties(formula, program)[0])
        report = json.loads(subprocess.check_output([VLCP, "mdp", exported, *flags.split(), "--json", "--quiet"]))
        ours, ratio = float(report["value"]), seconds / report["seconds"]["solve"]
        print(f"{file.name:21} {formula:38} {ours:<22} {ratio:7.2f}", flush=True)
        if not math.isclose(ours, theirs, rel_tol=2e-6, abs_tol=1e-9):
            raise SystemExit(f"Storm has {theirs}")
        yield kind, ratio


if __name__ == "__main__":
    ratios: dict[str, list[float]] = {}
    with tempfile.TemporaryDirectory() as folder:
        for name in MODELS:
            for kind, ratio in compare(Path(sys.argv[1]) / name, Path(folder)):
                ratios.setdefault(kind, []).append(ratio)
    print("| Query | Count | Geometric mean | Least |\n|---|---|---|---|")
    for kind, found in ratios.items():
        print(f"| {kind} | {len(found)} | {geometric_mean(found):.1f} | {min(found):.1f} |")
