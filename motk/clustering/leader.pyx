"""Clusters that form around leaders in one pass."""

from motk.clustering.base cimport Clusterer
from motk.core.arrays cimport doubles, indices
from motk.core.geometry cimport as_points, squared_distance
from motk.core.random cimport shuffle, source_of

import numpy as np

from motk.core.checks import real_number, whole_number
from motk.core.geometry import distances_to, groups_of, leaders, nearest, normalised


cdef class Leaders(Clusterer):
    """The leader algorithm of MIDEA: quick, disjoint clusters of uneven size.

    In random order, each solution joins the first leader within the threshold, or else becomes
    a leader. Once there are k leaders, it joins the nearest instead.

    Parameters
    ----------
    threshold : float, optional
        A distance between objectives scaled to the range of the solutions given. By default it
        starts at the radius with which k far-apart solutions cover all, and shrinks until there
        are k leaders.
    """

    def __init__(self, threshold=None):
        super().__init__()
        self.threshold = None if threshold is None else real_number("threshold", threshold)

    cpdef object cluster(self, object F, Py_ssize_t k, object rng):
        """Return at most k clusters."""
        F, k = normalised(F), whole_number("k", k)
        order = rng.permutation(len(F))
        if self.threshold is not None:
            return _follow(F, order, k, self.threshold * self.threshold)
        reach = distances_to(F, F[leaders(F, k, rng)]).min(axis=0).max()
        groups = _follow(F, order, k, reach)
        for _ in range(7):  # below half that radius, no two of the k can share a leader
            if len(groups) == k:
                break
            reach *= 0.8
            groups = _follow(F, order, k, reach)
        return groups


def _follow(F, free, k, reach):
    """Take the rows in the order `free`. `reach` is the square of the threshold."""
    labels, chosen = np.empty(len(F), dtype=np.intp), []
    while len(free) and len(chosen) < k:
        near = distances_to(F[free], F[free[:1]])[0] <= reach
        labels[free[near]] = len(chosen)
        chosen.append(free[0])
        free = free[~near]
    labels[free] = nearest(F[free], F[chosen])
    return groups_of(labels, len(chosen))


cdef class BalancedLeaders(Clusterer):
    """MO-RV-GOMEA's overlapping clusters of equal size.

    One cluster for each objective holds the best solutions in it. Each of the others holds the
    solutions nearest to a leader, and the leaders lie far from each other and from the extremes.
    A cluster takes 2 / k of all.

    Parameters
    ----------
    extremes : bool
        Whether to form the clusters for single objectives, if k exceeds their number.
    """

    def __init__(self, extremes=True):
        super().__init__()
        self.extremes = bool(extremes)

    cpdef object cluster(self, object F, Py_ssize_t k, object rng):
        """Return k clusters, those for single objectives first."""
        n, m = F.shape
        size = max(min(n, 2), 2 * n // whole_number("k", k))
        keys = list(F.T) if self.extremes and k > m else []
        # A leader at an extreme would repeat that objective's cluster, and leave the middle bare.
        taken = F[F.argmin(axis=0)] if keys else None
        keys.extend(distances_to(F, F[leaders(F, k - len(keys), rng, taken)]))
        return [key.argsort(kind="stable")[:size] for key in keys]


def nearest_with_room(points, centres, rng):
    """Give each point, in random order, the nearest centre that has not yet had its equal share."""
    points = as_points(points)
    cdef Py_ssize_t i, c, row, best, n = len(points), m = points.shape[1]
    centres = as_points(centres, m)
    cdef Py_ssize_t k = len(centres)
    if not k:
        raise ValueError("there must be at least one centre")
    order, labels = np.arange(n, dtype=np.intp), np.empty(n, dtype=np.intp)
    shares = np.bincount(order % k, minlength=k)
    cdef Py_ssize_t* room = indices(shares)
    cdef double distance, least = 0
    shuffle(source_of(rng), indices(order), n)
    for i in range(n):
        row, best = indices(order)[i], -1
        for c in range(k):
            distance = squared_distance(doubles(points) + row * m, doubles(centres) + c * m, m)
            if room[c] and (best < 0 or distance < least):
                least, best = distance, c
        indices(labels)[row] = best
        room[best] -= 1
    return labels


cdef class Subpopulations(Clusterer):
    """SDR-AVS-MIDEA's disjoint clusters of equal size, which last from generation to generation.

    They start around far-apart leaders. From then on each solution joins the nearest of the last
    generation's clusters that is not yet full.
    """

    def __init__(self):
        super().__init__()
        self._centres = None

    cpdef object cluster(self, object F, Py_ssize_t k, object rng):
        """Return k clusters, in the order of the last call."""
        F, k = normalised(F), min(whole_number("k", k), len(F))
        if self._centres is None or self._centres.shape != (k, F.shape[1]):
            self._centres = F[leaders(F, k, rng)]
        labels = nearest_with_room(F, self._centres, rng)
        sums = np.array([np.bincount(labels, column) for column in F.T])
        self._centres = (sums / np.bincount(labels)).T
        return groups_of(labels, k)
