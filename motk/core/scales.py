"""Logarithms and steps: how the values of real variables become the numbers that are searched."""

from decimal import Decimal

import numpy as np

from motk.core.types import Flags, Floats

# A value on a log scale is rounded to this many digits, so that it outlasts log and exp.
_DIGITS = 12
_LARGEST = 1e150
_SLACK = 1e-9  # of a step, by which a bound may miss the grid


def _decimal_grid(origin: float, step: float) -> tuple[float, float, float]:
    """Return the two as whole numbers over a denominator, so that 3 steps of 0.1 make 0.3."""
    decimals = [Decimal(repr(float(value))) for value in (origin, step)]
    places = max(0, *(-int(each.as_tuple().exponent) for each in decimals))
    first, stride = (float(each.scaleb(places)) for each in decimals)
    exact = places <= 22 and max(abs(first), stride) < 1e12
    return (first, stride, 10.0**places) if exact else (origin, step, 1.0)


def _significant(values: Floats) -> Floats:
    places = _DIGITS - 1 - np.floor(np.log10(values))
    up, down = 10.0 ** np.clip(places, 0, 300), 10.0 ** np.maximum(-places, 0)
    rounded: Floats = np.rint(values * up / down) * down / up
    return rounded


class Scales:
    """A variable with `log` is searched as its logarithm, and any other with a step as their count.

    Steps, which are 0 where there are none, count from the lower bound, or from 0 if that is
    infinite. The methods take a row or many.
    """

    def __init__(self, lower: Floats, upper: Floats, log: Flags, step: Floats) -> None:
        self.log, self.step, self.counted = log, step, (step > 0) & ~log
        self._logged, self._stepped = log.nonzero()[0], step.nonzero()[0]
        origins = np.where(np.isfinite(lower), lower, 0)
        grids = [_decimal_grid(origins[v], step[v]) for v in self._stepped]
        self._first, self._stride, self._denominator = np.reshape(grids, (-1, 3)).T
        self._rounded = log[self._stepped]
        self._lower, self._upper = lower, np.where(log, np.minimum(upper, _LARGEST), upper)
        self._upper = self.inwards(self._lower, self._upper)[1]

    def _counts(self, X: Floats) -> Floats:
        return np.asarray((X[..., self._stepped] * self._denominator - self._first) / self._stride)

    def _values(self, counts: Floats) -> Floats:
        return np.asarray((self._first + counts * self._stride) / self._denominator)

    def inwards(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Return the least and greatest values within a box that the variables can take."""
        first, last = low.copy(), high.copy()
        first[self._stepped] = self._values(np.ceil(self._counts(low) - _SLACK))
        last[self._stepped] = self._values(np.floor(self._counts(high) + _SLACK))
        return np.maximum(first, low), np.minimum(last, high)

    def encode(self, X: Floats) -> Floats:
        """Return the numbers that are searched. The values must be within the bounds."""
        rows = np.array(X, dtype=float)
        rows[..., self._stepped] = np.rint(self._counts(X)) + 0.0
        rows[..., self._logged] = np.log(np.minimum(X, self._upper)[..., self._logged])
        return rows

    def decode(self, rows: Floats) -> Floats:
        """Return the values that these numbers stand for."""
        X = np.array(rows, dtype=float)
        if len(self._logged):
            X[..., self._logged] = _significant(np.exp(X[..., self._logged]))
        if len(self._stepped):
            counts = np.where(self._rounded, np.rint(self._counts(X)), X[..., self._stepped])
            X[..., self._stepped] = self._values(counts)
        np.minimum(np.maximum(X, self._lower), self._upper, out=X)
        return X
