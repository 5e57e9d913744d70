from libc.math cimport exp, log

from motk.archive.base cimport Archive, Indicator
from motk.core.batch cimport other_value
from motk.core.random cimport bitgen_t, below, uniform
from motk.core.strategy cimport Strategy

cdef enum:
    SHORT_MEMORY = 25
    STEADY_ROWS = 1024
    LONG_MEMORY = 100  # for searches whose gains are rare


cdef struct Box:
    Py_ssize_t n, n_free    # all variables, and the numbers among them that are not fixed
    Py_ssize_t n_categories
    const Py_ssize_t* free  # those numbers, followed by the categories
    const double* lower     # the bounds
    const double* upper
    const double* start     # the low corner of the box in which first solutions are drawn
    const double* width     # its sides, which are the units of all steps
    const unsigned char* integer


cdef class Emitter(Strategy):
    cdef double early_reserve, late_reserve
    cdef double memory  # for about how many batches its gains count
    cdef double trust  # what its gains are multiplied by
    cdef bint steady  # whether it can emit while trials are under way, in rows below STEADY_ROWS
    cdef Py_ssize_t n_emitted  # from which an asynchronous run takes those rows
    # Set by the portfolio, before `c_attach`.
    cdef Box box
    cdef Py_ssize_t m, n_constraints, batch_size
    cdef object store, box_arrays
    cdef object equalities  # their indices and tolerances
    # Set before each generation.
    cdef Archive archive
    cdef Indicator front  # the archive's: it supplies parents, whose variables `genes_in` finds
    cdef bitgen_t* random

    cdef int attach(self, object context, Py_ssize_t batch_size) except -1

    # A compiled emitter overrides the first two, and what it needs of the rest.
    # `row` counts its trials within a batch.
    cdef int c_attach(self) except -1  # takes its arrays from `store`
    # Writes a trial and returns True, or declines. The front has members. If the trial is a
    # repeat, the same row is asked for again.
    cdef bint c_emit(self, Py_ssize_t row, double* x) noexcept nogil
    cdef void c_learn(
        self, Py_ssize_t row, const double* x, const double* scores, double gain
    ) noexcept nogil
    # Shows a solution of another origin: a first one, or one that improved the front.
    cdef void c_observe(self, const double* x, const double* scores, bint first) noexcept nogil
    cdef int c_end_batch(self) except -1 nogil


cdef inline double log_uniform(bitgen_t* random, double low, double high) noexcept nogil:
    return low * exp(uniform(random) * log(high / low))


cdef inline Py_ssize_t any_variable(const Box* box, bitgen_t* random) noexcept nogil:
    return box.free[below(random, box.n_free)]


cdef inline void change_category(const Box* box, bitgen_t* random, double* x) noexcept nogil:
    cdef Py_ssize_t v = box.free[box.n_free + below(random, box.n_categories)]
    x[v] = other_value(x[v], box.lower[v], box.upper[v], random)


cdef inline bint picks_category(const Box* box, bitgen_t* random) noexcept nogil:
    """Draw whether a random variable is a category. Without any, no random number is used."""
    return box.n_categories and below(random, box.n_free + box.n_categories) >= box.n_free


cdef inline void draw_anywhere(const Box* box, bitgen_t* random, double* x) noexcept nogil:
    cdef Py_ssize_t v
    for v in range(box.n):
        x[v] = box.start[v] + uniform(random) * box.width[v]
