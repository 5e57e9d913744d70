from motk.core.random cimport bitgen_t


cdef struct Genome:
    Py_ssize_t n
    const double* lower
    const double* upper
    const double* width  # of the bounds, or of the first solutions' box where that is infinite
    const unsigned char* integer
    bitgen_t* random


# An order is the distribution index plus one.
cdef void simulated_binary(const Genome* genome, double* a, double* b, double order) noexcept nogil
cdef double polynomial(const Genome* genome, Py_ssize_t v, double x, double order) noexcept nogil
