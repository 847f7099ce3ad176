"""Problems whose N is a `LinearOperator`, beside the same problem with N formed, and beside SciPy's L-BFGS-B.

    python benches/operators.py [NAME... | surface]

`surface` solves one contact of 512 x 512 cells, and prints the peak memory of the process.
"""

from __future__ import annotations

import resource
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.fft
import scipy.sparse as sp
import scipy.sparse.linalg as sla
from scipy.linalg import matmul_toeplitz
from scipy.optimize import Bounds, minimize

import pyvlcp

Array = np.ndarray


@dataclass
class Model:
    product: Callable[[Array], Array]
    q: Array
    lower: Any = 0.0
    upper: Any = np.inf
    is_symmetric: bool = True
    keywords: dict[str, Any] = field(default_factory=dict)

    def solve(self, N: Any = None) -> pyvlcp.Result:
        keywords = self.keywords if N is None else {}
        N = sla.LinearOperator((self.q.size,) * 2, self.product, dtype=float) if N is None else N
        result = pyvlcp.solve(N, self.q, None, self.lower, self.upper, **keywords)
        assert result.status == "solved", result.message
        return result


def convolution(kernel: Callable[[Array], Array], k: int) -> Callable[[Array], Array]:
    """The product on k x k cells with a kernel that depends on the distance."""
    offsets = scipy.fft.fftfreq(2 * k, 1 / (2 * k))
    spectrum = scipy.fft.rfft2(kernel(np.hypot(offsets[:, None], offsets))).real
    return lambda x: scipy.fft.irfft2(spectrum * scipy.fft.rfft2(x.reshape(k, k), (2 * k, 2 * k)))[:k, :k].ravel()


def contact(k: int = 64) -> Model:
    """A random surface on an elastic half-space with point loads, whose pressure is limited by a hardness."""
    waves = np.hypot(*np.meshgrid(*[scipy.fft.fftfreq(k, 1 / k)] * 2))
    noise = scipy.fft.fft2(np.random.default_rng(1).normal(size=(k, k)))
    height = scipy.fft.ifft2(noise * np.maximum(waves, 3) ** -1.7 * (waves < k / 4)).real.ravel()
    return Model(convolution(lambda r: 1 / np.maximum(r, 0.28), k), 0.3 - height / height.std(), upper=20 / k)


def deblurring(k: int = 64) -> Model:
    """Nonnegative least squares for a blurred field of stars, with Tikhonov's term."""
    random = np.random.default_rng(2)
    blur = convolution(lambda r: np.exp(-(r**2) / 8) / (8 * np.pi), k)
    image = blur(random.exponential(size=k * k) * (random.random(k * k) < 0.03)) + 1e-3 * random.normal(size=k * k)
    return Model(lambda x: blur(blur(x)) + 1e-4 * x, -blur(image))


def jumps(n: int = 4096) -> Model:
    """An implicit step of an American put in Kou's model. The diffusion's factors are the preconditioner."""
    logs, h = np.linspace(-2, 2, n, retstep=True)
    step, spread, drift = 0.01, 0.15**2 / (2 * h * h), 0.07 / (2 * h)
    local = sp.identity(n) - step * sp.diags([spread - drift, -2 * spread - 1.05, spread + drift], [-1, 0, 1], (n, n))
    down, up = (share * h * rate * np.exp(-rate * h * np.arange(n)) for share, rate in ((0.65, 10), (0.35, 15)))
    payoff = np.maximum(100 - 100 * np.exp(logs), 0)
    keywords = {"preconditioner": sla.factorized(local.tocsc())}
    return Model(lambda x: local @ x - step * matmul_toeplitz((down, up), x), -payoff, payoff, np.inf, False, keywords)


MODELS: list[Callable[[], Model]] = [contact, deblurring, jumps]


def timed(run: Callable[[], Any]) -> tuple[float, Any]:
    began = time.perf_counter()
    answer = run()
    return time.perf_counter() - began, answer


def by_lbfgsb(model: Model) -> Array:
    def energy(x: Array) -> tuple[float, Array]:
        product = model.product(x)
        return float(x @ (product / 2 + model.q)), product + model.q

    options = {"ftol": 0.0, "gtol": 1e-10 * abs(model.q).max()}
    start, bounds = np.zeros(model.q.size), Bounds(model.lower, model.upper)
    return np.asarray(minimize(energy, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x)


def race(name: str, model: Model) -> None:
    seconds, result = min((timed(model.solve) for _ in range(3)), key=lambda run: run[0])
    N = np.array([model.product(unit) for unit in np.eye(model.q.size)]).T
    dense, formed = timed(lambda: model.solve(N))
    assert abs(formed.x - result.x).max() <= 1e-7 * abs(result.x).max()
    line = f"{name:12} {seconds:6.3f} s, {result.products} products; times as fast as formed {dense / seconds:5.1f}"
    if model.is_symmetric:
        theirs, x = timed(lambda: by_lbfgsb(model))
        line += f", as L-BFGS-B {theirs / seconds:4.1f}, whose error is {abs(x - result.x).max() / result.x.max():.0e}"
    print(line, flush=True)


def surface() -> None:
    seconds, result = timed(contact(512).solve)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    print(f"512 x 512 cells: {seconds:.1f} s, {result.products} products, a peak of {peak:.0f} MB")


if __name__ == "__main__":
    if sys.argv[1:] == ["surface"]:
        surface()
    for build in MODELS:
        if build.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            race(build.__name__, build())
