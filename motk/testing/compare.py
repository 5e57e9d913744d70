"""Compares a problem's outputs, and finds the variable behind a difference."""

from collections.abc import Callable

import numpy as np

from motk.core.types import Flags, Floats

_RELATIVE = 1e-6  # what results promise, and enough for a function in single precision
_CANCELLED = 1e-12  # of a column's greatest value, for sums that cancel to about zero


def differ(a: Floats, b: Floats) -> Flags:
    """Return where two tables of outputs disagree. Any two failures agree."""
    finite = np.isfinite(a) & np.isfinite(b)
    one_failed = np.isfinite(a) != np.isfinite(b)
    a, b = np.where(finite, a, 0), np.where(finite, b, 0)
    size = np.maximum(np.abs(a), np.abs(b))
    allowed = _RELATIVE * size + _CANCELLED * np.atleast_2d(size).max(axis=0)
    result: Flags = one_failed | (np.abs(a / 2 - b / 2) > allowed / 2)
    return result


def first_difference(a: Floats, b: Floats) -> int | None:
    """Return the first row in which two tables disagree, or None."""
    rows = differ(a, b).nonzero()[0]
    return int(rows[0]) if len(rows) else None


def culprit(x: Floats, y: Floats, unlike_x: Callable[[Floats], bool]) -> int:
    """Return a variable at which `unlike_x` turns true on the way from x to y, by bisection."""
    low, high = 0, len(x)
    while high - low > 1:
        middle = (low + high) // 2
        if unlike_x(np.concatenate([y[:middle], x[middle:]])):
            high = middle
        else:
            low = middle
    return low


def shown(values: object) -> str:
    """Return a short text for an array, or for another form of solution."""
    if not isinstance(values, np.ndarray):
        return " ".join(repr(values).split())
    return np.array2string(np.asarray(values), threshold=8, separator=", ", max_line_width=999)
