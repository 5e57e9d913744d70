"""Tables as people save them: by a program, by pandas, by hand, or by a spreadsheet anywhere."""

import csv
import io
import math
import os
import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from motk.core.cells import unescaped
from motk.core.text import COMMENT, NUMBER, read_text
from motk.core.types import Floats
from motk.core.warn import warn

_Row = tuple[int, list[str]]  # the cells, after the number of their line
_Check = Callable[[Floats, Floats], bool]  # of a row, beside the others

_SNIFFED = 200  # rows
_COMMA_NUMBER = re.compile(r"[+-]?[0-9]*,[0-9]+(?:[eE][+-]?[0-9]+)?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
# A comma is both a mark and a separator. The look ahead spares trying each of them as either.
_SEVERAL = re.compile(
    r"(?=[\s;,.0-9eE+-]*+(?<![\s;])\Z)[+-]?[0-9.,]+(?:[eE][+-]?[0-9]+)?[\s;,].+", re.S
)
_REMARK = re.compile(rf"({NUMBER.pattern})\s*(?:{COMMENT.pattern})")
_MISSING = re.compile(r"|[+-]?(?:nan|inf|infinity)|na|n/a|none|null|<na>|#[a-z/0]+[!?]?", re.I)
_NUMBERED = re.compile(r"([xfg])[0-9]+")
_BOOKKEEPING = re.compile(r"|unnamed: [0-9]+|index|feasible|status|seconds|error|info")
_FLAGS = {"true": 1.0, "false": 0.0}


class Table:
    """Rows of text under an optional header. Errors name the file, the line and the column.

    Attributes
    ----------
    header : list of str or None
    titles : list of (int, list of str)
        The rows before it or before the data, each after the number of its line.
    is_cut_short : bool
        Whether the last row lacks its line ending.
    """

    def __init__(
        self, name: str, titles: list[_Row], header: list[str] | None, rows: list[_Row], cut: bool
    ) -> None:
        self.name, self.titles, self.header, self._rows = name, titles, header, rows
        self.is_cut_short = cut and bool(rows)
        self.width = len(header) if header else max((len(row) for _, row in rows[:1]), default=0)
        self._keys = [_key(label) for label in header or ()]

    def __len__(self) -> int:
        return len(self._rows)

    def line_of(self, row: int) -> int:
        """Return the number of a row's line."""
        return self._rows[row][0]

    def drop_last(self) -> None:
        """Leave out the last row."""
        self._rows.pop()

    def error(self, row: int, column: int, expected: str, hint: str = "") -> ValueError:
        """Return the error for a cell."""
        label = repr(self.header[column]) if self.header else f"column {column + 1}"
        cell = self.texts(column)[row]
        return ValueError(
            f"{self.name}, line {self.line_of(row)}: expected {expected} for {label}, got "
            f"{repr(cell[:40]) if cell else 'an empty cell'}{hint}"
        )

    def find(self, name: str) -> int | None:
        """Return the column with this name, whatever its case."""
        exact = [j for j, label in enumerate(self.header or ()) if label == name]
        found = exact or [j for j, key in enumerate(self._keys) if key == _key(name)]
        if len(found) > 1:
            raise ValueError(f"{self.name} has {len(found)} columns called {name!r}")
        return found[0] if found else None

    def locate(self, names: Sequence[str]) -> list[int]:
        """Return the column of each name: by name, by its place among named ones, or by count."""
        self._require_shape()
        if self.header is None:
            if (n := len(filled := self.candidates())) != len(names) != self.width:
                raise ValueError(
                    f"{self.name} has no header, so it needs {len(names)} columns of numbers, "
                    f"but it has {n}"
                )
            return filled if n == len(names) else list(range(self.width))
        names = self._renumbered(names)
        found = [self.find(name) for name in names]
        if all(j is not None for j in found):
            return [j for j in found if j is not None]
        free = [j for j in self.candidates() if j not in found]
        shifts = {j - i for i, j in enumerate(found) if j is not None}
        if len(shifts) == 1:
            shift = shifts.pop()
            if all(j is not None or i + shift in free for i, j in enumerate(found)):
                return list(range(shift, shift + len(names)))
        if found.count(None) == len(free) and (len(free) == 1 or len(free) == len(names)):
            return [free.pop(0) if j is None else j for j in found]
        shown = ", ".join(map(repr, self.header[:20])) + ", ..." * (self.width > 20)
        raise ValueError(
            f"{self.name} lacks the column {names[found.index(None)]!r}, and it is not clear "
            f"which of its others that is. It has {shown}"
        )

    def candidates(self) -> list[int]:
        """Return the columns of numbers that motk's own names do not give another meaning."""
        self._require_shape()
        columns = []
        for j in range(self.width):
            key = self._keys[j] if self.header else "?"
            if not _NUMBERED.fullmatch(key) and not _BOOKKEEPING.fullmatch(key):
                cells = self.texts(j)[:_SNIFFED]
                if 2 * sum(map(_is_number, cells)) > len(cells) or (
                    not self.header and any(map(_is_number, cells[:1]))
                ):
                    columns.append(j)
        return [j for j in columns if any(self.texts(j)) or not len(self)]

    def texts(self, column: int) -> list[str]:
        """Return a column's cells."""
        return [cells[column] if column < len(cells) else "" for _, cells in self._rows]

    def numbers(self, columns: Sequence[int], missing: bool = False) -> Floats:
        """Return these columns. With `missing`, an empty cell or NaN is allowed."""
        texts = [self.texts(j) for j in columns]
        commas = self._has_decimal_commas()
        block = np.empty((len(self), len(columns)))
        for k, (j, cells) in enumerate(zip(columns, texts, strict=True)):
            for i, cell in enumerate(cells):
                plain = NUMBER.fullmatch(cell) and not (commas and _GROUPED.fullmatch(cell))
                block[i, k] = float(cell) if plain else self._number(i, j, cell, commas, missing)
            for i in np.isinf(block[:, k]).nonzero()[0][: 0 if missing else 1]:
                raise self.error(int(i), j, "a finite number")
        return block

    def _number(self, row: int, column: int, cell: str, commas: bool, missing: bool) -> float:
        if _GROUPED.fullmatch(cell) and commas != ("," in cell):
            raise self.error(
                row, column, "a number", ", whose mark may be for decimals or for thousands"
            )
        if _COMMA_NUMBER.fullmatch(cell):
            return float(cell.replace(",", "."))
        if missing and _MISSING.fullmatch(cell):
            return math.nan
        if cell.lower() in _FLAGS:
            return _FLAGS[cell.lower()]
        grouped = re.fullmatch(r"[+-]?[0-9]+(?:[.,' \xa0\u202f][0-9]+){2,}", cell)
        raise self.error(row, column, "a number", ". Save it without thousands" * bool(grouped))

    def _has_decimal_commas(self) -> bool:
        """Whether more cells can only have a decimal comma than can only have a point."""
        cells = [cell for _, row in self._rows[:_SNIFFED] for cell in row]
        sure = [cell for cell in cells if _is_number(cell) and not _GROUPED.fullmatch(cell)]
        return sum("," in cell for cell in sure) > sum("." in cell for cell in sure)

    def _renumbered(self, names: Sequence[str]) -> list[str]:
        """Count from 1 where the header does, and refuse one that has more than are wanted."""
        renamed = list(names)
        for letter in "xfg":
            own = [i for i, name in enumerate(names) if re.fullmatch(f"{letter}[0-9]+", name)]
            if not own or names[own[-1]] != f"{letter}{len(own) - 1}":
                continue
            beyond = [f"{letter}{len(own) + k}" in self._keys for k in (0, 1)]
            if beyond[1] or (beyond[0] and f"{letter}0" in self._keys):
                raise ValueError(
                    f"{self.name} has the column '{letter}{len(own)}', but the problem's last is "
                    f"'{letter}{len(own) - 1}'"
                )
            for k, i in enumerate(own if beyond[0] else ()):
                renamed[i] = f"{letter}{k + 1}"
        return renamed

    def _require_shape(self) -> None:
        for line, cells in self._rows:
            n = len(cells)
            while n > self.width and not cells[n - 1]:
                n -= 1
            if n > self.width and (self.header or _is_number(cells[n - 1])):
                raise ValueError(
                    f"{self.name}, line {line}: expected {self.width} values, as in the first "
                    f"row, got {n}"
                )


def read_table(
    path: str | os.PathLike[str],
    names: Sequence[str] = (),
    is_plausible: _Check = lambda *_: False,
) -> Table:
    """Read a table whose header, if it has one, may have some of these `names`.

    pandas writes ``0,1,...`` for columns without names. `is_plausible` says if that could be data.
    """
    name, text = os.fspath(path), read_text(path)
    keys = {_key(each) for each in names}
    told = re.match(r'"?sep=(.)"?\r?\n', text)
    text = "\n" + text[told.end() :] if told else text
    try:
        delimiter = told[1] if told else _delimiter(text, keys)
        rows = list(_rows(text, delimiter))
    except csv.Error as error:
        raise ValueError(f"{name} cannot be read as a table: {error}") from None
    at = _header_at(rows, keys)
    if at is not None:
        titles, header, body = rows[:at], [unescaped(c) for c in rows[at][1]], rows[at + 1 :]
        while not header[-1] and not any(any(row[len(header) - 1 :]) for _, row in body):
            header.pop()
        header[0] = re.sub(r"^#\s*", "", header[0]) if _key(header[0]) not in keys else header[0]
        body = [row for row in body if row[1] != rows[at][1] and not _is_remark(row[1], header)]
    else:
        body = [row for row in rows if not _is_remark(row[1], None)]
        n_titles = _n_titles(body)
        titles, header, body = body[:n_titles], None, body[n_titles:]
        if len(body) > 1 and delimiter != " " and _is_numbering(name, body, is_plausible):
            header = [cell and f"#{cell}" for cell in body.pop(0)[1]]
    return Table(name, titles, header, body, not text.endswith(("\n", "\r")))


def _key(label: str) -> str:
    return unescaped(label).lstrip("#").strip().lower()


def _is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or _COMMA_NUMBER.fullmatch(cell))


