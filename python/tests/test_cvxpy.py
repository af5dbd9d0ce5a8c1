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


# Convex functions of a vector x of 4 and a 4×4 matrix y. Together they reach every rule of the translation.
ATOMS = {
    "abs": lambda x, _: cp.abs(x - 1),
    "cumsum": lambda x, y: cp.sum_squares(cp.cumsum(x)) + cp.sum_squares(cp.cumsum(y, axis=1)),
    "diag": lambda x, y: cp.sum_squares(cp.diag(x) - y) + cp.sum_squares(cp.diag(y)),
    "entr": lambda x, _: -cp.multiply([1, 2, 3, 4], cp.entr(x)),
    "exp": lambda x, _: cp.exp(x) / 2,
    "geo_mean": lambda x, _: -cp.geo_mean(x, [1, 2, 3, 2]),
    "huber": lambda x, _: cp.huber(x, 0.3),
    "inv_pos": lambda x, _: cp.inv_pos(x),
    "kl_div": lambda x, y: cp.kl_div(x, y[0]) + cp.rel_entr(x, 2),
    "kron": lambda _, y: cp.square(cp.kron(C[:2, :2], y) - 1),
    "lambda_max": lambda _, y: cp.lambda_max(y + y.T),
    "log": lambda x, _: -cp.log(x) - cp.log1p(x),
    "log_det": lambda _, y: -cp.log_det(y + y.T),
    "log_sum_exp": lambda _, y: cp.log_sum_exp(y, axis=0) + cp.logistic(y[:, 1]),
    "matrix_frac": lambda x, y: cp.matrix_frac(x, y + y.T),
    "max": lambda x, y: cp.max(y, axis=1) - cp.min(x),
    "maximum": lambda x, y: cp.maximum(x, y[1], 0.8) - cp.minimum(x, 1) + cp.pos(x - 1),
    "norms": lambda x, y: cp.norm1(x) + cp.norm_inf(x) + cp.norm(y, 2, axis=0) + cp.pnorm(x, 3),
    "power": lambda x, _: x**3 - cp.sqrt(x),
    "quad": lambda x, y: cp.quad_form(x, cp.psd_wrap(A.T @ A)) + cp.quad_over_lin(x, y[0, 0]),
    "reshape": lambda x, y: cp.square(cp.reshape(y, (2, 8), order="C")[1, :4] - x),
    "singular": lambda _, y: cp.normNuc(y) + cp.sigma_max(y),
    "stack": lambda x, y: cp.norm(cp.hstack([x, y[0]])) + cp.norm(cp.vstack([x, y[0] - 1]), 2, axis=1),
    "sum_largest": lambda x, _: cp.sum_largest(x, 2),
    "tr_inv": lambda _, y: cp.tr_inv(y + y.T),
    "tv": lambda x, y: cp.tv(x) + cp.tv(y),
    "xexp": lambda x, _: cp.xexp(cp.exp(x)) / 100,
}


@pytest.mark.parametrize("name", ATOMS)
def test_each_atom_of_the_installed_cvxpy_is_translated(name):
    x, y = cp.Variable(4), cp.Variable((4, 4))
    pull = cp.sum_squares(x - [1, 2, 1.5, 0.5]) + cp.sum_squares(y - 1 - 3 * np.eye(4) - 0.2 * C)
    problem = cp.Problem(cp.Minimize(cp.sum(ATOMS[name](x, y)) + 5 * pull))
    problem.solve(method="sgp")
    ours = problem.status, np.r_[x.value, y.value.ravel()]
    problem.solve(solver="CLARABEL")
    assert ours[0] == cp.OPTIMAL
    np.testing.assert_allclose(ours[1], np.r_[x.value, y.value.ravel()], atol=5e-4)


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
