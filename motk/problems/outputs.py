"""Checks what a problem's methods return, and turns it into rows of floats.

A missing value, or a missing result, becomes NaN, which marks a failed evaluation.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence, Set, ValuesView
from typing import Any

import numpy as np

from motk.core.cells import is_missing
from motk.core.types import Floats
from motk.core.warn import warn
from motk.problems.outcome import Outcome


def _is_failure(value: Any) -> bool:
    return is_missing(value) or (isinstance(value, float | np.floating) and np.isinf(value))


def _shown(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def _counted(n: int, noun: str) -> str:
    return f"{n} {noun}" + ("" if n == 1 else "s")


def _floats(value: Any) -> Floats:
    """Return a new array of any shape. Raise TypeError or ValueError if it cannot be one."""
    if isinstance(value, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(value), np.nan, _floats(value.data))
    if isinstance(value, list | tuple) and not all(type(item) is float for item in value):
        return np.array([_floats(item) for item in value], dtype=float)
    if is_missing(value):
        return np.array(np.nan)
    array = np.asarray(value)
    if array.dtype.kind == "O":
        if any(isinstance(item, str | bytes) for item in array.flat):
            raise TypeError
        return np.reshape([np.nan if is_missing(v) else float(v) for v in array.flat], array.shape)
    if array.dtype.kind not in "biuf":
        raise TypeError
    return array.astype(float)


def _long_axes(shape: tuple[int, ...]) -> list[int]:
    return [n for n in shape if n != 1]


def _joined(value: Any) -> Floats:
    """Return one vector, given numbers and vectors in any nesting that leaves just one order."""
    if not isinstance(value, list | tuple):
        array = _floats(value)
        return array if len(_long_axes(array.shape)) > 1 else array.ravel()
    pieces = [_joined(item) for item in value]
    is_matrix = len({piece.shape for piece in pieces}) == 1 and all(
        isinstance(item, list | tuple) for item in value
    )
    if pieces and (is_matrix or len(pieces) == 1):
        return _joined(np.array(pieces))
    return np.concatenate([*pieces, np.empty(0)])


def _stacked(value: Any, shape: tuple[int, ...], source: str, noun: str) -> Floats:
    """Return a batch, given whole, as a list of rows, or as blocks of columns."""
    if not isinstance(value, list | tuple):
        return _floats(value)
    try:
        return _floats(value)
    except ValueError:
        if any(np.ndim(item) == 2 for item in value if isinstance(item, np.ndarray)):
            return np.column_stack([_floats(item) for item in value])
        return np.array([as_numbers(row, shape[1:], source, noun) for row in value])


def as_numbers(value: Any, shape: tuple[int, ...], source: str, noun: str) -> Floats:
    """Return a new array of this shape, from any container that can be read in only one way."""
    if type(value) is np.ndarray and value.shape == shape and value.dtype.kind in "fiu":
        return value.astype(float, order="C")
    if _is_failure(value):
        return np.full(shape, np.nan)
    expected = _counted(shape[-1], noun)
    if len(shape) == 2:
        expected = f"shape {shape}, a row of {expected} for each of {shape[0]}"
    try:
        value = _listed(value)
        array = _joined(value) if len(shape) == 1 else _stacked(value, shape, source, noun)
    except OverflowError:
        return np.full(shape, np.nan)
    except (TypeError, ValueError):
        raise ValueError(f"{source} must give {expected}, got {_shown(value)}") from None
    transposed = array.ndim == 2 and array.shape != shape and array.shape[::-1] == shape
    if _long_axes(array.shape) == _long_axes(shape):
        return np.ascontiguousarray(array.reshape(shape))
    if len(shape) == 2 and array.shape == shape[:1] and np.isnan(array).all():
        return np.full(shape, np.nan)
    got = _counted(array.size, "value") if array.ndim < 2 and len(shape) == 1 else ""
    hint = ": transpose it" if transposed else ""
    raise ValueError(f"{source} must give {expected}, got {got or f'shape {array.shape}'}{hint}")


def _listed(value: Any) -> Any:
    """Return the items of a generator or of a dict's values, and anything else as it is."""
    return list(value) if isinstance(value, Iterator | ValuesView) else value


