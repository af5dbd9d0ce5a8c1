"""The flags of `sgp run`, as keywords."""

from __future__ import annotations

import json
import math
import numbers
from functools import lru_cache

from . import _native

# Each option's type, and its name in the library.
_OPTIONS: dict[str, tuple[type, str]] = {
    "line_search": (str, "line_search"),
    "step": (str, "step"),
    "scaling": (str, "scaling"),
    "projection": (str, "projection"),
    "stop": (str, "stop"),
    "preset": (str, "preset"),
    "zeta": (numbers.Real, "zeta"),
    "gamma": (numbers.Real, "gamma"),
    "tol": (numbers.Real, "tolerance"),
    "time_limit": (numbers.Real, "time_limit"),
    "max_iter": (numbers.Integral, "max_iterations"),
    "threads": (numbers.Integral, "threads"),
}
NAMES = frozenset(_OPTIONS)


def native(options: dict[str, object]) -> _native.Options:
    """An option that is None keeps its default."""
    for name, value in options.items():
        if name not in _OPTIONS:
            raise TypeError(f"unknown option `{name}`; use one of {', '.join(_OPTIONS)}")
        kind = _OPTIONS[name][0]
        if value is not None and (isinstance(value, bool) or not isinstance(value, kind)):
            wanted = "a string" if kind is str else "a number" if kind is numbers.Real else "a whole number"
            raise TypeError(f"`{name}` must be {wanted}, not {value!r}")
    return _made(*options.items())


@lru_cache(maxsize=64)
def _made(*options: tuple[str, str | float | None]) -> _native.Options:
    changes: dict[str, str | float] = {}
    for name, value in options:
        kind, field = _OPTIONS[name]
        if value is None or (name == "time_limit" and value == math.inf):
            continue
        if not isinstance(value, str) and not 0 <= value < math.inf:
            raise ValueError(f"`{name}` must be finite and at least 0, not {value}")
        changes[field] = value if kind is str else float(value) if kind is numbers.Real else int(value)
    preset = changes.pop("preset", None)
    if preset not in (None, "paper"):
        raise ValueError(f"unknown preset `{preset}`; the only one is `paper`")
    return _native.Options(json.dumps(changes), preset == "paper")
