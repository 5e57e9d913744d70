# Raw access to arrays that the caller made itself, and so knows to be contiguous.
# Acquiring a memoryview costs as much as a whole small loop, and these cost nothing.

cimport numpy as cnp
from libc.stdlib cimport realloc


cdef extern from * nogil:
    """
    #ifndef MOTK_BOUNDS_CHECKS
    #define MOTK_BOUNDS_CHECKS 0
    #endif
    #include <stdio.h>
    #include <stdlib.h>
    static inline Py_ssize_t motk_checked(Py_ssize_t i, Py_ssize_t n) {
        if (MOTK_BOUNDS_CHECKS && (i < 0 || i >= n)) {
            fprintf(stderr, "motk: index %zd is outside [0, %zd)\\n", i, n);
            abort();
        }
        return i;
    }
    """
    # Returns i. In a build with bounds checks it aborts unless 0 <= i < n.
    Py_ssize_t checked "motk_checked"(Py_ssize_t i, Py_ssize_t n) noexcept


cdef inline double* doubles(object array) noexcept:
    return <double*>cnp.PyArray_DATA(<cnp.ndarray>array)


cdef inline Py_ssize_t* indices(object array) noexcept:
    return <Py_ssize_t*>cnp.PyArray_DATA(<cnp.ndarray>array)


cdef inline int* ints(object array) noexcept:
    return <int*>cnp.PyArray_DATA(<cnp.ndarray>array)


cdef inline unsigned char* flags(object array) noexcept:
    return <unsigned char*>cnp.PyArray_DATA(<cnp.ndarray>array)


cdef inline void* resized(void* block, size_t n_bytes) except NULL nogil:
    """Like realloc, but raise MemoryError. The old block stays valid if it does."""
    block = realloc(block, n_bytes if n_bytes else 1)
    if block == NULL:
        with gil:
            raise MemoryError(f"could not allocate {n_bytes:,} bytes")
    return block
