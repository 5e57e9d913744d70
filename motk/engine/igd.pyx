"""The inverted generational distance, quick enough to test often during a run."""

from libc.math cimport INFINITY, sqrt

from motk.core.arrays cimport doubles
from motk.core.geometry cimport as_points, squared_distance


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
