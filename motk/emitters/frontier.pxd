from motk.archive.base cimport Archive
from motk.core.random cimport bitgen_t


cdef struct Census:
    Py_ssize_t count     # of members
    Py_ssize_t n_listed  # in the table that parents are drawn from
    Py_ssize_t n_stale   # trials since that table was made
    Py_ssize_t cursor    # where the search for a free slot goes on
    Py_ssize_t n_trials  # in the whole run
    Py_ssize_t n_ends    # descents towards an end of the front, so that they take turns


cdef class Frontier:
    # A member lives in a slot. A slot keeps its contents until another member takes it.
    cdef Py_ssize_t n, m, capacity
    cdef Census* census
    cdef double* X
    cdef double* F
    cdef double* tries        # how often each slot has been a parent
    cdef Py_ssize_t* members  # their slots
    cdef Py_ssize_t* listed
    cdef double* odds         # cumulative, for the listed slots
    cdef double* ideal        # with `span`, the box that normalises objectives
    cdef double* span         # positive
    cdef double* violation    # one number, shared by all members
    cdef bitgen_t* random     # NULL outside a run
    cdef object rng, store

    # Returns the hypervolume that the solution adds, or else the share of violation it removes.
    cdef double offer(self, const double* x, const double* scores) noexcept nogil
    # After each batch, of this many trials.
    cdef void refresh(self, Py_ssize_t n_trials) noexcept nogil
    # Before each generation.
    cdef int review(self, Archive archive) except -1
    # These return slots, and need census.n_listed > 0.
    cdef Py_ssize_t parent(self) noexcept nogil
    # `reach` runs from 0, for the nearest members, to 1, for any.
    cdef Py_ssize_t neighbour(self, Py_ssize_t slot, double reach) noexcept nogil

    cdef double insert(self, const double* x, const double* f) noexcept nogil
    cdef void clear(self) noexcept nogil


cdef Frontier new_frontier(Py_ssize_t n, Py_ssize_t m)


cdef inline double resolution(Frontier frontier) noexcept nogil:
    """The size, in spans, of the gaps that the front has or by now should have."""
    return 1 / max(<double>frontier.census.count, 0.05 * frontier.census.n_trials, 1.0)


cdef inline double scaled(Frontier frontier, const double* f, Py_ssize_t j) noexcept nogil:
    return (f[j] - frontier.ideal[j]) / frontier.span[j]