def _is_remark(cells: list[str], header: list[str] | None) -> bool:
    """Whether a row is a comment, and not data that begins with such text."""
    fills = header is not None and len(cells) == len(header) > 1 and any(map(_is_number, cells))
    after_mark = COMMENT.sub("", cells[0], count=1).strip()
    dimacs = header is None and cells[0].partition(" ")[0] == "c"
    return (dimacs or bool(COMMENT.match(cells[0]))) and not (fills and not _is_number(after_mark))


def _rows(text: str, delimiter: str) -> Iterator[_Row]:
    """Yield the rows that are not empty. A comment's quotes do not reach into the next line."""
    between, number = True, 0

    def lines() -> Iterator[str]:
        nonlocal between, number
        for line in io.StringIO(text, newline=""):
            number += 1
            if between and delimiter == " ":
                line = " ".join(re.sub(r"^\s*#\s*", "#", line).split())
            if between and COMMENT.match(line.lstrip()) and line.count('"') % 2:
                line = line.replace('"', "")
            between = False
            yield line

    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    for cells in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True):
        between, cells = True, [cell.strip() for cell in cells]
        if len(cells) > 1 and cells[-1].count("\n") > 2 and text.count('"') % 2:
            raise csv.Error(f"a quotation mark in line {number - cells[-1].count(chr(10))} is open")
        if any(cells):
            yield number, _without_remark(cells, delimiter)


