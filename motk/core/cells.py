"""Solutions as the columns of a table, with text that a spreadsheet leaves as text."""

import json
import math
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from motk.core.mixed import Choice
from motk.core.spaces import Space

# What a spreadsheet would run as a formula, or turn into a number, a date or a flag.
_MISREAD = re.compile(
    r"[\t\r\n']|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|\s*(?:[$(.]?\d[\d\s.,:/%eE+\-)]*|true|false)\s*$"
    r"|(?:\d+[ -])?(?:jan|feb|mar|apr|may|jun|jul|aug|sept?|oct|nov|dec)(?:[ -]?\d+|(?<=[ -]...))$",
    re.IGNORECASE,
)
_MISSING = {"", "none", "nan", "na", "n/a", "null", "<na>", "#n/a"}


def is_missing(value: Any) -> bool:
    """Return whether this is None, or a missing value of NumPy or pandas."""
    pandas = sys.modules.get("pandas")
    if value is None or value is np.ma.masked:
        return True
    if isinstance(value, float | np.floating | np.datetime64 | np.timedelta64):
        return bool(value != value)
    return pandas is not None and (value is pandas.NA or value is pandas.NaT)


def escaped(text: str) -> str:
    """Return text with an apostrophe before it if a spreadsheet would take it for anything else."""
    return "'" + text if _MISREAD.match(text) else text


def unescaped(text: str) -> str:
    """Return the text that `escaped` was given."""
    return text[1:] if text.startswith("'") and _MISREAD.match(text[1:]) else text


def quoted(text: str) -> str:
    """Return text as a field of a CSV file. It stays one field where semicolons or tabs divide."""
    text = escaped(text)
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text


def field(value: Any) -> str:
    """Return a number, text or array as a field of a CSV file. Numbers read back exactly."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None or isinstance(value, int | float):
        return "" if value is None else repr(value)
    return quoted(value if isinstance(value, str) else json.dumps(value, default=_as_json))


def _as_json(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def distinct(*groups: Iterable[str]) -> list[str]:
    """Return the names in a row, with underscores after any that would repeat an earlier one."""
    names: dict[str, None] = {}
    for group in groups:
        for name in group:
            while name in names:
                name += "_"
            names[name] = None
    return list(names)


def _numbers(space: Space, leaf: Space, X: NDArray[Any]) -> NDArray[Any]:
    whole = leaf.discrete or (leaf is not space and leaf.scalar and leaf.integer[0])
    return X.astype(np.int64 if whole else float)


def variable_columns(space: Space, X: NDArray[Any]) -> list[NDArray[Any]]:
    """Return each variable's values: floats, whole numbers, or options."""
    columns: list[NDArray[Any]] = []
    for place, leaf in space.leaves():
        if isinstance(leaf, Choice):
            columns.append(leaf.batch(X[:, place]))
        else:
            columns.extend(_numbers(space, leaf, X[:, place]).T)
    return columns


def variable_fields(space: Space, X: NDArray[Any]) -> Iterator[list[str]]:
    """Yield the fields of a CSV file for each row of values."""
    blocks, writers = [], list[Callable[[Any], str]]()
    for place, leaf in space.leaves():
        blocks.append(_numbers(space, leaf, X[:, place]))
        if isinstance(leaf, Choice):
            writers.append(list(map(_option_field, leaf.options, leaf.labels)).__getitem__)
        else:
            writers.append(repr)
    for i in range(len(X)):
        pairs = zip(writers, blocks, strict=True)
        yield [text for write, block in pairs for text in map(write, block[i].tolist())]


def _option_field(option: Any, label: str) -> str:
    return label if isinstance(option, int | float | np.number | np.bool_) else quoted(label)


def _number(value: Any) -> float:
    if isinstance(value, np.ndarray) and value.ndim:  # NumPy 1 would take one element for a number.
        return math.nan
    try:
        return float(value.replace(",", ".") if isinstance(value, str) else value)
    except (TypeError, ValueError):
        return math.nan


def option_in(choice: Choice, cell: Any) -> int | None:
    """Return the index of the option that a cell names, also after pandas or a spreadsheet."""
    labels: Sequence[str] = choice.labels
    if isinstance(cell, str) and cell not in labels:
        cell = unescaped(cell)
    if (index := choice.index(cell)) is not None:
        return index
    if isinstance(cell, str) and cell in labels:
        return labels.index(cell)
    text, number = "" if is_missing(cell) else str(cell).strip().lower(), _number(cell)
    alike = [
        i
        for i, label in enumerate(labels)
        if (label.strip().lower() == text if text else label.lower() in _MISSING)
        or math.isclose(_number(label), number, rel_tol=1e-9)
    ]
    return alike[0] if len(alike) == 1 else None
