from motk.core.solutions cimport Solutions
from motk.core.strategy cimport Strategy


cdef class Replacer(Strategy):
    cpdef object replace(self, Solutions parents, Solutions offspring, object rng)
