"""Tables of the terms, for all values of the variables or for a few around a solution."""

from dataclasses import dataclass

import numpy as np

from motk.core.sets import Sets
from motk.core.spaces import Space
from motk.core.types import Floats, Indices
from motk.generation import Terms

SMALL_TABLE = 32  # evaluations: the most that a table costs which serves only for a while
_MOST_VALUES = 5  # of a variable in such a table
_MOST_NUMBERS = 1 << 24  # in a dearer table


def _lengths(terms: Sets, counts: Floats | Indices) -> Floats:
    """Return the rows that each term needs if the variables have this many values."""
    offsets, variables = terms.flat()
    with np.errstate(over="ignore"):
        return np.multiply.reduceat(counts[variables].astype(float), offsets[:-1])


def _cost(terms: Sets, counts: Floats | Indices) -> float:
    """Return the evaluations that it takes to tabulate the terms for this many values."""
    with np.errstate(over="ignore"):
        cost = (_lengths(terms, counts) * np.diff(terms.flat()[0])).sum()
    return float(cost / terms.total_size)


def whole_cost(space: Space, terms: Sets, n_sums: int) -> float:
    """Return the evaluations that the whole table takes, or infinity if it is too large."""
    counts = space.upper - space.lower + 1
    cost = _cost(terms, counts)
    size = max(_lengths(terms, counts).sum(), counts.sum()) * n_sums
    small = cost <= SMALL_TABLE and counts.max() <= SMALL_TABLE
    return cost if small or size <= _MOST_NUMBERS else np.inf


@dataclass(frozen=True)
class Subspace:
    """A few values for each variable. Those of variable v start at ``values[firsts[v]]``."""

    counts: Indices
    firsts: Indices
    values: Floats

    @classmethod
    def whole(cls, space: Space) -> "Subspace":
        """Return the whole space, with each variable's values in rising order."""
        counts = (space.upper - space.lower + 1).astype(np.intp)
        firsts = counts.cumsum() - counts
        steps = np.arange(counts.sum()) - firsts.repeat(counts)
        return cls(counts, firsts, space.lower.repeat(counts) + steps)

    @classmethod
    def around(
        cls, space: Space, terms: Sets, x: Floats, donor: Floats, rng: np.random.Generator
    ) -> "Subspace":
        """Return one that is cheap to tabulate, in which each variable's first value is x's.

        The others are the donor's, and steps of like size to both sides. If two values for each
        variable are too many, some keep only one.
        """
        lower, upper, n = space.lower, space.upper, len(x)
        step = np.ceil((upper - lower) ** rng.random() * rng.uniform(0.01, 0.5, n))
        step *= rng.choice([-1, 1], n)
        tried = np.column_stack([x, x + step, x - step, donor, x + 2 * step, x - 2 * step])
        tried = tried.clip(lower[:, None], upper[:, None])
        fresh = ~np.tril(tried[:, :, None] == tried[:, None], -1).any(axis=2)
        for most in range(_MOST_VALUES, 1, -1):
            counts = np.minimum(fresh.sum(axis=1), most)
            if _cost(terms, counts) <= SMALL_TABLE:
                break
        while _cost(terms, counts) > SMALL_TABLE:
            free = (counts > 1).nonzero()[0]
            counts[rng.choice(free, 1 + len(free) // 4, replace=False)] = 1
        kept = fresh & (fresh.cumsum(axis=1) <= counts[:, None])
        return cls(counts, counts.cumsum() - counts, tried[kept])

    def solutions(self, places: Indices) -> Floats:
        """Return the variables, given the place of each among its values."""
        return self.values.take(self.firsts + places)

    def request(self, terms: Sets, source: Terms) -> list[tuple[Indices, Floats]]:
        """Ask for the table. Return, for each size of term, its rows and their future contents."""
        offsets, variables = terms.flat()
        sizes, lengths = np.diff(offsets), _lengths(terms, self.counts).astype(np.intp)
        owners, starts = np.arange(len(sizes)).repeat(lengths), lengths.cumsum() - lengths
        parts = []
        for size in np.unique(sizes).tolist():
            rows = (sizes[owners] == size).nonzero()[0]
            ks, values = owners[rows], np.empty((len(rows), size))
            rest = rows - starts[ks]
            for slot in range(size):
                variable = variables[offsets[ks] + slot]
                rest, place = np.divmod(rest, self.counts[variable])
                values[:, slot] = self.values[self.firsts[variable] + place]
            parts.append((rows, source.request(ks, values)))
        return parts


def assembled(parts: list[tuple[Indices, Floats]]) -> Floats:
    """Return the table from answered requests. If terms failed, one more sum counts those."""
    table = np.empty((sum(len(rows) for rows, _ in parts), parts[0][1].shape[1]))
    for rows, answers in parts:
        table[rows] = answers
    failed = ~np.isfinite(table).all(axis=1)
    table[failed] = 0
    return np.column_stack([table, failed]) if failed.any() else table
