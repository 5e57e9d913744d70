"""Gray-box problems with a term for each pair (a, b) of neighbours, and their true fronts."""

from functools import cached_property

import numpy as np
from scipy.optimize import minimize

import motk
from motk.core.types import Floats, Indices

Pair = tuple[Floats, Floats]


def score(F: Floats, front: Floats) -> float:
    """Return the hypervolume as a share of the front's, scaled to it, with the reference at 1.1."""
    low, span = front.min(axis=0), np.ptp(front, axis=0)
    ours, best = (motk.indicators.hypervolume((Y - low) / span, [1.1, 1.1]) for Y in (F, front))
    return ours / best


def chain_front(problem: motk.GrayBoxProblem, levels: int = 241) -> Floats:
    """The minima of 41 weighted sums on a grid over [-2, 4], by dynamic programming."""
    grid = np.linspace(-2, 4, levels)
    pairs = np.stack(np.meshgrid(grid, grid, indexing="ij"), axis=-1).reshape(-1, 2)
    weights = np.clip(np.linspace(0, 1, 41), 1e-4, 1 - 1e-4)
    sums = np.zeros((len(weights), levels, 2))  # of the best chain so far that ends at each level
    for k in range(len(problem.space) - 1):
        term = problem.term_batch(np.full(len(pairs), k), pairs)
        for own, weight in zip(sums, weights, strict=True):
            longer = own[:, None] + np.reshape(term, (levels, levels, 2))
            own[:] = longer[(longer @ [weight, 1 - weight]).argmin(axis=0), np.arange(levels)]
    return np.array(
        [own[(own @ [w, 1 - w]).argmin()] for own, w in zip(sums, weights, strict=True)]
    )


class Coupled(motk.GrayBoxProblem):
    """The two sums are the objectives."""

    def __init__(self, pairs: Indices, low: float, high: float) -> None:
        self.pairs = pairs
        super().__init__(motk.Real(np.full(pairs.max() + 1, low), high), 2, terms=pairs, n_sums=2)

    def sums(self, k: Indices, a: Floats, b: Floats) -> Pair:
        raise NotImplementedError

    def term_batch(self, k: Indices, values: Floats) -> Floats:
        return np.array(self.sums(k, values[:, 0], values[:, 1])).T

    def objectives(self, x: Floats) -> Floats:
        return np.array([s.sum() for s in self.sums(np.arange(len(self.pairs)), *x[self.pairs.T])])

    def weighted(self, x: Floats, weights: Floats) -> tuple[float, Floats]:
        """Return a weighted sum and its gradient, which complex steps give exactly."""
        k, (a, b) = np.arange(len(self.pairs)), x[self.pairs.T]
        rises = [
            weights @ self.sums(k, a + 1e-30j, b + 0j),
            weights @ self.sums(k, a + 0j, b + 1e-30j),
        ]
        slopes = np.bincount(self.pairs.T.ravel(), np.imag(rises).ravel(), len(x))
        return rises[0].real.sum(), 1e30 * slopes.astype(float)

    def descend(self, x: Floats, weights: Floats, steps: int) -> tuple[Floats, int]:
        """Return where L-BFGS-B gets to with exact gradients, and how many it took."""
        bounds = np.column_stack([self.space.lower, self.space.upper])
        options = {"maxiter": steps, "maxfun": 2 * steps, "ftol": 1e-11}
        found = minimize(
            self.weighted, x, (weights,), "L-BFGS-B", True, bounds=bounds, options=options
        )  # type: ignore[call-overload]
        return found.x, found.nfev

    def start(self) -> Floats:
        return np.full(len(self.space), 0.3)

    @cached_property
    def front(self) -> Floats:
        """The minima of 41 weighted sums, each from the last."""
        x, points = self.start(), []
        for weight in np.clip(np.linspace(0, 1, 41), 1e-4, 1 - 1e-4):
            x = self.descend(x, np.array([weight, 1 - weight]), 20_000)[0]
            points.append(self.objectives(x))
        return np.array(points)


def chain(n: int) -> Indices:
    return np.column_stack([np.arange(n - 1), np.arange(1, n)])


class Springs(Coupled):
    def __init__(self, n: int = 1000) -> None:
        super().__init__(chain(n), -5, 5)
        self.first, self.second = np.sin(np.arange(n) / 7), np.cos(np.arange(n) / 11) + 1

    def sums(self, k: Indices, a: Floats, b: Floats) -> Pair:
        stretch = 100 * (a - b) ** 2
        return stretch + (a - self.first[k]) ** 2, stretch + (a - self.second[k]) ** 2


class Picture(Coupled):
    """A noisy disc: the misfit against the total variation."""

    def __init__(self, side: int = 32) -> None:
        pixels = np.arange(side * side).reshape(side, side)
        pairs = np.concatenate(
            [np.column_stack([p[:, :-1].ravel(), p[:, 1:].ravel()]) for p in (pixels, pixels.T)]
        )
        super().__init__(pairs, -1, 2)
        radius = np.hypot(*(np.indices((side, side)) / side - 0.5)).ravel()
        noisy = np.where(radius < 0.3, 0.75, 0.25) + np.random.default_rng(0).normal(
            0, 0.1, side**2
        )
        self.p, self.q = noisy[pairs.T]

    def sums(self, k: Indices, a: Floats, b: Floats) -> Pair:
        return (a - self.p[k]) ** 2 + (b - self.q[k]) ** 2, np.sqrt((a - b) ** 2 + 0.0004) - 0.02


class Valleys(Coupled):
    def __init__(self, n: int = 300) -> None:
        super().__init__(chain(n), -2, 2)

    def sums(self, k: Indices, a: Floats, b: Floats) -> Pair:
        return 100 * (b - a**2) ** 2 + (1 - a) ** 2, (a - 0.3) ** 2 + (b - 0.3) ** 2
