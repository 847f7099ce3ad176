"""Prices a chain of American puts, and plots their exercise boundaries. Usage: option_chain.py [PICTURE]"""

import sys
from typing import Any

import numpy as np
import scipy.sparse as sp
from matplotlib.figure import Figure

import pyvlcp

SPOT, RATE, VOLATILITY, YEARS = 36.0, 0.06, 0.2, 1.0
STRIKES = np.linspace(32.0, 48.0, 33)
NODES, STEPS = 2001, 1000
#: The value at the strike 40 that QuantLib's example EquityOption prints for its most exact method.
PUBLISHED = 4.486674


def generator(logs: np.ndarray) -> Any:
    """Black and Scholes's operator in the logarithm of the price. At both ends it only discounts."""
    h = logs[1] - logs[0]
    spread, drift = VOLATILITY**2 / (2 * h * h), (RATE - VOLATILITY**2 / 2) / (2 * h)
    motion = sp.diags([spread - drift, -2 * spread, spread + drift], [-1, 0, 1], shape=(NODES, NODES))
    return sp.diags(np.r_[0, np.ones(NODES - 2), 0]) @ motion - RATE * sp.identity(NODES)


def main(path: str) -> None:
    logs = np.linspace(-1.25, 1.25, NODES)
    prices, half_step = SPOT * np.exp(logs), YEARS / STEPS / 2 * generator(logs)
    payoffs = np.maximum(STRIKES[:, None] - prices, 0)
    N, B = sp.identity(NODES) - half_step, sp.identity(NODES) + half_step

    # Rannacher's start: four implicit half steps damp the kink, which Crank and Nicolson's steps would keep.
    start = pyvlcp.solve_steps(N, payoffs, 4, lower=payoffs)
    kept = np.arange(0, STEPS - 1, 10)
    result = pyvlcp.solve_steps(N, start.x, STEPS - 2, B, lower=payoffs, keep=kept)
    if not np.all((start.status == "solved") & (result.status == "solved")):
        sys.exit("a step was not solved")
    values = result.x[:, NODES // 2]
    value = values[STRIKES == 40].item()
    print(f"the put with the strike 40 is worth {value:.6f}; the published value is {PUBLISHED}")
    if abs(value - PUBLISHED) > 1e-4:
        sys.exit("they differ by more than the grid explains")

    is_exercised = (result.kept == payoffs[:, None]) & (payoffs[:, None] > 0)
    boundaries = np.where(is_exercised, prices, 0).max(axis=2)
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    chain, boundary = figure.subplots(1, 2)
    chain.plot(STRIKES, values, ".-", label="American put")
    chain.plot(STRIKES, payoffs[:, NODES // 2], color="grey", label="exercised now")
    chain.set(title=f"Values at a price of {SPOT:g}", xlabel="strike")
    chain.legend()
    for strike, curve in zip(STRIKES[::-8], boundaries[::-8], strict=True):
        boundary.plot((kept + 2) * YEARS / STEPS, curve, label=f"{strike:g}")
    boundary.set(title="Exercise below this price", xlabel="years to expiry")
    boundary.legend(title="strike", loc="center left", bbox_to_anchor=(1, 0.5))
    figure.savefig(path, dpi=100)
    print(f"wrote {path}")


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "option_chain.png")
