"""Problems, and solvers that solve them again and again."""

from __future__ import annotations

import itertools
import math
import operator
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from . import _native, _options
from ._inputs import Labels, argument, listed
from ._result import ConvergenceWarning, Progress, Result, table
from .sets import Set

# `verbose` prints an iteration at most this often.
_QUIET_SECONDS = 0.2
_MOST_VALUES = 100_000


class Problem:
    """A problem without its inputs, from a text in sgp's language.

    >>> problem = Problem("data b: Vector[n]; var x: Vector[n]; minimize sum_squares(x - b) + 2 * norm1(x);")
    >>> problem.solve(b=[3, 0.5]).x.round(6)
    array([2., 0.])
    """

    def __init__(self, text: str) -> None:
        if not isinstance(text, str):
            raise TypeError("`text` must be a string; `Problem.load` reads a file")
        self.__setstate__((text, "text", "problem"))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Problem:
        """The problem in a `.sgp` file."""
        return cls._of((Path(path).read_text(encoding="utf-8"), str(path), Path(path).stem))

    @classmethod
    def _of(cls, source: str | tuple[str, str, str]) -> Problem:
        made = cls.__new__(cls)
        made.__setstate__(source)
        return made

    def __getstate__(self) -> str | tuple[str, str, str]:
        return self._source

    def __setstate__(self, source: str | tuple[str, str, str]) -> None:
        self._source: str | tuple[str, str, str] = source
        self._native = _native.Problem.registered(source) if isinstance(source, str) else _native.Problem.parse(*source)
        self.name, self._doc, self._parameters, self._data, self._variables = self._native.describe()
        self._readers = {name: listed for name, shape in self._data if shape == "List"}
        dimensions = {"Scalar": 0, "Vector": 1}
        self._dimensions = {name: dimensions.get(shape.partition("[")[0].strip(), 2) for name, shape in self._variables}

    def solver(self, /, **inputs: object) -> Solver:
        """A solver with these data and parameters. A variable's name gives its start."""
        return Solver(self, inputs)

    def solve(self, /, **inputs: object) -> Result:
        """Solves once, with default options."""
        for name in inputs.keys() & _options.NAMES - {*self._parameters, *dict(self._data), *self._dimensions}:
            raise TypeError(f"`{name}` is an option; use `problem.solver(...).solve({name}=...)`")
        return warned(Solver(self, inputs)._run({}, None))

    def __repr__(self) -> str:
        lines = [f"{self.name}<{', '.join(self._parameters)}>" if self._parameters else self.name]
        lines += [f"  {line}" for line in self._doc.splitlines()[:1]]
        lines += [f"  data {name}: {shape}" for name, shape in self._data]
        return "\n".join(lines + [f"  var {name}: {shape}" for name, shape in self._variables])


def problem(name: str) -> Problem:
    """A built-in problem, by the name that `sgp list` shows.

    >>> problem("portfolio").solve(covariance=[[1, 0], [0, 4]]).weights.round(6)
    array([0.8, 0.2])
    """
    return Problem._of(name)


