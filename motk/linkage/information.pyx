"""The mutual information of each pair of variables, in nats."""

from libc.math cimport log, log1p, rint
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from motk.core.arrays cimport doubles, indices, ints
from motk.core.bits cimport count_common
from motk.core.geometry cimport as_points
from motk.core.linalg cimport dot, standardise

import numpy as np

cdef enum:
    TILE = 16
    SMALL_PRODUCT = 50000  # up to which plain loops beat a call of BLAS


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
    cdef Py_ssize_t i, j, n = len(X), size = X.shape[1]
    cdef bint small = n * size * size <= SMALL_PRODUCT
    cdef double mean, r
    if not n:
        raise ValueError("mutual information needs at least one solution")
    units = np.empty((size, n))
    cdef double* z = doubles(units)
    for i in range(size):
        standardise(doubles(X) + i, n, size, z + i * n, &mean)
    result = np.empty((size, size)) if small else np.ascontiguousarray(units @ units.T)
    cdef double* out = doubles(result)
    with nogil:
        for i in range(size):
            for j in range(i + 1):
                r = dot(z + i * n, z + j * n, n) if small else out[i * size + j]
                out[i * size + j] = -0.5 * log1p(-min(r * r, 1 - 1e-12)) if r else 0
        mirror(out, size)
    return result


def discrete_information(X):
    """Return H(a) + H(b) - H(a, b) for each pair of columns, from their values' frequencies."""
    X = _sample(X)
    result, bits = np.empty((X.shape[1], X.shape[1])), _packed(X)
    if bits is None:
        _from_groups(X, result)
    else:
        _from_bits(bits, len(X), result)
    return result


def column_keys(X):
    """Return a hash of each column. Columns with equal keys carry the same information.

    A column of two values has the key of its complement, and all constant columns have one key.
    """
    X = _sample(X)
    cdef Py_ssize_t i, j, n = X.shape[0], size = X.shape[1]
    result = np.empty(size, np.uint64)
    cdef const double* x = doubles(X)
    cdef uint64_t key, code
    cdef double other
    for j in range(size):
        key, other = 0, second_value(x + j, n, size)
        for i in range(1, n):
            code = x[i * size + j] != x[j]
            if code & (x[i * size + j] != other):
                memcpy(&code, &x[i * size + j], sizeof(double))
                code ^= 2
            key = (key + code + 1) * 0x9E3779B97F4A7C15ULL
            key ^= key >> 29
        (<uint64_t*>doubles(result))[j] = key
    return result


cdef object _sample(object X):
    X = as_points(X)
    if not len(X):
        raise ValueError("mutual information needs at least one solution")
    return X


cdef inline double second_value(const double* x, Py_ssize_t n, Py_ssize_t stride) noexcept nogil:
    """Return the first value in a column that differs from the top one, if there is any."""
    cdef Py_ssize_t i = 0
    while i < n - 1 and x[i * stride] == x[0]:
        i += 1
    return x[i * stride]


cdef object _packed(object X):
    """Return a row of bits for each column, or None if a column has more than two values."""
    cdef Py_ssize_t i, j, n = X.shape[0], size = X.shape[1], words = (n + 63) // 64
    result = np.zeros((size, words), np.uint64)
    cdef uint64_t* bits = <uint64_t*>doubles(result)
    cdef const double* x = doubles(X)
    cdef uint64_t differs
    cdef double other
    for j in range(size):
        other = second_value(x + j, n, size)
        for i in range(n):
            differs = x[i * size + j] != x[j]
            if differs & (x[i * size + j] != other):
                return None
            bits[j * words + (i >> 6)] |= differs << (i & 63)
    return result


cdef object _entropy_terms(Py_ssize_t n):
    """Return -p ln p for each count among n.

    They are rounded to a grid on which sums are exact, so that equal tables tie exactly.
    """
    cdef Py_ssize_t count
    cdef double p
    terms = np.zeros(n + 1)
    for count in range(1, n):
        p = <double>count / n
        doubles(terms)[count] = rint(-p * log(p) * 2.0**44) / 2.0**44
    return terms


cdef int _from_bits(object packed, Py_ssize_t n, object result) except -1:
    """Columns of two values: one count of common bits fixes a pair's whole table."""
    cdef Py_ssize_t i, j, both, size = packed.shape[0], words = packed.shape[1]
    terms, entropies = _entropy_terms(n), np.empty(size)
    columns, counts = np.arange(size, dtype=np.intp), np.empty((2, size), np.intc)
    cdef const uint64_t* bits = <uint64_t*>doubles(packed)
    cdef const Py_ssize_t* every = indices(columns)
    cdef const double* h = doubles(terms)
    cdef int* common = ints(counts)
    cdef int* ones = common + size
    cdef double* entropy = doubles(entropies)
    cdef double* out = doubles(result)
    with nogil:
        for i in range(size):
            count_common(bits + i * words, bits, words, every, i + 1, common)
            ones[i], entropy[i] = common[i], h[common[i]] + h[n - common[i]]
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
