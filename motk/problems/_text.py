"""Numbers in a text file, however it was saved, with errors that name the file and the line."""

from __future__ import annotations

import collections
import contextlib
import io
import math
import os
import re
from collections.abc import Iterator
from typing import TextIO

from motk.core.text import COMMENT, NUMBER, read_text

_MAX_LINE_LENGTH = 1 << 22
_MAX_COUNT = 10_000_000
_COMMENT = re.compile(rf"{COMMENT.pattern}|^\s*c(?:\s|$)")  # The last is DIMACS's.


class NumberFile:
    """Reads words a line at a time or one at a time, skipping blank lines and comments."""

    def __init__(self, name: str, text: TextIO) -> None:
        self.name = name
        self.line = 0
        self._lines = self._read_lines(text)
        self._ahead: collections.deque[tuple[int, str]] = collections.deque()

    def error(self, message: str) -> ValueError:
        """Return an error about the line that was read last."""
        return ValueError(f"{self.name}, line {max(self.line, 1)}: {message}")

    def rows(self) -> Iterator[list[str]]:
        """Yield the words of each line."""
        for self.line, words in self._lines:  # noqa: B020
            yield words

    def peek(self, n: int) -> list[tuple[int, str]]:
        """Return up to `n` of the next words, each after its line number, without taking them."""
        while len(self._ahead) < n and (entry := next(self._lines, None)):
            self._ahead.extend((entry[0], word) for word in entry[1])
        return [self._ahead[i] for i in range(min(n, len(self._ahead)))]

    def word(self, what: str) -> str:
        """Take the next word, on whichever line it is."""
        if not self.peek(1):
            raise self.error(f"the file ends before {what}")
        self.line, word = self._ahead.popleft()
        return word

    def number(self, word: str, what: str) -> float:
        """Convert a word to a finite number."""
        if NUMBER.fullmatch(word) and math.isfinite(value := float(word)):
            return value
        hint = "; separate numbers by spaces, and write decimals with a point"
        raise self.error(
            f"expected a number for {what}, got {word[:30]!r}"
            + (hint if "," in word or ";" in word else "")
        )

    def count(self, word: str, what: str, least: int = 1, most: int = _MAX_COUNT) -> int:
        """Convert a word to a whole number in a range."""
        value = self.number(word, what)
        if not (value.is_integer() and least <= value <= most):
            raise self.error(
                f"{what} must be a whole number from {least:,} to {most:,}, got {word[:30]}"
            )
        return int(value)

    def _read_lines(self, text: TextIO) -> Iterator[tuple[int, list[str]]]:
        for number, line in enumerate(iter(lambda: text.readline(_MAX_LINE_LENGTH), ""), 1):
            if len(line) == _MAX_LINE_LENGTH:
                self.line = number
                raise self.error("it is too long")
            if words := _split(_COMMENT.split(line, maxsplit=1)[0]):
                yield number, words


@contextlib.contextmanager
def open_numbers(path: str | os.PathLike[str]) -> Iterator[NumberFile]:
    """Open a text file in UTF-8, UTF-16, UTF-32 or any code page that extends ASCII."""
    with io.StringIO(read_text(path), newline=None) as text:
        yield NumberFile(os.fspath(path), text)


def _split(line: str) -> list[str]:
    """Split at white space, or at the semicolons or commas of a spreadsheet's export.

    A comma separates only on a line that nothing else separates. Elsewhere it stays in its word
    and is refused, since it may mark decimals or thousands.
    """
    for separator in ";,":
        if separator in line:
            cells = [cell.strip() for cell in line.split(separator)]
            if all(len(cell.split()) <= 1 for cell in cells):
                while cells and not cells[-1]:
                    cells.pop()
                return cells
    return line.split()
