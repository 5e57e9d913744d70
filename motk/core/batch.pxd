cimport cython
from libc.math cimport floor, rint

from motk.core.arrays cimport checked
from motk.core.random cimport bitgen_t, uniform
from motk.core.solutions cimport Layout, Solutions


cdef enum Status:
    DOMINATED    # by an archived solution or by the trial's own member; failures too
    UNDOMINATED  # but left out of the archive: its place was taken
    ENTERED      # the archive gained a new point


cdef enum Stage:
    PROPOSING
    EVALUATING
    EVALUATED
    OFFERED  # the archive has seen the trials


cdef struct Trial:
    Py_ssize_t start  # of its values and variables in the batch's arrays
    int member        # the member that it changes, or -1 for a new solution
    int size          # how many variables it sets; all, in order, for a new solution
    int extent        # `size`, plus the cached terms that evaluation adds
    int objective     # the one objective that it pursues, or -1
    int tag           # for the variator's own use
    Status status
    bint accepted


cdef struct Bounds:
    const double* lower  # finite, so that squares of variables do not overflow
    const double* upper
    const unsigned char* integer
    const unsigned char* category  # whether its values, of which it has over two, have no order


@cython.final
cdef class Batch:
    cdef readonly Solutions population  # holds the members unchanged until trials are committed
    cdef Layout layout
    cdef Bounds bounds
    cdef bint discrete
    cdef Stage stage
    cdef Py_ssize_t count, n_evaluated  # trials are evaluated in order
    cdef Trial* trials                  # adding a trial may move these four arrays
    cdef double* scores
    cdef double* values
    cdef int* variables                 # not written for a new solution
    cdef Py_ssize_t n_values, trial_capacity, value_capacity
    cdef object storage

    cdef int reserve(self, Py_ssize_t n_trials, Py_ssize_t n_values) except -1 nogil
    cdef void clear(self) noexcept nogil
    cdef void release(self) noexcept nogil
    cdef void write_genes(self, Py_ssize_t t, double* out, Py_ssize_t n) noexcept nogil
    cdef int require(self, Stage stage, str action) except -1


cdef inline Trial* trial_at(Batch batch, Py_ssize_t t) noexcept nogil:
    return batch.trials + checked(t, batch.count)


cdef inline double* trial_scores(Batch batch, Py_ssize_t t) noexcept nogil:
    return batch.scores + checked(t, batch.count) * batch.layout.n_scores


cdef inline Trial* add_change(
    Batch batch, Py_ssize_t member, Py_ssize_t size, int objective
) except NULL nogil:
    """Add a trial. Then write `size` distinct variables and their values, from its `start`."""
    if batch.count == batch.trial_capacity or batch.n_values + size > batch.value_capacity:
        batch.reserve(1, size)
    cdef Trial* trial = batch.trials + batch.count
    trial[0] = Trial(batch.n_values, member, size, size, objective, 0, DOMINATED, False)
    batch.count += 1
    batch.n_values += size
    return trial


cdef inline double* add_solution(Batch batch, int objective) except NULL nogil:
    """Add a new solution, and return where to write its variables."""
    cdef Trial* trial = add_change(batch, -1, batch.layout.n_genes, objective)
    trial.size = batch.layout.n_variables
    return batch.values + trial.start


cdef inline void drop_last(Batch batch) noexcept nogil:
    """Withdraw the trial that was added last."""
    batch.n_values = trial_at(batch, batch.count - 1).start
    batch.count -= 1


cdef inline double bounded(const Bounds* bounds, Py_ssize_t variable, double value) noexcept nogil:
    """Return the nearest value that the variable may take. NaN stays NaN."""
    value = bounds.lower[variable] if value < bounds.lower[variable] else value
    value = bounds.upper[variable] if value > bounds.upper[variable] else value
    return rint(value) + 0.0 if bounds.integer[variable] else value


cdef inline void swap_change(Batch batch, const Trial* trial, double* genes) noexcept nogil:
    """Exchange a change's values with the member's. A second call undoes the first."""
    cdef Py_ssize_t i, v
    for i in range(trial.start, trial.start + trial.extent):
        v = checked(batch.variables[i], batch.layout.n_genes)
        genes[v], batch.values[i] = batch.values[i], genes[v]


cdef inline double other_value(
    double value, double lower, double upper, bitgen_t* random
) noexcept nogil:
    """Return one of a whole number's other values, each equally likely."""
    cdef double other = lower + floor(uniform(random) * (upper - lower))
    return min(other + (other >= value), upper)
