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
