"""Importing this lets a CVXPY problem run with `problem.solve(method="sgp")`.

>>> import cvxpy as cp, sgp.cvxpy
>>> x = cp.Variable(2, nonneg=True)
>>> round(float(cp.Problem(cp.Minimize(cp.sum_squares(x - [1, -2]))).solve(method="sgp")), 6)
4.0
"""

from __future__ import annotations

import warnings
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solution import Solution, failure_solution

from .._problem import Problem
from .._result import ConvergenceWarning, Result
from ._model import Model

__all__ = ["solve", "translate"]


def translate(problem: Any) -> tuple[str, dict[str, Any]]:
    """The problem's text in sgp's language, and the inputs that go with it."""
    model = Model(problem)
    return model.source(), model.inputs()


class _Kept:
    """The translation of a problem and its solver, which stay with the problem."""

    def __init__(self, problem: Any) -> None:
        self.model = Model(problem)
        self.solver = Problem(self.model.source()).solver(**self.model.inputs())

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()

    def solve(self, start: dict[str, Any], options: dict[str, Any]) -> Result:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            result = self.solver.solve(start=start, **options)
            if result.status == "non-finite" and self.model.domains:
                inside = Problem(self.model.source_for_start()).solve(**self.model.inputs())
                result = self.solver.solve(start={name: inside[name] for name in self.model.unknowns}, **options)
        return result


def solve(problem: Any, warm_start: bool = True, **options: Any) -> Any:
    """What `problem.solve(method="sgp", **options)` calls. The options are those of `Solver.solve`."""
    for parameter in problem.parameters():
        if parameter.value is None:
            raise cp.error.ParameterError(f"the parameter `{parameter.name()}` has no value")
    if not problem.variables():
        raise cp.SolverError("sgp needs a problem with a variable")
    kept: _Kept | None = getattr(problem, "_sgp", None) if warm_start else None
    start = {}
    if kept is None:
        kept = problem._sgp = _Kept(problem)
        start = kept.model.start() if warm_start else {}
    elif problem.parameters():
        kept.solver.update(**kept.model.inputs(only_changing=True))
    result, model = kept.solve(start, options), kept.model

    if result.status in ("infeasible", "unbounded"):
        solution = failure_solution(result.status)
        solution.opt_val *= model.sign
    elif result.status in ("converged", "iteration-limit", "time-limit") and np.isfinite(result.objective):
        values = {variable.id: model.value_of(variable, result) for variable in problem.variables()}
        solution = Solution("optimal" if result.converged else "user_limit", result.objective, values, {}, {})
    else:
        raise cp.SolverError(f"sgp ended as {result.status}: {result.hint}")
    problem.unpack(solution)
    if result.converged:
        model.save_duals(result)
    elif solution.status == "user_limit":
        warnings.warn(f"{result.status}: {result.hint}", ConvergenceWarning, stacklevel=3)
    return problem.value


cp.Problem.register_solve("sgp", solve)
