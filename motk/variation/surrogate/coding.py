"""Rows of variables as the points that the models see."""

import numpy as np

from motk.core.box import widths
from motk.core.spaces import Space
from motk.core.types import Floats

_FARTHEST = 1e3  # half widths from the centre, where a bound is infinite


class Coding:
    """Numbers are scaled so that the first box is [-1, 1]. Each option gets a column of its own."""

    def __init__(self, space: Space) -> None:
        self._space, free = space, space.lower < space.upper
        self._numbers = (free & ~space.unordered).nonzero()[0]
        self._categories = (free & space.unordered).nonzero()[0]
        self.centre = space.init[0] / 2 + space.init[1] / 2
        half = np.maximum(np.minimum(widths(space), 1e300) / 2, space.init[1] - self.centre)
        self._half = half[self._numbers]
        self.n_numbers, self.n_free = len(self._numbers), int(free.sum())
        with np.errstate(over="ignore"):
            self.lower, self.upper = map(self._scaled, (space.lower, space.upper))

    def _scaled(self, X: Floats) -> Floats:
        shifted = X[..., self._numbers] - self.centre[self._numbers]
        return np.asarray(np.clip(shifted / self._half, -_FARTHEST, _FARTHEST))

    def points(self, X: Floats) -> Floats:
        """Return the points for rows."""
        options = [X[:, [v]] == np.arange(self._space.upper[v] + 1) for v in self._categories]
        return np.hstack([self._scaled(X), *options])

    def rows(self, X: Floats, U: Floats) -> Floats:
        """Return the rows X, with their numbers taken from these points."""
        X, space = X.copy(), self._space
        X[:, self._numbers] = self.centre[self._numbers] + self._half * U[:, : self.n_numbers]
        X = np.clip(np.where(space.integer, np.rint(X), X), space.lower, space.upper)
        return space.declared.snapped(X) if space.declared.snaps else X

    def relabelled(self, X: Floats, rng: np.random.Generator) -> Floats:
        """Return the rows with about one category in each drawn anew."""
        X, v = X.copy(), self._categories
        drawn = np.floor(rng.random((len(X), len(v))) * (self._space.upper[v] + 1))
        X[:, v] = np.where(rng.random(drawn.shape) * (len(v) + 0.5) < 1, drawn, X[:, v])
        return X
