"""Turns the command line's words into a problem: a built-in name, instance files, or code."""

import argparse
import difflib
import os
from collections.abc import Sequence
from typing import Any

from motk import problems
from motk.adapters import as_problem
from motk.cli._scripts import Scripts, names_script
from motk.problems.base import Problem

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


def load(options: argparse.Namespace, scripts: Scripts) -> Problem:
    """Return the problem that the options describe."""
    name, files, kinds = options.problem, options.files, built_in()
    key = name.lower().replace("-", "").replace("_", "")
    if names_script(name):
        _refuse(options, "files", "variables", "front")
        return as_problem(scripts.take(name, "problem"))
    if key in kinds and key not in FILES:
        _refuse(options, "files", "front")
        size = () if options.variables is None else (options.variables,)
        return as_problem(kinds[key](*size))
    if key not in kinds and not os.path.exists(name):
        close = difflib.get_close_matches(key, kinds, n=1)
        hint = f"did you mean {close[0]}?" if close else "see 'motk list'"
        raise ValueError(f"{name!r} is neither a built-in problem nor a file; {hint}")
    _refuse(options, "variables")
    if key in kinds:
        return _instance(key, files, options.front)
    if files:
        return _instance("maxcut", [name, *files], options.front)
    try:
        return _instance("knapsack", [name], options.front)
    except ValueError as error:
        hint = "one file is read as a knapsack; MAXCUT takes a file for each objective"
        raise ValueError(f"{error} ({hint})") from None


def _refuse(options: argparse.Namespace, *unused: str) -> None:
    for option in unused:
        if (value := getattr(options, option)) not in (None, []):
            given = f"the further argument {value[0]!r}" if option == "files" else f"--{option}"
            raise ValueError(f"{given} does not apply to {options.problem}")


def _instance(key: str, files: Sequence[str], front: str | None) -> Problem:
    if key == "maxcut" and len(files) > 1:
        return problems.MaxCut.from_files(*files, front=front)
    if key == "knapsack" and len(files) == 1:
        return problems.Knapsack.from_file(files[0], front=front)
    expected = "a file for each objective" if key == "maxcut" else "one file"
    raise ValueError(f"{key} takes {expected}: motk solve {key} {FILES[key]}")
