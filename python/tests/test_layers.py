"""The layers for PyTorch and JAX, against finite differences."""

import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp

import pyvlcp

RANDOM = np.random.default_rng(3)
H = 3 * np.eye(4) + 0.5 * RANDOM.normal(size=(5, 4, 4))
Q = RANDOM.normal(size=(5, 4))
LOWER, UPPER = -0.2 * RANDOM.random((5, 4)), 0.3 * RANDOM.random(4)
WEIGHTS = RANDOM.normal(size=(5, 4))
TRIDIAGONAL = sp.diags([-1.0, 3.0, -0.5], [-1, 0, 1], shape=(4, 4), format="coo")
SHAPES = {
    "each its own": (H, Q, LOWER, UPPER),
    "shared": (H[0], Q, np.array(-0.1), UPPER),
    "one problem": (H[1], Q[1], LOWER[1], UPPER),
    "two axes": (H[:2, None], Q[None, :3], LOWER[0], np.array(0.2)),
}


def differences(function, arguments, place):
    gradient = np.zeros(np.shape(arguments[place]))
    for index in np.ndindex(gradient.shape):
        values = []
        for step in (1e-6, -1e-6):
            moved = [np.array(argument) for argument in arguments]
            moved[place][index] += step
            values.append(float(function(*moved)))
        gradient[index] = (values[0] - values[1]) / 2e-6
    return gradient


@pytest.fixture(scope="module")
def torch():
    return pytest.importorskip("torch")


@pytest.fixture(scope="module")
def jax():
    module = pytest.importorskip("jax")
    module.config.update("jax_enable_x64", True)
    return module


def test_the_package_loads_neither_library():
    program = "import sys, pyvlcp; pyvlcp.solve_batch([[1]], [-1]); assert not {'torch', 'jax'} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


@pytest.mark.parametrize("case", SHAPES)
def test_torch_agrees_with_differences(torch, case):
    tensors = [torch.tensor(array, requires_grad=True) for array in SHAPES[case]]
    assert torch.autograd.gradcheck(lambda N, q, lower, upper: pyvlcp.torch.solve(N, q, None, lower, upper), tensors)


def test_torch_takes_blocks_a_start_and_sparse_matrices(torch):
    stacked = torch.tensor(np.stack([H[0], H[1]], axis=1).reshape(8, 4), requires_grad=True)
    q = torch.tensor(Q[:2].ravel(), requires_grad=True)
    assert torch.autograd.gradcheck(lambda N, q: pyvlcp.torch.solve(N, q, blocks=2, x0=1.0), (stacked, q))

    def of_values(values):
        N = torch.sparse_coo_tensor(np.array([TRIDIAGONAL.row, TRIDIAGONAL.col]), values, check_invariants=True)
        return pyvlcp.torch.solve(N, Q)

    assert torch.autograd.gradcheck(of_values, torch.tensor(TRIDIAGONAL.data, requires_grad=True))
    assert torch.autograd.gradcheck(lambda q: pyvlcp.torch.solve(TRIDIAGONAL, q), torch.tensor(Q, requires_grad=True))


def test_torch_keeps_single_precision(torch):
    gradients = []
    for dtype in (torch.float32, torch.float64):
        q = torch.tensor(Q, dtype=dtype, requires_grad=True)
        x = pyvlcp.torch.solve(H, q)
        x.mul_(2).sum().backward()
        assert x.dtype == q.grad.dtype == dtype
        gradients.append(q.grad.numpy())
    np.testing.assert_allclose(*gradients, atol=1e-6)


def test_torch_gives_no_silent_gradient(torch):
    def gradient(N, q, lower=None, **options):
        q = torch.tensor(q, requires_grad=True)
        return torch.autograd.grad(pyvlcp.torch.solve(N, q, lower=lower).sum(), q, **options)

    with pytest.raises(pyvlcp.torch.NotSolvedError, match=r"index \(1,\).*infeasible"):
        gradient([[-1.0]], [[1.0], [-1.0]])
    with pytest.raises(ValueError, match="not isolated"):
        gradient(np.ones((2, 2)), [-1.0, -1.0], lower=-np.inf)
    with pytest.warns(pyvlcp.DegenerateWarning):
        gradient([[1.0]], [0.0])
    with pytest.raises(RuntimeError, match="first derivatives"):
        gradient([[1.0]], [-1.0], create_graph=True)


@pytest.mark.parametrize("case", SHAPES)
def test_jax_agrees_with_differences(jax, case):
    @jax.jit
    def loss(N, q, lower, upper):
        x = pyvlcp.jax.solve(N, q, None, lower, upper)
        return (WEIGHTS[0] * x + x**2).sum()

    for place, found in enumerate(jax.jit(jax.grad(loss, range(4)))(*SHAPES[case])):
        np.testing.assert_allclose(found, differences(loss, SHAPES[case], place), atol=1e-7)


def test_jax_maps_solves_and_gradients(jax):
    def loss(N, q):
        return pyvlcp.jax.solve(N, q, upper=UPPER, x0=0.1) @ WEIGHTS[0]

    np.testing.assert_allclose(jax.vmap(pyvlcp.jax.solve)(H, Q), pyvlcp.solve_batch(H, Q).x)
    table = jax.vmap(lambda N: pyvlcp.jax.solve(N, Q))(H[:2])
    np.testing.assert_allclose(table[1], pyvlcp.solve_batch(H[1], Q).x)

    each = jax.jit(jax.vmap(jax.grad(loss), (None, 0)))(H[0], Q)
    for k in range(len(Q)):
        np.testing.assert_allclose(each[k], differences(loss, (H[0], Q[k]), 0), atol=1e-7)
    total = jax.grad(lambda N: jax.vmap(loss, (None, 0))(N, Q).sum())(H[0])
    np.testing.assert_allclose(total, each.sum(axis=0), atol=1e-12)
    jacobian = jax.jacrev(lambda q: pyvlcp.jax.solve(H[0], q, lower=-np.inf))(Q[0])
    np.testing.assert_allclose(jacobian, -np.linalg.inv(H[0]), atol=1e-12)


def test_jax_takes_sparse_matrices_and_single_precision(jax):
    from jax.experimental.sparse import BCOO

    def loss(values, q):
        N = BCOO((values, np.c_[TRIDIAGONAL.row, TRIDIAGONAL.col]), shape=(4, 4))
        return (WEIGHTS * pyvlcp.jax.solve(N, q)).sum()

    expected = differences(loss, (TRIDIAGONAL.data, Q), 0)
    np.testing.assert_allclose(jax.jit(jax.grad(loss))(TRIDIAGONAL.data, Q), expected, atol=1e-7)
    single = jax.grad(loss)(TRIDIAGONAL.data.astype(np.float32), Q.astype(np.float32))
    np.testing.assert_allclose(single, expected, atol=1e-5)
    np.testing.assert_allclose(pyvlcp.jax.solve(TRIDIAGONAL, Q), pyvlcp.solve_batch(TRIDIAGONAL, Q).x)


def test_jax_gives_no_silent_gradient(jax):
    def gradient(N, q, lower=None):
        return jax.jit(jax.grad(lambda q: pyvlcp.jax.solve(N, q, lower=lower).sum()))(np.array(q)).block_until_ready()

    with pytest.raises(Exception, match="status `infeasible`"):
        gradient([[-1.0]], [-1.0])
    with pytest.raises(Exception, match="not isolated"):
        gradient(np.ones((2, 2)), [-1.0, -1.0], lower=-np.inf)
    with pytest.warns(pyvlcp.DegenerateWarning):
        gradient([[1.0]], [0.0])
