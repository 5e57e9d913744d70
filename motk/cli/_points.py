"""Reads the solutions that ``--x0`` names."""

import re

from motk.problems._text import NumberFile, open_numbers
from motk.result import Result

_VARIABLE = re.compile(r"x[0-9]+")


def read_points(path: str) -> Result | list[list[float]]:
    """Return a saved result, or the rows of a table: its columns ``x0, x1, ...`` if it has any."""
    with open(path, "rb") as raw:
        if raw.read(2) == b"PK":
            return Result.load(path)
    with open_numbers(path) as file:
        return _table(file)


def _table(file: NumberFile) -> list[list[float]]:
    points: list[list[float]] = []
    columns: list[int] = []
    width = 0
    for words in file.rows():
        cells = [word.strip('"').lower() for word in words]
        if not width:
            width, columns = len(cells), _variable_columns(file, cells)
            if columns:
                continue
            columns = list(range(width))
        if len(cells) != width:
            raise file.error(f"expected {width} values, as in the first row, got {len(cells)}")
        points.append([file.number(cells[j], f"x{v}") for v, j in enumerate(columns)])
    if not points:
        raise file.error("the file holds no solutions")
    return points


def _variable_columns(file: NumberFile, header: list[str]) -> list[int]:
    """Return where each variable stands, or nothing if this row names none."""
    found = sorted((int(name[1:]), j) for j, name in enumerate(header) if _VARIABLE.fullmatch(name))
    if [v for v, _ in found] != list(range(len(found))):
        raise file.error(f"the header must name each of x0 to x{len(found) - 1} once")
    return [j for _, j in found]
