"""Choosing solutions from a front. `motk.Result` offers these as methods.

Each function sees the front scaled so that every objective runs from 0 (its best value on the
front) to 1 (its worst), so no choice depends on units or on what is maximised.
"""

from __future__ import annotations

import operator
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from motk.core.geometry import extent

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

__all__: list[str] = []


def scaled(F: NDArray[np.float64], maximize: Sequence[bool]) -> NDArray[np.float64]:
    """Map each objective to [0, 1], 0 being best. A constant objective becomes 0.

    A row with a value that only marks a bad design, as 1e10 may, becomes infinite.
    """
    if len(F) == 0:
        raise ValueError("the front is empty, so there is nothing to choose from")
    halves = np.where(maximize, -0.5, 0.5) * F  # The range of halves cannot overflow.
    origin, ranges = extent(halves)
    ordinary = np.asarray(((halves - origin) / 2 <= ranges).all(axis=1))
    ordinary |= not ordinary.any()
    excess = halves - halves[ordinary].min(axis=0)
    ranges = excess[ordinary].max(axis=0)
    return np.where(ordinary[:, None], excess / np.where(ranges > 0, ranges, 1.0), np.inf)


def knee(unit: NDArray[np.float64]) -> int:
    """Return the row that bulges furthest towards the ideal point, or else the best balanced."""
    sums = unit.sum(axis=1)
    at_the_ends = sums[unit.argmin(axis=0)].min()
    if sums.min() < at_the_ends - 1e-9:
        return int(sums.argmin())
    return best(unit, np.ones(unit.shape[1]))


def best(unit: NDArray[np.float64], weights: ArrayLike) -> int:
    """Return the row whose largest weighted objective is least; the weighted sum breaks ties."""
    w = np.asarray(weights, dtype=np.float64)
    if w.shape != unit.shape[1:]:
        raise ValueError(
            f"expected {unit.shape[1]} weights, one for each objective, got shape {w.shape}"
        )
    if not (np.isfinite(w).all() and (w >= 0).all() and w.any()):
        raise ValueError(f"weights must be finite, at least 0 and not all 0, got {w.tolist()}")
    weighted = np.minimum(unit, 2) * (w / w.max()) + 2 * np.isinf(unit)
    return int(np.lexsort((weighted.sum(axis=1), weighted.max(axis=1)))[0])


def spread(unit: NDArray[np.float64], n: int) -> NDArray[np.intp]:
    """Return up to `n` rows that lie far apart, ordered by the first objective."""
    n = operator.index(n)
    if n < 1:
        raise ValueError(f"n must be at least 1, got {n}")
    ordinary = np.isfinite(unit[:, 0]).nonzero()[0]
    if n <= len(ordinary) < len(unit):
        return ordinary[spread(unit[ordinary], n)]
    if n >= len(ordinary):
        rows = np.isinf(unit[:, 0]).argsort(kind="stable")[:n]
    elif n == 1:
        rows = np.array([knee(unit)])
    else:
        rows = _farthest_first(unit, n)
        if unit.shape[1] == 2:
            rows = max(rows, _along_the_curve(unit, n), key=lambda r: _least_gap(unit[r]))
    return rows[np.argsort(unit[rows, 0], kind="stable")]


def _farthest_first(unit: NDArray[np.float64], n: int) -> NDArray[np.intp]:
    """Take the best row in each objective, then always the row furthest from those taken."""
    ends = list(dict.fromkeys(unit.argmin(axis=0).tolist()))
    distance = np.full(len(unit), np.inf)
    rows = np.empty(n, dtype=np.intp)
    for i in range(n):
        rows[i] = ends[i] if i < len(ends) else distance.argmax()
        np.minimum(distance, np.square(unit - unit[rows[i]]).sum(axis=1), out=distance)
        distance[rows[i]] = -1.0
    return rows


def _along_the_curve(unit: NDArray[np.float64], n: int) -> NDArray[np.intp]:
    """Take rows at equal steps along a two-objective front.

    Farthest-first halves gaps, so its spacing is even only when n - 1 is a power of two. This is
    even for any n, but may repeat a row where the front has holes.
    """
    order = np.argsort(unit[:, 0], kind="stable")
    steps = np.linalg.norm(np.diff(unit[order], axis=0), axis=1)
    length = np.concatenate([[0.0], np.cumsum(steps)])
    places = np.interp(np.linspace(0, length[-1], n), length, np.arange(len(unit)))
    rows: NDArray[np.intp] = order[np.rint(places).astype(np.intp)]
    return rows


def _least_gap(points: NDArray[np.float64]) -> float:
    ordered = points[np.argsort(points[:, 0], kind="stable")]
    return float(np.linalg.norm(np.diff(ordered, axis=0), axis=1).min())
