"""Selection along directions in the space of objectives, where dominance no longer decides."""

import itertools
import math
from functools import cache

import numpy as np

from motk.core.geometry import extent
from motk.core.types import Floats, Indices

_PENALTY = 2  # of the distance from a direction, against the distance along it


def _lattice(m: int, steps: int) -> Floats:
    """Return the points of the simplex whose coordinates are multiples of 1 / steps."""
    choices = itertools.combinations_with_replacement(range(m), steps)
    return np.array([np.bincount(each, minlength=m) for each in choices]) / steps


@cache
def directions(m: int, most: int) -> Floats:
    """Return at most so many unit vectors, but the axes in any case (Das and Dennis 1998).

    If none lies inside, a second layer is added there (Deb and Jain 2014).
    """
    points = np.empty((0, m))
    for shrink in 1, 0.5:
        steps, room = 0, most - len(points)
        while steps < most and math.comb(steps + m, m - 1) <= room:
            steps += 1
        if steps or shrink == 1:
            points = np.concatenate(
                [points, shrink * _lattice(m, max(steps, 1)) + (1 - shrink) / m]
            )
        if steps >= m:
            break
    return np.asarray(points / np.linalg.norm(points, axis=1, keepdims=True))


def along_directions(F: Floats, n_earlier: int, size: int, widest: Floats) -> Indices:
    """Return `size` rows: the best near each direction, and then others at wide angles to those.

    The first `n_earlier` rows, which were chosen last time, set the scale. No objective's may
    shrink much further from the `widest` so far than the others' have, or what has been lost would
    not be missed; that array is updated. The measure is the penalty-based boundary intersection of
    Zhang and Li (2007).
    """
    F = F / 2 - F.min(axis=0) / 2
    np.maximum(widest, extent(F)[1] * F.any(axis=0), out=widest)
    shrunk = F[: n_earlier or None].max(axis=0) / np.where(widest > 0, widest, 1)
    scale = widest * np.clip(shrunk, 0.5 * shrunk.max(), 1)
    F = np.minimum(F / np.where(scale > 0, scale, 1), 1e100)
    lengths = np.linalg.norm(F, axis=1)
    units = F / np.maximum(lengths, 1e-300)[:, None]
    cosines = units @ directions(F.shape[1], size).T
    nearest, cosine = cosines.argmax(axis=1), cosines.max(axis=1)
    costs = lengths * (cosine + _PENALTY * np.sqrt(np.maximum(1 - cosine**2, 0)))
    order = np.lexsort((costs, nearest))
    chosen = order[np.r_[True, np.diff(nearest[order]) > 0]][:size]
    # Directions that miss the front leave their places to others.
    lag = np.log(np.maximum(lengths / max(np.median(lengths[chosen]), 1e-300), 1))
    near = (units @ units[chosen].T).max(axis=1) + 0.3 * lag
    near[chosen] = np.inf
    others = []
    for _ in range(min(size, len(F)) - len(chosen)):
        others.append(row := near.argmin())
        np.maximum(near, units @ units[row], out=near)
        near[row] = np.inf
    return np.concatenate([chosen, others]).astype(np.intp)
