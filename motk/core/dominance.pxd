# A row of scores starts with m minimised objectives, followed by the constraint violation.

cdef inline bint dominates(const double* a, const double* b, Py_ssize_t m) noexcept nogil:
    """The smaller violation wins, and at equal violations Pareto dominance decides."""
    cdef Py_ssize_t j
    cdef bint better = False, worse = False
    if a[m] != b[m]:
        return a[m] < b[m]
    if m == 2:
        return (a[0] <= b[0]) & (a[1] <= b[1]) & ((a[0] < b[0]) | (a[1] < b[1]))
    for j in range(m):
        better |= a[j] < b[j]
        worse |= a[j] > b[j]
    return better and not worse


cdef inline bint beats_in(
    const double* a, const double* b, Py_ssize_t m, Py_ssize_t objective
) noexcept nogil:
    """The smaller violation wins, and at equal violations the one objective decides."""
    return a[m] < b[m] if a[m] != b[m] else a[objective] < b[objective]


cdef inline bint covers(const double* a, const double* b, Py_ssize_t m) noexcept nogil:
    """Whether a is no worse than b in each of m objectives. Violations are not read."""
    cdef Py_ssize_t j
    cdef bint result = True
    for j in range(m):
        result &= a[j] <= b[j]
    return result


cdef inline bint same_objectives(const double* a, const double* b, Py_ssize_t m) noexcept nogil:
    """Whether the objectives and the violations are equal."""
    cdef Py_ssize_t j
    for j in range(m + 1):
        if a[j] != b[j]:
            return False
    return True


cdef struct Table:
    const double* scores  # n rows, `stride` apart
    Py_ssize_t n, m, stride


cdef object rank_rows(Table table)
cdef object crowd_rows(Table table, object ranks)
