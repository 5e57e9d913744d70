from motk.core.sets cimport Sets
from motk.core.strategy cimport Strategy


cdef class Linkage(Sets):
    cdef readonly Sets parents  # one set for each set, or None


cdef class Regions(Linkage):
    cdef readonly Sets families


cdef class LinkageModel(Strategy):
    cpdef object learn(self, object X, object rng)
