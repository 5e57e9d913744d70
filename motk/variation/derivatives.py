"""Derivatives of a gray-box problem, by forward differences term by term.

A term is computed once more for each variable that it reads, so that a whole Jacobian costs
(sum of squared term sizes) / (sum of term sizes) evaluations: 2 for pairs, at any size.

The methods are generators, which pause whenever they wait for the terms that they requested.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from motk.core.sets import Sets
from motk.core.types import Floats, Indices
from motk.generation import Terms

_BLOCK = 1 << 15  # values in one request, so that its arrays stay in the cache


class Point(NamedTuple):
    """A solution whose terms are known."""

    x: Floats
    terms: list[Floats]  # for each block
    sums: Floats
    outputs: Floats  # the minimised objectives, then the constraints


class Differences:
    """The terms of a problem, in blocks of one size."""

    def __init__(self, sets: Sets) -> None:
        offsets, variables = sets.flat()
        sizes = np.diff(offsets)
        self._blocks: list[tuple[Indices, Indices]] = []
        for size in np.unique(sizes):
            ks = np.flatnonzero(sizes == size)
            for block in np.array_split(ks, min(len(ks), 1 + len(ks) * size // _BLOCK)):
                self._blocks.append((block, variables[offsets[block, None] + np.arange(size)]))

    def point(self, terms: Terms, x: Floats) -> Generator[None, None, Point]:
        """Compute all terms at x, for one evaluation."""
        values, sums = [], np.zeros(terms.n_sums)
        for ks, variables in self._blocks:
            values.append(terms.request(ks, x.take(variables)))
            yield
            sums += _column_sums(values[-1])
        return Point(x, values, sums, terms.combine(sums[None])[0])

    def jacobian(self, terms: Terms, at: Point, moved: Floats) -> Generator[None, None, Floats]:
        """Return a row of slopes for each output. Each variable in turn takes its `moved` value.

        One that does not move costs nothing. It has slopes of 0, as has one that fails.
        """
        steps = moved - at.x
        rises, sizes = np.zeros((terms.n_sums, len(steps))), np.zeros(terms.n_sums)
        all_move = steps.all()
        for (ks, variables), base in zip(self._blocks, at.terms, strict=True):
            sizes += _column_sums(np.abs(base))
            values = at.x.take(variables)
            for place, column in enumerate(variables.T):
                rows = slice(None) if all_move else steps.take(column) != 0
                changed = ks[rows]
                if not len(changed):
                    continue
                values[:, place] = moved.take(column)
                rise = terms.request(changed, values[rows])
                values[:, place] = at.x.take(column)
                yield
                _add_rises(rises, column[rows], rise, base[rows])
        if not np.isfinite(rises.sum()):
            rises[:, ~np.isfinite(rises).all(axis=0)] = 0
        nudges = np.maximum(1e-7 * sizes, np.maximum(rises.max(axis=1), -rises.min(axis=1)))
        slopes: Floats = _slopes_of_combine(terms, at, nudges) @ rises
        slopes /= steps if all_move else np.where(steps, steps, 1)
        return slopes


def _column_sums(table: Floats) -> Floats:
    return np.array([column.sum() for column in table.T])


def _add_rises(rises: Floats, variables: Indices, after: Floats, before: Floats) -> None:
    for total, rise in zip(rises, (after - before).T, strict=True):
        np.add.at(total, variables, rise)


def _slopes_of_combine(terms: Terms, at: Point, nudges: Floats) -> Floats:
    """A nudged sum may be one that no solution has, so if that fails, the other way is tried."""
    slopes = np.zeros((len(at.outputs), len(nudges)))
    for j in np.flatnonzero(nudges):
        for sign in 1, -1:
            sums = at.sums.copy()
            sums[j] += sign * nudges[j]
            try:
                slope = (terms.combine(sums[None])[0] - at.outputs) / (sums[j] - at.sums[j])
            except (ArithmeticError, ValueError):
                continue
            if np.isfinite(slope).all():
                slopes[:, j] = slope
                break
    return slopes
