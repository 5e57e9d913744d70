"""A local model of `combine`, which is too slow to call for every move."""

import numpy as np

from motk.core.types import Floats, Indices
from motk.generation import Terms
from motk.variation.annealing.chain import Chain

_EXACT = 1e-9  # relative errors below this are rounding


class Response:
    """The objectives and constraints near a chain's sums, as a parabola in each sum.

    Attributes
    ----------
    outputs : ndarray
        At the sums of the last `update`.
    slopes, bends : ndarray
        The first and second differences, with a row for each output.
    linear : bool
        Whether the last `update` found no bend and no change in the slopes.
    """

    outputs: Floats
    slopes: Floats
    bends: Floats

    def __init__(self, source: Terms, table: Floats, starts: Indices, n_outputs: int) -> None:
        self._source, self.n_sums, self._n_outputs = source, source.n_sums, n_outputs
        lows, highs = np.minimum.reduceat(table, starts), np.maximum.reduceat(table, starts)
        self._low, self._high = lows.sum(axis=0), highs.sum(axis=0)
        self._least_steps = (highs - lows).max(axis=0)
        self.forget()

    def forget(self) -> None:
        """Drop the model, so that what follows owes nothing to what came before."""
        self._sums: Floats | None = None
        self._steps: Floats | None = None
        self.linear = False

    def combine(self, sums: Floats) -> Floats:
        """Return the outputs for each row of sums, which are NaN where `combine` has none.

        No solution need have these sums, so the problem is not to blame if they are outside the
        domain of its functions.
        """
        try:
            with np.errstate(all="ignore"):
                outputs = self._source.combine(sums.clip(self._low, self._high)[:, : self.n_sums])
        except (ArithmeticError, LookupError, ValueError):
            if len(sums) == 1:
                return np.full((1, self._n_outputs), np.nan)
            return np.concatenate([self.combine(half) for half in np.array_split(sums, 2)])
        return outputs

    def update(self, chain: Chain, moved: bool = True) -> None:
        """Fit the model at the chain's sums. If it `moved` there, look as far as it came."""
        sums, before = chain.sums, self._sums
        self._sums = sums
        if before is not None and not self.bends.any():
            shift = sums - before
            outputs = self.combine(sums[None])[0]
            error = abs(outputs - self.outputs - self.slopes @ shift)
            self.linear = bool((error <= _EXACT * (abs(self.slopes) @ abs(shift))).all())
            if self.linear and moved:
                self.outputs = outputs
                return
        if self._steps is None or not moved:
            typical = chain.typical_changes(np.eye(len(sums)))
            self._steps = 2 * np.where(typical > 0, typical, self._least_steps)
        came = abs(sums - before) if before is not None and moved else 0.0
        self._difference(sums, np.maximum(self._steps, came))

    def _difference(self, sums: Floats, steps: Floats) -> None:
        n = len(sums)
        up, down = np.minimum(steps, self._high - sums), np.minimum(steps, sums - self._low)
        found = self.combine(sums + np.concatenate([np.zeros((1, n)), np.diag(up), -np.diag(down)]))
        self.outputs = found[0]
        with np.errstate(all="ignore"):
            right = (found[1 : n + 1] - found[0]).T / np.where(up > 1e-3 * steps, up, np.nan)
            left = (found[0] - found[n + 1 :]).T / np.where(down > 1e-3 * steps, down, np.nan)
            right = np.where(np.isfinite(right), right, left)
            left = np.where(np.isfinite(left), left, right)
            self.slopes = np.where(np.isfinite(left), (left + right) / 2, 0)
            bent = abs(right - left) > 1e-6 * abs(self.slopes)
            self.bends = np.where(bent, 2 * (right - left) / (up + down), 0)
        self.linear = self.linear and not bent.any()
