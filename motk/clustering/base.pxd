from motk.core.strategy cimport Strategy


cdef class Clusterer(Strategy):
    cpdef object cluster(self, object F, Py_ssize_t k, object rng)
