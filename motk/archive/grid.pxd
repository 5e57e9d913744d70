from libc.stdint cimport uint64_t

from motk.archive.base cimport Archive
from motk.archive.front cimport Entry


cdef class GridArchive(Archive):
    cdef bint active        # whether a grid is in force
    cdef double* origin     # m values, followed by m numbers of cells per unit
    cdef Entry** buckets    # the entries by the hash of their cell, while active
    cdef Py_ssize_t n_buckets  # a power of two
    cdef Py_ssize_t least   # the grid is dropped below this size

    cdef uint64_t cell_of(self, const double* scores) noexcept nogil


cdef class AdaptiveGrid(GridArchive):
    pass


cdef class HypercubeGrid(GridArchive):
    pass
