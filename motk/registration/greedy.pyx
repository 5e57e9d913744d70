"""The registrations of Bosman (2010, section 4), which settle a few clusters at a time."""

from libc.math cimport INFINITY

from motk.core.arrays cimport doubles, indices
from motk.core.geometry cimport as_points
from motk.registration.base cimport Registrar

import numpy as np

from motk.core.checks import one_of, whole_number
from motk.registration.assignment import DISTANCES, cluster_distances

LARGEST_SUBSET = 12


cdef struct Enumeration:
    const double* costs  # size x size, none negative
    Py_ssize_t size
    Py_ssize_t* order    # the permutation under way
    Py_ssize_t* best
    double least         # the cost of `best`


cdef void permute(Enumeration* search, Py_ssize_t row, double cost) noexcept nogil:
    """Try every order of the columns from `row` on, except those that already cost too much."""
    cdef Py_ssize_t i
    cdef Py_ssize_t* order = search.order
    if not cost < search.least:
        return
    if row == search.size:
        search.least = cost
        for i in range(search.size):
            search.best[i] = order[i]
    for i in range(row, search.size):
        order[row], order[i] = order[i], order[row]
        permute(search, row + 1, cost + search.costs[row * search.size + order[row]])
        order[row], order[i] = order[i], order[row]


cdef object best_permutation(object costs):
    cdef Py_ssize_t n = len(costs)
    costs = as_points(costs - costs.min(axis=1, keepdims=True), n)
    order, best = np.arange(n, dtype=np.intp), np.arange(n, dtype=np.intp)
    cdef Enumeration search = Enumeration(
        doubles(costs), n, indices(order), indices(best), INFINITY
    )
    with nogil:
        permute(&search, 0, 0)
    return best


def _neighbourhood(distances, free, centre, size):
    """Return the cluster `centre` and the free clusters nearest to it, `size` in all."""
    return free[np.lexsort((distances[centre, free], free != centre))[:size]]


cdef class SubsetEnumeration(Registrar):
    """Pairs a subset of neighbouring clusters at a time, by trying its permutations.

    A subset starts at one of the two unregistered clusters that lie farthest apart.

    Parameters
    ----------
    size : int
        The clusters in a subset, r in the paper. At most 12, for there are r! permutations.
    distance : {"smallest", "neighbours", "centres"}
        As for `Assignment`.
    """

    def __init__(self, size=10, distance="smallest"):
        super().__init__()
        self.size = whole_number("size", size)
        if self.size > LARGEST_SUBSET:
            raise ValueError(
                f"size must be at most {LARGEST_SUBSET}, got {size!r}. "
                "Assignment pairs any number of clusters exactly"
            )
        self.distance = one_of("distance", distance, DISTANCES)

    cpdef object register(self, object previous, object current, object rng):
        """Return each current cluster's partner, or -1 once the previous ones have run out."""
        across = cluster_distances(previous, current, self.distance)
        among_old = cluster_distances(previous, previous, self.distance)
        among_new = cluster_distances(current, current, self.distance)
        partners = np.full(len(current), -1, dtype=np.intp)
        olds, news = np.arange(len(previous)), np.arange(len(current))
        while len(olds) and len(news):
            size = min(self.size, len(olds), len(news))
            farthest = divmod(among_new[np.ix_(news, news)].argmax(), len(news))
            new = news[farthest[rng.integers(2)]]
            rows = _neighbourhood(among_new, news, new, size)
            columns = _neighbourhood(among_old, olds, olds[across[new, olds].argmin()], size)
            partners[rows] = columns[best_permutation(across[np.ix_(rows, columns)])]
            olds, news = np.setdiff1d(olds, columns), np.setdiff1d(news, rows)
        return partners


cdef class Implicit(Registrar):
    """Searches for no best matching: each cluster in turn succeeds the nearest that is still free.

    This suits `Subpopulations`, whose clusters form around those of the last generation.
    """

    cpdef object register(self, object previous, object current, object rng):
        """Return each current cluster's partner, or -1 once the previous ones have run out."""
        distances = cluster_distances(previous, current, "centres")
        partners = np.full(len(current), -1, dtype=np.intp)
        for row in range(min(distances.shape)):
            partners[row] = distances[row].argmin()
            distances[:, partners[row]] = INFINITY
        return partners
