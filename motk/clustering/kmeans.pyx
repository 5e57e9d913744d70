"""k-means, and the balanced clusters that are built on it (Bosman 2010, section 3)."""

from libc.math cimport INFINITY
from libc.string cimport memset

from motk.clustering.base cimport Clusterer
from motk.core.arrays cimport doubles, indices
from motk.core.geometry cimport as_points, squared_distance

import numpy as np

from motk.core.checks import whole_number
from motk.core.geometry import distances_to, groups_of, leaders, normalised

cdef enum:
    MOST_ROUNDS = 300  # rounding errors could otherwise make two labellings alternate for ever


cdef struct Partition:
    Py_ssize_t n, m, k
    const double* points
    Py_ssize_t* labels
    double* centres
    double* reach  # for each centre, the squared distance within which no other can be nearer
    double* sums   # for each centre, the sum of its points and then their number


cdef void measure_reach(Partition* part) noexcept nogil:
    cdef Py_ssize_t a, b, m = part.m
    cdef double half_way
    for a in range(part.k):
        part.reach[a] = INFINITY
        for b in range(a):
            half_way = squared_distance(part.centres + a * m, part.centres + b * m, m) / 4
            part.reach[a] = min(part.reach[a], half_way)
            part.reach[b] = min(part.reach[b], half_way)


cdef bint relabel(Partition* part) noexcept nogil:
    """Give each point its nearest centre, and return whether any changed."""
    cdef Py_ssize_t i, c, best, m = part.m
    cdef const double* point
    cdef double least, distance
    cdef bint changed = False
    measure_reach(part)
    for i in range(part.n):
        point, best = part.points + i * m, part.labels[i]
        least = squared_distance(point, part.centres + best * m, m)
        if least <= part.reach[best]:
            continue
        for c in range(part.k):
            distance = squared_distance(point, part.centres + c * m, m)
            if distance < least:
                least, best = distance, c
        changed |= best != part.labels[i]
        part.labels[i] = best
    return changed


cdef void recentre(Partition* part) noexcept nogil:
    cdef Py_ssize_t i, j, c, m = part.m
    cdef double* total
    memset(part.sums, 0, part.k * (m + 1) * sizeof(double))
    for i in range(part.n):
        total = part.sums + part.labels[i] * (m + 1)
        total[m] += 1
        for j in range(m):
            total[j] += part.points[i * m + j]
    for c in range(part.k):
        total = part.sums + c * (m + 1)
        for j in range(m if total[m] else 0):
            part.centres[c * m + j] = total[j] / total[m]


def lloyd(points, centres):
    """Run k-means from these centres until no point changes its cluster.

    Returns
    -------
    labels : ndarray
        The index of each point's centre.
    centres : ndarray
        The mean of each cluster. The centre of an empty one stays where it last was.
    """
    points = as_points(points)
    centres = as_points(centres, points.shape[1]).copy()
    cdef Py_ssize_t _, n = len(points), m = points.shape[1], k = len(centres)
    if not k:
        raise ValueError("k-means needs at least one centre")
    labels, work = np.zeros(n, dtype=np.intp), np.empty(k * (m + 2))
    cdef Partition part = Partition(
        n, m, k, doubles(points), indices(labels), doubles(centres), doubles(work),
        doubles(work) + k,
    )
    with nogil:
        relabel(&part)
        for _ in range(MOST_ROUNDS):
            recentre(&part)
            if not relabel(&part):
                break
    return labels, centres


cdef class KMeans(Clusterer):
    """Disjoint clusters by k-means, on objectives scaled to the range of the solutions given."""

    def first_centres(self, F, k, rng):
        """Return the centres to start from, a row for each. The default is k far-apart rows."""
        return F[leaders(F, whole_number("k", k), rng)]

    cpdef object cluster(self, object F, Py_ssize_t k, object rng):
        """Return the rows nearest to each centre. A cluster may be empty."""
        F = normalised(F)
        labels, centres = lloyd(F, self.first_centres(F, k, rng))
        return groups_of(labels, len(centres))


cdef class BalancedKLeaderMeans(KMeans):
    """MAMaLGaM-X's overlapping clusters of equal size (BKLM).

    k-means starts from leaders that lie far apart. Each cluster then takes the 2 / k of all
    solutions that are nearest to its centre, so a solution may be in several clusters or in none.
    """

    cpdef object cluster(self, object F, Py_ssize_t k, object rng):
        """Return k clusters of equal size."""
        F = normalised(F)
        centres = lloyd(F, self.first_centres(F, k, rng))[1]
        size = min(len(F), max(2, 2 * len(F) // len(centres)))
        return list(distances_to(F, centres).argpartition(size - 1)[:, :size])
