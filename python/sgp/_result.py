"""How a run ended."""

from __future__ import annotations

import html
import itertools
import sys
from typing import Any, NamedTuple

import numpy as np

from ._inputs import Floats, Labels, restored


class ConvergenceWarning(UserWarning):
    """A run ended with another status than `converged`."""


class Progress(NamedTuple):
    """One iteration, as a callback sees it. `tau` is NaN at the last point."""

    iteration: int
    objective: float
    slack: float
    slope: float
    alpha: float
    tau: float
    stationarity: float
    evaluations: int
    projection_work: int
    seconds: float

    @classmethod
    def _of(cls, row: list[float]) -> Progress:
        counts = ("iteration", "evaluations", "projection_work")
        values: list[Any] = [int(v) if name in counts else v for name, v in zip(cls._fields, row, strict=True)]
        return cls(*values)


def table(columns: dict[str, Any]) -> Any:
    """A DataFrame by its first column if pandas has been imported, and otherwise a record array."""
    if "pandas" in sys.modules:
        frame = sys.modules["pandas"].DataFrame(columns)
        return frame.set_index(next(iter(columns))) if columns else frame
    arrays = [np.asarray(column) for column in columns.values()]
    types = [(name, array.dtype) for name, array in zip(columns, arrays, strict=True)]
    return np.array(list(zip(*arrays, strict=True)), types).view(np.recarray)


class Result:
    """A report, with each variable and output as `result.NAME` or `result["NAME"]`.

    The second form also serves a name that the report has itself, such as `gap`.
    """

    status: str
    #: What to try next, unless the run converged.
    hint: str | None
    objective: float
    stationarity: float
    #: A proven bound on the distance from the optimal objective, if there is one.
    gap: float | None
    infeasibility: float
    iterations: int
    evaluations: int
    projection_work: int
    seconds: float
    figures: dict[str, float]
    #: For each named comparison, the derivative of the optimal objective by its right side.
    duals: dict[str, Any]
    violations: dict[str, float]
    #: If the problem is infeasible, constraints that contradict one another.
    conflict: list[str] | None

    def __init__(self, found: tuple[Any, ...], variables: dict[str, int], labels: Labels) -> None:
        self.status, self.hint, numbers, values, outputs, figures, constraints, self.conflict, trace = found
        self.objective, self.stationarity, self.gap, self.infeasibility = numbers[:4]
        self.iterations, self.evaluations, self.projection_work, self.seconds = numbers[4:]
        self._trace: Floats = trace
        self._values = {
            name: restored(value, dimensions, labels)
            for (name, dimensions), value in zip(variables.items(), values, strict=True)
        }
        for name, (entries, *rest), imaginary in outputs:
            whole: Any = (entries if imaginary is None else entries + 1j * imaginary, *rest)
            self._values[name] = restored(whole, None, labels)
        self.figures = dict(figures)
        self.violations = {name: violation for name, violation, _ in constraints}
        self.duals = {name: restored(duals, None, labels) for name, _, duals in constraints if duals is not None}

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    @property
    def trace(self) -> Any:
        """A row for each iteration: a DataFrame if pandas has been imported, and otherwise a record array."""
        columns = dict(zip(Progress._fields, self._trace.reshape(-1, len(Progress._fields)).T, strict=True))
        return table(columns | {"iteration": columns["iteration"].astype(int)})

    def _as_row(self, key: str, value: object, out: str | None) -> dict[str, object]:
        """Its row in a sweep's table. A run that has no answer has no numbers."""
        row: dict[str, object] = {key: value, "status": self.status}
        if self.status in ("infeasible", "unbounded", "non-finite"):
            return row
        duals = {f"{name}_dual": dual for name, dual in self.duals.items() if np.ndim(dual) == 0}
        numbers = {"objective": self.objective} | self.figures | duals
        if out is not None:
            entries = self[out]
            axes = getattr(entries, "axes", None) or map(range, np.shape(entries))
            names = (f"{out}[{', '.join(map(str, place))}]" if place else out for place in itertools.product(*axes))
            numbers |= zip(names, np.ravel(entries), strict=True)
        return row | {f"{name}_" if name in row else name: number for name, number in numbers.items()}

    def __getitem__(self, name: str) -> Any:
        if name not in self._values:
            raise KeyError(f"`{name}` is no variable or output; there are {', '.join(self._values)}")
        return self._values[name]

    def __getattr__(self, name: str) -> Any:
        if name not in self.__dict__.get("_values", ()):
            raise AttributeError(f"a result has no `{name}`")
        return self._values[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._values]

    def _rows(self) -> list[tuple[str, str]]:
        def shown(value: Any) -> str:
            if np.size(value) > 8:
                return "×".join(map(str, np.shape(value))) + " entries"
            return " ".join(np.array2string(np.asarray(value), precision=6, separator=", ").split())

        rows = [("status", self.status), ("objective", f"{self.objective:.12g}")]
        rows += [("gap", f"{self.gap:.2g}")] if self.gap is not None else []
        rows += [("iterations", f"{self.iterations} in {self.seconds:.2g} s")]
        rows += [(name, f"{value:.7g}") for name, value in self.figures.items()]
        rows += [(name, shown(value)) for name, value in self._values.items()]
        rows += [(f"dual of {name}", shown(value)) for name, value in self.duals.items()]
        rows += [("conflict", "; ".join(self.conflict))] if self.conflict else []
        return rows + ([("hint", self.hint)] if self.hint else [])

    def __repr__(self) -> str:
        rows = self._rows()
        width = max(len(name) for name, _ in rows)
        return "\n".join(f"{name:{width}}  {value}" for name, value in rows)

    def _repr_html_(self) -> str:
        cells = ((html.escape(name), html.escape(value)) for name, value in self._rows())
        return "<table>" + "".join(f"<tr><th>{name}</th><td>{value}</td></tr>" for name, value in cells) + "</table>"
