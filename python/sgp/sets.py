"""Convex sets. Every set of `sgp list sets` is a function here, in snake case, whose keywords are its parameters.

>>> project(sgp.sets.simplex() & sgp.sets.box(upper=0.6), [1, 0]).round(6)
array([0.6, 0.4])
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _native, _options
from ._inputs import Floats, Labels, argument, array, floats, restored
from ._result import ConvergenceWarning

Map = Callable[[Floats], object]


@dataclass(frozen=True)
class _Functions:
    """A user's functions, which see points in their own shape."""

    nearest: Map | None
    cheapest: Map | None

    @staticmethod
    def _call(name: str, function: Any, entries: Floats, shape: Floats) -> Floats:
        point = entries if shape[1] == 1 else entries.reshape(shape.astype(int), order="F")
        found = floats(f"what {name} returned", function(point))
        if found.shape != point.shape:
            raise ValueError(f"`{name}` returned the shape {found.shape} for a point of the shape {point.shape}")
        return found.ravel(order="F")

    def project(self, entries: Floats, shape: Floats) -> Floats:
        return self._call("project", self.nearest, entries, shape)

    def oracle(self, entries: Floats, shape: Floats) -> Floats:
        return self._call("oracle", self.cheapest, entries, shape)


class Set:
    """A convex set of your own. `&` intersects it with another, or with a string as on the command line.

    `project(z)` returns the nearest point of the set. `oracle(cost)` returns a point of it, if it is bounded, with
    the least inner product with `cost`. One of the two is enough.

    >>> project(Set(project=lambda z: np.maximum(z, 0)) & "hyperplane(normal=1, offset=1)", [2, 0]).round(6)
    array([1., 0.])
    """

    def __init__(self, project: Map | None = None, oracle: Map | None = None) -> None:
        given = [function for function in (project, oracle) if function is not None]
        if not given or not all(map(callable, given)):
            raise TypeError("a set needs a function as `project` or as `oracle`")
        self._members: list[Any] = [_Functions(project, oracle)]

    @classmethod
    def _with(cls, *members: object) -> Set:
        made = cls.__new__(cls)
        made._members = list(members)
        return made

    @classmethod
    def of(cls, value: object) -> Set:
        """The set itself, or the one that a string describes."""
        if isinstance(value, str):
            return cls._with(value)
        if not isinstance(value, Set):
            raise TypeError(f"a set is a string or a `Set`, not {type(value).__name__}")
        return value

    def __and__(self, other: Set | str) -> Set:
        return Set._with(*self._members, *Set.of(other)._members)

    def __rand__(self, other: str) -> Set:
        return Set.of(other) & self

    def _native(self) -> list[object]:
        def converted(member: Any) -> object:
            match member:
                case _Functions(nearest, cheapest):
                    return nearest is not None, cheapest is not None, member
                case (name, dict(given)):
                    return name, {key: argument(key, value, {}) for key, value in given.items()}
                case (is_by_rows, Set() as inner):
                    return is_by_rows, inner._native()
            return member

        return [converted(member) for member in self._members]

    def __repr__(self) -> str:
        def shown(member: Any) -> str:
            match member:
                case (name, dict(given)):
                    values = (f"{key}={value if np.ndim(value) == 0 else '..'}" for key, value in given.items())
                    return f"{name}({', '.join(values)})"
                case (is_by_rows, inner):
                    return f"each-{'row' if is_by_rows else 'column'}({inner})"
            return member if isinstance(member, str) else "Set(..)"

        return " & ".join(map(shown, self._members))


def each_column(set: Set | str) -> Set:
    """The matrices whose every column lies in a set."""
    return Set._with((False, Set.of(set)))


def each_row(set: Set | str) -> Set:
    """The matrices whose every row lies in a set."""
    return Set._with((True, Set.of(set)))


def project(set: Set | str, point: Any, *, metric: object = None, **options: object) -> Any:
    """The nearest point of a set, in the form of the given one. `metric` holds weights, or a definite matrix.

    >>> project("l2-ball(radius=5)", [6, 8]).round(6)
    array([3., 4.])
    """
    labels: Labels = {}
    given, weights = array("point", point, labels), None if metric is None else array("metric", metric, {})
    status, hint, (entries, *_) = _native.project(Set.of(set)._native(), given, weights, _options.native(options))
    if status == "infeasible":
        raise ValueError(f"the set `{set}` is empty")
    if hint is not None:
        warnings.warn(f"{status}: {hint}", ConvergenceWarning, stacklevel=2)
    shape: Any = np.shape(point)
    return restored((entries, shape, given[1], given[2]), len(shape), labels)


def __getattr__(name: str) -> Callable[..., Set]:
    registered = name.replace("_", "-")
    if registered not in _native.names()[1]:
        raise AttributeError(f"there is no set `{name}`; `sgp list sets` shows them")

    def make(**parameters: object) -> Set:
        return Set._with((registered, parameters))

    make.__name__, make.__doc__ = name, f"The set that `sgp describe {registered}` explains."
    return make


def __dir__() -> list[str]:
    return ["Set", "each_column", "each_row", "project", *(name.replace("-", "_") for name in _native.names()[1])]
