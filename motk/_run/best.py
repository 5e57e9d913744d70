"""The best solutions of a search at any moment, in the user's own signs."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from motk.archive.base import Archive
from motk.core.criteria import BLIND
from motk.core.solutions import Solutions
from motk.core.types import Flags, Floats, Indices
from motk.engine.search import Search
from motk.problems.outcome import Info

_BYTES_AT_ONCE = 2**24  # an archive can be too large to copy twice


class BestSolutions(NamedTuple):
    """Mutually non-dominated solutions, sorted by their objectives."""

    X: NDArray[Any]
    F: Floats
    G: Floats
    feasible: Flags
    info: list[Info]


def signs_of(maximize: tuple[bool, ...]) -> Floats:
    """Return the factors between the user's objectives and the minimised ones."""
    return np.where(maximize, -1.0, 1.0)


def _best_rows(search: Search, extra: Solutions) -> tuple[Indices, Floats]:
    """Return the best of the archive's rows followed by `extra`, and their objectives."""
    archive, F = search.archive, search.archive.F
    if not len(extra) and not search.blind:
        return np.arange(len(F)), F
    level = archive.take([0]).violation[0] if len(archive) else np.inf
    violation = np.concatenate([np.full(len(F), level), extra.violation])
    F = np.concatenate([F, extra.F])
    violation[violation >= BLIND] = np.inf
    best = Archive()
    best.add(Solutions(np.arange(len(F))[:, None], F, violation))
    rows = best.X[:, 0].astype(np.intp)
    return rows, F[rows]


def best_objectives(search: Search) -> Floats:
    """Return the minimised objectives of `best_front`, in no order."""
    return _best_rows(search, search.unarchived())[1]


def best_front(search: Search, maximize: tuple[bool, ...]) -> BestSolutions:
    """Return the archive, together with what a half-evaluated batch has found."""
    context, archive, extra = search.context, search.archive, search.unarchived()
    rows, F = _best_rows(search, extra)
    F = F * signs_of(maximize)
    order = np.lexsort(F.T[::-1])
    rows, F = rows[order], F[order]
    X = np.empty((len(rows), context.n_variables), np.int64 if context.space.discrete else float)
    G = np.empty((len(rows), context.n_constraints))
    step = 1 + _BYTES_AT_ONCE // search.evaluator.row_bytes
    archived, others = (rows < len(archive)).nonzero()[0], (rows >= len(archive)).nonzero()[0]
    for places in np.split(archived, range(step, len(archived), step)):
        taken = archive.take(rows[places])
        X[places], G[places] = taken.X, taken.G
    taken = extra.take(rows[others] - len(archive))
    X[others], G[others] = taken.X, taken.G
    caller, info = search.evaluator.caller, search.evaluator.infos.of(X)
    X = X if caller.problem.space.plain else caller.typed(X)
    return BestSolutions(X, F, G, caller.criteria.feasible(G), info)
