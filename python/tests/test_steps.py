"""`solve_steps`, against a loop of single solves."""

import _thread
import threading

import numpy as np
import pytest
import scipy.sparse as sp

import pyvlcp

SIZE = 40
SECOND = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(SIZE, SIZE), format="csr")
ONE = sp.identity(SIZE, format="csr")
HUMPS = np.maximum(8 - abs(np.arange(SIZE) - np.array([[12], [20], [25]])), 0.0)


def test_one_problem_has_plain_fields_and_many_have_a_first_axis():
    x, points = HUMPS[0], [HUMPS[0]]
    for _ in range(5):
        x = pyvlcp.solve(ONE + SECOND, 0.1 - (ONE - SECOND / 4) @ x, lower=HUMPS[0] / 2, upper=6).x
        points.append(x)
    arguments = {"steps": 5, "B": (ONE - SECOND / 4).toarray(), "q": 0.1, "upper": 6, "keep": [3, 0, 3]}
    one = pyvlcp.solve_steps(ONE + SECOND, HUMPS[0], lower=HUMPS[0] / 2, **arguments)
    assert (one.status, one.steps, one.certificate) == ("solved", 5, None) and type(one.steps) is int
    np.testing.assert_allclose([one.x, *one.kept], [points[k] for k in (5, 3, 0, 3)], atol=1e-12)

    many = pyvlcp.solve_steps(ONE + SECOND, HUMPS[0], lower=HUMPS / 2, **arguments)
    assert many.status.tolist() == ["solved"] * 3 and many.steps.tolist() == [5] * 3
    assert many.x.shape == (3, SIZE) and many.kept.shape == (3, 3, SIZE)
    np.testing.assert_allclose(many.x[0], one.x, atol=1e-12)
    assert pyvlcp.solve_steps(ONE, HUMPS[:0], 2).x.shape == (0, SIZE)
    np.testing.assert_array_equal(pyvlcp.solve_steps(2 * ONE, HUMPS, 0).x, HUMPS)


@pytest.mark.parametrize("far", [0.0, 0.01])
def test_controls_take_their_own_data_or_share_them(far):
    controls = [ONE + SECOND - far * sp.eye(SIZE, k=5), ONE + 3 * SECOND]
    B, q = [ONE, 0.9 * ONE], [0.01 * HUMPS[1], -0.02 * HUMPS[2]]

    def by_loop(B, q):
        x = HUMPS[0]
        for _ in range(4):
            x = pyvlcp.solve(controls, [q[a] - B[a] @ x for a in (0, 1)], lower=-np.inf).x
        return x

    def at_once(B, q):
        return pyvlcp.solve_steps(controls, HUMPS[0], 4, B, q, lower=-np.inf).x

    np.testing.assert_allclose(at_once(B, q), by_loop(B, q), atol=1e-10)
    np.testing.assert_allclose(at_once(B[1], q[0]), by_loop([B[1]] * 2, [q[0]] * 2), atol=1e-10)
    np.testing.assert_allclose(at_once(B, [q, q[::-1]]), [by_loop(B, q), by_loop(B, q[::-1])], atol=1e-10)


def test_a_step_without_a_solution_ends_its_own_run():
    result = pyvlcp.solve_steps([[-1.0]], [5.0], 3, B=[[-1.0]], q=[[-5.0], [1.0]], keep=[1, 2])
    assert result.status.tolist() == ["infeasible", "solved"] and result.steps.tolist() == [1, 3]
    assert result.certificate[0] > 0 and "Step 2" in result.message[0]
    np.testing.assert_array_equal(result.kept[0, :, 0], [0, np.nan])


@pytest.mark.parametrize("problems", [1, 40])
def test_the_callback_ctrl_c_and_the_time_limit_end_a_long_run(problems):
    def run(**more):
        return pyvlcp.solve_steps(ONE + SECOND, np.tile(HUMPS[0], (problems, 1)), 10**12, lower=HUMPS[0], **more)

    stopped = run(callback=lambda now: now.step == 7)
    assert set(stopped.status) == {"interrupted"} and stopped.steps.max() == 7
    assert set(run(time_limit=0.01).status) == {"time_limit"}
    with pytest.raises(ZeroDivisionError):
        run(callback=lambda now: 1 / 0)
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.1, _thread.interrupt_main).start()
        run()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"steps": -1}, "steps must hold whole numbers"),
        ({"steps": [1, 2]}, "one whole number"),
        ({"keep": [9]}, "step 9"),
        ({"x0": HUMPS.T}, "x0 must have 40 values"),
        ({"lower": HUMPS[:2]}, "number of problems"),
        ({"lower": HUMPS, "upper": HUMPS[0]}, "index 1"),
        ({"B": np.eye(3)}, "B is 3 x 3"),
        ({"N": [ONE, ONE], "q": HUMPS}, "2 vectors of 40"),
        ({"steps": 10**6, "keep": range(10**6), "x0": np.zeros((10**4, SIZE))}, "do not fit in memory"),
    ],
)
def test_bad_input_is_named(change, cause):
    with pytest.raises(ValueError, match=cause):
        pyvlcp.solve_steps(**{"N": ONE, "x0": HUMPS, "steps": 3} | change)
