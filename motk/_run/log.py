"""The CSV file with a line for each evaluation."""

import csv
import math
import os
from typing import IO

import numpy as np

from motk.core import cells
from motk.core.warn import warn
from motk.engine.evaluation.record import Evaluation
from motk.problems.base import Caller

EXTRAS = ("status", "seconds", "error", "info")
_LONGEST_ERROR = 1000  # characters
_BLOCK = 1 << 16

Piece = tuple[int, str]  # lines, after the size that the file has before them


def columns_of(caller: Caller) -> list[str]:
    """Return the header of a problem's log."""
    criteria = caller.criteria
    outputs = criteria.objective_names + criteria.constraint_names
    return cells.distinct(caller.problem.space.columns, outputs, EXTRAS)


class Log:
    """Only ever appends. Lines that cannot be written wait, and a checkpoint keeps them."""

    def __init__(self, path: str | os.PathLike[str], caller: Caller) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"log must be a path, got {path!r}")
        self.path, self._caller, self._columns = os.path.abspath(path), caller, columns_of(caller)
        self._size = 0  # of the file, once it has all lines
        self._pending = bytearray()
        self._warned = False

    @property
    def unwritten(self) -> Piece:
        """The lines that the file may lack."""
        return self._size - len(self._pending), self._pending.decode()

    def open(self, pieces: list[Piece]) -> None:
        """Begin the file or check it, and complete it with what a killed run had yet to write."""
        header = _as_bytes(",".join(map(cells.quoted, self._columns)) + "\n")
        with open(self.path, "a+b") as file:
            file.seek(0)
            start = file.read(len(header))
            if header.startswith(start):
                file.write(header[len(start) :])
            else:
                self._require_header(file)
            for offset, text in pieces:
                _complete(file, offset, text.encode())
            self._end_last_line(file)
            self._size = file.seek(0, os.SEEK_END) + len(self._pending)

    def add(self, ended: list[Evaluation]) -> Piece:
        """Take lines for `flush`, and return them."""
        X = self._caller.typed(np.array([each.x for each in ended]))
        variables = cells.variable_fields(self._caller.problem.space, X)
        lines = _as_bytes("".join(map(_line, variables, ended)))
        self._pending += lines
        self._size += len(lines)
        return self._size - len(lines), lines.decode()

    def flush(self) -> None:
        """Write the lines that wait."""
        try:
            if self._pending:
                with open(self.path, "ab", buffering=0) as file:
                    while self._pending:
                        del self._pending[: file.write(self._pending)]
        except OSError as error:
            if not self._warned:
                self._warned = True
                warn(f"the log lags behind, as it could not be written: {error}")

    def _require_header(self, file: IO[bytes]) -> None:
        file.seek(0)
        lines = (line.decode("utf-8-sig", "replace") for line in iter(file.readline, b""))
        try:
            found = [cells.unescaped(name) for name in next(csv.reader(lines), [])]
        except csv.Error:
            found = []
        if found != self._columns:
            shown = ", ".join(self._columns[:12]) + ", ..." * (len(self._columns) > 12)
            raise ValueError(
                f"the log cannot be added to {self.path}, whose first line is not the columns "
                f"{shown} between commas. Choose another name. To use the solutions in that "
                "file, pass it as known="
            )

    def _end_last_line(self, file: IO[bytes]) -> None:
        """Remove a line that was cut short, and end one that an editor has left open."""
        size = start = file.seek(0, os.SEEK_END)
        last = b""
        while start and b"\n" not in last:
            start = file.seek(max(0, start - _BLOCK))
            last = file.read(size - start)
        last = last.rpartition(b"\n")[2]
        if not last or self._pending:
            return
        try:
            n_fields = len(next(csv.reader([last.decode(errors="replace")], strict=True)))
        except csv.Error:
            n_fields = 0
        if n_fields < len(self._columns) - 2 and b"\r" not in last:
            file.truncate(size - len(last))
        else:
            file.write(b"\n")


def _complete(file: IO[bytes], offset: int, lines: bytes) -> None:
    if offset <= file.seek(0, os.SEEK_END) < offset + len(lines):
        file.seek(offset)
        if lines.startswith(written := file.read()):
            file.write(lines[len(written) :])


def _as_bytes(text: str) -> bytes:
    return text.replace("\0", "\\x00").encode(errors="backslashreplace")


def _line(variables: list[str], evaluation: Evaluation) -> str:
    outputs = [repr(value) if math.isfinite(value) else "" for value in evaluation.outputs.tolist()]
    seconds = "" if math.isnan(evaluation.seconds) else f"{evaluation.seconds:.6g}"
    error = evaluation.error and cells.quoted(" ".join(evaluation.error.split())[:_LONGEST_ERROR])
    info = cells.field(evaluation.info) if evaluation.info else ""
    return ",".join([*variables, *outputs, evaluation.status, seconds, error, info]) + "\n"
