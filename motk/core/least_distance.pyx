"""The quadratic program of the point nearest to the origin with rows @ z + offsets <= 0.

It is solved by an active set on the dual (Lawson and Hanson 1974, chapter 23). A ridge lets
constraints that contradict each other give way. SciPy's `nnls` would need the GIL in mid-batch.
"""

from libc.math cimport sqrt
from libc.string cimport memset

from motk.core.arrays cimport doubles
from motk.core.geometry cimport as_points
from motk.core.linalg cimport (
    add_multiple, append_to_factor, dot, multiply, solve_transposed, solve_upper
)

import numpy as np


cdef object new_program(Program* p, Py_ssize_t n, Py_ssize_t n_rows):
    room = np.zeros(n_rows * (n + 3) + (n + 1) * (n + 4))
    cdef double* offsets = doubles(room) + n_rows * n
    cdef double* z = offsets + 3 * n_rows
    p[0] = Program(
        n, n_rows, 0, doubles(room), offsets, offsets + n_rows, offsets + 2 * n_rows, z,
        <Py_ssize_t*>(z + n + 1), z + 3 * (n + 1), z + 2 * (n + 1),
    )
    return room


cdef void factor_from(Program* p, Py_ssize_t first) noexcept nogil:
    cdef Py_ssize_t i, j
    for i in range(first, p.n_active):
        for j in range(i + 1):
            p.wanted[j] = dot(p.rows + p.active[i] * p.n, p.rows + p.active[j] * p.n, p.n)
        append_to_factor(p.factor, p.n + 1, p.wanted, i, 1e-11)


cdef bint move_multipliers(Program* p) noexcept nogil:
    """Go towards the wanted ones. If one reaches zero first, drop its row and return False."""
    cdef Py_ssize_t i, leaving = -1
    cdef double now, share = 1
    for i in range(p.n_active):
        p.wanted[i] = p.offsets[p.active[i]]
    solve_transposed(p.factor, p.n + 1, p.wanted, p.n_active)
    solve_upper(p.factor, p.n + 1, p.wanted, p.n_active)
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


cdef Py_ssize_t most_violated(Program* p) noexcept nogil:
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


cdef void least_distance(Program* p) noexcept nogil:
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


def solve(rows, offsets):
    """Return the point, and the multiplier of each row."""
    cdef Program p
    rows = as_points(rows)
    room = new_program(&p, rows.shape[1], len(rows))
    room[:rows.size], room[rows.size:rows.size + len(rows)] = rows.ravel(), offsets
    least_distance(&p)
    return room[p.z - p.rows:][:p.n], room[p.multipliers - p.rows:][:p.n_rows]
