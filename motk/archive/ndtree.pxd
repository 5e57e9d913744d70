cimport cython

from motk.archive.front cimport Front


cdef enum:
    WIDTH = 16


cdef struct Node:
    # Followed by [m][WIDTH] floats with each child's least key in each objective, and as many
    # with its greatest. A leaf uses only the first.
    Node* parent  # or the next spare node
    int count
    bint is_leaf
    void* children[WIDTH]  # entries in a leaf, otherwise nodes


@cython.final
cdef class NDTree(Front):
    cdef Node* root   # NULL when empty; no node is empty
    cdef Node* spare
    cdef Py_ssize_t count, n_spare
    cdef Py_ssize_t n_inserted  # since the tree was last built anew
    cdef double* frame          # each objective's centre, then each one's inverse spread
    cdef float* key             # of the point that was probed
