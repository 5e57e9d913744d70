from motk.archive.front cimport Entry, Front
from motk.archive.indicator cimport Indicator, resolution, scaled
from motk.core.batch cimport Batch, Trial
from motk.core.solutions cimport Layout, Solutions
from motk.core.strategy cimport Strategy


# The journal lets a change to a member enter the archive in O(variables changed).
#
# The entry keeps only the change (its patch), inside its own gene row, and waits. The journal logs
# the old values of that member's later changes. To settle the entry, copy the member, undo the
# log back to the entry's mark, and apply the patch. Most entries are dominated before that.

cdef struct Undo:
    Py_ssize_t gene
    double value


cdef struct Log:
    Undo* undos
    Py_ssize_t length, capacity
    Py_ssize_t n_waiting  # entries that depend on this member; the log is empty if none do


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
    cdef bint python_admits, python_prefers  # whether a subclass overrides these methods
    cdef bint deciding          # while it is in one of them
    cdef Entry* twin            # the incumbent, while it is in `prefers`
    cdef readonly long long n_entered
    cdef Solutions watched      # the population that waiting entries refer to
    cdef Log* logs              # one for each of its members
    cdef Py_ssize_t n_logs, n_waiting
    cdef Indicator indicator    # None until a search asks for gains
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
    cdef Entry* best_in(self, Py_ssize_t objective, Py_ssize_t* place) noexcept nogil
    cdef bint is_open(self, const double* f, Py_ssize_t hint) except -1 nogil
    cdef void settle(self) noexcept nogil  # call before overwriting a member in any other way

    # For searches that go by gains in hypervolume. The rest need the first to have been called.
    cdef int review_prices(self, Solutions population) except -1  # before each generation
    cdef void catch_up(self) noexcept nogil  # before a batch: prices what others have added
    cdef double price(self, Batch batch, Py_ssize_t t) noexcept nogil  # each trial, in order
    # The solution in a slot of the indicator, or what has replaced it. Needs count > 0.
    cdef const double* genes_in(self, Py_ssize_t slot) noexcept nogil

    # For the engine.
    cdef int adopt_layout(self, const Layout* layout) except -1
    cdef int c_update(self, Batch batch) except -1 nogil
    cdef int log_change(self, Batch batch, const Trial* trial) except -1 nogil
