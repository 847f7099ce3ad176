"""Plots the value and the barrier of Isaacs's homicidal chauffeur. Usage: isaacs_barrier.py [PICTURE]

A car with the speed 1 and the turning radius 1 chases a slower pedestrian. In the car's frame, with y ahead, the
pedestrian moves by x′ = −u y + w sin θ and y′ = u x − 1 + w cos θ. The pedestrian picks θ to delay the capture, and
the driver the turn u to hasten it. The time T to the capture solves

    max over θ of min over u of (1 + ∇T · (x′, y′)) = 0.

T jumps across the barrier, behind which the car must first turn away to gain room.
"""

import sys

import numpy as np
import scipy.sparse as sp
from matplotlib.figure import Figure

import pyvlcp

SIDE, HALF_WIDTH = 201, 3.0
SPEED, CAPTURE_RADIUS = 0.3, 0.3
HEADINGS, TURNS = 12, np.array([-1.0, 0.0, 1.0])


def capture_times(ticks: np.ndarray) -> np.ndarray:
    """T on the grid. Upwind differences make each choice of θ and u a step of a Markov chain."""
    state, heading, turn = np.indices((SIDE**2, HEADINGS, TURNS.size)).reshape(3, -1)
    row, column = np.divmod(state, SIDE)
    x, y, angle, u = ticks[column], ticks[row], 2 * np.pi * heading / HEADINGS, TURNS[turn]
    across, ahead = -u * y + SPEED * np.sin(angle), u * x - 1 + SPEED * np.cos(angle)

    # A step across the edge of the grid stays where it is.
    beside = row * SIDE + (column + np.where(across > 0, 1, -1)).clip(0, SIDE - 1)
    before = (row + np.where(ahead > 0, 1, -1)).clip(0, SIDE - 1) * SIDE + column
    rates = np.abs(np.c_[across, ahead]) / (ticks[1] - ticks[0])
    # The slight discount keeps T finite where the pedestrian could escape. A capture ends the game.
    duration = (np.hypot(x, y) > CAPTURE_RADIUS) / (rates.sum(axis=1) + 1e-3)
    entries = (duration[:, None] * rates).ravel(), np.c_[beside, before].ravel(), 2 * np.arange(state.size + 1)

    result = pyvlcp.solve_game(duration, sp.csr_matrix(entries, shape=(state.size, SIDE**2)), 1, state, heading, turn)
    if result.status != "solved":
        sys.exit(result.message)
    return result.v.reshape(SIDE, SIDE)


def barrier() -> tuple[np.ndarray, np.ndarray]:
    """Its right branch: the involute of the circle of radius w around (1, 0) that touches the capture circle."""
    first = np.arccos(SPEED)
    times = np.linspace(0, 2 * (np.pi - first), 200)
    radius = CAPTURE_RADIUS - SPEED * times
    return 1 - np.cos(times) + radius * np.sin(first + times), np.sin(times) + radius * np.cos(first + times)


def main(path: str) -> None:
    ticks = np.linspace(-HALF_WIDTH, HALF_WIDTH, SIDE)
    times, (x, y) = capture_times(ticks), barrier()

    figure = Figure(figsize=(9, 3.8), layout="constrained")
    value, slope = figure.subplots(1, 2, sharey=True)
    figure.colorbar(value.contourf(ticks, ticks, times, 20, cmap="Blues"))
    value.set(title="Time to the capture", aspect="equal")
    steepness = np.hypot(*np.gradient(times, ticks, ticks))
    figure.colorbar(slope.pcolormesh(ticks, ticks, steepness, cmap="Oranges", vmax=25))
    slope.plot(np.c_[x, -x], y, "k:")
    slope.set(title="Its slope, and the exact barrier (dotted)", aspect="equal")
    figure.savefig(path, dpi=100)
    print(f"The longest chase from {SIDE**2} places takes {times.max():.2f}; wrote {path}")


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "isaacs_barrier.png")
