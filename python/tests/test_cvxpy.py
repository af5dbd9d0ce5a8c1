"""`solve(method="sgp")`, against Clarabel."""

import cvxpy as cp
import numpy as np
import pytest

import sgp.cvxpy  # noqa: F401

RNG = np.random.default_rng(0)
A, B, C = RNG.normal(size=(12, 4)), RNG.normal(size=12), RNG.normal(size=(4, 4))
MODELS = {
    "lasso": lambda x, _: (cp.sum_squares(A @ x - B) + 2 * cp.norm1(x), []),
    "huber": lambda x, _: (cp.sum(cp.huber(A @ x - B, 0.5)), [x[1:] >= x[:-1]]),
    "logistic": lambda x, _: (cp.sum(cp.logistic(A @ x + B)), [cp.sum(x) == 1]),
    "cone": lambda x, _: (B[:4] @ x + cp.sum_squares(x), [cp.SOC(x[0], x[1:] - 1)]),
    "entropy": lambda x, _: (-cp.sum(cp.entr(x)) + B[:4] @ x, [cp.sum(x) == 1, x >= 0]),
    "largest": lambda x, _: (cp.max(A @ x - B) + cp.sum_squares(x), [cp.norm(x, "inf") <= 0.2]),
    "semidefinite": lambda _, y: (cp.sum_squares(y - C), [y >> 0, cp.trace(y) == 1]),
    "precision": lambda _, y: (cp.trace(A.T @ A @ y) - cp.log_det(y), []),
}


@pytest.mark.parametrize("name", MODELS)
def test_points_and_duals_are_clarabels(name):
    objective, constraints = MODELS[name](cp.Variable(4), cp.Variable((4, 4), symmetric=True))
    problem = cp.Problem(cp.Minimize(objective), constraints)
    compared = [each for each in constraints if isinstance(each, cp.constraints.Equality | cp.constraints.Inequality)]

    def found(**how):
        value = problem.solve(**how)
        return value, problem.variables()[0].value.copy(), *(np.copy(each.dual_value) for each in compared)

    for ours, theirs in zip(found(method="sgp"), found(solver="CLARABEL"), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=2e-4, rtol=1e-4)


def test_a_changed_parameter_is_seen():
    x, cap = cp.Variable(2, nonneg=True), cp.Parameter()
    problem = cp.Problem(cp.Maximize(-cp.sum_squares(x - [3, -1])), [x <= cap])
    for cap.value in (1, 2, 5):
        problem.solve(method="sgp")
        np.testing.assert_allclose(x.value, [min(cap.value, 3), 0], atol=1e-6)


def test_statuses_and_refusals():
    x = cp.Variable()
    problem = cp.Problem(cp.Minimize(x), [x >= 1, x <= 0])
    assert (problem.solve(method="sgp"), problem.status) == (np.inf, cp.INFEASIBLE)
    with pytest.raises(cp.SolverError, match="integer"):
        cp.Problem(cp.Minimize(cp.Variable(integer=True) ** 2)).solve(method="sgp")
