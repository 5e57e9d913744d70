# One cluster's Gaussians for optimal mixing, and the steps on one linkage set.

from libc.math cimport fabs, sqrt

from motk.core.arrays cimport checked
from motk.variation.gaussian cimport cholesky, correlate, deviation_ratio


cdef struct Model:
    int objective
    Py_ssize_t n_members, n_sets, n_selected
    const Py_ssize_t* members
    const Py_ssize_t* offsets
    const int* variables
    const Py_ssize_t* order  # in which the sets are mixed
    double* multipliers
    const double* mean       # a value for each variable, as are the next two
    const double* deviation
    const double* shift
    const double* centred    # for each variable, its n_selected differences from the mean

    # The set that is being mixed
    Py_ssize_t current, size
    const int* chosen
    bint diagonal
    double* factor           # of its covariance matrix, unless diagonal
    Py_ssize_t n_improved
    double ratio_sum


cdef object build_model(Model* model, object cluster, object population, object order)


cdef inline void choose_set(Model* model, Py_ssize_t step) noexcept nogil:
    model.current = model.order[checked(step, model.n_sets)]
    model.chosen = model.variables + model.offsets[model.current]
    model.size = model.offsets[model.current + 1] - model.offsets[model.current]
    model.n_improved, model.ratio_sum = 0, 0


cdef inline void estimate_set(Model* model) noexcept nogil:
    """Too few solutions leave the covariance singular, and the diagonal stands in."""
    cdef Py_ssize_t i, j, s, k = model.size, n = model.n_selected
    cdef const double* a
    cdef const double* b
    cdef double total
    model.diagonal = k == 1 or k >= n
    if model.diagonal:
        return
    for i in range(k):
        a = model.centred + model.chosen[i] * n
        for j in range(i + 1):
            b, total = model.centred + model.chosen[j] * n, 0
            for s in range(n):
                total += a[s] * b[s]
            model.factor[i * k + j] = total / n
    model.diagonal = not cholesky(model.factor, k)


cdef inline void scale_draw(const Model* model, double* z) noexcept nogil:
    """Turn standard normal variates into a difference from the mean."""
    cdef Py_ssize_t i
    if not model.diagonal:
        correlate(model.factor, z, model.size)
        return
    for i in range(model.size):
        z[i] *= model.deviation[model.chosen[i]]


cdef inline double ratio_of(const Model* model, const double* values, double* spare) noexcept nogil:
    """Return the standard deviation ratio of values for the current set."""
    cdef Py_ssize_t i
    cdef double deviation, largest = 0
    for i in range(model.size):
        spare[i] = values[i] - model.mean[model.chosen[i]]
        deviation = model.deviation[model.chosen[i]]
        if deviation > 0:
            largest = max(largest, fabs(spare[i]) / deviation)
    if not model.diagonal:
        largest = deviation_ratio(model.factor, spare, model.size)
    return largest / sqrt(model.multipliers[model.current])
