"""Discrete gray-box problems of several kinds, each generated from a fixed seed."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

import motk

Array = NDArray[Any]


class _Problem(motk.GrayBoxProblem):
    def __init__(
        self,
        space: Any,
        terms: Any,
        term: Callable[[Array, Array], Array],
        combine: Callable[[Array], Any] = lambda sums: sums,
        m: int = 2,
        c: int = 0,
    ) -> None:
        n_sums = term(np.zeros(1, int), space.lower[terms[0]].astype(int)[None]).shape[1]
        super().__init__(space, m, terms=terms, n_sums=n_sums, n_constraints=c)
        self._term, self._combine = term, combine

    def term_batch(self, k: Any, values: Any) -> Array:
        return self._term(k, values.astype(int))

    def combine_batch(self, sums: Any) -> Any:
        return self._combine(sums)


def _grid(side: int) -> Array:
    cells = np.arange(side * side).reshape(side, side)
    pairs = [(cells[:, :-1], cells[:, 1:]), (cells[:-1], cells[1:])]
    return np.concatenate([np.column_stack([a.ravel(), b.ravel()]) for a, b in pairs])


def nk_landscape(n: int, k: int, m: int, power: float = 1) -> motk.Problem:
    """Each bit adds random numbers that depend on k others. A high power bends the front in."""
    rng = np.random.default_rng(20)
    others = np.argsort(rng.random((n, n - 1)))[:, :k]
    terms = (np.arange(n)[:, None] + np.insert(1 + others, 0, 0, axis=1)) % n
    table, powers = rng.random((n, 2 ** (k + 1), m)), 2 ** np.arange(k + 1)
    return _Problem(
        motk.Binary(n), terms, lambda i, V: table[i, V @ powers], lambda S: -((S / n) ** power), m
    )


def labelling(side: int = 20, n_labels: int = 6) -> motk.Problem:
    """The cost of each pixel's label against the length of the borders between labels."""
    edges, costs = _grid(side), np.random.default_rng(21).random((side * side, n_labels))

    def term(k: Array, V: Array) -> Array:
        return np.column_stack([costs[edges[k], V].sum(1), V[:, 0] != V[:, 1]])

    return _Problem(motk.Integer([0] * side**2, n_labels - 1), edges, term)


def smoothing(n: int = 200) -> motk.Problem:
    """The distance from a noisy signal of 256 levels against the total variation."""
    noise = np.random.default_rng(22).normal(0, 20, n)
    signal, edges = 128 + 60 * np.sin(np.arange(n) / 9) + noise, np.arange(n - 1)[:, None] + [0, 1]

    def term(k: Array, V: Array) -> Array:
        return np.column_stack([((V - signal[edges[k]]) ** 2).sum(1), abs(V[:, 0] - V[:, 1])])

    return _Problem(motk.Integer([0] * n, 255), edges, term)


def scheduling(n: int = 100, k: int = 5) -> motk.Problem:
    """Makespan, the greatest of k sums, against cost."""
    times, costs = np.random.default_rng(23).integers(1, 50, (2, n, k))

    def term(i: Array, V: Array) -> Array:
        return np.column_stack([(np.arange(k) == V) * times[i], costs[i, V[:, 0]]])

    def combine(S: Array) -> Array:
        return np.column_stack([S[:, :k].max(1), S[:, k]])

    return _Problem(motk.Integer([0] * n, k - 1), np.arange(n)[:, None], term, combine)


def independent_set(side: int = 14) -> motk.Problem:
    """Two profits of cells of a grid, of which no two may be neighbours."""
    edges, profits = _grid(side), np.random.default_rng(24).random((side * side, 2))

    def term(k: Array, V: Array) -> Array:
        return np.column_stack([-(profits[edges[k]] * V[:, :, None]).sum(1), V.prod(1)])

    return _Problem(motk.Binary(side**2), edges, term, lambda S: (S[:, :2], S[:, 2:]), c=1)


def coverage(n: int = 150, size: int = 20) -> motk.Problem:
    """The cost of sensors against the demand that is unmet, in terms too large to tabulate."""
    rng = np.random.default_rng(25)
    terms, costs = np.argsort(rng.random((n // 2, n)))[:, :size], rng.random(n)
    powers = rng.random((len(terms), size))

    def term(k: Array, V: Array) -> Array:
        return np.column_stack([(costs[terms[k]] * V).sum(1), np.exp(-(powers[k] * V).sum(1))])

    return _Problem(motk.Binary(n), terms, term)


PROBLEMS = {
    "NK, l = 200, k = 3": nk_landscape(200, 3, 2),
    "NK with a concave front": nk_landscape(100, 2, 2, power=20),
    "NK, l = 60, m = 3": nk_landscape(60, 2, 3),
    "independent set": independent_set(),
    "coverage": coverage(),
    "labelling": labelling(),
    "scheduling": scheduling(),
    "smoothing": smoothing(),
}
