from libc.math cimport INFINITY

from motk.archive.front cimport Entry
from motk.core.random cimport bitgen_t


cdef struct Counts:
    Py_ssize_t count     # of points
    Py_ssize_t n_listed  # in the table that parents are drawn from
    Py_ssize_t n_stale   # trials since that table was made
    Py_ssize_t cursor    # where the search for a free slot goes on
    Py_ssize_t n_trials  # of the emitters, in the whole run
    Py_ssize_t n_ends    # searches towards an end of the front, so that they take turns
    Py_ssize_t priced    # the archive's n_entered when it last caught up
    Py_ssize_t outdated  # whether the archive has been thinned since


cdef struct Listing:
    # What an archive holds.
    Entry** entries
    Py_ssize_t count
    long long n_entered
    double violation
    const double* ideal


cdef class Indicator:
    # A point of the front lives in a slot, which keeps it until another takes its place.
    cdef Py_ssize_t m, capacity
    cdef Counts* counts
    cdef double* F
    cdef double* tries        # how often each slot has been a parent
    cdef Py_ssize_t* members  # the slots in use
    cdef Py_ssize_t* listed
    cdef double* odds         # cumulative, for the listed slots
    cdef double* ideal        # with `span`, the box that normalises objectives
    cdef double* span         # positive
    cdef double* violation    # one number, shared by all points
    cdef double* gained       # one number: the sum of the gains that nobody has collected
    cdef Entry** holders      # where each slot's solution was last found; see Archive.genes_in
    cdef bitgen_t* random
    cdef object rng, store, holder_array

    # Returns the hypervolume that the point adds, or else the share of violation it removes.
    cdef double offer(self, const double* scores) noexcept nogil
    # These return slots, and need counts.n_listed > 0.
    cdef Py_ssize_t parent(self) noexcept nogil
    # `reach` runs from 0, for the nearest points, to 1, for any.
    cdef Py_ssize_t neighbour(self, Py_ssize_t slot, double reach) noexcept nogil

    cdef void refresh(self, Py_ssize_t n_trials) noexcept nogil  # after this many trials
    cdef int review(self, Listing archive) except -1  # now and then; the archive is not empty
    cdef double insert(self, const double* f) noexcept nogil
    cdef void clear(self) noexcept nogil


cdef inline double margin() noexcept nogil:
    """From the worst objectives to the reference point, in spans."""
    return 0.2


cdef inline double resolution(Indicator front) noexcept nogil:
    """The size, in spans, of the gaps that the front has or by now should have."""
    return 1 / max(<double>front.counts.count, 0.05 * front.counts.n_trials, 1.0)


cdef inline double scaled(Indicator front, const double* f, Py_ssize_t j) noexcept nogil:
    return (f[j] - front.ideal[j]) / front.span[j]


cdef inline Py_ssize_t count_below(const double* keys, Py_ssize_t n, double key) noexcept nogil:
    """Return how many of n rising keys are less than `key`."""
    cdef Py_ssize_t half, found = 0
    while n > 1:
        half = n >> 1
        found = found + half if keys[found + half] < key else found
        n -= half
    return found + (n > 0 and keys[found] < key)


cdef inline void fill_slot(Indicator self, Py_ssize_t slot, const double* f) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(self.m):
        self.F[slot * self.m + j] = f[j]
    self.tries[slot] = 0


cdef inline void list_member(Indicator self, Py_ssize_t i, double room) noexcept nogil:
    """Points are drawn by the room around them, and less the more often they have been."""
    cdef Py_ssize_t slot = self.members[i]
    self.listed[i] = slot
    self.odds[i] = (self.odds[i - 1] if i else 0) + room / (1 + 0.1 * self.tries[slot])


cdef inline void set_range(Indicator self, Py_ssize_t j, double low, double high) noexcept nogil:
    """A front without extent keeps the last span, which at least has the right unit."""
    self.ideal[j] = low
    if 0 < high - low < INFINITY:
        self.span[j] = high - low
