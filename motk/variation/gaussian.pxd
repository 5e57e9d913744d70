# Gaussians with an anticipated mean shift (AMS) and adaptive variance scaling by the standard
# deviation ratio (SDR-AVS), after Bosman 2010. Matrices are k x k, row-major and lower triangular.

from libc.math cimport fabs, sqrt


cdef inline double shift_factor(double multiplier) noexcept nogil:
    """How many mean shifts an AMS step spans."""
    return 2 * multiplier


cdef inline Py_ssize_t shifted_count(Py_ssize_t n) noexcept nogil:
    """How many of n trials get the AMS step: half of tau = 0.35."""
    return 7 * n // 40


cdef inline Py_ssize_t longest_stretch(Py_ssize_t n_variables, Py_ssize_t m) noexcept nogil:
    """The generations without improvement after which a search may contract."""
    return 2 + (25 + n_variables) // (m + 1)


cdef inline double adapted_multiplier(
    double multiplier, bint improved, double ratio, bint stalled
) noexcept nogil:
    """Return the next variance multiplier. `ratio` is the SDR of the improvements."""
    if improved:
        multiplier = max(multiplier, 1.0)
        return min(multiplier / 0.9, 1e30) if ratio > 1 else multiplier
    if stalled:
        return 0.9 * multiplier
    return max(0.9 * multiplier, 1.0)


cdef inline bint cholesky(double* matrix, Py_ssize_t k) noexcept nogil:
    """Factorise a covariance matrix in place, and return whether it is positive definite.

    A constant variable gets a row and a column of zeros, and does not count as a failure.
    """
    cdef Py_ssize_t i, j, p
    cdef double total
    for i in range(k):
        for j in range(i + 1):
            total = matrix[i * k + j]
            for p in range(j):
                total -= matrix[i * k + p] * matrix[j * k + p]
            if j < i:
                matrix[i * k + j] = total / matrix[j * k + j] if matrix[j * k + j] > 0 else 0
            elif total > 1e-14 * matrix[i * k + i]:
                matrix[i * k + i] = sqrt(total)
            elif matrix[i * k + i] != 0:
                return False
    return True


cdef inline void correlate(const double* factor, double* z, Py_ssize_t k) noexcept nogil:
    """Replace z by factor @ z."""
    cdef Py_ssize_t i, j
    cdef double total
    for i in range(k - 1, -1, -1):
        total = 0
        for j in range(i + 1):
            total += factor[i * k + j] * z[j]
        z[i] = total


cdef inline double deviation_ratio(const double* factor, double* d, Py_ssize_t k) noexcept nogil:
    """Return max |factor^-1 @ d|, overwriting d."""
    cdef Py_ssize_t i, j
    cdef double total, largest = 0
    for i in range(k):
        total = d[i]
        for j in range(i):
            total -= factor[i * k + j] * d[j]
        d[i] = total / factor[i * k + i] if factor[i * k + i] > 0 else 0
        largest = max(largest, fabs(d[i]))
    return largest
