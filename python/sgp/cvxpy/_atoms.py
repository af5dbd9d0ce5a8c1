"""CVXPY's atoms, each by the name of its class. Some have had several names."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse

from ._writer import Writer, declared, number, reshaped, sizes, uniform

# A rule that returns None leaves an affine atom to its matrix.
Rule = Callable[[Writer, Any], str | None]
_KINKED = {"abs", "maximum", "minimum", "max", "min", "norm1", "norm_inf", "Pnorm", "normNuc", "sigma_max"}


def _names(expression: Any) -> list[str]:
    return [kind.__name__ for kind in type(expression).__mro__]


def _is_kinked(expression: Any) -> bool:
    if not expression.variables() or expression.is_affine():
        return False
    return not _KINKED.isdisjoint(_names(expression)) or any(map(_is_kinked, expression.args))


def _smooth(writer: Writer, atom: Any, k: int = 0) -> str:
    return writer.bound(atom.args[k], atom) if _is_kinked(atom.args[k]) else writer.text(atom.args[k])


def _positive(writer: Writer, atom: Any, k: int = 0) -> str:
    text = _smooth(writer, atom, k)
    if atom.args[k].variables():
        writer.domains.append((text, None))
    return text


def _definite(writer: Writer, atom: Any, k: int) -> str:
    matrix, text = atom.args[k], writer.affine(atom.args[k], atom)
    text = (
        f"reshape({text}, 1, 1)"
        if matrix.size == 1
        else text
        if matrix.is_symmetric()
        else f"(({text} + {text}.t()) / 2)"
    )
    writer.domains.append((text, sizes(matrix.shape)[0]))
    return text


def _reduced(name: str, text: str, atom: Any) -> str:
    """A reduction of the first argument, whose text this is, along the atom's axis."""
    argument = atom.args[0]
    if argument.size == 1:
        text = f"reshape({text}, 1, 1)"
    if atom.size == 1:
        return f"{name}({text})"
    axis = int(atom.axis[0] if isinstance(atom.axis, tuple) else atom.axis) % argument.ndim
    return reshaped(f"{name}({text}, axis = {axis})", (atom.size, 1), sizes(atom.shape))


def _entropies(text: str, shape: tuple[int, ...]) -> str:
    if (count := int(np.prod(shape))) == 1:
        return f"entropy({text})"
    return reshaped(f"entropy(reshape({text}, {count}, 1), axis = 1)", (count, 1), sizes(shape))


def _sum(writer: Writer, atom: Any) -> str:
    terms = atom.args[0]
    if atom.size == 1 and "entr" in _names(terms):
        return f"entropy({_positive(writer, terms)})"
    if atom.size == 1 and "kl_div" in _names(terms) and terms.args[0].shape == terms.args[1].shape:
        return f"kl_div({_positive(writer, terms)}, {_positive(writer, terms, 1)})"
    return _reduced("sum", writer.text(terms), atom)


def _relative_entropy(writer: Writer, atom: Any) -> str:
    p, q = _positive(writer, atom), _positive(writer, atom, 1)
    plain = f"-{_entropies(p, atom.args[0].shape)} - hadamard({p}, ln({q}))"
    return f"({plain} - {p} + {q})" if "kl_div" in _names(atom) else f"({plain})"


def _add(writer: Writer, atom: Any) -> str:
    terms, waiting = [], list(reversed(atom.args))
    while waiting:
        term = waiting.pop()
        if "AddExpression" in _names(term) and term.shape == atom.shape and term.variables():
            waiting += reversed(term.args)
        elif uniform(term) != 0:
            terms.append(term)
    # A difference is written as one, which is how least squares and balls are recognised.
    is_negated = [k > 0 and "NegExpression" in _names(term) for k, term in enumerate(terms)]
    texts = writer.operands([t.args[0] if minus else t for t, minus in zip(terms, is_negated, strict=True)], atom.shape)
    rest = (f" {'-' if minus else '+'} {text}" for text, minus in zip(texts[1:], is_negated[1:], strict=True))
    return f"({texts[0]}{''.join(rest)})" if len(texts) > 1 else texts[0]


