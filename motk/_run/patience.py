"""Tells when the front has ceased to improve noticeably."""

from functools import cache
from typing import Any

import numpy as np

from motk.core.types import Floats

_NOTICEABLE = 0.001  # of the front's extent, by which it has to advance on average
_NOTICEABLE_VIOLATION = 0.01  # of the violation
_LEAST_EXTENT = 1e-6  # of the way that the best value has come, for a front that shrinks to a point
_N_RAYS = 256
_CHECKS = 16  # in one span of patience


@cache
def _rays(n_objectives: int) -> Floats:
    normals = np.abs(np.random.default_rng(0).standard_normal((_N_RAYS, n_objectives)))
    return np.asarray(normals / np.linalg.norm(normals, axis=1, keepdims=True))


class Patience:
    """Compares the front with the last that was a noticeable gain.

    The measure is how far a front reaches along fixed rays, on average. More points between those
    that it has can raise that only by a bounded amount, with any number of objectives.
    """

    def __init__(self, n_objectives: int) -> None:
        self._front = np.empty((0, n_objectives))
        self._first = np.zeros(n_objectives)
        self._violation = np.inf
        self._gained_at = self._checked_at = 0
        self.span: int | None = None  # in the evaluator's units

    @property
    def mark(self) -> int | None:
        """The cost at which to call `observe` next."""
        if self.span is None:
            return None
        return min(self._checked_at + -(-self.span // _CHECKS), self._gained_at + self.span)

    @property
    def over(self) -> bool:
        """Whether the last look found no gain for a whole span."""
        return self.span is not None and self._checked_at >= self._gained_at + self.span

    def observe(self, spent: int, F: Floats, violation: float) -> None:
        """Look at the archive: its minimised objectives, and their violation."""
        self._checked_at = spent
        if violation < (1 - _NOTICEABLE_VIOLATION) * self._violation:
            self._first = F.min(axis=0)
        elif violation > 0 or self._advance(F) <= _NOTICEABLE:
            return
        self._gained_at, self._front, self._violation = spent, F, violation

    def _advance(self, F: Floats) -> float:
        both = np.concatenate([self._front, F]) / 4  # so that no difference overflows
        ideal = both.min(axis=0)
        both -= ideal
        # A few points far out in one objective must not hide the progress of the others.
        extent = np.minimum(both.max(axis=0), 3 * np.quantile(both, 0.75, axis=0, method="higher"))
        extent = np.maximum(extent, _LEAST_EXTENT * np.abs(self._first / 4 - ideal))
        extent = np.where(extent > 0, extent, np.maximum(both.max(axis=0), np.finfo(float).tiny))
        room = 1.1 - np.minimum(both, 1.1 * extent) / extent
        old, new = np.split(room, [len(self._front)])
        return float(np.maximum(self._reach(new) - self._reach(old), 0).mean())

    def _reach(self, room: Floats) -> Floats:
        """Return how far each ray runs from the reference point within what the front dominates."""
        reach = np.zeros(_N_RAYS)
        for block in np.split(room, range(512, len(room), 512)):
            lengths = np.full((len(block), _N_RAYS), np.inf)
            for column, rays in zip(block.T, _rays(room.shape[1]).T, strict=True):
                np.minimum(lengths, column[:, None] / rays, out=lengths)
            reach = np.maximum(reach, lengths.max(axis=0, initial=0))
        return reach

    def get_state(self) -> list[Any]:
        """Return what a checkpoint keeps."""
        return [self._front, self._first, self._violation, self._gained_at, self._checked_at]

    def set_state(self, state: list[Any]) -> None:
        """Restore what `get_state` returned."""
        self._front, self._first, self._violation, self._gained_at, self._checked_at = state
