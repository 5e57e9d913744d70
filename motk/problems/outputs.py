"""Checks what a problem's methods return, and turns it into rows of floats.

None, for a value or for a whole result, becomes NaN, which marks a failed evaluation.
"""

from typing import Any

import numpy as np

from motk.core.types import Floats


def _is_failure(value: Any) -> bool:
    return value is None or (isinstance(value, float | np.floating) and not np.isfinite(value))


def _shown(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def _counted(n: int, noun: str) -> str:
    return f"{n} {noun}" + ("" if n == 1 else "s")


def as_numbers(value: Any, shape: tuple[int, ...], source: str, noun: str) -> Floats:
    """Return a new array of this shape. The last axis may be missing if its length is 1."""
    if _is_failure(value):
        return np.full(shape, np.nan)
    if len(shape) == 2 and isinstance(value, list | tuple) and any(row is None for row in value):
        rows = [as_numbers(row, shape[1:], source, noun) for row in value]
        value = np.array(rows)
    expected = _counted(shape[-1], noun)
    if len(shape) == 2:
        expected = f"shape {shape}, a row of {expected} for each of {shape[0]}"
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "biufO" or (
            array.dtype.kind == "O" and any(isinstance(item, str | bytes) for item in array.flat)
        ):
            raise TypeError
        array = array.astype(float)
    except OverflowError:
        return np.full(shape, np.nan)
    except (TypeError, ValueError):
        raise ValueError(f"{source} must give {expected}, got {_shown(value)}") from None
    if array.shape == shape or (shape[-1] == 1 and array.shape == shape[:-1]):
        return np.ascontiguousarray(array.reshape(shape))
    got = _counted(array.size, "value") if array.ndim < 2 and len(shape) == 1 else ""
    hint = ": transpose it" if array.ndim == 2 and array.shape[::-1] == shape else ""
    raise ValueError(f"{source} must give {expected}, got {got or f'shape {array.shape}'}{hint}")


def as_outputs(
    value: Any, rows: tuple[int, ...], m: int, n_constraints: int, source: str
) -> Floats:
    """Return the objectives followed by the constraints. `rows` is () or (n,)."""
    if not n_constraints:
        return as_numbers(value, (*rows, m), source, "objective")
    if _is_failure(value):
        return np.full((*rows, m + n_constraints), np.nan)
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise ValueError(
            f"{source} must give a pair (objectives, constraints), with "
            f"{_counted(m, 'objective')} and {_counted(n_constraints, 'constraint')}, "
            f"got {_shown(value)}"
        )
    objectives = as_numbers(value[0], (*rows, m), source, "objective")
    constraints = as_numbers(value[1], (*rows, n_constraints), source, "constraint")
    return np.concatenate([objectives, constraints], axis=-1)
