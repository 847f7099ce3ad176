"""Draws docs/races.png from the tables of docs/performance.md. It needs `pip install matplotlib`."""

from __future__ import annotations

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

DOCS = Path(__file__).resolve().parent.parent / "docs"
#: Each race with the first columns of its tables, and the column that has the ratio.
RACES = {
    "Cold solves": (["Problem | Model"], "Ratio"),
    "Sequences": (["Job | Seconds", "Job | Call"], "Times as fast"),
    "Games": (["Game | States"], "Ratio"),
}


def column(page: str, first_columns: str, name: str) -> list[float]:
    table = next(block for block in page.split("\n\n") if block.startswith(f"| {first_columns} |"))
    head, _, *rows = ([cell.strip() for cell in line.split("|")] for line in table.splitlines())
    return [float(row[head.index(name)]) for row in rows if row[1] != "Geometric mean"]


if __name__ == "__main__":
    page = (DOCS / "performance.md").read_text()
    figure, axes = plt.subplots(figsize=(8, 2.4), layout="constrained")
    labels = []
    for place, (race, (tables, name)) in enumerate(RACES.items()):
        ratios = np.sort([ratio for table in tables for ratio in column(page, table, name)])
        mean = np.exp(np.log(ratios).mean())
        heights = place + 0.12 * (np.arange(ratios.size) % 3 - 1)
        axes.scatter(ratios, heights, s=18, c=np.where(ratios < 1, "tab:red", "tab:blue"))
        axes.vlines(mean, place - 0.3, place + 0.3, color="black")
        labels.append(f"{race} ({ratios.size})\nmean {mean:.1f}")
    axes.axvspan(0.4, 1, color="tab:red", alpha=0.08)
    axes.set(
        xscale="log",
        xlim=(0.4, 350),
        ylim=(len(RACES) - 0.5, -0.5),
        xlabel="Time of the fastest peer over that of vlcp",
    )
    axes.set_xticks([0.5, 1, 3, 10, 30, 100, 300], ["0.5", "1", "3", "10", "30", "100", "300"])
    axes.set_yticks(range(len(RACES)), labels)
    figure.savefig(DOCS / "races.png", dpi=110)