class Solver:
    """Keeps its workspace, and starts each solve from the last solution. One thread may use it at a time.

    A dense array of 10 000 doubles or more is used in place. After you write to one, pass it to `update` again.

    >>> solver = Problem("data b: Vector[n]; var x: Vector[n]; minimize sum_squares(x - b);").solver(b=[1, 2])
    >>> solver.update(b=[3, 4])
    >>> solver.solve(tol=1e-9, sets={"x": "box(upper=3.5)"}).x.round(6)
    array([3. , 3.5])
    """

    def __init__(self, problem: Problem, inputs: Mapping[str, object]) -> None:
        self._problem = problem
        self._labels: Labels = {}
        self._swept: list[dict[str, object]] = []
        self._axes: dict[str, list[Any]] = {}
        self._inputs = self._converted(inputs)
        self._build({}, 0)

    def _converted(self, inputs: Mapping[str, object]) -> dict[str, object]:
        readers = self._problem._readers
        ordered = {name: value if name in readers else self._in_order(name, value) for name, value in inputs.items()}
        return {name: readers.get(name, argument)(name, value, self._labels) for name, value in ordered.items()}

    def _in_order(self, name: str, table: Any) -> object:
        """A pandas table in the order that this input first had its labels, which inputs with none still follow."""
        if not hasattr(table, "reindex") or not all(axis.is_unique for axis in getattr(table, "axes", [])):
            return table
        first, axes = self._axes.get(name, []), list(getattr(table, "axes", []))
        if len(first) != len(axes) or not all(
            a.equals(b) or set(a) == set(b) for a, b in zip(first, axes, strict=True)
        ):
            self._axes[name] = axes
            return table
        for k, (old, new) in enumerate(zip(first, axes, strict=True)):
            table = table if old.equals(new) else table.reindex(old, axis=k)
        return table

    def _build(self, sets: dict[str, object], seed: int) -> None:
        members = {name: Set.of(value)._native() for name, value in sets.items()}
        self._native = self._problem._native.solver(self._inputs, members, seed)
        self._instance = (sets, seed)
        for warning in self._native.warnings():
            warnings.warn(warning, stacklevel=4)

    def update(self, /, **inputs: object) -> None:
        """Changes some data or parameters. After an error the solver is as it was."""
        converted = self._converted(inputs)
        self._native.update(converted)
        self._inputs.update(converted)

    def solve(
        self,
        *,
        start: Mapping[str, object] | None = None,
        sets: Mapping[str, Set | str] | None = None,
        seed: int = 0,
        callback: Callable[[Progress], object] | None = None,
        verbose: bool = False,
        **options: object,
    ) -> Result:
        """Solves with these options, which are the flags of `sgp run` in snake case and hold for this call alone.

        `start` and `sets` go by the names of variables. A set replaces the constraints on its variable alone.
        A solve with other `sets` or another `seed` than the last starts afresh. `callback` sees every iteration.
        """
        if sets or seed or self._instance != ({}, 0):
            if not 0 <= operator.index(seed) < 2**64:
                raise ValueError(f"`seed` must be from 0 to 2^64 - 1, not {seed}")
            if (dict(sets or {}), seed) != self._instance:
                self._build(dict(sets or {}), seed)
        if start:
            for name in start.keys() - self._problem._dimensions.keys():
                raise ValueError(
                    f"`start` names `{name}`, but the variables are {', '.join(self._problem._dimensions)}"
                )
            self._native.update(self._converted(start))
        return warned(self._run(options, observer(callback, verbose)))

    def sweep(self, name: str, values: Iterable[object], /, out: str | None = None, **options: Any) -> Any:
        """Solves for each value of a parameter, each from the last solution, and returns `table`.

        Every value is checked before the first solve. `out` names a variable or an output whose entries get columns.

        >>> solver = Problem("fit<cap: f64 = 9> { var x: Scalar; minimize (x - 2)^2; subject to x <= cap; }").solver()
        >>> [round(float(x), 6) for x in solver.sweep("cap", [0, 1, 3], out="x")["x"]]
        [0.0, 1.0, 2.0]
        """
        if name not in self._problem._parameters:
            raise ValueError(f"`{name}` is no parameter; there are {', '.join(self._problem._parameters) or 'none'}")
        values = list(itertools.islice(values, _MOST_VALUES + 1))
        if not 1 <= len(values) <= _MOST_VALUES:
            raise ValueError(f"the sweep of `{name}` must have from 1 to {_MOST_VALUES} values")
        trial = self._problem._native.solver(self._inputs, {}, 0)
        for value in values:
            trial.update(self._converted({name: value}))
        self._swept = []
        for value in values:
            self.update(**{name: value})
            self._swept.append(self.solve(**options)._as_row(name, value, out))
        return self.table

    @property
    def table(self) -> Any:
        """The last sweep, as far as it got: a row for each value, with the status, the objective, the figures and
        the duals that are numbers. It is a DataFrame if pandas has been imported, and otherwise a record array.
        """
        names = dict.fromkeys(name for row in self._swept for name in row)
        return table({name: [row.get(name, math.nan) for row in self._swept] for name in names})

    def _run(self, options: dict[str, object], observe: Callable[[list[float]], None] | None) -> Result:
        return Result(self._native.solve(_options.native(options), observe), self._problem._dimensions, self._labels)


def observer(callback: Callable[[Progress], Any] | None, verbose: bool) -> Callable[[list[float]], None] | None:
    """What the native part is to call on every iteration, if anything."""
    if callback is None and not verbose:
        return None
    due = 0.0

    def observe(row: list[float]) -> None:
        nonlocal due
        step = Progress._of(row)
        if verbose and (step.seconds >= due or step.tau != step.tau):
            due = step.seconds + _QUIET_SECONDS
            line = f"iteration {step.iteration}, objective {step.objective:.10g}, stationarity {step.stationarity:.2g}"
            print(f"{line}, {step.seconds:.1f} s", file=sys.stderr, flush=True)
        if callback is not None:
            callback(step)

    return observe


def warned(result: Result) -> Result:
    if not result.converged:
        conflict = f" ({'; '.join(result.conflict)})" if result.conflict else ""
        warnings.warn(f"{result.status}{conflict}: {result.hint}", ConvergenceWarning, stacklevel=3)
    return result
