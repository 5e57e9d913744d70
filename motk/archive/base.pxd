from motk.archive.front cimport Entry, Front
from motk.archive.journal cimport Log
from motk.core.batch cimport Batch, Trial
from motk.core.solutions cimport Layout, Solutions
from motk.core.strategy cimport Strategy


cdef class Archive(Strategy):
    cdef Layout layout
    cdef Front front            # None until the first solutions fix the layout
    cdef Entry** entries        # in an order that depends only on what was offered
    cdef Py_ssize_t count, entry_capacity
    cdef Entry* spare_entries
    cdef Py_ssize_t limit       # `thin` is called above this size
    cdef double violation       # shared by all entries
    cdef double* ideal          # the least value of each objective
    cdef double* scratch        # one row of genes
    cdef bint breaks_ties       # whether to ask `c_prefers`
    cdef readonly long long n_entered
    cdef Solutions watched      # the population that waiting entries refer to
    cdef Log* logs              # one for each of its members
    cdef Py_ssize_t n_logs, n_waiting
    cdef object rng

    # For subclasses. The defaults admit everything and keep the incumbent of a tie.
    # `front.beaten` holds the entries that the point dominates, which leave in any case.
    cdef bint c_admits(self, const double* scores) noexcept nogil
    cdef bint c_prefers(self, Entry* twin, const double* genes) noexcept nogil
    cdef int c_entered(self, Entry* entry) except -1 nogil
    cdef void c_left(self, Entry* entry) noexcept nogil
    # After a change of many entries at once: each leaves, this is called, those kept enter.
    cdef int c_reset(self) except -1

    # For variators. An Entry* is valid until the next batch is offered.
    cdef const double* entry_genes(self, Entry* entry) noexcept nogil
    cdef void copy_to(self, Entry* entry, Solutions population, Py_ssize_t member) noexcept nogil
    cdef void settle(self) noexcept nogil  # call before overwriting a member in any other way

    # For the engine.
    cdef int adopt_layout(self, const Layout* layout) except -1
    cdef int c_update(self, Batch batch) except -1 nogil
    cdef int log_change(self, Batch batch, const Trial* trial) except -1 nogil
