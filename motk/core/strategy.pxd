cdef class Strategy:
    cdef dict __dict__
    cdef tuple arguments          # (args, kwargs) of the constructor, from which copies are made
    cdef bint initialised         # whether Strategy.__init__ ran
    cdef readonly object context  # the run's Context; None until setup

    cdef int c_setup(self, object context) except -1