def _multiply(writer: Writer, atom: Any) -> str:
    return "hadamard({}, {})".format(*writer.operands(atom.args, atom.shape))


def _product(writer: Writer, atom: Any) -> str:
    (left, right), (first, second) = atom.args, map(writer.text, atom.args)
    if left.ndim < 2 and right.ndim < 2:
        return f"dot({first}, {second})" if atom.size == 1 else f"({first} * {second})"
    if left.ndim == 1:
        return f"({second}.t() * {first})"
    return f"({first} * {second})"


def _index(writer: Writer, atom: Any) -> str | None:
    whole, runs = (
        sizes(atom.args[0].shape),
        [range(n)[key] for n, key in zip(atom.args[0].shape, atom.key, strict=False)],
    )
    if len(atom.key) != atom.args[0].ndim or any(run.step != 1 for run in runs):
        return None
    text, runs = writer.text(atom.args[0]), [*runs, range(1), range(1)][:2]
    if whole == (1, 1):
        return text
    subscripts = (str(run.start) if len(run) == 1 else f"{run.start}..{run.stop}" for run in runs)
    return reshaped(f"{text}[{', '.join(subscripts)}]", (len(runs[0]), len(runs[1])), sizes(atom.shape))


def _reshape(writer: Writer, atom: Any) -> str:
    text, old, (rows, columns) = writer.text(atom.args[0]), sizes(atom.args[0].shape), sizes(atom.shape)
    if atom.order == "F" or (1 in old and 1 in (rows, columns)):
        return reshaped(text, old, (rows, columns))
    return f"{reshaped(f'{text}.t()', old[::-1], (columns, rows))}.t()"


def _stack(writer: Writer, atom: Any) -> str:
    texts = [writer.text(part) for part in atom.args]
    if atom.size == 1:
        return texts[0]
    if "Vstack" in _names(atom):
        texts = [f"{text}.t()" if part.ndim < 2 else text for text, part in zip(texts, atom.args, strict=True)]
    return f"{'hstack' if 'Hstack' in _names(atom) and atom.ndim == 2 else 'vstack'}({', '.join(texts)})"


def _by_matrix(writer: Writer, atom: Any) -> str:
    """Any affine atom, as sparse matrices times its arguments."""

    def at_zero() -> list[Any]:
        return [np.zeros(each.shape) if each.variables() else each.value for each in atom.args]

    def matrix(k: int) -> Callable[[], Any]:
        return lambda: scipy.sparse.csc_array(atom._grad(at_zero())[k]).reshape(atom.args[k].size, atom.size).T

    if sum(bool(each.variables()) for each in atom.args) > 1 and not atom.is_atom_affine():
        raise cp.SolverError(f"sgp cannot translate `{type(atom).__name__}` of several variables")
    terms, can_change = [], bool(atom.parameters())
    for k, each in enumerate(atom.args):
        if each.variables():
            factor = writer.constant(matrix(k), declared((atom.size, each.size)), can_change)
            terms.append(f"{factor} * {reshaped(writer.text(each), sizes(each.shape), (each.size, 1))}")
    if len(terms) < len(atom.args):
        offsets = writer.constant(lambda: np.ravel(atom.numeric(at_zero()), "F"), declared((atom.size,)), can_change)
        terms.append(offsets)
    return reshaped(f"({' + '.join(terms)})", (atom.size, 1), sizes(atom.shape))


def _is_hinge(expression: Any) -> bool:
    return "maximum" in _names(expression) and len(expression.args) == 2 and 0 in map(uniform, expression.args)


