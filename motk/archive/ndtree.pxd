cimport cython

from motk.archive.front cimport Front
from motk.archive.nodes cimport Node


@cython.final
cdef class NDTree(Front):
    cdef Node* root   # NULL when empty; no node is empty
    cdef Node* spare
    cdef Py_ssize_t count, n_spare
    cdef Py_ssize_t n_inserted  # since the tree was last built anew
    cdef double* frame          # each objective's centre, then each one's inverse spread
    cdef float* key             # of the point that was probed
