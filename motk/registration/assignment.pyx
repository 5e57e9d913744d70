"""Registration as an assignment problem, solved exactly."""

from libc.math cimport INFINITY, sqrt

from motk.core.arrays cimport doubles, indices
from motk.core.geometry cimport as_points, squared_distance
from motk.registration.base cimport Registrar

import numpy as np

from motk.core.checks import one_of
from motk.core.geometry import distances_to

DISTANCES = ("neighbours", "smallest", "centres")


cdef double between(
    const double* a, Py_ssize_t n_a, const double* b, Py_ssize_t n_b, Py_ssize_t m, bint summed
) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef double least, total = 0, smallest = INFINITY
    for i in range(n_a):
        least = INFINITY
        for j in range(n_b):
            least = min(least, squared_distance(a + i * m, b + j * m, m))
        total += sqrt(least)
        smallest = min(smallest, least)
    return total if summed else sqrt(smallest)


cdef object centres_of(list clusters, Py_ssize_t m):
    cdef Py_ssize_t c, i, j, n
    centres = np.zeros((len(clusters), m))
    for c, points in enumerate(clusters):
        n = len(points)
        for i in range(n):
            for j in range(m):
                doubles(centres)[c * m + j] += doubles(points)[i * m + j] / n
    return centres


def cluster_distances(previous, current, distance):
    """Return the distance from each current cluster (rows) to each previous one (columns)."""
    cdef bint summed = one_of("distance", distance, DISTANCES) == "neighbours"
    if not len(previous) or not len(current):
        raise ValueError("there must be at least one previous and one current cluster")
    cdef Py_ssize_t m = as_points(next(iter(current))).shape[1]
    previous = [as_points(points, m) for points in previous]
    current = [as_points(points, m) for points in current]
    if distance == "centres":
        return distances_to(centres_of(previous, m), centres_of(current, m))
    return np.array([
        [between(doubles(a), len(a), doubles(b), len(b), m, summed) for b in previous]
        for a in current
    ])


def assign(costs):
    """Return the column of each row in the matching of least cost, or -1 for rows left over.

    This is the Hungarian method by shortest augmenting paths. SciPy has it too, but importing
    scipy.optimize takes longer than many whole runs.
    """
    costs = as_points(costs)
    if not (np.abs(costs) < 1e290).all():
        raise ValueError("the costs must be finite")
    cdef Py_ssize_t row, n = costs.shape[0], k = costs.shape[1]
    columns = np.full(n, -1, dtype=np.intp)
    if n > k:
        columns[assign(costs.T)] = np.arange(k)
        return columns
    work, links = np.zeros(n + 2 * k + 2), np.full(3 * k + 3, -1, dtype=np.intp)
    for row in range(n):
        augment(doubles(costs), n, k, row, doubles(work), indices(links))
    for row in range(k):
        if indices(links)[row] >= 0:
            indices(columns)[indices(links)[row]] = row
    return columns


cdef void augment(
    const double* costs, Py_ssize_t n, Py_ssize_t k, Py_ssize_t new_row,
    double* row_price, Py_ssize_t* row_of,
) noexcept nogil:
    """Match one more row. Column k is a dummy at which the path starts."""
    cdef double* column_price = row_price + n
    cdef double* slack = column_price + k + 1
    cdef Py_ssize_t* came_from = row_of + k + 1
    cdef Py_ssize_t* visited = came_from + k + 1
    cdef Py_ssize_t j, row, best, column = k
    cdef double reduced, step
    row_of[k] = new_row
    for j in range(k + 1):
        slack[j], visited[j] = INFINITY, False
    while row_of[column] >= 0:
        visited[column], row, best = True, row_of[column], -1
        for j in range(k):
            if not visited[j]:
                reduced = costs[row * k + j] - row_price[row] - column_price[j]
                if reduced < slack[j]:
                    slack[j], came_from[j] = reduced, column
                if best < 0 or slack[j] < slack[best]:
                    best = j
        step, column = slack[best], best
        for j in range(k + 1):
            if visited[j]:
                row_price[row_of[j]] += step
                column_price[j] -= step
            else:
                slack[j] -= step
    while column != k:
        row_of[column] = row_of[came_from[column]]
        column = came_from[column]


cdef class Assignment(Registrar):
    """Pairs the clusters so that the sum of their distances is least.

    Parameters
    ----------
    distance : {"neighbours", "smallest", "centres"}
        Between two clusters: the sum of each member's distance to its nearest neighbour in the
        other, the smallest distance between two members, or the squared distance between their
        means. Only the last takes time linear in the size of a cluster.
    """

    def __init__(self, distance="neighbours"):
        super().__init__()
        self.distance = one_of("distance", distance, DISTANCES)

    cpdef object register(self, object previous, object current, object rng):
        """Return each current cluster's partner in the best matching."""
        if len(previous) == len(current) == 1:
            return np.zeros(1, dtype=np.intp)
        return assign(cluster_distances(previous, current, self.distance))
