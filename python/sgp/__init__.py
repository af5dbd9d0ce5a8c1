"""Solve an optimisation problem that you can write down as mathematics.

>>> import sgp
>>> text = "data b: Vector[n]; var x: Vector[n]; minimize sum_squares(x - b); subject to x in simplex;"
>>> sgp.Problem(text).solve(b=[0.9, 0.5, -1]).x.round(6)
array([0.7, 0.3, 0. ])
"""

from . import sets
from ._minimize import minimize
from ._native import VERSION as __version__
from ._problem import Problem, Solver, problem
from ._result import ConvergenceWarning, Progress, Result
from .sets import Set, project

__all__ = [
    "ConvergenceWarning",
    "Problem",
    "Progress",
    "Result",
    "Set",
    "Solver",
    "__version__",
    "minimize",
    "problem",
    "project",
    "sets",
]
