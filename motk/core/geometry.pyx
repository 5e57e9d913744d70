"""Distances between points in objective space."""

cimport numpy as cnp
from libc.math cimport INFINITY, isfinite, sqrt

from motk.core.arrays cimport doubles, indices
from motk.core.random cimport below, bitgen_t, shuffle, source_of
from motk.core.sets cimport checked_indices

import numpy as np

cnp.import_array()

cdef double FAR = 1e100  # normalised values are clipped to this, so distances stay finite


cdef inline cnp.ndarray as_doubles(object values):
    if (
        cnp.PyArray_CheckExact(values)
        and cnp.PyArray_TYPE(values) == cnp.NPY_DOUBLE and cnp.PyArray_ISCARRAY_RO(values)
    ):
        return values
    return np.ascontiguousarray(values, dtype=float)


cdef object as_points(object points, Py_ssize_t m=-1):
    cdef cnp.ndarray array = as_doubles(points)
    if array.ndim != 2 or not array.shape[1] or (m >= 0 and array.shape[1] != m):
        columns = m if m >= 0 else "one or more"
        raise ValueError(f"expected a 2-D array of {columns} columns, got shape {np.shape(array)}")
    return array


cdef double highest_ordinary(
    const double* values, Py_ssize_t n, Py_ssize_t stride, double low, double high
) noexcept nogil:
    cdef Py_ssize_t i, n_ordinary = 0
    cdef double value, ordinary = low, next_up = high, split = low + 1e-4 * (high - low)
    for i in range(n):
        value = values[i * stride]
        if value <= split:
            ordinary, n_ordinary = max(ordinary, value), n_ordinary + 1
        elif value < next_up:
            next_up = value
    # Many values that differ are a front, beside a group that has converged on its end.
    cdef bint few_or_alike = 10 * n_ordinary >= 9 * n or high - next_up < 0.01 * (high - low)
    if few_or_alike and 4 * n_ordinary >= n and is_marker(low, ordinary, n_ordinary, next_up):
        return highest_ordinary(values, n, stride, low, ordinary)
    return high


def extent(F):
    """Return each column's least finite value and its range, which is 1 where it has none.

    The range leaves out values that only mark bad designs.
    """
    F = as_points(F)
    cdef Py_ssize_t i, j, n = len(F), m = F.shape[1]
    cdef double low, high, value
    origin, scale = np.empty(m), np.empty(m)
    for j in range(m):
        low, high = INFINITY, -INFINITY
        for i in range(n):
            value = doubles(F)[i * m + j]
            if isfinite(value):
                low, high = min(low, value), max(high, value)
        high = highest_ordinary(doubles(F) + j, n, m, low, high)
        doubles(origin)[j] = low if low <= high else 0
        doubles(scale)[j] = min(high - low, 1e308) if low < high else 1
    return origin, scale


def rescaled(F, origin, scale):
    """Return (F - origin) / scale, with 1 for the infinite values of failed solutions."""
    cdef cnp.ndarray lows = as_doubles(origin), ranges = as_doubles(scale)
    cdef Py_ssize_t _, j, m = len(lows)
    if lows.ndim != 1 or not cnp.PyArray_SAMESHAPE(lows, ranges):
        raise ValueError("origin and scale must each have a number for every objective")
    result = cnp.PyArray_NewCopy(as_points(F, m), cnp.NPY_CORDER)
    cdef double* f = doubles(result)
    cdef const double* low = doubles(lows)
    cdef const double* width = doubles(ranges)
    for _ in range(len(result)):
        for j in range(m):
            f[j] = max(-FAR, min(FAR, (f[j] - low[j]) / width[j])) if isfinite(f[j]) else 1
        f += m
    return result


def normalised(F):
    """Return objectives scaled to span [0, 1] in each column."""
    return rescaled(F, *extent(F))


def mean_of(points, rows):
    """Return the mean of these rows."""
    points = as_points(points)
    rows = checked_indices(rows, len(points), "rows", 0)
    cdef Py_ssize_t i, j, n = len(rows), m = points.shape[1]
    cdef double total
    mean = np.empty(m)
    for j in range(m):
        total = 0
        for i in range(n):
            total += doubles(points)[indices(rows)[i] * m + j]
        doubles(mean)[j] = total / n
    return mean


def groups_of(labels, Py_ssize_t k):
    """Return the rows that have each of the labels 0 to k - 1."""
    labels = checked_indices(labels, k, "labels", 0)
    cdef Py_ssize_t i, c, n = len(labels)
    rows, places = np.empty(n, dtype=np.intp), np.zeros(k + 2, dtype=np.intp)
    cdef Py_ssize_t* starts = indices(places)
    for i in range(n):
        starts[indices(labels)[i] + 2] += 1
    for c in range(k):
        starts[c + 2] += starts[c + 1]
    for i in range(n):
        c = indices(labels)[i] + 1
        indices(rows)[starts[c]] = i
        starts[c] += 1
    return [rows[starts[c]:starts[c + 1]] for c in range(k)]


def nearest(points, centres):
    """Return the index of the centre nearest to each point."""
    points = as_points(points)
    cdef Py_ssize_t i, m = points.shape[1]
    centres = as_points(centres, m)
    cdef Py_ssize_t k = len(centres)
    result = np.empty(len(points), dtype=np.intp)
    for i in range(len(points)):
        indices(result)[i] = nearest_row(doubles(points) + i * m, doubles(centres), k, m)
    return result


