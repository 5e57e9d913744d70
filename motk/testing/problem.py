"""Finds the faults of a problem that would spoil a run."""

from typing import Any

import numpy as np

from motk.adapters import as_problem
from motk.core.checks import whole_number
from motk.core.overrides import overrides
from motk.core.spaces import Space
from motk.core.types import Floats
from motk.core.warn import warn
from motk.problems.base import Caller, Problem
from motk.problems.graybox import GrayBoxProblem
from motk.testing.compare import first_difference, shown
from motk.testing.terms import check_against_terms, check_terms, has_terms

_MOST_PRECHECKS = 10_000


def check_problem(problem: Problem | Any, *, n_samples: int = 4, seed: int = 0) -> None:
    """Try a problem on random solutions, and raise ValueError at the first fault, naming it.

    It finds outputs of the wrong shape, results that change between calls, and batches that
    disagree with single evaluations. In a gray-box problem it also finds a term that reads a
    variable it did not declare, and partial and full evaluations that disagree. An exception of
    the problem's own is passed on. Only solutions that pass the `precheck` are evaluated.

    Parameters
    ----------
    problem : Problem
    n_samples : int
        How many solutions to try. Each is evaluated three times, and a gray-box problem's terms
        about eight times.
    seed : int
        Chooses the solutions, from the space's `init` box.

    Examples
    --------
    >>> import motk
    >>> class Chain(motk.GrayBoxProblem):
    ...     def term(self, k, values):
    ...         return values[0] ** 2, (values[1] - values[0]) ** 2
    >>> motk.check_problem(Chain(motk.Real([0, 0], [1, 1]), 2, terms=[[0, 1], [1]], n_sums=2))
    Traceback (most recent call last):
    ValueError: Chain: term 1 reads a variable that it did not declare: it needs 2 values, ...
    """
    problem = as_problem(problem)
    caller = Caller(problem)
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    X = _repaired(caller, _samples(problem.space, whole_number("n_samples", n_samples, 2), rng))
    if caller.prechecks and not len(X := _passing(caller, X, rng)):
        return
    gray = problem if isinstance(problem, GrayBoxProblem) and has_terms(problem) else None
    values = caller.typed(X).astype(float)
    if gray is not None:
        check_terms(gray, values, rng)
    outputs = _checked_outputs(caller, X)
    if gray is not None:
        check_against_terms(gray, values, outputs)
    _check_front(problem)


def _samples(space: Space, n: int, rng: np.random.Generator) -> Floats:
    """Return encoded rows of which each differs from the last in every variable that can differ."""
    inner = space.encoded
    X, (low, high), orders = inner.sample(n, rng), inner.init, inner.kinds == "permutation"
    for i in range(1, n):
        X[i] = np.where((X[i] != X[i - 1]) | orders, X[i], np.where(X[i] == low, high, low))
    return space.snapped(X)


def _repaired(caller: Caller, X: Floats) -> Floats:
    space, aims = caller.problem.space.encoded, [None, *range(caller.problem.n_objectives)]
    for i, row in enumerate(X.astype(np.int64 if caller.problem.space.discrete else float)):
        X[i] = caller.repaired(row, aims[i % len(aims)])
    return np.clip(np.where(space.integer, np.rint(X), X), space.lower, space.upper)


def _passing(caller: Caller, X: Floats, rng: np.random.Generator) -> Floats:
    """Return up to as many rows that pass the precheck, since no other may be evaluated."""
    name, found = type(caller.problem).__name__, X[:0]
    for _ in range(_MOST_PRECHECKS // len(X) + 1):
        first, again = caller.violations(X)[:, None], caller.violations(X[::-1])[::-1, None]
        if (i := first_difference(first, again)) is not None:
            raise ValueError(
                f"{name}: precheck is not repeatable: x = {shown(caller.solutions(X)[i])} gave a "
                f"violation of {first[i, 0]} and then {again[i, 0]}"
            )
        if len(found := np.concatenate([found, X[first[:, 0] == 0]])) >= len(X):
            break
        X = _repaired(caller, _samples(caller.problem.space, len(X), rng))
    if not len(found):
        warn(f"{name}: no random solution passed the precheck, so the objective is not checked")
    return found[: len(X)]


def _checked_outputs(caller: Caller, X: Floats) -> Floats:
    """Return the outputs of `evaluate`, once they have proved repeatable."""
    problem = caller.problem
    name, rows = type(problem).__name__, caller.solutions(X)
    # The first call is the one that a run makes, so that a wrong shape is worded as there.
    batch = caller.together(X) if caller.vectorized else None
    outputs = caller.one_by_one(X)
    violating = caller.criteria.excess(outputs[:, problem.n_objectives :]) > 0
    if not np.isfinite(outputs).all(axis=1).any() and not violating.any():
        raise ValueError(f"{name}: all {len(X)} evaluations failed, with NaN, infinity or None")
    again = caller.one_by_one(X[::-1])[::-1]
    if (i := first_difference(outputs, again)) is not None:
        raise ValueError(
            f"{name}: evaluation is not repeatable: x = {shown(rows[i])} gave "
            f"{shown(outputs[i])} and then {shown(again[i])}"
        )
    if batch is None and overrides(problem, Problem, "evaluate_batch"):
        batch = caller.together(X)
    if batch is not None and (i := first_difference(outputs, batch)) is not None:
        raise ValueError(
            f"{name}: evaluate_batch and single evaluations disagree: x = {shown(rows[i])} gives "
            f"{shown(outputs[i])} alone, but {shown(batch[i])} as row {i} of a batch"
        )
    return outputs


def _check_front(problem: Problem) -> None:
    front, m = problem.pareto_front(), problem.n_objectives
    if front is not None:
        F = np.asarray(front, dtype=float)
        if F.ndim != 2 or F.shape[1] != m or not len(F) or not np.isfinite(F).all():
            raise ValueError(
                f"{type(problem).__name__}.pareto_front must return None or rows of {m} finite "
                f"numbers, got shape {F.shape}"
            )