def _without_remark(cells: list[str], delimiter: str) -> list[str]:
    for j, cell in enumerate(cells):
        if "#" in cell or "//" in cell:
            if found := _REMARK.match(cell):
                return [*cells[:j], found[1]]
            if j and delimiter == " " and cell[0] in "#/" and COMMENT.match(cell):
                return cells[:j]
    return cells


def _n_named(cells: list[str], keys: set[str]) -> int:
    found = {_key(cell) for cell in cells}
    return sum(key in keys or bool(_NUMBERED.fullmatch(key)) for key in found)


def _delimiter(text: str, keys: set[str]) -> str:
    """Return the first that finds most names in a header, or else that leaves no numbers joined."""
    start = "".join(io.StringIO(text, newline="").readlines(1 << 20)[:_SNIFFED])
    scores = {}
    for delimiter in "\t;,| ":
        try:
            rows = [cells for _, cells in _rows(start, delimiter)]
        except csv.Error:
            rows = []
        data = [cells for cells in rows if not _is_remark(cells, None)]
        n_split = sum(len(cells) > 1 and any(map(_is_number, cells)) for cells in data)
        joined = sum(bool(_SEVERAL.fullmatch(c)) and not _is_number(c) for r in data for c in r[:1])
        named = max((_n_named(cells, keys) for cells in rows[:20] if len(cells) > 1), default=0)
        works = n_split > 4 * joined
        scores[delimiter] = (works and delimiter != " ", named, works)
    best = max(scores, key=scores.__getitem__)
    return best if any(scores[best]) else "\t"


