cimport cython

from motk.core.batch cimport Bounds
from motk.core.random cimport bitgen_t
from motk.linkage.base cimport Linkage


cdef enum:
    STOCK = 32


cdef enum Outside:  # what becomes of a value that is drawn outside its bounds
    ENDS_DRAW
    DRAWN_AGAIN
    LEFT


cdef struct Factor:
    # The Gaussian of one linkage set given its parents, in units of each variable's deviation.
    Py_ssize_t size, n_parents
    const int* variables
    const int* parents
    double* weights  # size x n_parents; NULL if the variables are independent of all others
    double* root     # size x size: the Cholesky factor of what the parents leave unexplained,
    # and below the diagonal its transpose


@cython.final
cdef class Gaussian:
    cdef Py_ssize_t n_variables, n_factors
    cdef Py_ssize_t n_selected  # how many solutions it was estimated from
    cdef Factor* factors
    cdef double* centre     # the arrays of `mean`,
    cdef double* step       # of `shift`
    cdef double* deviation  # and of the standard deviations before the multiplier
    cdef double* offsets    # room for a solution in units of the deviations,
    cdef double* given      # for the offsets of a factor's parents
    cdef double* noise      # and for a standard normal variate for each variable
    cdef double stock[STOCK]  # unused variates: a rejected draw needs few, and a call is dear
    cdef Py_ssize_t n_stocked
    cdef public double multiplier
    cdef Linkage linkage    # owns the factors' indices
    cdef object storage
    cdef object correlations  # of all pairs, if blended with earlier ones and needed; else None

    cdef bint draw(
        self, bitgen_t* source, const Bounds* bounds, Outside outside, double* x
    ) noexcept nogil
    cdef double ratio(self, const double* x) noexcept nogil
    cdef bint is_point(self) noexcept nogil
