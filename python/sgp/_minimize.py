"""SciPy's interface."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _native, _options, sets
from ._inputs import Floats, floats, is_sparse
from ._problem import observer
from ._result import Progress, Result
from ._smooth import Smooth, Stacked
from .sets import Set

Function = Callable[..., Any]
# SciPy's `status` is the place in this list.
_STATUSES = "converged iteration-limit time-limit interrupted stalled non-finite unbounded infeasible".split()


class _Findings(dict[str, Any]):
    """Stands in for `OptimizeResult` where SciPy is not installed."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(name)
        return self[name]


def _findings(**entries: object) -> Any:
    try:
        from scipy.optimize import OptimizeResult
    except ImportError:
        return _Findings(entries)
    return OptimizeResult(entries)


class _Products:
    """A Hessian that is known by `hessp`."""

    def __init__(self, product: Callable[[Floats], object]) -> None:
        self.product = product

    def __matmul__(self, v: Floats) -> object:
        return self.product(v.copy())


def _sides(name: str, sides: list[Any], size: int) -> tuple[Floats, Floats]:
    try:
        lower, upper = (np.broadcast_to(floats(name, side), size).copy() for side in sides)
    except ValueError:
        raise ValueError(f"the sides of `{name}` must be numbers, or have {size} entries") from None
    if not (lower <= upper).all():
        raise ValueError(f"a lower side of `{name}` is above its upper side, or is NaN")
    return lower, upper


def _bounds(bounds: Any, size: int) -> tuple[Floats, Floats]:
    if bounds is None or hasattr(bounds, "lb"):
        return _sides("bounds", [getattr(bounds, "lb", -np.inf), getattr(bounds, "ub", np.inf)], size)
    pairs = [(-np.inf if low is None else low, np.inf if high is None else high) for low, high in bounds]
    return _sides("bounds", list(np.reshape(pairs, (-1, 2)).T), size)


def _objective(fun: Function, jac: Any, hess: Any, hessp: Any, args: Any, bounds: tuple[Floats, Floats]) -> Smooth:
    pair: list[Any] = [None, None]

    def both(x: Floats) -> Any:
        if pair[0] != (key := x.tobytes()):
            pair[:] = key, fun(x, *args)
        return pair[1]

    def value(x: Floats) -> object:
        found = both(x)[0] if jac is True else fun(x, *args)
        if np.size(found) != 1:
            raise ValueError(f"`fun` must return one number, not {np.size(found)}")
        return found

    def gradient(x: Floats) -> object:
        return np.ravel(both(x)[1] if jac is True else jac(x, *args))

    def hessian(x: Floats, _: Floats) -> object:
        found: Any = hess(x, *args) if callable(hess) else _Products(lambda v: hessp(x, v, *args))
        return found if hasattr(found, "__matmul__") and np.ndim(found) != 1 else np.atleast_2d(found)

    has_gradient, has_hessian = jac is True or callable(jac), callable(hess) or callable(hessp)
    return Smooth("fun", value, gradient if has_gradient else None, hessian if has_hessian else None, bounds)


def _linear(constraint: Any, size: int) -> list[Set]:
    a = constraint.A.tocsr() if is_sparse(constraint.A) else np.atleast_2d(floats("A", constraint.A))
    lower, upper = _sides("a linear constraint", [constraint.lb, constraint.ub], a.shape[0])
    if a.shape[1] != size:
        raise ValueError(f"`A` has {a.shape[1]} columns, but x has {size} entries")
    is_equal = lower == upper
    parts = [
        (sets.affine, is_equal, 1, upper),
        (sets.polyhedron, ~is_equal & (upper < np.inf), 1, upper),
        (sets.polyhedron, ~is_equal & (lower > -np.inf), -1, lower),
    ]
    return [make(a=sign * a[rows], b=sign * side[rows]) for make, rows, sign, side in parts if rows.any()]


def _curved(constraint: Any, name: str, bounds: tuple[Floats, Floats]) -> tuple[Smooth, list[Any]]:
    if isinstance(constraint, dict):
        kind, args, jac = str(constraint.get("type")).lower(), constraint.get("args", ()), constraint.get("jac")
        if kind not in ("eq", "ineq") or not callable(constraint.get("fun")):
            raise ValueError(f"`{name}` needs a function as 'fun', and 'eq' or 'ineq' as its 'type'")
        jacobian = (lambda x: constraint["jac"](x, *args)) if callable(jac) else None
        smooth = Smooth(name, lambda x: constraint["fun"](x, *args), jacobian, None, bounds)
        return smooth, [0, 0 if kind == "eq" else np.inf]
    if not hasattr(constraint, "fun"):
        raise TypeError(f"`{name}` must be a dict, a `LinearConstraint` or a `NonlinearConstraint`")
    jac, hess = (given if callable(given) else None for given in (constraint.jac, constraint.hess))
    return Smooth(name, constraint.fun, jac, hess, bounds), [constraint.lb, constraint.ub]


