"""Turns what a user gives into what the native part takes, and its arrays back. Nothing is converted with a loss."""

from __future__ import annotations

import sys
from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
# The labels that pandas gave, by the text that the library knows each by.
Labels = dict[str, Hashable]


def _is_from(value: object, module: str, *names: str) -> bool:
    """Whether it is of one of these classes. Their module is not imported for the question."""
    return module in sys.modules and isinstance(value, tuple(getattr(sys.modules[module], name) for name in names))


def is_sparse(value: object) -> bool:
    return "scipy.sparse" in sys.modules and bool(sys.modules["scipy.sparse"].issparse(value))


def floats(name: str, value: object) -> Floats:
    """An array of doubles, which is the same array if it is one."""
    if np.ma.is_masked(value):
        raise ValueError(f"`{name}` has masked entries; fill or drop them")
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"`{name}` is no array: {error}") from None
    if array.dtype == np.float64:
        return array
    if array.dtype.kind == "c":
        raise TypeError(f"`{name}` is complex; give its real and imaginary parts as inputs of their own")
    is_numeric = array.dtype.kind == "O" and not any(isinstance(entry, str | bytes | None) for entry in array.flat)
    try:
        if array.dtype.kind not in "biuf" and not is_numeric:
            raise TypeError
        converted = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise TypeError(f"`{name}` must hold real numbers, not {_kind(value, array)}") from None
    if array.dtype.kind in "iu" and array.size and np.abs(converted).max() >= 2.0**53:
        if any(int(new) != int(old) for new, old in zip(converted.flat, array.flat, strict=True)):
            raise ValueError(f"`{name}` has a whole number that a double cannot hold")
    return converted


def _kind(value: object, array: NDArray[Any]) -> str:
    return type(value).__name__ if array.ndim == 0 else f"entries of type {array.dtype}"


class _Operator:
    """A `LinearOperator`, whose products are checked."""

    def __init__(self, name: str, operator: Any) -> None:
        self.name, self.operator = name, operator

    def matvec(self, v: Floats) -> Floats:
        return floats(self.name, self.operator.matvec(v)).ravel()

    def rmatvec(self, v: Floats) -> Floats:
        return floats(self.name, self.operator.rmatvec(v)).ravel()


def _compressed(name: str, value: Any) -> tuple[object, ...]:
    matrix = (value.reshape(-1, 1) if value.ndim == 1 else value).tocsc(copy=True)
    matrix.sum_duplicates()
    return matrix.shape, matrix.indptr.astype(np.uintp), matrix.indices.astype(np.uintp), floats(name, matrix.data)


def _texts(name: str, index: Any, labels: Labels) -> list[str]:
    texts = [str(label) for label in index]
    if len(set(texts)) < len(set(index)):
        raise ValueError(f"`{name}` has labels that differ only in their type; make them all of one")
    labels.update(zip(texts, index, strict=True))
    return texts


def array(name: str, value: Any, labels: Labels) -> tuple[object, list[str] | None, list[str] | None]:
    """A matrix with the labels of its rows and its columns, which are noted in `labels` too."""
    rows = columns = None
    if type(value) is not np.ndarray:
        if is_sparse(value):
            return _compressed(name, value), None, None
        if _is_from(value, "scipy.sparse.linalg", "LinearOperator"):
            return (tuple(map(int, value.shape)), _Operator(name, value)), None, None
        if _is_from(value, "pandas", "Series", "DataFrame"):
            rows = _texts(name, value.index, labels)
            columns = _texts(name, value.columns, labels) if value.ndim == 2 else None
            value = value.to_numpy()
            if value.dtype == object:
                value = np.where(sys.modules["pandas"].isna(value), np.nan, value)
    dense = floats(name, value)
    if dense.ndim > 2:
        raise ValueError(f"`{name}` has {dense.ndim} dimensions, but at most 2 are taken")
    if not (dense.flags.forc and dense.flags.aligned):
        dense = np.array(dense, order="F")
    return dense if dense.ndim == 2 else dense.reshape(dense.size, 1), rows, columns


def argument(name: str, value: object, labels: Labels) -> object:
    """A number, a word or a matrix."""
    if isinstance(value, np.generic) or (type(value) is np.ndarray and value.ndim == 0):
        value = value.item()
    if isinstance(value, bool | int | float | str):
        return value
    return array(name, value, labels)


def listed(name: str, value: Any, labels: Labels) -> object:
    """A list of entries. From pandas it has three columns, or two levels of labels."""
    if _is_from(value, "pandas", "Series") and value.index.nlevels == 2:
        value = value.rename_axis(["row", "column"]).rename("value").reset_index()
    if not _is_from(value, "pandas", "DataFrame"):
        return argument(name, value, labels)
    if value.shape[1] != 3 or value.isna().any(axis=None):
        raise ValueError(f"`{name}` must have three columns with no gaps: a row, a column and a value")
    for row, column in value.iloc[:, :2][value.iloc[:, :2].duplicated()].to_numpy():
        raise ValueError(f"`{name}` lists `{row}`, `{column}` twice; keep one")
    (i, rows), (j, columns) = (value.iloc[:, k].factorize() for k in range(2))
    order = np.lexsort((i, j))
    starts = np.searchsorted(j[order], np.arange(len(columns) + 1))
    entries = floats(name, value.iloc[:, 2].to_numpy())[order]
    matrix = (len(rows), len(columns)), starts.astype(np.uintp), i[order].astype(np.uintp), entries
    return matrix, _texts(name, rows, labels), _texts(name, columns, labels)


def restored(
    exported: tuple[Any, tuple[int, int], list[str] | None, list[str] | None], dimensions: int | None, labels: Labels
) -> Any:
    """A number, an array or a pandas object. With no `dimensions` given, it has as few as its shape allows."""
    entries, shape, rows, columns = exported
    if dimensions is None:
        dimensions = 2 if shape[1] > 1 else int(shape[0] > 1 or rows is not None)
    if dimensions == 0:
        return entries.item()
    values = entries if dimensions == 1 else entries.reshape(shape, order="F")
    if not labels or (rows is None and (columns is None or dimensions == 1)):
        return values
    import pandas as pd

    index, header = (texts and pd.Index([labels.get(text, text) for text in texts]) for texts in (rows, columns))
    return pd.Series(values, index) if dimensions == 1 else pd.DataFrame(values, index, header)
