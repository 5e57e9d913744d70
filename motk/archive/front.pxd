cimport cython
from libc.stdint cimport uint64_t


cdef struct Entry:
    # An archived solution, in one allocation with its scores and genes.
    double* scores
    double* genes        # valid only if member < 0: read them through Archive.entry_genes
    Py_ssize_t position  # in Archive.entries
    Py_ssize_t mark      # while it waits for its genes: see the journal in base.pxd
    long long serial     # the archive's n_entered before it entered
    int member, patch_size
    uint64_t cell        # for grid archives
    Entry* next          # in its grid bucket, or among the spare entries
    void* leaf           # for the ND-tree


cdef enum Verdict:
    FREE     # no entry is at least as good in every objective
    COVERED  # an entry dominates it
    TWIN     # an entry has the same objectives


cdef class Front:
    # An index of mutually non-dominated entries. It does not own them.
    cdef Py_ssize_t m
    cdef Entry* twin      # after a probe that gave TWIN
    cdef Entry** beaten   # after a probe that gave FREE: the entries that the point dominates
    cdef Py_ssize_t n_beaten, beaten_capacity

    # Points with one hint tend to fall in one place.
    cdef int probe(self, const double* f, Py_ssize_t hint) except -1 nogil
    # After a probe that gave FREE: remove the beaten, and add the point's entry unless NULL.
    cdef int commit(self, Entry* entry) except -1 nogil
    cdef void clear(self) noexcept nogil
    cdef int grow_beaten(self) except -1 nogil


cdef inline int note_beaten(Front front, Entry* entry) except -1 nogil:
    if front.n_beaten == front.beaten_capacity:
        front.grow_beaten()
    front.beaten[front.n_beaten] = entry
    front.n_beaten += 1
    return 0


cdef enum:
    BLOCK = 64
    HINTS = 512


cdef struct Block:
    Py_ssize_t count  # at least 1
    double f0[BLOCK]  # rising
    double f1[BLOCK]  # falling
    Entry* entries[BLOCK]


cdef struct Place:
    int block, index


@cython.final
cdef class SortedFront(Front):
    cdef Block** blocks
    cdef double* firsts  # each block's f0[0]
    cdef Py_ssize_t n_blocks, capacity
    cdef Place probed    # of the first beaten entry, or where the point belongs
    cdef Place hints[HINTS]
