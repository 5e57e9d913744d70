"""The files that ``motk solve`` writes."""

import argparse
import contextlib
import ctypes
import errno
import io
import os
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any, TextIO

from motk.core.warn import warn
from motk.plot._figures import require_format
from motk.problems.base import Problem
from motk.result import Result

_RESULTS = ("output", "plot", "save")
_MANY_NUMBERS = 2_000_000  # which take seconds to write


def check(options: argparse.Namespace) -> None:
    """Refuse before the run what would fail after it, or destroy one of its inputs."""
    words = [options.problem, *options.files, options.front or "", options.algorithm]
    inputs = [*words, *(word.rpartition(":")[0] for word in words)]
    taken = {os.path.realpath(path): "an input" for path in inputs if os.path.isfile(path)}
    for option in "checkpoint", "log", *_RESULTS:
        if option == _RESULTS[0] and options.known is not None:  # which may well be the log
            taken.setdefault(os.path.realpath(options.known), "--known")
        path = getattr(options, option)
        if path is None or (option, path) == ("output", "-"):
            continue
        owner = taken.setdefault(os.path.realpath(path), f"--{option}")
        if owner != f"--{option}":
            raise ValueError(f"--{option} and {owner} are the same file, {path}")
        _require_writable(path, replaced=option in ("checkpoint", "save"))
    if options.plot is not None:
        require_format(options.plot)


def require_room(options: argparse.Namespace, n_starts: int) -> None:
    """Refuse to replace the starting points by a run that cannot evaluate them all."""
    for option in _RESULTS:
        if _is_x0(options, getattr(options, option)) and n_starts > (
            options.max_evaluations or 1e99
        ):
            raise ValueError(
                f"--{option} would replace the {n_starts:,} solutions of --x0 by the result of "
                f"only {options.max_evaluations:g} evaluations. Choose another file"
            )


def write(result: Result, problem: Problem, options: argparse.Namespace, n_starts: int) -> None:
    """Write what was asked for, the files first: a reader may close standard output early.

    One that fails does not keep the others from being written.
    """

    def plot(path: str) -> None:
        known = problem.pareto_front() if options.target_igd is not None or options.front else None
        result.plot(path, reference=known)

    def csv(path: str) -> None:
        with open(path, "w", encoding="utf-8", newline="") as file:
            _write_csv(result, file)

    errors = []
    writers: dict[str, Callable[[str], object]] = {"save": result.save, "output": csv, "plot": plot}
    for option, writer in writers.items():
        if (path := getattr(options, option)) is None or (option, path) == ("output", "-"):
            continue
        if result.n_evaluations < n_starts and _is_x0(options, path):
            path = ".partial".join(os.path.splitext(path))
            warn(f"not all of --x0 was evaluated, so it is kept, and the result goes to {path}")
        try:
            writer(path)
        except Exception as error:
            errors.append(error)
    if options.output == "-":
        _write_csv(result, sys.stdout)
        sys.stdout.flush()
    if errors:
        raise errors[0]


@contextlib.contextmanager
def csv_alone(options: argparse.Namespace) -> Iterator[None]:
    """Keep what a script, its workers and their programs print out of a CSV on standard output."""
    if options.output != "-":
        yield
        return
    _flush()
    kept = os.dup(1)
    try:
        os.dup2(2, 1)
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        _flush()
        os.dup2(kept, 1)
        os.close(kept)


def _flush() -> None:
    sys.stdout.flush()
    with contextlib.suppress(OSError, TypeError, AttributeError):
        ctypes.CDLL(None).fflush(None)  # what compiled code has printed


class _Reporting(io.StringIO):
    """Passes lines on, and says how far it is about once a second."""

    def __init__(self, file: TextIO, n_rows: int) -> None:
        super().__init__()
        self._file, self._n_rows, self._done, self._said_at = file, n_rows, 0, 0.0

    def write(self, line: str, /) -> int:
        if time.monotonic() > self._said_at + 1:
            print(f"motk: writing row {self._done:,} of {self._n_rows:,}", file=sys.stderr)
            self._said_at = time.monotonic()
        self._done += 1
        return self._file.write(line)


def _write_csv(result: Result, file: TextIO) -> None:
    result.to_csv(_Reporting(file, len(result.X)) if result.X.size > _MANY_NUMBERS else file)


def _is_x0(options: argparse.Namespace, path: Any) -> bool:
    if options.x0 is None or path is None or not os.path.exists(path):
        return False
    return os.path.samefile(options.x0, path)


def _require_writable(path: str, replaced: bool) -> None:
    """A file that is `replaced` is first written under another name in its folder."""
    folder = os.path.dirname(os.path.realpath(path))
    places = [path, *[folder] * replaced] if os.path.exists(path) else [folder]
    if os.path.isdir(path or "."):
        code = errno.EISDIR
    elif not os.path.isdir(folder):
        code = errno.ENOENT
    elif not all(os.access(place, os.W_OK) for place in places):
        code = errno.EACCES
    else:
        return
    raise OSError(f"cannot write {path!r}: {os.strerror(code)}")
