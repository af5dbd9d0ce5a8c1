"""Writes CVXPY's expressions in sgp's language. One with one entry is a scalar, and one with one axis a column."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse

Sizes = tuple[int, int]
# A longer text gets a name, which keeps a tree with shared parts small and its brackets shallow.
_LONGEST = 300


def sizes(shape: tuple[int, ...]) -> Sizes:
    if len(shape) > 2:
        raise cp.SolverError("sgp cannot translate an expression with more than two axes")
    return (*shape, 1, 1)[0], (*shape, 1, 1)[1]


def declared(shape: tuple[int, ...]) -> str:
    rows, columns = sizes(shape)
    return "Scalar" if rows * columns == 1 else f"Vector[{rows}]" if columns == 1 else f"Matrix[{rows}, {columns}]"


def reshaped(text: str, old: Sizes, new: Sizes) -> str:
    if new == (1, 1):
        return text if old == new else f"sum({text})"
    return (
        text
        if old == new
        else f"{text}.t()"
        if old == new[::-1] and 1 in old
        else f"reshape({text}, {new[0]}, {new[1]})"
    )


def uniform(expression: Any) -> float | None:
    """The value of all entries, if it is a constant that has only one and cannot change."""
    if expression.variables() or expression.parameters():
        return None
    low, high = (float(extreme(expression.value)) for extreme in (np.min, np.max))
    return low if low == high else None


def number(value: float) -> str:
    return f"({value!r})"


class Writer:
    """The statements so far. Each text that it returns is a name, a call or in brackets."""

    def __init__(self, write_atom: Callable[[Writer, Any], str]) -> None:
        self._write_atom = write_atom
        self.declarations: list[str] = []
        self.constraints: list[str] = []
        # Each data's value, and whether a parameter can change it.
        self.data: dict[str, tuple[Callable[[], Any], bool]] = {}
        # Texts that must be positive for the atoms to be finite, and whether that means positive definite.
        self.domains: list[tuple[str, int | None]] = []
        self.unknowns: list[str] = []
        # Whether the expression at hand is minimised or bounded as the rules of convexity demand.
        self.is_disciplined = True
        self._texts: dict[int, tuple[Any, str]] = {}

    def declare(self, keyword: str, rest: str) -> str:
        name = f"{keyword[0]}{len(self.declarations)}"
        self.declarations.append(f"{keyword} {name}{rest};")
        self.unknowns += [name] if keyword == "var" else []
        return name

    def constant(self, value: Callable[[], Any], shape: str, can_change: bool) -> str:
        name = self.declare("data", f": {shape}")
        self.data[name] = (lambda: _plain(value(), shape)), can_change
        return name

    def text(self, expression: Any) -> str:
        if id(expression) not in self._texts:
            self._texts[id(expression)] = expression, self._write(expression)
        return self._texts[id(expression)][1]

    def _write(self, expression: Any) -> str:
        if expression.is_complex():
            raise cp.SolverError("sgp cannot translate complex expressions")
        if not expression.size:
            raise cp.SolverError("sgp cannot translate an expression with no entries")
        if not expression.variables():
            if expression.size == 1 and (value := uniform(expression)) is not None:
                return number(value)
            return self.constant(lambda: expression.value, declared(expression.shape), bool(expression.parameters()))
        text = self._write_atom(self, expression)
        return self.declare("let", f" = {text}") if len(text) > _LONGEST else text

    def beside(self, expression: Any, shape: tuple[int, ...]) -> str:
        """For an entrywise operation of this shape, in which a scalar goes with every entry."""
        if type(expression).__name__ == "Promote":
            return self.text(expression.args[0])
        if (value := uniform(expression)) is not None:
            return number(value)
        if expression.size == 1 or expression.shape == shape:
            return self.text(expression)
        return self.text(cp.broadcast_to(expression, shape))

    def operands(self, expressions: list[Any], shape: tuple[int, ...]) -> list[str]:
        """Texts of which at least one has the whole shape."""
        texts = [self.beside(each, shape) for each in expressions]
        is_whole = (
            type(each).__name__ != "Promote" and each.size > 1 and uniform(each) is None for each in expressions
        )
        if np.prod(shape) > 1 and not any(is_whole):
            texts[0] = self.declare("let", f": {declared(shape)} = {texts[0]}")
        return texts

    def bound(self, expression: Any, user: Any) -> str:
        """A new variable that lies above a convex expression, or below a concave one. At a solution they meet."""
        if not self.is_disciplined:
            raise cp.SolverError(f"sgp cannot translate `{type(user).__name__}` here, as the problem is not DCP")
        text, name = self.text(expression), self.declare("var", f": {declared(expression.shape)}")
        self.constraints.append(f"{text} {'<=' if expression.is_convex() else '>='} {name}")
        return name

    def affine(self, expression: Any, user: Any) -> str:
        return self.text(expression) if expression.is_affine() else self.bound(expression, user)


def _plain(value: Any, shape: str) -> Any:
    if scipy.sparse.issparse(value) and not shape.startswith(("Scalar", "Vector")):
        return value
    dense = np.asarray(value.toarray() if scipy.sparse.issparse(value) else value, float)
    return dense.item() if shape == "Scalar" else dense
