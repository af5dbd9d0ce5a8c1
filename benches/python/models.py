"""Problems that are written twice: in sgp's language, and for a peer."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.optimize
from numpy.random import Generator
from sklearn import covariance, linear_model, svm

import sgp


@dataclass
class Case:
    name: str
    #: A text, or the name of a built-in problem.
    source: str
    inputs: dict[str, Any]
    #: CVXPY's objective and constraints. Its variables have the names of sgp's, and they judge every answer.
    objective: Any
    constraints: list[Any]
    #: A specialist's name, and the variables that it finds at a tolerance.
    specialist: tuple[str, Callable[[float], dict[str, Any]]] | None = None

    def solve(self) -> sgp.Result:
        problem = sgp.Problem(self.source) if ";" in self.source else sgp.problem(self.source)
        return problem.solve(**self.inputs)


def regression(rng: Generator, m: int, n: int) -> tuple[Any, Any]:
    """Features that share a factor, and a response to ten of them."""
    a = rng.normal(size=(m, n)) + 0.4 * rng.normal(size=(m, 1))
    return a, a[:, :10] @ rng.normal(size=10) + rng.normal(size=m)


def correlation(rng: Generator) -> Case:
    guess = np.triu(rng.uniform(-0.6, 0.9, (150, 150)), 1)
    guess, x = guess + guess.T + np.eye(150), cp.Variable((150, 150), symmetric=True, name="x")
    text = "data g: Symmetric[n]; var x: Symmetric[n]; minimize sum_squares(x - g); subject to x in correlation;"
    return Case("Nearest correlation, 150", text, {"g": guess}, cp.sum_squares(x - guess), [x >> 0, cp.diag(x) == 1])


def spectrahedron(rng: Generator) -> Case:
    a, b, x = rng.normal(size=(80, 60)), rng.normal(size=(80, 60)), cp.Variable((60, 60), symmetric=True, name="x")
    text = """data a: Matrix[m, n]; data b: Matrix[m, n]; var x: Symmetric[n];
        minimize sum_squares(a * x - b); subject to x in spectrahedron;"""
    constraints = [x >> 0, cp.trace(x) == 1]
    return Case("Spectrahedron, 60", text, {"a": a, "b": b}, cp.sum_squares(a @ x - b), constraints)


def portfolio(rng: Generator) -> Case:
    loadings, mean, x = (
        rng.normal(0.05, 0.08, (1000, 5)),
        rng.normal(0.06, 0.03, 1000),
        cp.Variable(1000, name="weights"),
    )
    risk = loadings @ loadings.T + np.diag(rng.uniform(0.01, 0.06, 1000))
    inputs = {"covariance": risk, "mean": mean, "cap": 0.02, "min_return": 0.08}
    constraints = [x >= 0, x <= 0.02, cp.sum(x) == 1, mean @ x >= 0.08]
    return Case("Portfolio, 1000", "portfolio", inputs, cp.quad_form(x, cp.psd_wrap(risk)), constraints)


def non_negative(rng: Generator) -> Case:
    a, x = rng.uniform(size=(1200, 600)), cp.Variable(600, name="x")
    b = a @ np.maximum(rng.normal(size=600), 0) + rng.normal(size=1200)
    text = (
        "data a: Matrix[m, n]; data b: Vector[m]; var x: Vector[n]; minimize sum_squares(a*x - b); subject to x >= 0;"
    )
    peer = "SciPy", lambda _: {"x": scipy.optimize.nnls(a, b)[0]}
    return Case("Non-negative fit, 1200×600", text, {"a": a, "b": b}, cp.sum_squares(a @ x - b), [x >= 0], peer)


def lasso(rng: Generator) -> Case:
    (a, b), w = regression(rng, 500, 1500), cp.Variable(1500, name="w")

    def peer(tol: float) -> dict[str, Any]:
        return {"w": linear_model.Lasso(0.05, fit_intercept=False, tol=tol, max_iter=100_000).fit(a, b).coef_}

    inputs = {"a": a, "b": b, "penalty": 0.05, "intercept": False}
    objective = cp.sum_squares(a @ w - b) / 1000 + 0.05 * cp.norm1(w)
    return Case("Lasso, 500×1500", "lasso", inputs, objective, [], ("scikit-learn", peer))


def logistic(rng: Generator) -> Case:
    (a, b), w = regression(rng, 1500, 300), cp.Variable(300, name="w")
    y = np.sign(b)
    text = """data a: Matrix[m, n]; data y: Vector[m]; var w: Vector[n];
        minimize sum(softplus(-hadamard(y, a * w))) + 10 * norm1(w);"""

    def peer(tol: float) -> dict[str, Any]:
        settings = {"l1_ratio": 1, "solver": "liblinear", "fit_intercept": False, "max_iter": 10_000}
        return {"w": linear_model.LogisticRegression(C=0.1, tol=tol, **settings).fit(a, y).coef_[0]}

    objective = cp.sum(cp.logistic(-cp.multiply(y, a @ w))) + 10 * cp.norm1(w)
    return Case("Sparse logistic, 1500×300", text, {"a": a, "y": y}, objective, [], ("scikit-learn", peer))


def softmax(rng: Generator) -> Case:
    a, w = regression(rng, 1500, 50)[0], cp.Variable((50, 4), name="w")
    classes = (a[:, :4] + rng.gumbel(size=(1500, 4))).argmax(axis=1)
    text = """data a: Matrix[m, n]; data y: Matrix[m, k]; var w: Matrix[n, k]; let scores = a * w;
        minimize sum(log_sum_exp(scores, axis = 1)) - dot(y, scores) + sum_squares(w) / 2;"""

    def peer(tol: float) -> dict[str, Any]:
        fit = linear_model.LogisticRegression(fit_intercept=False, tol=tol, max_iter=10_000).fit(a, classes)
        return {"w": fit.coef_.T}

    y = np.eye(4)[classes]
    objective = cp.sum(cp.log_sum_exp(a @ w, axis=1)) - cp.sum(cp.multiply(y, a @ w)) + cp.sum_squares(w) / 2
    return Case("Four classes, 1500×50", text, {"a": a, "y": y}, objective, [], ("scikit-learn", peer))


def support_vectors(rng: Generator) -> Case:
    (a, b), w = regression(rng, 3000, 60), cp.Variable(60, name="w")
    y = np.sign(b)
    text = """data a: Matrix[m, n]; data y: Vector[m]; var w: Vector[n];
        minimize sum(max(1 - hadamard(y, a * w), 0)) + sum_squares(w) / 2;"""

    def peer(tol: float) -> dict[str, Any]:
        model = svm.LinearSVC(loss="hinge", fit_intercept=False, tol=tol, max_iter=1_000_000, random_state=0)
        return {"w": model.fit(a, y).coef_[0]}

    objective = cp.sum(cp.pos(1 - cp.multiply(y, a @ w))) + cp.sum_squares(w) / 2
    return Case("Hinge loss, 3000×60", text, {"a": a, "y": y}, objective, [], ("scikit-learn", peer))


def precision(rng: Generator) -> Case:
    s, x = np.corrcoef(regression(rng, 200, 80)[0].T), cp.Variable((80, 80), symmetric=True, name="x")

    def peer(tol: float) -> dict[str, Any]:
        found = covariance.graphical_lasso(s, 0.1, tol=tol, enet_tol=min(tol, 1e-4), max_iter=1000)[1]
        return {"x": (found + found.T) / 2}

    objective = cp.sum(cp.multiply(s, x) + 0.1 * cp.multiply(1 - np.eye(80), cp.abs(x))) - cp.log_det(x)
    inputs = {"covariance": s, "penalty": 0.1}
    return Case("Graphical lasso, 80", "graphical-lasso", inputs, objective, [], ("scikit-learn", peer))


def signal(rng: Generator) -> Case:
    b, x = np.repeat(rng.normal(size=300), 100) + rng.normal(0, 0.3, 30_000), cp.Variable(30_000, name="x")
    text = "data b: Vector[n]; var x: Vector[n]; minimize sum_squares(x - b) + 3 * tv(x);"
    return Case("Steps in a signal, 30 000", text, {"b": b}, cp.sum_squares(x - b) + 3 * cp.tv(x), [])


def picture(rng: Generator) -> Case:
    b = np.kron(rng.uniform(size=(6, 6)), np.ones((16, 16))) + rng.normal(0, 0.1, (96, 96))
    text, x = (
        "data b: Matrix[m, n]; var x: Matrix[m, n]; minimize sum_squares(x - b) + tv(x) / 5;",
        cp.Variable(b.shape, name="x"),
    )
    return Case("Denoising, 96×96", text, {"b": b}, cp.sum_squares(x - b) + cp.tv(x) / 5, [])


def median(rng: Generator) -> Case:
    (a, b), x = regression(rng, 3000, 40), cp.Variable(40, name="x")
    text = "data a: Matrix[m, n]; data b: Vector[m]; var x: Vector[n]; minimize norm1(a * x - b);"
    return Case("Median regression, 3000×40", text, {"a": a, "b": b}, cp.norm1(a @ x - b), [])


def outliers(rng: Generator) -> Case:
    b = rng.normal(size=(80, 3)) @ rng.normal(size=(3, 80)) + 8 * (rng.uniform(size=(80, 80)) < 0.04)
    x = cp.Variable(b.shape, name="x")
    text = "data b: Matrix[m, n]; var x: Matrix[m, n]; minimize nuclear_norm(x) + norm1(x - b) / 9;"
    return Case("Robust PCA, 80×80", text, {"b": b}, cp.normNuc(x) + cp.sum(cp.abs(x - b)) / 9, [])


def storage(rng: Generator) -> Case:
    price = 2 + np.sin(np.arange(5000) / 4) + rng.normal(0, 0.3, 5000)
    level, flow = cp.Variable(5001, name="level"), cp.Variable(5000, name="flow")
    text = """data price: Vector[n]; var level: Vector[n + 1]; var flow: Vector[n];
        minimize dot(price, flow) + sum_squares(flow) / 4;
        subject to level[1..] == 0.99 * level[..n] + flow, level[0] == 0, 0 <= level <= 5, -1 <= flow <= 1;"""
    constraints = [level[1:] == 0.99 * level[:-1] + flow, level[0] == 0, level >= 0, level <= 5, flow >= -1, flow <= 1]
    return Case("Storage, 5000 hours", text, {"price": price}, price @ flow + cp.sum_squares(flow) / 4, constraints)


ALL = [correlation, spectrahedron, portfolio, non_negative, lasso, logistic, softmax, support_vectors, precision]
ALL += [signal, picture, median, outliers, storage]
