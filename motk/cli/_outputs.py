"""The files that ``motk solve`` writes."""

import argparse
import errno
import os
import sys

from motk.plot._figures import require_format
from motk.problems.base import Problem
from motk.result import Result


def check(options: argparse.Namespace) -> None:
    """Refuse before the run what would fail after it, or destroy one of its inputs."""
    words = [options.problem, *options.files, options.front or "", options.algorithm]
    inputs = [*words, *(word.rpartition(":")[0] for word in words)]
    taken = {os.path.realpath(path): "an input" for path in inputs if os.path.isfile(path)}
    for option in "checkpoint", "log", "output", "plot", "save":
        path = getattr(options, option)
        if path is None or (option, path) == ("output", "-"):
            continue
        owner = taken.setdefault(os.path.realpath(path), f"--{option}")
        if owner != f"--{option}":
            raise ValueError(f"--{option} and {owner} are the same file, {path}")
        _require_writable(path)
    if options.plot is not None:
        require_format(options.plot)


def write(result: Result, problem: Problem, options: argparse.Namespace) -> None:
    """Write what was asked for, the files first: a reader may close standard output early."""
    if options.save is not None:
        result.save(options.save)
    if options.output != "-":
        result.to_csv(options.output)
    if options.plot is not None:
        known = problem.pareto_front() if options.target_igd is not None or options.front else None
        result.plot(options.plot, reference=known)
    if options.output == "-":
        result.to_csv(sys.stdout)
        sys.stdout.flush()


def _require_writable(path: str) -> None:
    folder = os.path.dirname(os.path.realpath(path))
    if os.path.isdir(path or "."):
        code = errno.EISDIR
    elif not os.path.isdir(folder):
        code = errno.ENOENT
    elif not os.access(path if os.path.exists(path) else folder, os.W_OK):
        code = errno.EACCES
    else:
        return
    raise OSError(f"cannot write {path!r}: {os.strerror(code)}")