def _power(writer: Writer, atom: Any) -> str:
    base, exponent = atom.args[0], uniform(cp.Expression.cast_to_const(atom.p))
    if exponent is None:
        raise cp.SolverError("sgp cannot translate `power` with a parameter as its exponent")
    if exponent in (0, 1):
        return f"({writer.text(base)}^{exponent:g})"
    is_length = "Pnorm" in _names(base) and base.p == 2 and exponent == 2
    if exponent > 1 and (is_length or _is_hinge(base) or "abs" in _names(base)):
        return f"({writer.text(base)}^{exponent!r})"
    if exponent < 1:
        text = _positive(writer, atom)
        return f"({text}^{exponent!r})" if exponent > 0 else f"exp({number(exponent)} * ln({text}))"
    text = _smooth(writer, atom)
    # CVXPY takes only a power of 2 as an exponent to be defined below 0.
    if exponent.is_integer() and int(exponent).bit_count() == 1:
        return f"({text}^{exponent!r})"
    if not base.is_nonneg():
        writer.constraints.append(f"{text} >= 0")
    return f"(pos({text})^{exponent!r})"


def _quad_over_lin(writer: Writer, atom: Any) -> str:
    top = atom.args[0]
    squares = _reduced("sum_squares", writer.text(top) if _is_hinge(top) else _smooth(writer, atom), atom)
    if not atom.args[1].variables():
        return f"({squares} / {writer.text(atom.args[1])})"
    return f"({squares} * exp(-ln({_positive(writer, atom, 1)})))"


def _quad_form(writer: Writer, atom: Any) -> str:
    vector, matrix = atom.args
    text = reshaped(_smooth(writer, atom), sizes(vector.shape), (vector.size, 1))
    if vector.size == 1:
        return f"({writer.text(matrix)} * {text}^2)"
    if matrix.variables():
        return f"quad_form({text}, {writer.text(matrix)})"
    shape = f"Symmetric[{vector.size}]"
    symmetric = writer.constant(lambda: (matrix.value + matrix.value.T) / 2, shape, bool(matrix.parameters()))
    return f"quad_form({text}, {symmetric})"


def _norm(writer: Writer, atom: Any) -> str:
    if atom.p == 2:
        return _reduced("norm2", writer.affine(atom.args[0], atom), atom)
    terms = f"abs({_smooth(writer, atom)})" if atom.p > 1 else f"exp(ln({_positive(writer, atom)}))"
    return f"({_reduced('sum', f'{terms}^{number(float(atom.p))}', atom)}^{number(1 / float(atom.p))})"


def _extreme(writer: Writer, atom: Any) -> str:
    name, relation = ("max", "<=") if "maximum" in _names(atom) else ("min", ">=")
    if len(atom.args) == 2 and all(each.is_affine() for each in atom.args):
        return "{}({}, {})".format(name, *writer.operands(atom.args, atom.shape))
    bound = _new_bound(writer, atom)
    writer.constraints += [f"{writer.beside(each, atom.shape)} {relation} {bound}" for each in atom.args]
    return bound


def _new_bound(writer: Writer, atom: Any) -> str:
    if not writer.is_disciplined:
        raise cp.SolverError(f"sgp cannot translate `{type(atom).__name__}` here, as the problem is not DCP")
    return writer.declare("var", f": {declared(atom.shape)}")


def _lambda_max(writer: Writer, atom: Any) -> str:
    bound, text = _new_bound(writer, atom), writer.affine(atom.args[0], atom)
    writer.constraints.append(f"{bound} * identity({sizes(atom.args[0].shape)[0]}) - {text} in psd")
    return bound


def _sum_largest(writer: Writer, atom: Any) -> str | None:
    if atom.size > 1:
        return None
    level = _new_bound(writer, atom)
    return f"({number(float(atom.k))} * {level} + sum(pos({writer.affine(atom.args[0], atom)} - {level})))"


def _geo_mean(writer: Writer, atom: Any) -> str | None:
    weights = np.array(atom.w, float)
    if atom.size > 1 or weights.size != atom.args[0].size or not weights.all():
        return None
    text = reshaped(_positive(writer, atom), sizes(atom.args[0].shape), (weights.size, 1))
    return f"exp(dot({writer.constant(lambda: weights, declared(weights.shape), False)}, ln({text})))"


def _diagonal(writer: Writer, atom: Any) -> str | None:
    return f"diag({writer.text(atom.args[0])})" if getattr(atom, "k", 0) == 0 and atom.size > 1 else None


def _kink(name: str) -> Rule:
    return lambda writer, atom: _reduced(name, writer.affine(atom.args[0], atom), atom)


