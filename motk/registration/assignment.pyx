"""Registration as an assignment problem, solved exactly."""

from libc.math cimport INFINITY, sqrt

from motk.core.arrays cimport doubles, indices
from motk.core.geometry cimport as_points, squared_distance
from motk.registration.base cimport Registrar

import numpy as np

from motk.core.checks import one_of

DISTANCES = ("neighbours", "smallest", "centres")


cdef struct Cloud:
    Py_ssize_t n, m
    const double* points
    double* low   # the corners of the box around the points,
    double* high
    double* mean  # and their mean


cdef void summarise(Cloud* cloud) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef double value, low, high, total
    for j in range(cloud.m):
        low, high, total = INFINITY, -INFINITY, 0
        for i in range(cloud.n):
            value = cloud.points[i * cloud.m + j]
            low, high, total = min(low, value), max(high, value), total + value
        cloud.low[j], cloud.high[j], cloud.mean[j] = low, high, total / cloud.n


cdef inline double to_box(const double* point, const Cloud* cloud) noexcept nogil:
    """Return a squared distance within which the cloud has no point."""
    cdef Py_ssize_t j
    cdef double gap, total = 0
    for j in range(cloud.m):
        gap = max(0.0, max(cloud.low[j] - point[j], point[j] - cloud.high[j]))
        total += gap * gap
    return total


cdef inline double to_nearest(const double* point, const Cloud* cloud) noexcept nogil:
    cdef Py_ssize_t i
    cdef double least = INFINITY
    for i in range(cloud.n):
        least = min(least, squared_distance(point, cloud.points + i * cloud.m, cloud.m))
    return least


cdef double by_neighbours(const Cloud* a, const Cloud* b) noexcept nogil:
    cdef Py_ssize_t i
    cdef double total = 0
    for i in range(a.n):
        total += sqrt(to_nearest(a.points + i * a.m, b))
    return total


cdef double by_smallest(const Cloud* a, const Cloud* b, double* bounds) noexcept nogil:
    """Start at the point of a that is nearest to b's box, which rules out most of the others."""
    cdef Py_ssize_t i, first = 0
    for i in range(a.n):
        bounds[i] = to_box(a.points + i * a.m, b)
        first = i if bounds[i] < bounds[first] else first
    cdef double least = to_nearest(a.points + first * a.m, b)
    for i in range(a.n):
        if bounds[i] < least and i != first:
            least = min(least, to_nearest(a.points + i * a.m, b))
    return sqrt(least)


def cluster_distances(previous, current, distance):
    """Return the distance from each current cluster (rows) to each previous one (columns)."""
    cdef Py_ssize_t kind = DISTANCES.index(one_of("distance", distance, DISTANCES))
    olds, news = [as_points(each) for each in previous], [as_points(each) for each in current]
    if not olds or not news or not all([len(each) for each in olds + news]):
        raise ValueError("there must be previous and current clusters, and none may be empty")
    cdef Py_ssize_t c, i, j, k = len(olds), m = olds[0].shape[1]
    groups = [as_points(each, m) for each in olds + news]
    room = np.empty(len(groups) * sizeof(Cloud), dtype=np.uint8)
    summaries, bounds = np.empty((len(groups), 3 * m)), np.empty(max(map(len, news)))
    cdef Cloud* clouds = <Cloud*>doubles(room)
    cdef double* row
    for c, points in enumerate(groups):
        row = doubles(summaries) + 3 * m * c
        clouds[c] = Cloud(len(points), m, doubles(points), row, row + m, row + 2 * m)
        summarise(&clouds[c])
    result = np.empty((len(news), k))
    for i in range(len(news)):
        row, c = doubles(result) + i * k, k + i
        for j in range(k):
            if kind == 0:
                row[j] = by_neighbours(&clouds[c], &clouds[j])
            elif kind == 1:
                row[j] = by_smallest(&clouds[c], &clouds[j], doubles(bounds))
            else:
                row[j] = squared_distance(clouds[c].mean, clouds[j].mean, m)
    return result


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
