# One cluster's Gaussians for optimal mixing, and the steps on one linkage set.

from libc.math cimport fabs, sqrt

from motk.core.arrays cimport checked
from motk.core.linalg cimport correlate
from motk.core.random cimport bitgen_t, fill_normal
from motk.variation.gaussian cimport deviation_ratio
from motk.variation.markov_field cimport Field


cdef enum Form:
    DIAGONAL
    FACTORED
    SPANNED  # singular: a draw is a random combination of the selected solutions
    REGION   # given all other variables; `factor` is that of its precision matrix


cdef struct Model:
    int objective
    Py_ssize_t n_members, n_sets, n_selected
    const Py_ssize_t* members
    const Py_ssize_t* offsets
    const int* variables
    const Py_ssize_t* parent_offsets  # NULL if the linkage has no parents
    const int* parents
    const Py_ssize_t* order  # in which the sets are mixed
    const Py_ssize_t* colours  # of each set, if sets are mixed in rounds
    double* multipliers
    const double* mean       # a value for each variable, as are the next two
    const double* deviation
    const double* shift
    const double* centred    # for each variable, its n_selected differences from the mean
    const double* covariances  # NULL, or a running estimate for each set, parents first
    const Py_ssize_t* starts   # of each set's matrix in these
    bint incremental, has_field
    Field field                # if the sets are regions

    # The set that is being mixed
    Py_ssize_t current, size
    const int* chosen
    Py_ssize_t n_given       # the parents that it is conditioned on
    const int* given
    Form form
    double* factor           # of its covariance matrix given the parents, if FACTORED
    double* joint            # the same for the parents followed by the set, if it has parents
    double* noise            # room for n_selected variates
    Py_ssize_t n_improved, n_accepted
    double ratio_sum


cdef object build_model(
    Model* model, object cluster, object population, object order, object incremental
)
cdef void estimate_set(Model* model) noexcept nogil  # of several variables, or with parents
# Adds `weight` times what the parents' values in x add to the mean of the set.
cdef void add_regression(
    const Model* model, const double* x, double weight, double* out
) noexcept nogil
# Writes new values for the REGION of x, with the mean moved by `reach` shifts.
cdef void draw_region(
    const Model* model, bitgen_t* random, const double* x, double scale, double reach, double* out
) noexcept nogil
cdef void draw_spanned(const Model* model, bitgen_t* random, double* out) noexcept nogil


cdef inline void choose_set(Model* model, Py_ssize_t step) noexcept nogil:
    cdef Py_ssize_t first
    model.current = model.order[checked(step, model.n_sets)]
    model.chosen = model.variables + model.offsets[model.current]
    model.size = model.offsets[model.current + 1] - model.offsets[model.current]
    model.n_improved, model.ratio_sum, model.form, model.n_given = 0, 0, DIAGONAL, 0
    model.n_accepted = 0
    if model.parent_offsets != NULL:
        first = model.parent_offsets[model.current]
        model.given = model.parents + first
        model.n_given = model.parent_offsets[model.current + 1] - first


cdef inline void draw(const Model* model, bitgen_t* random, Form form, double* out) noexcept nogil:
    """Write a difference from the mean for each variable of the set."""
    cdef Py_ssize_t i
    if form == SPANNED:
        draw_spanned(model, random, out)
        return
    if form == FACTORED:
        fill_normal(random, model.noise, model.size)
        correlate(model.factor, model.noise, out, model.size)
        return
    fill_normal(random, out, model.size)
    for i in range(model.size):
        out[i] *= model.deviation[model.chosen[i]]


cdef inline double ratio_of(
    const Model* model, const double* x, const double* values, double* spare
) noexcept nogil:
    """Return the standard deviation ratio of values for the current set of the solution x."""
    cdef Py_ssize_t i
    cdef double deviation, largest = 0
    for i in range(model.size):
        spare[i] = values[i] - model.mean[model.chosen[i]]
        deviation = model.deviation[model.chosen[i]]
        if deviation > 0:
            largest = max(largest, fabs(spare[i]) / deviation)
    if model.n_given:
        add_regression(model, x, -1, spare)
    if model.form == FACTORED:
        largest = deviation_ratio(model.factor, spare, model.size)
    return largest / sqrt(model.multipliers[model.current])