class _Stop(BaseException):
    """The callback raised `StopIteration`."""


def _watcher(callback: Function, objective: Smooth, seen: list[Any]) -> Callable[[Progress], None]:
    try:
        wants_result = list(inspect.signature(callback).parameters) == ["intermediate_result"]
    except (TypeError, ValueError):
        wants_result = False

    def watch(step: Progress) -> None:
        # An iteration is reported once its step is taken, so the last gradient is that of the new point.
        if step.tau == step.tau:
            x = np.frombuffer(objective._last["jacobian"][0]).copy()
            seen[:] = x, step.iteration + 1
            try:
                if wants_result:
                    callback(intermediate_result=_findings(x=x, fun=objective.values(x).item(), nit=seen[1]))
                else:
                    callback(x)
            except StopIteration:
                raise _Stop from None

    return watch


def minimize(
    fun: Function,
    x0: object,
    args: Any = (),
    method: object = None,
    jac: Function | bool | str | None = None,
    hess: object = None,
    hessp: Function | None = None,
    bounds: object = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Function | None = None,
    options: dict[str, Any] | None = None,
    *,
    set: Set | str | None = None,
    **more: Any,
) -> Any:
    """As `scipy.optimize.minimize`, and usable as its `method`. `set` is one more constraint.

    The options are `maxiter`, `disp`, and those of `Solver.solve`. Bounds, linear constraints and the set hold at every
    iterate, and no function is called outside the bounds.

    >>> minimize(lambda x: ((x - [3, 4]) ** 2).sum(), [0, 0], set="l2-ball(radius=1)").x.round(5)
    array([0.6, 0.8])
    """
    more = {"tol": tol, **(options or {}), **more}
    set, more["max_iter"] = more.pop("set", set), more.pop("maxiter", more.get("max_iter"))
    verbose = bool(more.pop("disp", False)) | bool(more.pop("verbose", False))
    start = np.atleast_1d(floats("x0", x0))
    if start.ndim != 1 or not start.size or not np.isfinite(start).all():
        raise ValueError("`x0` must be a vector of finite numbers")
    limits, args = _bounds(bounds, len(start)), args if isinstance(args, tuple) else (args,)
    start, objective = np.clip(start, *limits), _objective(fun, jac, hess, hessp, args, limits)

    members = [] if set is None else [Set.of(set)]
    members += [sets.box(lower=limits[0], upper=limits[1])] if np.isfinite(limits).any() else []
    parts, sides = [], []
    for k, each in enumerate(constraints if isinstance(constraints, list | tuple) else [constraints]):
        if hasattr(each, "A"):
            members += _linear(each, len(start))
        elif each is not None:
            part, given = _curved(each, f"constraint {k}", limits)
            parts.append(part)
            sides.append(np.array(_sides(part.name, given, len(part.values(start)))))
    curved = (Stacked(parts, [side.shape[1] for side in sides]), np.hstack(sides).tolist()) if parts else None

    native = [member for each in members for member in each._native()]
    solver, seen = _native.from_functions(start.tolist(), objective, native, curved), list[Any]()
    watch = None if callback is None else _watcher(callback, objective, seen)
    try:
        result = Result(solver.solve(_options.native(more), observer(watch, verbose)), {"x": 1}, {})
        x, iterations, status, hint, violation = (
            result.x,
            result.iterations,
            result.status,
            result.hint,
            result.infeasibility,
        )
    except _Stop:
        (x, iterations), status, hint, violation = seen, "interrupted", "`callback` raised `StopIteration`", np.nan
    return _findings(
        x=x,
        fun=objective.values(x).item(),
        jac=objective.adjoint(x, np.ones(1)),
        success=status == "converged",
        status=_STATUSES.index(status),
        message=f"{status}: {hint}" if hint else status,
        nit=iterations,
        nfev=objective.evaluations,
        njev=objective.jacobians,
        maxcv=violation,
    )
