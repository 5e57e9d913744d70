"""The mutual information of each pair of variables, in nats."""

from libc.math cimport log1p
from libc.stdint cimport uint64_t

from motk.core.arrays cimport doubles, indices, ints
from motk.core.bits cimport count_common
from motk.core.geometry cimport as_points

import numpy as np

cdef enum:
    TILE = 16


cdef void mirror(double* matrix, Py_ssize_t n) noexcept nogil:
    """Copy the lower triangle to the upper, a few rows at a time for the sake of the cache."""
    cdef Py_ssize_t i, j, tile, end
    for tile in range((n + TILE - 1) // TILE):
        end = min(n, (tile + 1) * TILE)
        for j in range(end):
            for i in range(max(j + 1, tile * TILE), end):
                matrix[j * n + i] = matrix[i * n + j]


def gaussian_information(X):
    """Return -ln(1 - r^2) / 2 for each pair of columns, and 0 for a constant column."""
    X = as_points(X)
    Z = X / 2 - X[0] / 2
    Z /= np.maximum(np.abs(Z).max(axis=0), 1e-300)
    Z -= Z.mean(axis=0)
    Z /= np.maximum(np.sqrt((Z * Z).sum(axis=0)), 1e-300)
    result = np.ascontiguousarray(Z.T @ Z)
    cdef Py_ssize_t i, j, n = len(result)
    cdef double* r = doubles(result)
    with nogil:
        for i in range(n):
            for j in range(i):
                r[i * n + j] = -0.5 * log1p(-min(r[i * n + j] * r[i * n + j], 1 - 1e-12))
        mirror(r, n)
    return result


def discrete_information(X):
    """Return H(a) + H(b) - H(a, b) for each pair of columns, from their values' frequencies."""
    X = as_points(X)
    if not len(X):
        raise ValueError("mutual information needs at least one solution")
    result, upper = np.empty((X.shape[1], X.shape[1])), X != X.min(axis=0)
    if (upper == (X == X.max(axis=0)))[:, upper.any(axis=0)].all():
        _from_bits(upper, result)
    else:
        _from_groups(X, result)
    return result


cdef object _entropy_terms(Py_ssize_t n):
    """Return -p ln p for each count among n.

    They are rounded to a grid on which sums are exact, so that equal tables tie exactly.
    """
    p = np.arange(n + 1) / float(n)
    return np.rint(-p * np.log(np.maximum(p, 1.0 / n)) * 2.0**44) / 2.0**44


cdef int _from_bits(object flags, object result) except -1:
    """Columns of two values: one count of common bits fixes a pair's whole table."""
    cdef Py_ssize_t i, j, both, n = flags.shape[0], size = flags.shape[1], words = (n + 63) // 64
    packed, terms = np.zeros((size, 8 * words), np.uint8), _entropy_terms(n)
    packed[:, :(n + 7) // 8] = np.packbits(flags, axis=0).T
    totals = flags.sum(axis=0, dtype=np.intp)
    entropies = terms[totals] + terms[n - totals]
    columns, counts = np.arange(size, dtype=np.intp), np.empty(size, np.intc)
    cdef const Py_ssize_t* every = indices(columns)
    cdef int* common = ints(counts)
    cdef const uint64_t* bits = <uint64_t*>doubles(packed)
    cdef const Py_ssize_t* ones = indices(totals)
    cdef const double* h = doubles(terms)
    cdef const double* entropy = doubles(entropies)
    cdef double* out = doubles(result)
    with nogil:
        for i in range(size):
            count_common(bits + i * words, bits, words, every, i + 1, common)
            for j in range(i + 1):
                both = common[j]
                out[i * size + j] = (entropy[i] + entropy[j]) - (
                    (h[both] + h[ones[i] - both])
                    + (h[ones[j] - both] + h[n - ones[i] - ones[j] + both])
                )
        mirror(out, size)
    return 0


cdef struct Column:
    const Py_ssize_t* codes  # of each row: the rank of its value among the distinct ones
    const Py_ssize_t* order  # the rows by rising code


cdef double joint_entropy(
    Column a, const Py_ssize_t* b, Py_ssize_t n, const double* h, Py_ssize_t* counts
) noexcept nogil:
    """Count b's codes within each group of equal codes of a. `counts` starts and ends as zeros."""
    cdef Py_ssize_t i, start = 0, end = 0
    cdef double total = 0
    while start < n:
        while end < n and a.codes[a.order[end]] == a.codes[a.order[start]]:
            counts[b[a.order[end]]] += 1
            end += 1
        for i in range(start, end):
            total += h[counts[b[a.order[i]]]]
            counts[b[a.order[i]]] = 0
        start = end
    return total


cdef int _from_groups(object X, object result) except -1:
    """Columns of any values, in O(n) for each pair."""
    cdef Py_ssize_t i, j, n = X.shape[0], size = X.shape[1]
    orders = np.ascontiguousarray(X.T.argsort(axis=1))
    rising, codes = np.take_along_axis(X.T, orders, axis=1), np.zeros((size, n), np.intp)
    np.put_along_axis(codes, orders[:, 1:], (rising[:, 1:] != rising[:, :n - 1]).cumsum(axis=1), 1)
    terms, room = _entropy_terms(n), np.zeros(n, np.intp)
    cdef const Py_ssize_t* code = indices(codes)
    cdef const Py_ssize_t* order = indices(orders)
    cdef const double* h = doubles(terms)
    cdef Py_ssize_t* counts = indices(room)
    cdef double* out = doubles(result)
    cdef Column column
    with nogil:
        for i in range(size):
            column = Column(code + i * n, order + i * n)
            out[i * size + i] = joint_entropy(column, column.codes, n, h, counts)
            for j in range(i):
                out[i * size + j] = out[i * size + i] + out[j * size + j] - joint_entropy(
                    column, code + j * n, n, h, counts
                )
        mirror(out, size)
    return 0
