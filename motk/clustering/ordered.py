"""mohBOA's k-means, and the choice of k by the Bayesian information criterion."""

import math

import numpy as np

from motk.clustering.kmeans import KMeans, lloyd
from motk.core.checks import whole_number
from motk.core.geometry import groups_of, normalised
from motk.core.types import Floats, Indices

_JUDGED = 1000  # points, at most, on which values of k are compared
_GROWTH = 1.4  # from one k that is tried to the next


class OrderedKMeans(KMeans):
    """k-means from centres evenly spaced in the order of the first objective.

    Parameters
    ----------
    bic : bool
        Whether to ignore the number of clusters asked for, and take the one with the best
        Bayesian information criterion.
    least_size : int
        The criterion tries only as many clusters as have this size on average. Along a smooth
        front it would go on to clusters of about ten, which are too small to learn from.

    Examples
    --------
    >>> F = np.repeat([[0, 2], [1, 1], [2, 0]], 200, axis=0)
    >>> [len(rows) for rows in OrderedKMeans(bic=True).cluster(F, 1, np.random.default_rng(1))]
    [200, 200, 200]
    """

    def __init__(self, *, bic: bool = False, least_size: int = 100) -> None:
        super().__init__()
        self.bic = bool(bic)
        self.least_size = whole_number("least_size", least_size)

    def first_centres(self, F: Floats, k: int, rng: np.random.Generator) -> Floats:
        """Return the points N / 2k + i N / k of that order."""
        return _evenly(F, whole_number("k", k))

    def cluster(self, F: Floats, k: int, rng: np.random.Generator) -> list[Indices]:
        """Return the rows nearest to each centre. A cluster may be empty."""
        if not self.bic:
            return super().cluster(F, k, rng)
        F = normalised(F)
        judged = F if len(F) <= _JUDGED else _evenly(F, _JUDGED)
        best, centres = -math.inf, judged[:1]
        for tried in _ladder(min(len(F) // self.least_size, _JUDGED // 10)):
            labels, found = lloyd(judged, self.first_centres(judged, tried, rng))
            if (value := information_criterion(judged, labels, found)) > best:
                best, centres = value, found[np.unique(labels)]
        return groups_of(lloyd(F, centres)[0], len(centres))


def _evenly(F: Floats, k: int) -> Floats:
    order = F[:, 0].argsort(kind="stable")
    return F[order[(2 * np.arange(k) + 1) * len(F) // (2 * k)]]


def _ladder(most: int) -> list[int]:
    ks = [1]
    while ks[-1] < most:
        ks.append(min(most, max(ks[-1] + 1, round(ks[-1] * _GROWTH))))
    return ks


def information_criterion(F: Floats, labels: Indices, centres: Floats) -> float:
    """Return the BIC, greater being better, of spherical Gaussians that share one variance."""
    n, m = F.shape
    sizes = np.bincount(labels)
    sizes = sizes[sizes > 0]
    # F spans [0, 1], so anything under the floor is the rounding error of an exact fit.
    variance = max(float(np.square(F - centres[labels]).mean()), 1e-24)
    likelihood = sizes @ np.log(sizes / n) - n * m / 2 * (math.log(2 * math.pi * variance) + 1)
    return float(likelihood - len(sizes) * (m + 1) / 2 * math.log(n))
