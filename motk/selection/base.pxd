from motk.core.solutions cimport Solutions
from motk.core.strategy cimport Strategy


cdef class Selector(Strategy):
    cpdef object select(self, Solutions solutions, object rng)
