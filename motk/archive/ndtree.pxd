cimport cython

from motk.archive.front cimport Front


cdef enum:
    WIDTH = 16


cdef struct Node:
    Node* parent
    int count
    bint is_leaf
    void* children[WIDTH]  # entries in a leaf, otherwise nodes
    double* ideal          # [m][WIDTH]: each child's least value of each objective
    double* nadir          # its greatest; in a leaf, the same array


@cython.final
cdef class NDTree(Front):
    cdef Node* root  # NULL when empty; no node is empty
