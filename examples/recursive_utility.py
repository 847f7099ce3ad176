"""Saving under Epstein-Zin utility: a Bellman equation that is not linear in the value, with a block for each state.

    v(s) = max over a of ((1 - β) c(s, a)^ρ + β (Σ_t P(t | s, a) v(t)^α)^(ρ/α))^(1/ρ)

The row of the pair (s, a) is v(s) less that utility, so the least row of each block is 0.
"""

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

import pyvlcp

assets = np.linspace(0, 12, 150)
wages = np.array([0.4, 1.0])
next_wage = np.array([[0.6, 0.4], [0.1, 0.9]])
interest, beta, rho = 0.02, 0.96, 1 / 3

eaten = (1 + interest) * assets[:, None, None] + wages[None, :, None] - assets[None, None, :]
level, wage, kept = np.nonzero(eaten > 0)
state = level * wages.size + wage
moves = sp.kron(sp.identity(assets.size), next_wage, format="csr")[kept * wages.size + wage]
own = sp.csr_matrix((np.ones(state.size), (np.arange(state.size), state)))
today = (1 - beta) * eaten[level, wage, kept] ** rho


def wealth_aimed_at(alpha: float) -> float:
    """The assets at which a household with the risk aversion 1 - `alpha` stops saving on the high wage."""

    def utility(v: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray((today + beta * (moves @ v**alpha) ** (rho / alpha)) ** (1 / rho))

    def jacobian(v: NDArray[np.float64]) -> sp.csr_matrix:
        outer = beta * utility(v) ** (1 - rho) * (moves @ v**alpha) ** (rho / alpha - 1)
        return own - sp.diags(outer) @ moves @ sp.diags(v ** (alpha - 1))

    # The default bound v ≥ 0 keeps the powers defined.
    start = np.ones(own.shape[1])
    result = pyvlcp.solve_nonlinear(lambda v: v[state] - utility(v), jacobian, start, blocks=np.bincount(state))
    assert result.status == "solved" and (result.active > 0).all()
    saved = assets[result.active - 1].reshape(assets.size, wages.size)
    target = float(assets[np.argmax(saved[:, 1] <= assets)])
    print(f"risk aversion {1 - alpha:g}: {result.iterations} Newton steps, and saving up to {target:.2f}")
    return target


assert wealth_aimed_at(-1.0) < wealth_aimed_at(-19.0)
