"""`sgp.minimize`, against closed forms."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, minimize, rosen, rosen_der, rosen_hess
from scipy.optimize import rosen_hess_prod as rosen_product

import sgp


def distance(x, target):
    return ((x - target) ** 2).sum()


@pytest.mark.parametrize(
    "given",
    [{}, {"jac": rosen_der}, {"jac": rosen_der, "hess": rosen_hess}, {"jac": rosen_der, "hessp": rosen_product}],
)
def test_any_derivatives_find_rosenbrocks_minimum(given):
    found = minimize(rosen, [-1.2, 1, 0.5], method=sgp.minimize, **given)
    assert found.success
    np.testing.assert_allclose(found.x, 1, atol=1e-5)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"bounds": [(None, 1), (5, None)]}, [1, 5]),
        ({"bounds": Bounds(0, 2)}, [2, 2]),
        ({"constraints": LinearConstraint([1, 1], 1, 1)}, [0, 1]),
        ({"constraints": {"type": "eq", "fun": lambda x, total: x.sum() - total, "args": (1,)}}, [0, 1]),
        ({"constraints": [{"type": "ineq", "fun": lambda x: 1 - x @ x}]}, [0.6, 0.8]),
        ({"constraints": NonlinearConstraint(lambda x: x @ x, 0, 1, jac=lambda x: 2 * x)}, [0.6, 0.8]),
    ],
)
def test_every_form_of_a_constraint(given, expected):
    found = minimize(distance, [0.1, 0.1], args=([3, 4],), method=sgp.minimize, **given)
    assert found.success
    np.testing.assert_allclose(found.x, expected, atol=1e-5)


def test_differences_stay_inside_the_bounds():
    def inside(x):
        assert (x >= 0).all() and (x <= 1).all()
        return distance(x, [-1, 2])

    np.testing.assert_allclose(sgp.minimize(inside, [0, 0], bounds=[(0, 1)] * 2).x, [0, 1])


def test_both_kinds_of_callback():
    def stop(intermediate_result):
        assert intermediate_result.fun == rosen(intermediate_result.x)
        raise StopIteration

    seen = []
    found = sgp.minimize(rosen, [-1.2, 1], jac=rosen_der, callback=seen.append)
    assert len(seen) == found.nit
    stopped = sgp.minimize(rosen, [-1.2, 1], jac=rosen_der, callback=stop)
    assert (stopped.success, stopped.nit, list(stopped.x)) == (False, 1, list(seen[0]))


@pytest.mark.parametrize("bounds", [None, [(0, None)] * 2])
def test_differences_follow_the_size_of_each_entry(bounds):
    t = np.arange(0, 5000, 100.0)
    found = sgp.minimize(
        lambda p: distance(p[0] * np.exp(-p[1] * t), 2e4 * np.exp(-1e-3 * t)), [1e4, 2e-3], bounds=bounds
    )
    assert found.success
    np.testing.assert_allclose(found.x, [2e4, 1e-3], rtol=1e-5)


def test_differences_see_past_a_large_constant():
    np.testing.assert_allclose(sgp.minimize(lambda x: distance(x, [1, 2]) + 1e10, [0, 0]).x, [1, 2], atol=1e-3)
