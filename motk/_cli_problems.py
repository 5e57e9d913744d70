"""Turning the command line's words into a problem: a built-in name, instance files, or code."""

from __future__ import annotations

import difflib
import inspect
import os
import sys
import types
from collections.abc import Sequence
from typing import Any

from motk import problems
from motk.adapters import as_problem
from motk.problems.base import Problem

DEFAULT_VARIABLES = 30


def built_in() -> dict[str, Any]:
    """Return the built-in problem classes by their lower-case names."""
    exported = {name.lower(): getattr(problems, name) for name in problems.__all__}
    return {
        name: kind
        for name, kind in exported.items()
        if isinstance(kind, type) and issubclass(kind, Problem) and not _is_abstract(kind)
    }


def load(name: str, files: Sequence[str], n_variables: int | None) -> Problem:
    """Return the problem that `name` and `files` describe."""
    kinds = built_in()
    key = name.lower().replace("-", "").replace("_", "")
    if key in kinds and key not in ("maxcut", "knapsack"):
        if files:
            raise ValueError(
                f"{name} takes no files, got {files[0]!r}; set its size with --variables"
            )
        return as_problem(kinds[key](DEFAULT_VARIABLES if n_variables is None else n_variables))
    script, _, attribute = (name, "", "") if name.endswith(".py") else name.rpartition(":")
    if not (key in kinds or script.endswith(".py") or os.path.exists(name)):
        close = difflib.get_close_matches(key, kinds, n=1)
        hint = f"did you mean {close[0]}?" if close else "see 'motk list'"
        raise ValueError(f"{name!r} is neither a built-in problem nor a file; {hint}")
    if n_variables is not None:
        raise ValueError(f"--variables does not apply to {name}, whose file sets its size")
    if script.endswith(".py"):
        if files:
            raise ValueError(f"{name} takes no further files, got {files[0]!r}")
        return _from_script(script, attribute or "problem")
    if key not in kinds:
        key, files = "maxcut" if files else "knapsack", [name, *files]
    if key == "maxcut":
        if len(files) < 2:
            raise ValueError("maxcut takes a file for each objective: motk solve maxcut FILE FILE")
        return as_problem(kinds[key].from_files(*files))
    if len(files) != 1:
        raise ValueError("knapsack takes one file: motk solve knapsack FILE")
    try:
        return as_problem(kinds[key].from_file(files[0]))
    except ValueError as error:
        if name != files[0]:
            raise
        raise ValueError(
            f"{error} (one file is read as a knapsack; MAXCUT takes a file for each objective)"
        ) from None


def _is_abstract(kind: type) -> bool:
    return kind.__name__ in ("Problem", "FunctionProblem", "GrayBoxProblem")


def _from_script(path: str, attribute: str) -> Problem:
    """Run a file and take a problem from it, or a class or function that makes one."""
    module = types.ModuleType("motk_script")
    module.__file__ = os.path.abspath(path)
    with open(path, "rb") as file:
        code = compile(file.read(), path, "exec", dont_inherit=True)
    sys.path.insert(0, os.path.dirname(module.__file__))  # As when Python runs the file.
    # Dataclasses look their module up while it runs. Afterwards it must not be found, so that
    # workers receive its functions by value.
    sys.modules[module.__name__] = module
    try:
        exec(code, vars(module))
    finally:
        del sys.modules[module.__name__]
    if not hasattr(module, attribute):
        raise ValueError(f"{path} defines no {attribute!r}; name the problem as {path}:NAME")
    found = getattr(module, attribute)
    return as_problem(found() if _is_factory(found) else found)


def _is_factory(obj: Any) -> bool:
    if not (inspect.isclass(obj) or inspect.isfunction(obj)):
        return False
    try:
        inspect.signature(obj).bind()
    except (TypeError, ValueError):
        return False
    return True
