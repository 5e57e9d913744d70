"""Cholesky factors, and what is solved and sampled with them."""

from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer
from libc.math cimport fabs, isfinite, sqrt
from libc.string cimport memset

from motk.core.arrays cimport doubles

import numpy as np

# Below this order a factorisation takes under 0.1 ms, so only thousands of them would repay the
# 0.2 s that loading scipy.linalg takes. Loops also round alike on every processor.
cdef Py_ssize_t LAPACK_FROM = 100
cdef double LEAST_PIVOT = 1e-14  # of its diagonal element; less is rounding

cdef void (*dpotrf)(char*, int*, double*, int*, int*) noexcept nogil


cdef void load_lapack() noexcept with gil:
    """Do what cimporting scipy.linalg.cython_lapack would, but on first use."""
    global dpotrf
    from scipy.linalg import cython_lapack

    capsule = cython_lapack.__pyx_capi__["dpotrf"]
    dpotrf = <void (*)(char*, int*, double*, int*, int*) noexcept nogil>PyCapsule_GetPointer(
        capsule, PyCapsule_GetName(capsule)
    )


cdef bint cholesky(double* matrix, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef double* row
    cdef double diagonal, pivot
    if n >= LAPACK_FROM and dpotrf == NULL:
        load_lapack()
    if n >= LAPACK_FROM and dpotrf != NULL:
        return cholesky_by_lapack(matrix, n)
    for i in range(n):
        row, diagonal = matrix + i * n, matrix[i * n + i]
        for j in range(i):
            add_multiple(row + i, -matrix[j * n + i], matrix + j * n + i, n - i)
        if diagonal != 0 and not row[i] > LEAST_PIVOT * diagonal:
            return False
        row[i] = pivot = sqrt(row[i]) if diagonal else 0
        for j in range(i + 1, n):
            row[j] = row[j] / pivot if pivot else 0
    return True


cdef bint cholesky_by_lapack(double* matrix, int n) noexcept nogil:
    """Row-major U is Fortran's L. The other triangle's first column keeps the diagonal."""
    cdef int info
    cdef Py_ssize_t i
    cdef double diagonal, first = matrix[0]
    for i in range(n):
        matrix[i * n] = diagonal = matrix[i * n + i]
        matrix[i * n + i] = diagonal or 1
    dpotrf(b"L", &n, matrix, &n, &info)
    for i in range(n):
        diagonal = matrix[i * n] if i else first
        if info or not matrix[i * n + i] * matrix[i * n + i] > LEAST_PIVOT * diagonal:
            return False
        matrix[i * n + i] *= diagonal != 0
    return True


cdef void append_to_factor(
    double* upper, Py_ssize_t stride, double* column, Py_ssize_t n, double ridge
) noexcept nogil:
    cdef Py_ssize_t i
    solve_transposed(upper, stride, column, n)
    column[n] = sqrt(max(column[n] - dot(column, column, n), 0.0) + ridge)
    for i in range(n + 1):
        upper[i * stride + n] = column[i]


cdef void correlate(const double* upper, const double* z, double* out, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    memset(out, 0, n * sizeof(double))
    for i in range(n):
        add_multiple(out + i, z[i], upper + i * n + i, n - i)


cdef void solve_transposed(
    const double* upper, Py_ssize_t stride, double* b, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        if b[i] != 0:
            b[i] = b[i] / upper[i * stride + i] if upper[i * stride + i] > 0 else 0
            add_multiple(b + i + 1, -b[i], upper + i * stride + i + 1, n - i - 1)


cdef void solve_upper(
    const double* upper, Py_ssize_t stride, double* b, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef double total
    for i in range(n - 1, -1, -1):
        total = b[i]
        for j in range(i + 1, n):
            total -= b[j] * upper[i * stride + j]
        b[i] = total / upper[i * stride + i] if upper[i * stride + i] > 0 else 0


cdef double standardise(
    const double* column, Py_ssize_t n, Py_ssize_t stride, double* unit, double* mean
) noexcept nogil:
    """Return the standard deviation of n values, and write their mean.

    `unit` gets their differences from the mean, scaled to length 1, so that the dot product of
    two is a correlation. A constant variable gets zeros, and its exact value as the mean.
    """
    cdef Py_ssize_t i
    cdef double total = 0, widest = 0, length, factor
    for i in range(n):
        unit[i] = column[i * stride] - column[0]
        total += unit[i]
        widest = max(widest, fabs(unit[i]))
    if not (isfinite(total) and isfinite(1 / widest)):
        for i in range(n):
            unit[i] = 0
        mean[0] = column[0]
        return 0
    total, factor = total / n, 1 / widest
    for i in range(n):
        unit[i] = (unit[i] - total) * factor
    length = sqrt(dot(unit, unit, n))
    factor = 1 / length
    for i in range(n):
        unit[i] *= factor
    mean[0] = column[0] + total
    return widest * (length / sqrt(n))


def factor(matrix):
    """Return U with U'U = matrix, or None if there is none."""
    upper = np.array(matrix, dtype=float, order="C")
    if upper.shape != (len(upper), len(upper)):
        raise ValueError(f"expected a square matrix, got shape {upper.shape}")
    return np.triu(upper) if cholesky(doubles(upper), len(upper)) else None
