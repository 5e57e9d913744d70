"""Reads solutions as users give them: arrays, dicts, options, tables and results."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from motk.core.cells import is_missing, option_in, unescaped
from motk.core.mixed import Choice, Mixed, Permutation
from motk.core.spaces import Space
from motk.core.types import Floats
from motk.core.warn import warn

Table = Mapping[Any, Sequence[Any]]

_OUTPUT = re.compile(r"[fg][0-9]+|feasible|Unnamed: 0|index")


def row_of(x: Any, space: Space, name: str) -> Floats:
    """Return one solution as a row of values. Its bounds are not checked."""
    is_row = isinstance(x, np.ndarray) and x.shape == (1,) and x.dtype.kind in "iuf"
    if isinstance(space, Choice) and not is_row:
        return _options(space, [x], name, None).ravel()
    X = rows_of([x], space, name)
    if len(X) != 1:
        raise ValueError(f"{name} must be one solution, got {len(X)}")
    return X.ravel()


def rows_of(given: Any, space: Space, name: str) -> Floats:
    """Return one solution or many as rows of values. Their bounds are not checked."""
    if hasattr(given, "X") and hasattr(given, "F") and not hasattr(given, "iloc"):
        return _from_result(given, space, name)
    if (table := as_table(given, space)) is not None:
        return _from_table(table, space, name)
    if isinstance(space, Choice) and not _holds_indices(given, space):
        many = isinstance(given, list | tuple | np.ndarray) and space.index(given) is None
        return _options(space, given if many else [given], name, None)
    if isinstance(given, list | tuple) and not given:
        return np.empty((0, len(space)))
    try:
        X = np.array(given, dtype=float)
    except (TypeError, ValueError) as error:
        forms = "dicts, a table" if isinstance(space, Mixed) else f"rows of {len(space)} numbers"
        raise ValueError(f"{name} must be {forms}, or a Result: {error}") from None
    if X.ndim not in (1, 2) or X.shape[-1] != len(space):
        n = len(space)
        raise ValueError(f"{name} must have shape ({n},) or (any, {n}), got {X.shape}")
    if not isinstance(given, np.ndarray) and isinstance(space, Mixed):
        _refuse_doubtful_indices(space, name)
    return np.atleast_2d(X)


def require_within(X: Floats, space: Space, name: str) -> None:
    """Refuse the first row that is no solution of the space."""

    def variable(v: int) -> str:
        return repr(space.columns[v]) if isinstance(space, Mixed) else f"variable {v}"

    for row, v in np.argwhere(~(np.isfinite(X) & (space.lower <= X) & (space.upper >= X)))[:1]:
        raise ValueError(
            f"{name} row {row} is out of bounds: {variable(v)} is {X[row, v]}, "
            f"outside [{space.lower[v]}, {space.upper[v]}]"
        )
    for row, v in np.argwhere(space.integer & (np.floor(X) != X))[:1]:
        raise ValueError(f"{name} row {row}: {variable(v)} must be a whole number, got {X[row, v]}")
    require_orders(X, space, name + " row {row}")
    if not space.plain:
        nearest = space.decode(space.encode(X))
        off = np.abs(nearest - X) > 1e-7 * np.maximum(np.abs(X), np.abs(space.init[0]))
        for row, v in np.argwhere(off)[:1]:
            raise ValueError(
                f"{name} row {row}: {variable(v)} is {X[row, v]}, which lies between two steps. "
                f"The nearest value is {nearest[row, v]}"
            )


def require_orders(X: Floats, space: Space, name: str) -> None:
    """Refuse a row in which a permutation lacks an item. `name` may hold ``{row}``."""
    for place, leaf in space.leaves():
        if isinstance(leaf, Permutation):
            broken = (np.sort(X[:, place]) != np.arange(len(leaf))).any(axis=1)
            for row in broken.nonzero()[0][:1]:
                raise ValueError(
                    f"{name.replace('{row}', str(row))}: a permutation must hold each of 0 to "
                    f"{len(leaf) - 1} once, got {X[row, place].tolist()}"
                )


def _refuse_doubtful_indices(space: Mixed, name: str) -> None:
    """A number in a list might be an option or its index. In an array it is as in `Result.X`."""
    for place, leaf in space.leaves():
        if isinstance(leaf, Choice) and any(
            leaf.index(i) not in (i, None) for i in range(len(leaf.options))
        ):
            raise ValueError(
                f"{name} must be dicts or a table, since a number for "
                f"{space.columns[place.start]!r} may be an option or its index. A NumPy array is "
                "read as Result.X is, by index"
            )


def _holds_indices(given: Any, choice: Choice) -> bool:
    if not isinstance(given, np.ndarray):
        return False
    return given.shape[1:] == (1,) and given.dtype.kind in "iuf" and choice.index(given) is None


def _from_result(result: Any, space: Space, name: str) -> Floats:
    """Parts and options are matched by name, so a result serves a space that has changed."""
    own = getattr(result, "space", None)
    if not isinstance(own, Mixed | Choice) or not isinstance(space, Mixed | Choice):
        return rows_of(np.asarray(result.X), space, name)
    table: dict[str, Any] = dict(zip(own.columns, result.X.T, strict=True))
    for place, leaf in own.leaves():
        if isinstance(leaf, Choice):
            table[own.columns[place.start]] = leaf.solutions(result.X[:, place])
    return _from_table(table, space, name)


def _is_record(value: Any) -> bool:
    """Whether it is a dict, or a row of a pandas table with named columns."""
    if hasattr(value, "iloc") and value.ndim == 1:
        return all(isinstance(label, str) for label in value.index)
    return isinstance(value, Mapping)


def as_table(given: Any, space: Space) -> Table | None:
    """Return a list for each column, if this is a table or holds dicts."""
    if hasattr(given, "columns"):
        if len(set(given.columns)) < len(given.columns):
            return {j: given.iloc[:, j].tolist() for j in range(len(given.columns))}
        return {label: list(given[label]) for label in given.columns}
    if isinstance(given, np.ndarray) and given.dtype.names:
        return {label: list(np.atleast_1d(given)[label]) for label in given.dtype.names}
    if isinstance(space, Choice):
        return None
    if _is_record(given):
        if _is_one(given, space):
            return {label: [value] for label, value in given.items()}
        return {label: list(v) if np.iterable(v) else [v] for label, v in given.items()}
    is_list = isinstance(given, list | tuple) or getattr(given, "dtype", None) == np.dtype(object)
    if is_list and len(given) and all(_is_record(each) for each in given):
        records = list(given)
        common = [label for label in dict(records[0]) if all(label in r for r in records)]
        return {label: [record[label] for record in records] for label in common}
    return None


def _is_one(record: Any, space: Space) -> bool:
    """Whether a dict holds one solution, and not a column for each variable."""
    parts = space.parts if isinstance(space, Mixed) else {}
    for label, value in record.items():
        part = parts.get(label)
        if isinstance(part, Choice):
            if option_in(part, value) is not None or isinstance(value, str):
                return True
        elif isinstance(part, Mixed):
            return isinstance(value, Mapping) and _is_one(value, part)
        elif part is not None:
            return np.ndim(value) <= (not part.scalar)
    return not all(np.iterable(value) and not isinstance(value, str) for value in record.values())


def _from_table(table: Table, space: Space, name: str) -> Floats:
    cleaned = {unescaped(k).strip() if isinstance(k, str) else k: v for k, v in table.items()}
    table = {**cleaned, **table} if isinstance(space, Mixed) else cleaned
    if isinstance(space, Mixed):
        blocks = [_part(table, label, part, name) for label, part in space.parts.items()]
    else:
        columns = [table[label] for label in _unnamed_columns(list(table), len(space), name)]
        if isinstance(space, Choice):
            return _options(space, columns[0], name, None)
        blocks = [_numbers(column, 1, name, f"x{v}") for v, column in enumerate(columns)]
    if len({len(block) for block in blocks}) > 1:
        raise ValueError(f"the columns of {name} differ in length")
    return np.hstack(blocks)


def _unnamed_columns(labels: list[Any], n: int, name: str) -> list[Any]:
    """Return the labels of the variables of a space that does not name them."""
    numberings: list[list[Any]] = [
        [f"x{v}" for v in range(-1, n + 1)],
        [f"x{v}" for v in range(n + 2)],
        list(range(-1, n + 1)),
        [str(v) for v in range(-1, n + 1)],
    ]
    for before, *wanted, after in numberings:
        if set(wanted) <= set(labels) and before not in labels and after not in labels:
            return wanted
    others = [label for label in labels if not _OUTPUT.fullmatch(str(label))]
    if len(labels) == n and len(others) < n:
        warn(f"the columns {labels} of {name} are read as the {n} variables, in that order")
    if n in (len(labels), len(others)):
        return labels if len(labels) == n else others
    raise ValueError(
        f"{name} must have the columns x0 to x{n - 1}, or just {n} columns, got {labels}"
    )


def _part(table: Table, label: str, part: Space, name: str) -> Floats:
    if label not in table and label.strip() in table:
        label = label.strip()
    if label in table:
        if isinstance(part, Mixed):
            return rows_of(table[label], part, f"{label!r} of {name}")
        if isinstance(part, Choice):
            return _options(part, table[label], name, label)
        return _numbers(table[label], len(part), name, label)
    if isinstance(part, Mixed):
        return np.hstack([_part(table, f"{label}.{k}", p, name) for k, p in part.parts.items()])
    labels = [f"{label}[{i}]" for i in range(len(part))]
    if part.scalar or not set(labels) <= table.keys() or f"{label}[{len(part)}]" in table:
        spread = "" if part.scalar else f", or just the columns {labels[0]!r} to {labels[-1]!r}"
        raise ValueError(f"{name} lacks {label!r}{spread}. It has {list(table)}")
    return np.hstack([_numbers(table[each], 1, name, each) for each in labels])


def _numbers(cells: Sequence[Any], width: int, name: str, label: str) -> Floats:
    block = np.empty((len(cells), width))
    for row, cell in enumerate(cells):
        try:
            block[row] = np.array(np.nan if is_missing(cell) else cell, dtype=float).reshape(width)
        except (TypeError, ValueError):
            expected = "a number" if width == 1 else f"{width} numbers"
            raise ValueError(
                f"{name} row {row}: {label!r} must be {expected}, got {cell!r}"
            ) from None
    return block


def _options(choice: Choice, cells: Any, name: str, label: str | None) -> Floats:
    indices = []
    for row, cell in enumerate(cells):
        if (index := option_in(choice, cell)) is None:
            raise ValueError(
                f"{name} row {row}: {repr(label) if label else 'x'} must be one of "
                f"{list(choice.options)!r}, got {cell!r}"
            )
        indices.append(index)
    return np.array(indices, dtype=float).reshape(-1, 1)
