cdef class Problem:
    cdef dict __dict__
    cdef tuple arguments  # (args, kwargs) of the constructor, for pickling
    cdef readonly object space  # None until Problem.__init__ has run
    cdef readonly Py_ssize_t n_objectives, n_constraints
    cdef readonly tuple maximize
    cdef Py_ssize_t size  # the number of variables
    cdef bint discrete

    # A compiled problem overrides these, and sets the flag for each at the end of its __init__.
    # They may run in several threads at once, so they must not write to the problem.
    cdef bint compiled, repairs
    # Write the objectives, in the problem's own signs, followed by the constraints.
    cdef void c_evaluate(self, const double* x, double* out) noexcept nogil
    # Change x in place. `objective` is the one that the trial pursues, or -1.
    cdef void c_repair(self, double* x, int objective) noexcept nogil

    # For the engine
    cdef int read_outputs(self, object value, double* out, str method) except -1
    cdef object as_rows(self, object X, Py_ssize_t ndim)
    cdef object split_outputs(self, object outputs)


cdef class Caller:
    cdef readonly Problem problem
