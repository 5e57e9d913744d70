"""Gaps in a front: edges of its Gabriel graph (Gabriel and Sokal 1969)."""

import numpy as np

from motk.core.types import Floats, Indices

_DRAWS = 4  # for each gap that is returned, with two objectives


def draw_gaps(F: Floats, n: int, rng: np.random.Generator) -> tuple[Indices, Floats]:
    """Return up to n distinct pairs of rows with no third row between them, and their distances.

    A random pair is halved at the row nearest to its middle until there is none, and the longer
    half is the likelier to stay. The widest of several such draws are returned, widest first. So
    wide gaps are favoured, but one that cannot be filled does not take every draw.
    """
    count = n * _DRAWS * min(max(F.shape[1] - 1, 1), 3)
    pending, F = np.arange(count), F - F.min(axis=0)
    squares = (F**2).sum(axis=1)
    # Rows nearest to random places, since random rows would lie where the front is already dense.
    places = rng.random((count, 2, F.shape[1])) * F.max(axis=0)
    pairs = (squares - 2 * places @ F.T).argmin(axis=2)
    same = pairs[:, 0] == pairs[:, 1]
    pairs[same, 1] = (pairs[same, 0] + rng.integers(1, len(F), size=same.sum())) % len(F)
    while len(pending):
        ends = F[pairs[pending]]
        inner = (squares - ends.sum(axis=1) @ F.T).argmin(axis=1)
        halves = ((ends - F[inner, None]) ** 2).sum(axis=2)
        between = halves.sum(axis=1) < 0.999 * ((ends[:, 0] - ends[:, 1]) ** 2).sum(axis=1)
        keeps_first = rng.random(len(pending)) * halves.sum(axis=1) < halves[:, 0]
        pending = pending[between]
        pairs[pending, keeps_first[between].astype(int)] = inner[between]
    pairs = np.unique(np.sort(pairs, axis=1), axis=0)
    sizes = np.linalg.norm(F[pairs[:, 0]] - F[pairs[:, 1]], axis=1)
    widest = np.argsort(-sizes, kind="stable")[:n]
    return pairs[widest], np.maximum(sizes[widest], 1e-6)
