"""Checks the arguments of a run."""

import math
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np

from motk.core.checks import real_number, whole_number
from motk.core.spaces import Space
from motk.core.types import Floats
from motk.engine.search import NO_LIMIT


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


def require_limit(max_evaluations: float | None, max_seconds: float | None) -> None:
    """Refuse a run that might never end."""
    if max_evaluations is None and max_seconds is None:
        raise ValueError("a run needs a limit: give max_evaluations or max_seconds")
    cost_limit(max_evaluations, 1)
    if max_seconds is not None:
        real_number("max_seconds", max_seconds, strict=True)


def is_parallel(workers: object) -> bool:
    """Return whether `workers` asks for anything but evaluation in this thread."""
    return isinstance(workers, bool) or not (isinstance(workers, Real) and workers == 1)


def starting_points(x0: Any, space: Space) -> Floats | None:
    """Return `x0` as rows within the space. It is one point, many, or a Result."""
    if x0 is None:
        return None
    try:
        X = np.array(getattr(x0, "X", x0), dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"x0 must be rows of {len(space)} numbers, or a Result: {error}") from None
    if X.ndim not in (1, 2) or X.shape[-1] != len(space):
        raise ValueError(
            f"x0 must have shape ({len(space)},) or (any, {len(space)}), got {X.shape}"
        )
    X = np.atleast_2d(X)
    outside = ~(np.isfinite(X) & (space.lower <= X) & (space.upper >= X))
    for row, v in np.argwhere(outside)[:1]:
        raise ValueError(
            f"x0 row {row} is out of bounds: variable {v} is {X[row, v]}, "
            f"outside [{space.lower[v]}, {space.upper[v]}]"
        )
    for row, v in np.argwhere(space.integer & (np.floor(X) != X))[:1]:
        raise ValueError(f"x0 row {row}: variable {v} must be a whole number, got {X[row, v]}")
    return X if len(X) else None