def _holds_flags(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(_holds_flags(item) for item in value)
    return isinstance(value, bool) or getattr(getattr(value, "dtype", None), "kind", "") == "b"


def _doubt_flags(value: Any, source: str, warned: set[str] | None) -> None:
    if (warned is None or source not in warned) and _holds_flags(value):
        warn(
            f"{source} gave True or False as a constraint. True counts as violated, since only "
            "values <= 0 are met. Give the amount instead: 0.5 - x[0] for x[0] >= 0.5"
        )
        if warned is not None:
            warned.add(source)


def _by_name(value: Any, names: Sequence[str], batch: bool) -> Any:
    """Return the values of a dict or a table that has these names, and anything else as it is."""
    if isinstance(value, Mapping):
        keys: Iterable[Any] = value
    elif hasattr(value, "iloc"):
        keys = value.columns if value.ndim == 2 else value.index
    else:
        return _listed(value)
    if not names or set(keys) != set(names):
        return value
    columns = [value[name] for name in names]
    return np.column_stack([_floats(column) for column in columns]) if batch else columns


def as_outputs(
    value: Any,
    rows: tuple[int, ...],
    m: int,
    n_constraints: int,
    source: str,
    names: tuple[Sequence[str], Sequence[str]] = ((), ()),
    warned: set[str] | None = None,
) -> Floats:
    """Return the objectives followed by the constraints. `rows` is () or (n,).

    With `names`, either may come as a dict. A doubt is voiced once for each source in `warned`.
    """
    if rows and isinstance(value, list | tuple) and any(isinstance(v, Outcome) for v in value):
        if len(value) != rows[0]:
            raise ValueError(f"{source} must give {_counted(rows[0], 'Outcome')}, got {len(value)}")
        return np.array([as_outputs(v, (), m, n_constraints, source, names, warned) for v in value])
    F, G = _pair(value, m, n_constraints, source)
    objectives = as_numbers(_by_name(F, names[0], bool(rows)), (*rows, m), source, "objective")
    if not n_constraints:
        return objectives
    if G is None and isinstance(value, Outcome) and np.isfinite(objectives).all():
        raise ValueError(
            f"{source} must give {_counted(n_constraints, 'constraint')}, but its Outcome has none"
        )
    G = _by_name(G, names[1], bool(rows))
    _doubt_flags(G, source, warned)
    constraints = as_numbers(G, (*rows, n_constraints), source, "constraint")
    return np.concatenate([objectives, constraints], axis=-1)


def _pair(value: Any, m: int, n_constraints: int, source: str) -> tuple[Any, Any]:
    if isinstance(value, Outcome):
        G = value.constraints
        if not n_constraints and G is not None and np.size(np.array(G, dtype=object)):
            raise ValueError(f"{source} gave constraints, but the problem has n_constraints=0")
        return value.objectives, G
    if not n_constraints or _is_failure(value):
        return value, None
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise ValueError(
            f"{source} must give a pair (objectives, constraints), with "
            f"{_counted(m, 'objective')} and {_counted(n_constraints, 'constraint')}, "
            f"got {_shown(value)}"
        )
    return value[0], value[1]


def as_violation(value: Any, source: str, warned: set[str]) -> float:
    """Return the sum of the positive values that a precheck gave, or infinity if one is missing."""
    value = list(value.values()) if isinstance(value, Mapping) else _listed(value)
    try:
        if value is None or isinstance(value, Set):
            raise TypeError
        values = _joined(value)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(
            f"{source} must give numbers that are all <= 0 to pass, got {_shown(value)}"
        ) from None
    _doubt_flags(value, source, warned)
    total = float(np.maximum(values, 0).sum())
    return total if total == total else np.inf
