# Gaussians with an anticipated mean shift (AMS) and adaptive variance scaling by the standard
# deviation ratio (SDR-AVS), after Bosman 2010.

from libc.math cimport fabs

from motk.core.linalg cimport solve_transposed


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


cdef inline double deviation_ratio(const double* upper, double* d, Py_ssize_t k) noexcept nogil:
    """Return the most standard deviations that d spans along an axis, overwriting it."""
    cdef Py_ssize_t i
    cdef double largest = 0
    solve_transposed(upper, k, d, k)
    for i in range(k):
        largest = max(largest, fabs(d[i]))
    return largest
