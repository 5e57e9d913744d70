"""The hypervolume: exact where that is quick, and else estimated."""

import numpy as np

from motk.core.types import Floats

# The most points for which the exact value takes about a second, by the number of objectives.
_MOST_EXACT = {5: 8000, 6: 700, 7: 180, 8: 80, 9: 50, 10: 36, 11: 28, 12: 24}
_MOST_EXACT_BEYOND, _MOST_OBJECTIVES = 14, 31
_COMPARISONS, _MOST_SAMPLES = 4e8, 200_000


def is_estimated(F: Floats) -> bool:
    """Return whether the exact value would take too long."""
    n, m = F.shape
    most = _MOST_EXACT.get(m, _MOST_EXACT_BEYOND) if m <= _MOST_OBJECTIVES else 1
    return bool(m > 4 and n > most)


def exact(F: Floats, corner: Floats) -> float:
    """Return the volume that points dominate. All must lie below the corner."""
    import moocore

    return float(
        moocore.hypervolume(F, ref=corner) if len(F) > 1 else (corner - F).prod(axis=1).sum()
    )


def estimated(F: Floats, corner: Floats, effort: float = 1) -> float:
    """Estimate the same as Karp and Luby do (Bringmann and Friedrich 2010).

    moocore's estimates stop at 31 objectives, and cannot be interrupted.
    """
    if not len(F):
        return 0.0
    units = (corner - F).max(axis=0)
    sides, rng = (corner - F) / units, np.random.default_rng(0)
    logs = np.log(sides).sum(axis=1)
    shares = np.exp(logs - logs.max())
    n = int(np.clip(effort * _COMPARISONS / F.size, 500, effort * _MOST_SAMPLES + 500))
    boxes = np.searchsorted(shares.cumsum(), (np.arange(n) + 0.5) / n * shares.sum())
    columns, total = np.ascontiguousarray(sides.T, np.float32), 0.0
    for rows in np.array_split(boxes, 1 + n * len(F) // 2**19):
        points = columns[:, rows] * rng.random((len(columns), len(rows)), np.float32)
        inside = np.ones((len(rows), len(F)), bool)
        for own, others in zip(points, columns, strict=True):
            inside &= own[:, None] <= others
        total += (1 / np.count_nonzero(inside, axis=1)).sum()
    return float(total / n * shares.sum() * np.exp(logs.max() + np.log(units).sum()))
