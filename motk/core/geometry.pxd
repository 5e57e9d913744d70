cdef inline double squared_distance(const double* a, const double* b, Py_ssize_t m) noexcept nogil:
    cdef Py_ssize_t j
    cdef double total = 0
    if m == 2:
        return (a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1])
    for j in range(m):
        total += (a[j] - b[j]) * (a[j] - b[j])
    return total


# Returns a C-contiguous 2-D array of doubles with m columns (any positive number if m is -1).
cdef object as_points(object points, Py_ssize_t m=*)


cdef inline bint is_marker(double low, double high, Py_ssize_t n, double value) noexcept nogil:
    """Whether a value is so far above n others that it only marks a bad design, as 1e10 may."""
    cdef double gap = (value - high) / (1e4 if n >= 4 else 1e8)
    return n >= 2 and gap > high - low > 0 and gap > 0.1 * max(high, -low)
