# Random numbers from the run's numpy.random.Generator, without the GIL.

from libc.stdint cimport uint64_t


cdef extern from "numpy/random/bitgen.h" nogil:
    ctypedef struct bitgen_t:
        void* state
        uint64_t (*next_uint64)(void* state) noexcept nogil


# The pointer is valid for as long as the caller keeps `rng`.
cdef bitgen_t* source_of(object rng) except NULL

cdef void fill_normal(bitgen_t* source, double* out, Py_ssize_t n) noexcept nogil


cdef inline uint64_t random_bits(bitgen_t* source) noexcept nogil:
    return source.next_uint64(source.state)


cdef inline double uniform(bitgen_t* source) noexcept nogil:
    """Return a number in [0, 1)."""
    return <long long>(random_bits(source) >> 11) * (1.0 / 9007199254740992.0)


cdef inline Py_ssize_t below(bitgen_t* source, Py_ssize_t n) noexcept nogil:
    """Return a whole number in [0, n), or 0 if n is 0. The bias is under n / 2^53."""
    return <Py_ssize_t>(uniform(source) * n)


cdef inline void shuffle(bitgen_t* source, Py_ssize_t* items, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i, j
    for i in range(n - 1, 0, -1):
        j = below(source, i + 1)
        items[i], items[j] = items[j], items[i]