def _entrywise(name: str) -> Rule:
    return lambda writer, atom: f"{name}({_smooth(writer, atom)})"


def _log1p(writer: Writer, atom: Any) -> str:
    text = _smooth(writer, atom)
    writer.domains.append((f"(1 + {text})", None))
    return f"log1p({text})"


def _huber(writer: Writer, atom: Any) -> str:
    return f"(2 * huber({_smooth(writer, atom)}, {writer.text(atom.M)}))"


_RULES: dict[str, Rule] = {
    "AddExpression": _add,
    "NegExpression": lambda writer, atom: f"(-{writer.text(atom.args[0])})",
    "multiply": _multiply,
    "MulExpression": _product,
    "DivExpression": lambda writer, atom: "({} / {})".format(*writer.operands(atom.args, atom.shape)),
    "Promote": lambda writer, atom: writer.declare("let", f": {declared(atom.shape)} = {writer.text(atom.args[0])}"),
    "transpose": lambda writer, atom: writer.text(atom.args[0]) + ".t()" * (atom.ndim == 2 and atom.axes != (0, 1)),
    "Wrap": lambda writer, atom: writer.text(atom.args[0]),
    "conj": lambda writer, atom: writer.text(atom.args[0]),
    "index": _index,
    "reshape": _reshape,
    "Hstack": _stack,
    "Vstack": _stack,
    "Sum": _sum,
    "diag_vec": _diagonal,
    "diag_mat": _diagonal,
    "cumsum": lambda writer, atom: (
        f"cumsum({writer.text(atom.args[0])}, axis = {atom.axis % atom.ndim})"
        if atom.size > 1 and atom.axis is not None
        else None
    ),
    "exp": _entrywise("exp"),
    "logistic": _entrywise("softplus"),
    "log1p": _log1p,
    "log": lambda writer, atom: f"ln({_positive(writer, atom)})",
    "xexp": lambda writer, atom: "hadamard({0}, exp({0}))".format(f"exp(ln({_positive(writer, atom)}))"),
    "entr": lambda writer, atom: _entropies(_positive(writer, atom), atom.shape),
    "kl_div": _relative_entropy,
    "rel_entr": _relative_entropy,
    "huber": _huber,
    "HuberAtom": _huber,
    "power": _power,
    "Power": _power,
    "quad_over_lin": _quad_over_lin,
    "QuadForm": _quad_form,
    "log_sum_exp": lambda writer, atom: _reduced("log_sum_exp", _smooth(writer, atom), atom),
    "log_det": lambda writer, atom: f"logdet({_definite(writer, atom, 0)})",
    # The factor of 0 keeps the matrix definite, where the inverse alone would not.
    "tr_inv": lambda writer, atom: "(trace(inv({0})) + 0 * logdet({0}))".format(_definite(writer, atom, 0)),
    "MatrixFrac": lambda writer, atom: "(dot({0}, inv({1}) * {0}) + 0 * logdet({1}))".format(
        _smooth(writer, atom), _definite(writer, atom, 1)
    ),
    "geo_mean": _geo_mean,
    "GeoMean": _geo_mean,
    "abs": lambda writer, atom: f"abs({writer.affine(atom.args[0], atom)})",
    "maximum": _extreme,
    "minimum": _extreme,
    "max": _kink("max"),
    "min": _kink("min"),
    "norm1": _kink("norm1"),
    "norm_inf": _kink("norm_inf"),
    "Pnorm": _norm,
    "normNuc": _kink("nuclear_norm"),
    "sigma_max": _kink("spectral_norm"),
    "lambda_max": _lambda_max,
    "sum_largest": _sum_largest,
}


def write_atom(writer: Writer, atom: Any) -> str:
    """The text of an atom that has a variable in it."""
    names = _names(atom)
    rule = next((_RULES[name] for name in names if name in _RULES), None)
    text = None if rule is None else rule(writer, atom)
    if text is None and "AffAtom" not in names:
        raise cp.SolverError(f"sgp cannot translate the atom `{names[0]}`")
    return text or _by_matrix(writer, atom)
