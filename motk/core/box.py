"""The bounds of a space, and the unit in which each variable's steps are measured."""

import numpy as np

from motk.core.batch import FARTHEST
from motk.core.spaces import Space
from motk.core.types import Floats


def widths(space: Space) -> Floats:
    """Return the sides of the box in which first solutions are drawn, positive and finite."""
    start, stop = space.init
    with np.errstate(over="ignore"):
        width, whole = stop - start, space.upper - space.lower
    # A start in a single point says nothing about the size of a useful step.
    known = np.isfinite(whole) & (whole > 0)
    fallback = np.where(known, whole, np.where(start == 0, 1, np.abs(start)))
    return np.minimum(np.where(width > 0, width, fallback), FARTHEST)


class Box:
    """Moves the continuous variables within their bounds."""

    def __init__(self, space: Space) -> None:
        self.space, self.width = space, widths(space)
        self.lower, self.upper = np.clip([space.lower, space.upper], -FARTHEST, FARTHEST)
        self.free = (self.lower < self.upper) & ~space.integer

    def nudged(self, x: Floats, share: float) -> Floats:
        """Return x with each free variable moved by this share of its width, upwards if it can."""
        step = np.maximum(share * self.width, 1e-10 * np.abs(x))
        step *= self.free
        moved = x + step
        over = np.flatnonzero(moved > self.upper)
        moved[over] = np.maximum(x[over] - step[over], self.lower[over])
        return moved

    def along(self, x: Floats, direction: Floats, length: float) -> Floats:
        """Return the point that is nearest to a step, which is given in widths."""
        moved = direction * self.width
        moved *= length
        moved += x
        return np.clip(moved, self.lower, self.upper, out=moved)
