"""Turns the command line's words into a problem: a built-in name, instance files, or code."""

import difflib
import os
from collections.abc import Sequence
from typing import Any

from motk import problems
from motk.adapters import as_problem
from motk.cli._scripts import Scripts, names_script
from motk.problems.base import Problem

DEFAULT_VARIABLES = 30
FILES = {"maxcut": "FILE FILE...", "knapsack": "FILE"}
_ABSTRACT = ("Problem", "FunctionProblem", "GrayBoxProblem")


def built_in() -> dict[str, Any]:
    """Return the built-in problem classes by their lower-case names."""
    exported = {name: getattr(problems, name) for name in problems.__all__}
    return {
        name.lower(): kind
        for name, kind in exported.items()
        if isinstance(kind, type) and issubclass(kind, Problem) and name not in _ABSTRACT
    }


def load(name: str, files: Sequence[str], n_variables: int | None, scripts: Scripts) -> Problem:
    """Return the problem that `name` and `files` describe."""
    kinds = built_in()
    key = name.lower().replace("-", "").replace("_", "")
    if key in kinds and key not in FILES:
        if files:
            raise ValueError(f"{name} takes no files, got {files[0]!r}; --variables sets its size")
        return as_problem(kinds[key](DEFAULT_VARIABLES if n_variables is None else n_variables))
    if not (key in kinds or names_script(name) or os.path.exists(name)):
        close = difflib.get_close_matches(key, kinds, n=1)
        hint = f"did you mean {close[0]}?" if close else "see 'motk list'"
        raise ValueError(f"{name!r} is neither a built-in problem nor a file; {hint}")
    if n_variables is not None:
        raise ValueError(f"--variables does not apply to {name}, whose file sets its size")
    if names_script(name):
        if files:
            raise ValueError(f"{name} takes no further files, got {files[0]!r}")
        return as_problem(scripts.take(name, "problem"))
    if key in kinds:
        return _instance(key, files)
    if files:
        return _instance("maxcut", [name, *files])
    try:
        return _instance("knapsack", [name])
    except ValueError as error:
        hint = "one file is read as a knapsack; MAXCUT takes a file for each objective"
        raise ValueError(f"{error} ({hint})") from None


def _instance(key: str, files: Sequence[str]) -> Problem:
    kind = built_in()[key]
    if key == "maxcut" and len(files) > 1:
        return as_problem(kind.from_files(*files))
    if key == "knapsack" and len(files) == 1:
        return as_problem(kind.from_file(files[0]))
    expected = "a file for each objective" if key == "maxcut" else "one file"
    raise ValueError(f"{key} takes {expected}: motk solve {key} {FILES[key]}")
