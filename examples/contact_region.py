"""Plots where a loaded membrane touches a wavy floor. Usage: contact_region.py [PICTURE]"""

import sys

import numpy as np
import scipy.sparse as sp
from matplotlib.figure import Figure

import pyvlcp

SIDE = 300


def main(path: str) -> None:
    ticks = np.linspace(0, 1, SIDE + 2)[1:-1]
    a, b = np.meshgrid(ticks, ticks)
    floor = 0.3 * np.sin(3 * np.pi * a) * np.sin(2 * np.pi * b) - 0.05
    line = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(SIDE, SIDE)) * (SIDE + 1) ** 2

    result = pyvlcp.solve(sp.kronsum(line, line), np.full(SIDE**2, 2.0), lower=floor.ravel())
    if result.status != "solved":
        sys.exit(result.message)
    height, contact = result.x.reshape(SIDE, SIDE), (result.active == 0).reshape(SIDE, SIDE)

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    above, section = figure.subplots(1, 2)
    figure.colorbar(above.contourf(a, b, height, 14, cmap="Blues"), label="height of the membrane")
    above.contourf(a, b, contact, [0.5, 1.5], colors="darkorange")
    above.axhline(ticks[SIDE // 4], color="black", linestyle=":")
    above.set(title="Contact region (orange)", aspect="equal")
    section.fill_between(ticks, -0.4, floor[SIDE // 4], color="lightgrey", label="floor")
    section.plot(ticks, height[SIDE // 4], label="membrane")
    section.plot(ticks, np.where(contact, height, np.nan)[SIDE // 4], "darkorange", linewidth=3, label="contact")
    section.set(title="Along the dotted line", xlim=(0, 1), ylim=(-0.4, 0.3))
    section.legend(loc="lower left")
    figure.savefig(path, dpi=100)
    print(f"{contact.mean():.1%} of {SIDE**2} points are in contact; wrote {path}")


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "contact_region.png")
