"""A Gaussian Markov random field, as a product of small Gaussians given their parents.

Given all other variables, a set A has covariance inv(Q_AA) and mean x_A + inv(Q_AA) (Q (m - x))_A.
So a set of any size can be drawn, though only matrices of a family's size are estimated.
"""

from libc.string cimport memcpy, memset

from motk.core.arrays cimport doubles, indices, ints
from motk.core.linalg cimport add_multiple, cholesky, solve_upper

import numpy as np

cdef double RIDGE = 1e-12  # of the diagonal


cdef void family_precision(
    const double* covariance, Py_ssize_t k, Py_ssize_t n_parents, double* room, double* out
) noexcept nogil:
    """Write the precision of a family's new variables given its parents."""
    cdef Py_ssize_t i, j
    cdef double* column = room + k * k
    memcpy(room, covariance, k * k * sizeof(double))
    memset(out, 0, k * k * sizeof(double))
    for i in range(k):
        room[i * k + i] *= 1 + RIDGE
    if not cholesky(room, k):
        for i in range(n_parents, k):
            out[i * k + i] = 1 / covariance[i * k + i] if covariance[i * k + i] > 0 else 0
        return
    for i in range(n_parents, k):
        memset(column, 0, i * sizeof(double))
        column[i] = 1
        solve_upper(room, k, column, i + 1)
        for j in range(i + 1):
            add_multiple(out + j * k, column[j], column, i + 1)


cdef object row_offsets(Sets families, Py_ssize_t n_variables):
    cdef Py_ssize_t f, j
    lengths = np.zeros(n_variables + 1, np.intp)
    for f in range(families.count):
        for j in range(families.offsets[f], families.offsets[f + 1]):
            indices(lengths)[families.variables[j] + 1] += (
                families.offsets[f + 1] - families.offsets[f]
            )
    return lengths.cumsum()


cdef object build_field(
    Field* field, Sets families, const double* covariances, Py_ssize_t n_variables
):
    cdef Py_ssize_t f, i, k, n_parents, widest = families.largest
    cdef const int* family
    offsets = row_offsets(families, n_variables)
    columns, weights = np.empty(offsets[n_variables], np.intc), np.empty(offsets[n_variables])
    ends, place = offsets.copy(), np.zeros(n_variables, np.intc)
    room = np.empty(2 * widest * widest + widest)
    cdef double* precision = doubles(room)
    cdef Py_ssize_t* end = indices(ends)
    field[0] = Field(indices(offsets), ints(columns), doubles(weights), ints(place))
    for f in range(families.count):
        family = families.variables + families.offsets[f]
        k, n_parents = families.offsets[f + 1] - families.offsets[f], 0
        while n_parents < k and end[family[n_parents]] > field.offsets[family[n_parents]]:
            n_parents += 1
        family_precision(covariances, k, n_parents, precision + k * k, precision)
        for i in range(k):
            memcpy(ints(columns) + end[family[i]], family, k * sizeof(int))
            memcpy(doubles(weights) + end[family[i]], precision + i * k, k * sizeof(double))
            end[family[i]] += k
        covariances += k * k
    return offsets, columns, weights, place


cdef bint factorise_block(
    const Field* field, const int* chosen, Py_ssize_t k, double* factor
) noexcept nogil:
    cdef Py_ssize_t i, j
    memset(factor, 0, k * k * sizeof(double))
    for i in range(k):
        field.place[chosen[i]] = i + 1
    for i in range(k):
        for j in range(field.offsets[chosen[i]], field.offsets[chosen[i] + 1]):
            if field.place[field.columns[j]]:
                factor[i * k + field.place[field.columns[j]] - 1] += field.weights[j]
        factor[i * k + i] *= 1 + RIDGE
    for i in range(k):
        field.place[chosen[i]] = 0
    return cholesky(factor, k)


cdef void pull_on(
    const Field* field, const int* chosen, Py_ssize_t k, const double* x, const double* mean,
    const double* shift, double reach, double* out,
) noexcept nogil:
    cdef Py_ssize_t i, j, v
    cdef double total
    for i in range(k):
        total = 0
        for j in range(field.offsets[chosen[i]], field.offsets[chosen[i] + 1]):
            v = field.columns[j]
            total += field.weights[j] * (mean[v] - x[v] + reach * shift[v])
        out[i] = total