cdef inline Py_ssize_t nearest_row(
    const double* point, const double* centres, Py_ssize_t k, Py_ssize_t m
) noexcept nogil:
    cdef Py_ssize_t c, best = 0
    cdef double distance, least = INFINITY
    for c in range(k):
        distance = squared_distance(point, centres + c * m, m)
        if distance < least:
            least, best = distance, c
    return best


def distances_to(points, centres):
    """Return the squared distances, with a row for each centre."""
    points = as_points(points)
    cdef Py_ssize_t i, c, n = len(points), m = points.shape[1]
    centres = as_points(centres, m)
    result = np.empty((len(centres), n))
    for c in range(len(centres)):
        for i in range(n):
            doubles(result)[c * n + i] = squared_distance(
                doubles(points) + i * m, doubles(centres) + c * m, m
            )
    return result


cdef Py_ssize_t approach(
    const double* points, Py_ssize_t n, Py_ssize_t m, const double* leader, double* gaps
) noexcept nogil:
    """Lower each gap to the distance from the leader, and return the point with the widest."""
    cdef Py_ssize_t i, farthest = 0
    cdef double gap, widest = -1
    for i in range(n):
        gap = squared_distance(points + i * m, leader, m)
        gap = gaps[i] = gap if gap < gaps[i] else gaps[i]
        if gap > widest:
            widest, farthest = gap, i
    return farthest


def leaders(points, Py_ssize_t k, rng, chosen=None):
    """Return the indices of up to k points that lie far apart.

    Each is the farthest from those before it and from the points `chosen`. Without those,
    the first is the best in a random column.
    """
    points = as_points(points)
    cdef Py_ssize_t i, pick = 0, n = len(points), m = points.shape[1]
    cdef Py_ssize_t column, n_chosen = 0 if chosen is None else len(chosen)
    chosen = points if chosen is None else as_points(chosen, m)
    n_chosen = min(n_chosen, len(chosen))
    k = max(0, min(k, n))
    result, gap_array = np.empty(k, dtype=np.intp), np.empty(n)
    cdef const double* data = doubles(points)
    cdef const double* given = doubles(chosen)
    cdef double* gaps = doubles(gap_array)
    cdef Py_ssize_t* picks = indices(result)
    for i in range(n):
        gaps[i] = INFINITY
    if k and not n_chosen:
        column = below(source_of(rng), m)
        for i in range(n):
            pick = i if data[i * m + column] < data[pick * m + column] else pick
    for i in range(n_chosen if k else 0):
        pick = approach(data, n, m, given + i * m, gaps)
    for i in range(k):
        picks[i], gaps[pick] = pick, -1
        pick = approach(data, n, m, data + pick * m, gaps)
    return result


def share_out(points, centres, Py_ssize_t rounds, rng):
    """Return a centre for each point.

    In each round the centres, in random order, take their nearest free point. The points that
    are left go to their nearest centre.
    """
    cdef bitgen_t* source = source_of(rng)
    distances = distances_to(points, centres)
    cdef Py_ssize_t _, i, c, k = distances.shape[0], n = distances.shape[1], free = n
    queues = np.ascontiguousarray(distances.argsort(axis=1, kind="stable"))
    result, turns, heads = np.full(n, -1, np.intp), np.arange(k), np.arange(k) * n
    cdef Py_ssize_t* owners = indices(result)
    cdef Py_ssize_t* head = indices(heads)
    for _ in range(rounds):
        shuffle(source, indices(turns), k)
        for i in range(min(k, free)):
            c = indices(turns)[i]
            while owners[indices(queues)[head[c]]] >= 0:
                head[c] += 1
            owners[indices(queues)[head[c]]] = c
            free -= 1
    return np.where(result < 0, distances.argmin(axis=0), result)


cdef double total_distance(
    const double* reference, Py_ssize_t n_reference, const double* front, Py_ssize_t n,
    Py_ssize_t m, double most,
) noexcept nogil:
    cdef Py_ssize_t r, i, split = 0, closest = 0
    cdef const double* point
    cdef double least, distance, total = 0
    for r in range(n_reference):
        point = reference + r * m
        while split < n and front[split * m] < point[0]:
            split += 1
        # Walk outwards, until objective 0 alone is farther than the nearest point so far.
        least = squared_distance(point, front + closest * m, m)
        for i in range(split, n):
            if (front[i * m] - point[0]) * (front[i * m] - point[0]) >= least:
                break
            distance = squared_distance(point, front + i * m, m)
            if distance < least:
                least, closest = distance, i
        for i in range(split - 1, -1, -1):
            if (front[i * m] - point[0]) * (front[i * m] - point[0]) >= least:
                break
            distance = squared_distance(point, front + i * m, m)
            if distance < least:
                least, closest = distance, i
        total += sqrt(least)
        if total > most:
            return INFINITY
    return total


def sorted_igd(reference, front, double most=INFINITY):
    """Return the IGD, or infinity as soon as it is known to exceed `most`.

    Both arrays must be sorted by their first column.
    """
    reference = as_points(reference)
    cdef Py_ssize_t n_reference = len(reference), m = reference.shape[1]
    front = as_points(front, m)
    cdef Py_ssize_t n = len(front)
    cdef const double* a = doubles(reference)
    cdef const double* b = doubles(front)
    cdef double total
    if not n or not n_reference:
        return INFINITY
    with nogil:
        total = total_distance(a, n_reference, b, n, m, most * n_reference * (1 + 1e-12))
    return total / n_reference
