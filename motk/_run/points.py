"""Reads solutions from a table in a file."""

import os
from decimal import Decimal
from typing import Any

import numpy as np

from motk.core.cells import option_in
from motk.core.mixed import Choice
from motk.core.rows import require_within
from motk.core.spaces import Space
from motk.core.table import Table, read_table
from motk.core.types import Floats

_COARSEST = 1e-3  # of a bound, by which rounding may have moved a value past it


def read_points(path: str | os.PathLike[str], space: Space) -> Floats:
    """Return the rows of values in a file."""

    def is_point(row: Floats) -> bool:
        try:
            require_within(row[None], space, "")
        except ValueError:
            return False
        return True

    table = read_table(path, space.columns, lambda row, _: len(row) == len(space) and is_point(row))
    if not len(table):
        raise ValueError(f"{path} holds no solutions")
    return points_in(table, space, table.locate(space.columns))


def points_in(table: Table, space: Space, columns: list[int]) -> Floats:
    """Return the rows of values in these columns. What was rounded past a bound is the bound."""
    X = np.empty((len(table), len(space)))
    for place, leaf in space.leaves():
        if isinstance(leaf, Choice):
            X[:, place.start] = _options(table, columns[place.start], leaf)
        else:
            X[:, place] = table.numbers(columns[place])
    nearest = np.clip(X, space.lower, space.upper)
    for row, v in np.argwhere(nearest != X):
        last_digit = 10.0 ** int(Decimal(repr(X[row, v].item())).normalize().as_tuple().exponent)
        if abs(X[row, v] - nearest[row, v]) <= min(0.51 * last_digit, _COARSEST * abs(X[row, v])):
            X[row, v] = nearest[row, v]
    return X


def _options(table: Table, column: int, choice: Choice) -> list[Any]:
    texts = table.texts(column)
    indices = {text: option_in(choice, text) for text in set(texts)}
    for row, text in enumerate(texts):
        if indices[text] is None:
            raise table.error(row, column, f"one of {', '.join(choice.labels)}")
    return [indices[text] for text in texts]
