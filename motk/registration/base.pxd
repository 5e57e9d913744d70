from motk.core.strategy cimport Strategy


cdef class Registrar(Strategy):
    cpdef object register(self, object previous, object current, object rng)
