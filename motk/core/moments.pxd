# Sample moments that neither overflow nor underflow, whatever the scale of a variable.

from libc.math cimport fabs, isfinite, sqrt


cdef inline double dot(const double* a, const double* b, Py_ssize_t n) noexcept nogil:
    """Keeps four partial sums, which the processor adds side by side."""
    cdef double p = 0, q = 0, r = 0, s = 0
    cdef Py_ssize_t i = 0
    while i + 4 <= n:
        p, q = p + a[i] * b[i], q + a[i + 1] * b[i + 1]
        r, s = r + a[i + 2] * b[i + 2], s + a[i + 3] * b[i + 3]
        i += 4
    while i < n:
        p += a[i] * b[i]
        i += 1
    return (p + r) + (q + s)


cdef inline double standardise(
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