def _header_at(rows: list[_Row], keys: set[str]) -> int | None:
    """Return the first row with most of the names, or else the last of words before the numbers."""
    start = [cells for _, cells in rows[:_SNIFFED]]
    first = next((i for i, cells in enumerate(start) if _is_data(cells)), len(start))
    widths = {len(_trimmed(cells)) for cells in start[first:] if _is_data(cells)}
    counts = [
        _n_named(cells, keys) * (not COMMENT.match(cells[0]) or _n_named(cells, keys) in widths)
        for cells in start[: first + 1]
    ]
    if any(counts):
        return counts.index(max(counts))
    for i in reversed(range(first)):
        if not _is_remark(start[i], None):
            return i if len(_trimmed(start[i])) >= min(widths, default=1) else None
    return None


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max(j for j, cell in enumerate(cells) if cell) + 1]


def _is_data(cells: list[str]) -> bool:
    n = sum(map(_is_number, cells))
    return not _is_remark(cells, None) and (n > 1 or (n > 0 and 2 * n >= sum(map(bool, cells))))


def _n_titles(rows: list[_Row]) -> int:
    """Count the rows before the data: words, or a single cell above wider rows."""
    for i, (_, cells) in enumerate(rows):
        alone = len(_trimmed(cells)) == 1 and any(len(_trimmed(c)) > 1 for _, c in rows[i:][:3])
        if _is_data(cells) and not alone:
            return i
    return 0


def _is_numbering(name: str, rows: list[_Row], is_plausible: _Check) -> bool:
    """Return whether the first row is the header that pandas gives columns without names."""
    cells = rows[0][1]
    indexed = not cells[0]
    if cells[indexed:] != [str(j) for j in range(len(cells) - indexed)]:
        return False
    others = [row for _, row in rows[1:] if len(row) == len(cells) and all(map(_is_number, row))]
    numbers = np.reshape(
        [float(c.replace(",", ".")) for row in others for c in row], (-1, len(cells))
    )
    is_header = not any(re.fullmatch(r"-?[0-9]+", cell) for row in others for cell in row)
    if not (indexed or is_header) and (numbers % 1).any():  # pandas writes floats with a point.
        return False
    if indexed or not is_plausible(np.arange(len(cells), dtype=float), numbers):
        return True
    warn(
        f"{name} begins with {','.join(cells[:4])}, which may be a point or the header of pandas. "
        f"It is read as {'a header' if is_header else 'a point'}. To be sure, name the columns"
    )
    return is_header
