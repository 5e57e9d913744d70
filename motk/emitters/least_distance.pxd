# The point nearest to the origin with rows @ z + offsets <= 0, by an active set on the dual.
# A ridge lets constraints that contradict each other give way.

from libc.math cimport sqrt
from libc.string cimport memset

from motk.emitters.dense cimport add_multiple, dot, multiply


cdef struct Program:
    Py_ssize_t n, n_rows, n_active  # at most n + 1 are active
    double* rows                    # n_rows x n; they and the offsets are overwritten
    double* offsets
    double* norms
    double* multipliers             # the result, with z
    double* z
    Py_ssize_t* active
    double* factor                  # (n + 1) x (n + 1): Cholesky's, of the active rows' products
    double* wanted                  # n + 1: the multipliers at which all active rows are tight


cdef inline void factor_from(Program* p, Py_ssize_t first) noexcept nogil:
    cdef Py_ssize_t i, j, stride = p.n + 1
    cdef double* row
    for i in range(first, p.n_active):
        row = p.factor + i * stride
        for j in range(i):
            row[j] = dot(p.rows + p.active[i] * p.n, p.rows + p.active[j] * p.n, p.n)
            row[j] = (row[j] - dot(row, p.factor + j * stride, j)) / p.factor[j * stride + j]
        row[i] = sqrt(max(1 - dot(row, row, i), 0.0) + 1e-11)


cdef inline void find_wanted(Program* p) noexcept nogil:
    cdef Py_ssize_t i
    cdef const double* row
    for i in range(p.n_active):
        row = p.factor + i * (p.n + 1)
        p.wanted[i] = (p.offsets[p.active[i]] - dot(row, p.wanted, i)) / row[i]
    for i in range(p.n_active - 1, -1, -1):
        row = p.factor + i * (p.n + 1)
        p.wanted[i] /= row[i]
        add_multiple(p.wanted, -p.wanted[i], row, i)


cdef inline bint move_multipliers(Program* p) noexcept nogil:
    """Go towards the wanted ones. If one reaches zero first, drop its row and return False."""
    cdef Py_ssize_t i, leaving = -1
    cdef double now, share = 1
    find_wanted(p)
    for i in range(p.n_active):
        now = p.multipliers[p.active[i]]
        if p.wanted[i] < 0 and now < share * (now - p.wanted[i]):
            leaving, share = i, now / (now - p.wanted[i])
    for i in range(p.n_active):
        p.multipliers[p.active[i]] += share * (p.wanted[i] - p.multipliers[p.active[i]])
    if leaving < 0:
        return True
    p.multipliers[p.active[leaving]] = 0
    p.n_active -= 1
    for i in range(leaving, p.n_active):
        p.active[i] = p.active[i + 1]
    factor_from(p, leaving)
    return False


cdef inline Py_ssize_t most_violated(Program* p) noexcept nogil:
    """Update z, and return the inactive row that it violates most, or -1."""
    cdef Py_ssize_t i, found = -1
    memset(p.z, 0, p.n * sizeof(double))
    for i in range(p.n_active):
        add_multiple(p.z, -p.multipliers[p.active[i]], p.rows + p.active[i] * p.n, p.n)
    cdef double excess, length = sqrt(dot(p.z, p.z, p.n)), worst = 1e-10 * length
    for i in range(p.n_rows):
        if p.multipliers[i] == 0 and p.offsets[i] + length > worst:
            excess = p.offsets[i] + dot(p.rows + i * p.n, p.z, p.n)
            if excess > worst:
                found, worst = i, excess
    return found


cdef inline void least_distance(Program* p) noexcept nogil:
    cdef Py_ssize_t _, i
    for i in range(p.n_rows):
        p.norms[i], p.multipliers[i] = sqrt(dot(p.rows + i * p.n, p.rows + i * p.n, p.n)), 0
        if p.norms[i] > 0:
            multiply(p.rows + i * p.n, 1 / p.norms[i], p.n)
            p.offsets[i] /= p.norms[i]
        else:  # nothing can be done about this row
            p.norms[i], p.offsets[i] = 1, -1e300
    p.n_active = 0
    for _ in range(3 * p.n + 3):
        i = most_violated(p)
        if i < 0 or p.n_active > p.n:
            break
        p.active[p.n_active] = i
        p.n_active += 1
        factor_from(p, p.n_active - 1)
        while not move_multipliers(p):
            pass
    for i in range(p.n_rows):
        p.multipliers[i] /= p.norms[i]
