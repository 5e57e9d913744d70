"""What an objective returns when it has more to say than numbers."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

Info: TypeAlias = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Outcome:
    """May stand for anything that an objective returns.

    Parameters
    ----------
    objectives : array_like or None
    constraints : array_like, optional
    info : dict, optional
        Numbers, text and arrays that travel with the solution, to `Result.info`. From a
        vectorised function, each has a value for each row.

    Examples
    --------
    >>> import motk
    >>> def f(x):
    ...     return motk.Outcome((x[0], 1 - x[0]), info={"half": "lower" if x[0] < 0.5 else "upper"})
    >>> problem = motk.FunctionProblem(f, motk.Real(0, 1), 2)
    >>> problem.evaluate([0.25]).info
    {'half': 'lower'}
    """

    objectives: Any
    constraints: Any = None
    info: Any = None


def _kept(value: Any, key: str) -> Any:
    """Return a copy that a file can hold."""
    if isinstance(value, np.generic) and value.dtype.kind in "biufU":
        value = value.item()
    if value is None or type(value) in (bool, int, float, str):
        return value
    if isinstance(value, str | os.PathLike):
        return str(value)
    if isinstance(value, Real):
        return float(value)
    if isinstance(value, Mapping) and all(isinstance(name, str) for name in value):
        return {str(name): _kept(item, key) for name, item in value.items()}
    if isinstance(value, list | tuple):
        items = [_kept(item, key) for item in value]
        return items if isinstance(value, list) else tuple(items)
    if isinstance(value, complex) or hasattr(value, "__array__"):
        array = np.array(value)
        if array.dtype.kind in "biufcU":
            return array if array.ndim else array[()]
        if array.dtype.kind in "OT" and array.ndim:
            return _kept(array.tolist(), key)
    raise TypeError(
        f"info[{key!r}] is a {type(value).__name__}, but info holds only numbers, text and arrays"
    )


def _checked(info: Any) -> Info | None:
    if info is None:
        return None
    if not isinstance(info, Mapping) or not all(isinstance(key, str) for key in info):
        raise TypeError(f"info must be a dict whose keys are text, got {info!r}")
    return {str(key): _kept(value, key) for key, value in info.items()} or None


def holds_outcomes(value: Any) -> bool:
    """Return whether this is an Outcome, or a list with any."""
    items = value if isinstance(value, list | tuple) else [value]
    return any(isinstance(item, Outcome) for item in items)


def info_of(value: Any) -> Info | None:
    """Return a copy of the info in what an objective returned for one solution, if there is any."""
    return _checked(value.info) if isinstance(value, Outcome) else None


def infos_of(value: Any, n: int) -> list[Info | None] | None:
    """Return the same for each of the `n` rows of a batch, or None if no row has any."""
    if isinstance(value, Outcome):
        infos = _by_row(value.info, n)
    else:
        infos = [info_of(row) for row in value] if isinstance(value, list | tuple) else []
    return infos if any(infos) else None


def _by_row(info: Any, n: int) -> list[Info | None]:
    """A single number or text holds for all rows."""
    if isinstance(info, list | tuple) and len(info) == n:
        return [_checked(row) for row in info]
    columns = _checked(info) or {}
    for key, column in columns.items():
        if not isinstance(column, list | tuple | np.ndarray):
            columns[key] = [column] * n
        elif len(column) != n:
            raise ValueError(
                f"info[{key!r}] of a vectorised function must have a value for each of the "
                f"{n} rows, got {len(column)}"
            )
    return [_checked({key: column[i] for key, column in columns.items()}) for i in range(n)]
