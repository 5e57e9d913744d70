"""Checks the arguments of a run."""

import math
import os
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np

from motk.core.checks import real_number, whole_number
from motk.core.mixed import Choice
from motk.core.rows import require_within, rows_of
from motk.core.spaces import Space
from motk.core.types import Floats
from motk.core.warn import warn
from motk.engine.search import NO_LIMIT, context_of
from motk.problems.base import Problem


def checked_seed(seed: int | None) -> int:
    """Return the seed, or a fresh one from the operating system."""
    if seed is None:
        return int(np.random.SeedSequence().generate_state(1)[0])
    return whole_number("seed", seed, 0)


def cost_limit(max_evaluations: float | None, unit: int) -> int:
    """Return the budget in the evaluator's units."""
    if max_evaluations is None:
        return NO_LIMIT
    budget = real_number("max_evaluations", max_evaluations, 1)
    return NO_LIMIT if budget > NO_LIMIT else min(NO_LIMIT, math.floor(Fraction(budget) * unit))


def require_limit(
    max_evaluations: float | None, max_seconds: float | None, patience: float | None
) -> None:
    """Refuse a run that might never end."""
    if max_evaluations is None and max_seconds is None and patience is None:
        raise ValueError("a run needs a limit: give max_evaluations, max_seconds or patience")
    patience_of(patience)
    cost_limit(max_evaluations, 1)
    if max_seconds is not None:
        real_number("max_seconds", max_seconds, strict=True)


def patience_of(patience: float | None) -> float | None:
    """Return the evaluations to wait for a gain."""
    return None if patience is None else real_number("patience", patience, 1, NO_LIMIT)


def flag(name: str, value: object) -> bool:
    """Return `value` if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {value!r}")
    return bool(value)


def keeps_partial(problem: Problem, partial: bool, **whole: object) -> bool:
    """Return `partial`, unless one of the keywords that need whole evaluations is set."""
    given = [name for name, value in whole.items() if value is not None and value is not False]
    if given and context_of(problem, partial).terms is not None:
        warn(
            f"{given[0]} works on whole evaluations, so the gray-box problem is treated as a "
            "black box. Pass partial=False to say that this is meant"
        )
    return partial and not given


def require_distinct(checkpoint: Any, log: Any, known: Any) -> None:
    """Refuse a checkpoint that would be written over the log, or over the known solutions."""
    for name, path in ("log", log), ("known", known):
        both = all(isinstance(each, str | os.PathLike) for each in (checkpoint, path))
        if both and os.path.realpath(checkpoint) == os.path.realpath(path):
            raise ValueError(f"checkpoint and {name} are the same file, {os.fspath(path)}")


def is_parallel(workers: object) -> bool:
    """Return whether `workers` asks for anything but evaluation in this thread."""
    return isinstance(workers, bool) or not (isinstance(workers, Real) and workers == 1)


def starting_points(x0: Any, space: Space) -> Floats | None:
    """Return `x0` as rows of the encoded space. It is one point, many, a table or a Result."""
    if x0 is None:
        return None
    if _is_evaluated(x0, space):
        raise ValueError(
            "x0 takes solutions alone, and this looks like (X, F). To give their values as well, "
            "so that they are not evaluated again, pass it as known="
        )
    X = rows_of(x0, space, "x0")
    require_within(X, space, "x0")
    return space.snapped(space.encode(X)) if len(X) else None


def _is_evaluated(x0: Any, space: Space) -> bool:
    """Whether it is a tuple of solutions, their objectives and perhaps their constraints."""
    if not isinstance(x0, tuple | list) or len(x0) not in (2, 3) or isinstance(space, Choice):
        return False
    try:
        first, second = np.shape(x0[0]), np.shape(x0[1])
    except ValueError:
        return False
    one = isinstance(x0, tuple) and first == (len(space),) != second and len(second) == 1
    return one or len(second) == 2
