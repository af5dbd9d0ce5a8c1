"""A whole CVXPY problem in sgp's language, and the way back for its values and duals."""

from __future__ import annotations

from typing import Any

import cvxpy as cp
import numpy as np

from .._result import Result
from ._atoms import write_atom
from ._writer import Writer, declared, number, reshaped, sizes, uniform

_SIGNS = {"nonneg": ">= 0", "pos": ">= 0", "nonpos": "<= 0", "neg": "<= 0", "PSD": "in psd"}
_SYMMETRIC = ("symmetric", "PSD", "NSD")
# Each kind of comparison, and its relation.
_RELATIONS = {"Inequality": "<=", "Equality": "==", "NonPos": "<=", "NonNeg": ">=", "Zero": "=="}


class Model(Writer):
    def __init__(self, problem: Any) -> None:
        super().__init__(self._write_leaf_or_atom)
        self.is_disciplined = problem.is_dcp()
        self.sign = 1 if isinstance(problem.objective, cp.Minimize) else -1
        self._names = {variable.id: self._variable(variable) for variable in problem.variables()}
        self._variables = problem.variables()
        self._objective = self.text(problem.objective.expr)
        self._named = {f"c{k}": each for k, each in enumerate(problem.constraints)}
        self._anchor = (
            self.declare("var", ": Scalar") if any(not each.variables() for each in problem.constraints) else ""
        )
        self.constraints += [f"{name}: {self._constraint(each)}" for name, each in self._named.items()]

    def _write_leaf_or_atom(self, writer: Writer, expression: Any) -> str:
        return self._names[expression.id] if isinstance(expression, cp.Variable) else write_atom(writer, expression)

    def _variable(self, variable: Any) -> str:
        given = [key for key, value in variable.attributes.items() if value is not None and value is not False]
        for key in set(given) - {*_SIGNS, *_SYMMETRIC, "bounds"}:
            raise cp.SolverError(f"sgp cannot translate a variable that is `{key}`")
        is_symmetric = variable.size > 1 and any(key in given for key in _SYMMETRIC)
        name = self.declare(
            "var", f": Symmetric[{variable.shape[0]}]" if is_symmetric else f": {declared(variable.shape)}"
        )
        self.constraints += [f"{name} {_SIGNS[key]}" for key in given if key in _SIGNS]
        self.constraints += [f"-{name} in psd"] if "NSD" in given else []
        for relation, side in zip((">=", "<="), variable.bounds if "bounds" in given else (), strict=False):
            if side is not None:
                self.constraints.append(
                    f"{name} {relation} {self.beside(cp.Expression.cast_to_const(side), variable.shape)}"
                )
        return name

    def _constraint(self, constraint: Any) -> str:
        kind, arguments = type(constraint).__name__, constraint.args
        if kind in _RELATIONS:
            left, right = self.operands([*arguments, cp.Constant(0)][:2], constraint.shape)
            # A comparison of constants may still fail, so it is kept.
            return f"{left}{'' if constraint.variables() else f' + 0 * {self._anchor}'} {_RELATIONS[kind]} {right}"
        if kind == "SOC":
            bound, lines = arguments
            axis = f", axis = {constraint.axis}" if bound.size > 1 and lines.ndim == 2 else ""
            length = f"{'abs' if bound.size == lines.size else 'norm2'}({self.affine(lines, constraint)}{axis})"
            return f"{length} <= {reshaped(self.text(bound), sizes(bound.shape), (bound.size, 1))}"
        if kind == "PSD":
            return self._semidefinite(arguments[0])
        raise cp.SolverError(f"sgp cannot translate the constraint `{kind}`")

    def _semidefinite(self, matrix: Any) -> str:
        if matrix.size == 1:
            return f"{self.text(matrix)} >= 0"
        terms, floor = matrix.args if type(matrix).__name__ == "AddExpression" else [], 0.0
        if len(terms) == 2 and terms[0].shape == matrix.shape and terms[1].is_constant() and not terms[1].parameters():
            shift = terms[1] + np.zeros(matrix.shape)
            if uniform(shift - shift.value[0, 0] * np.eye(matrix.shape[0])) == 0 and shift.value[0, 0] <= 0:
                matrix, floor = terms[0], abs(float(shift.value[0, 0]))
        text = self.text(matrix)
        is_symmetric = isinstance(matrix, cp.Variable) and matrix.is_symmetric()
        return f"{text if is_symmetric else f'({text} + {text}.t()) / 2'} in psd(min_eigenvalue = {number(floor)})"

    def source(self, objective: str = "", more: tuple[str, ...] = ()) -> str:
        objective = objective or f"{'minimize' if self.sign > 0 else 'maximize'} {self._objective}"
        return "\n".join(
            [*self.declarations, f"{objective};", *(f"subject to {each};" for each in more or self.constraints)]
        )

    def source_for_start(self) -> str:
        """The problem of a point well inside the atoms' domains, among those that meet the other constraints."""
        inside = (
            f"{text} >= margin" if n is None else f"{text} - margin * identity({n}) in psd" for text, n in self.domains
        )
        # A constraint that has such an atom in it may be undefined on the way there.
        plain = (
            each for each in self.constraints if not any(word in each for word in ("ln(", "log", "entropy", "kl_", "^"))
        )
        near = " + ".join(f"mean({name}^2)" for name in self.unknowns)
        return self.source(f"var margin: Scalar; minimize (margin - 1)^2 + 1e-6 * ({near})", (*inside, *plain))

    def inputs(self, only_changing: bool = False) -> dict[str, Any]:
        return {name: value() for name, (value, can_change) in self.data.items() if can_change or not only_changing}

    def start(self) -> dict[str, Any]:
        return {self._names[each.id]: each.value for each in self._variables if each.value is not None}

    def value_of(self, variable: Any, result: Result) -> Any:
        return np.reshape(result[self._names[variable.id]], variable.shape)

    def save_duals(self, result: Result) -> None:
        """CVXPY's are those of a minimisation with the left side less the right, and are positive for an inequality."""
        for name, constraint in self._named.items():
            if name not in result.duals:
                continue
            kind, dual = type(constraint).__name__, -self.sign * np.asarray(result.duals[name])
            if kind == "SOC":
                (bound, lines), axis = constraint.args, constraint.axis
                shares = dual.ravel() / np.maximum(np.ravel(bound.value), np.finfo(float).tiny)
                shares = shares[:, None] if lines.ndim == 2 and axis == 1 else shares
                for variable, value in zip(constraint.dual_variables, (dual, -shares * lines.value), strict=True):
                    variable.save_value(np.reshape(value, variable.shape))
            else:
                dual = dual if kind in ("Equality", "Zero") else np.abs(dual)
                constraint.save_dual_value(np.reshape(dual, constraint.shape)[()])
