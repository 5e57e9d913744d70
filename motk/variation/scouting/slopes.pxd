# A linear model of how each variable has lately changed the objectives and the constraints.

from libc.math cimport isfinite

from motk.variation.scouting.moves cimport Change


cdef enum:
    MOST_TO_BLAME = 4  # a change to more variables says too little about each


cdef struct Slopes:
    double* table  # a row for each variable: m objectives, then the constraints
    Py_ssize_t m, width


cdef inline double predicted(
    const Slopes* slopes, Change change, const double* x, const double* scores, Py_ssize_t j
) noexcept nogil:
    cdef Py_ssize_t i, v
    cdef double value = scores[j if j < slopes.m else j + 2]
    for i in range(change.size):
        v = change.variables[i]
        value += slopes.table[v * slopes.width + j] * (change.values[i] - x[v])
    return value


cdef inline void foresee(
    const Slopes* slopes, Change change, const double* x, const double* scores, double* out
) noexcept nogil:
    """Write the objectives and the violation that the change should give."""
    cdef Py_ssize_t j, m = slopes.m
    for j in range(m):
        out[j] = predicted(slopes, change, x, scores, j)
    out[m] = 0
    for j in range(m, slopes.width):
        out[m] += max(predicted(slopes, change, x, scores, j), 0)


cdef inline void learn_slopes(
    Slopes* slopes, Change change, const double* x, const double* old, const double* new
) noexcept nogil:
    """Make the least correction with which the model would have been right (Kaczmarz's step)."""
    cdef Py_ssize_t i, j, v
    cdef double error, length = 0
    if change.size > MOST_TO_BLAME or not isfinite(new[slopes.m] + old[slopes.m]):
        return
    for i in range(change.size):
        length += (change.values[i] - x[change.variables[i]]) ** 2
    for j in range(slopes.width):
        error = (new[j if j < slopes.m else j + 2] - predicted(slopes, change, x, old, j)) / length
        for i in range(change.size if isfinite(error) else 0):
            v = change.variables[i]
            slopes.table[v * slopes.width + j] += error * (change.values[i] - x[v])
