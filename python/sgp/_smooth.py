"""Python functions with the derivatives that the engine asks for. They are never called outside the bounds."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ._inputs import Floats, floats, is_sparse

_EPSILON = float(np.finfo(float).eps)
# An entry is moved as if it had at least this share of its first size, clipped to this range of the largest.
_LEAST_SIZE, _FIRST_SIZES = 1e-2, (1e-6, 1.0)
# A step grows tenfold while the function changes by under this many roundings, up to this share of the entry or of 1.
_CLEAR, _LONGEST = 1e4, 0.1
# Up to this many entries, a Hessian from differences is formed once for each point.
_LARGEST_FORMED = 100


class Smooth:
    """A function c with any number of entries.

    `jacobian(x)` and `hessian(x, y)`, for Σ yᵢcᵢ″, may return anything that multiplies a vector. What is missing comes
    from differences of second order, which are one-sided beside a bound.
    """

    def __init__(
        self,
        name: str,
        function: Callable[[Floats], object],
        jacobian: Callable[[Floats], object] | None,
        hessian: Callable[[Floats, Floats], object] | None,
        bounds: tuple[Floats, Floats],
    ) -> None:
        self.name, self.bounds = name, bounds
        self._function, self._jacobian, self._hessian = function, jacobian, hessian
        self._last: dict[str, tuple[bytes, Any]] = {}
        self.evaluations = self.jacobians = 0
        self._first: Floats | None = None
        #: The sizes that the steps of differences are shares of, at the last point that was differentiated.
        self._sizes: Floats = np.zeros(0)

    def _kept(self, what: str, key: bytes, compute: Callable[[], Any]) -> Any:
        if self._last.get(what, (None,))[0] != key:
            self._last[what] = key, compute()
        return self._last[what][1]

    def _evaluate(self, x: Floats) -> Floats:
        self.evaluations += 1
        return floats(f"what {self.name} returned", self._function(x.copy())).flatten()

    def values(self, x: Floats) -> Floats:
        x = np.clip(x, *self.bounds)
        found: Floats = self._kept("values", x.tobytes(), lambda: self._evaluate(x))
        return found

    def _along(self, function: Callable[[Floats], Floats], x: Floats, here: Floats, v: Floats, step: float) -> Floats:
        """The derivative along v, if there is room for a step either way. No entry moves by over `step` of its size."""
        moving, (lower, upper) = v != 0, self.bounds
        if not moving.any():
            return np.zeros_like(here)
        h = step * float(np.min(self._sizes[moving] / np.abs(v[moving])))
        rooms = np.array([upper - x, lower - x])[:, moving] / v[moving]
        forth, back = float(rooms.max(0).min()), -float(rooms.min(0).max())

        def at(t: float) -> Floats:
            return function(np.clip(x + t * v, lower, upper))

        if min(forth, back) >= h:
            return (at(h) - at(-h)) / (2 * h)
        h = min(h, max(forth, back) / 2) * (1 if forth >= back else -1)
        return (4 * (at(h) - here) - (at(2 * h) - here)) / (2 * h) if h else np.zeros_like(here)

    def _column(self, x: Floats, here: Floats, k: int, may_grow: bool) -> Floats:
        """The derivative by entry k. Its size grows until the step shows beside the rounding of a large value."""
        unit, step, is_clear = np.eye(1, len(x), k)[0], _EPSILON ** (1 / 3), [not may_grow]

        def evaluate(near: Floats) -> Floats:
            there = self._evaluate(near)
            is_clear.append(not (np.abs(there - here) <= _CLEAR * _EPSILON * np.abs(here)).all())
            return there

        column = self._along(evaluate, x, here, unit, step)
        while not any(is_clear) and 10 * step * self._sizes[k] <= _LONGEST * max(abs(x[k]), 1):
            self._sizes[k] *= 10
            longer = self._along(evaluate, x, here, unit, step)
            column = longer if np.isfinite(longer).all() else column
        return column

    def _differentiate(self, x: Floats, is_base: bool = False) -> Any:
        """Near a base point, the steps stay those of that point."""
        self.jacobians += 1
        if is_base:
            if self._first is None:
                self._first = np.where(x == 0, 1, np.abs(x))
            least = np.clip(self._first, *np.multiply(_FIRST_SIZES, np.abs(x).max() or 1.0))
            self._sizes = np.maximum(np.abs(x), _LEAST_SIZE * least)
        if self._jacobian is None:
            here = self.values(x)
            return np.column_stack([self._column(x, here, k, is_base) for k in range(len(x))])
        found: Any = self._jacobian(x.copy())
        found = found if is_sparse(found) else np.array(floats(f"the derivative of {self.name}", found), ndmin=2)
        if found.shape[1:] != x.shape:
            raise ValueError(f"the derivative of `{self.name}` has the shape {found.shape}, but x has {len(x)} entries")
        return found

    def jacobian(self, x: Floats) -> Any:
        return self._kept("jacobian", x.tobytes(), lambda: self._differentiate(x, is_base=True))

    def tangent(self, x: Floats, v: Floats) -> Floats:
        return np.asarray(self.jacobian(np.clip(x, *self.bounds)) @ v, float)

    def adjoint(self, x: Floats, y: Floats) -> Floats:
        """The stop test looks a little beyond the bounds, where the function goes on as a quadratic."""
        if not y.any():
            return np.zeros_like(x)
        inside = np.clip(x, *self.bounds)
        slope: Floats = np.asarray(self.jacobian(inside).T @ y, float)
        return slope + self.bend(inside, y, x - inside)

    def bend(self, x: Floats, y: Floats, v: Floats) -> Floats:
        if not (v.any() and y.any()):
            return np.zeros_like(x)
        x, hessian = np.clip(x, *self.bounds), self._hessian
        key = x.tobytes() + y.tobytes()
        if hessian is not None:
            return floats("the Hessian's product", self._kept("hessian", key, lambda: hessian(x.copy(), y)) @ v).ravel()
        here, step = self.jacobian(x).T @ y, _EPSILON ** (1 / 3 if self._jacobian else 1 / 4)

        def product(way: Floats) -> Floats:
            return self._along(lambda near: self._differentiate(near).T @ y, x, here, way, step)

        if len(x) <= _LARGEST_FORMED:
            whole = self._kept("hessian", key, lambda: np.array([product(unit) for unit in np.eye(len(x))]))
            return np.asarray((whole @ v + v @ whole) / 2)
        # Entries that have more room behind them than ahead go the other way.
        is_turned = (v > 0) != (self.bounds[1] - x >= x - self.bounds[0])
        v = v * (self.bounds[0] < self.bounds[1])
        return product(v * ~is_turned) + product(v * is_turned)


class Stacked:
    """Several such functions as one."""

    def __init__(self, parts: list[Smooth], sizes: list[int]) -> None:
        self.parts, self.cuts = parts, np.cumsum(sizes)[:-1]

    def _each(self, y: Floats) -> list[tuple[Smooth, Floats]]:
        return list(zip(self.parts, np.split(y, self.cuts), strict=True))

    def values(self, x: Floats) -> Floats:
        return np.concatenate([part.values(x) for part in self.parts])

    def tangent(self, x: Floats, v: Floats) -> Floats:
        return np.concatenate([part.tangent(x, v) for part in self.parts])

    def adjoint(self, x: Floats, y: Floats) -> Any:
        return np.sum([part.adjoint(x, own) for part, own in self._each(y)], axis=0)

    def bend(self, x: Floats, y: Floats, v: Floats) -> Any:
        return np.sum([part.bend(x, own, v) for part, own in self._each(y)], axis=0)
