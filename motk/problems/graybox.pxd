from motk.core.sets cimport Sets
from motk.problems.base cimport Caller, Problem
from motk.problems.sums cimport Sum


cdef class GrayBoxProblem(Problem):
    cdef Sets term_sets    # the variables of each term
    cdef Py_ssize_t width  # the number of sums

    # A compiled problem overrides these and sets `compiled`. It may also override `c_evaluate`
    # with a direct loop, which black-box runs then use.
    cdef void c_term(self, Py_ssize_t k, const double* values, double* out) noexcept nogil
    cdef void c_combine(self, const double* sums, double* out) noexcept nogil

    # For the engine. `spare` has room for the largest term's variables and for the sums.
    cdef void sum_terms(self, const double* x, Sum* sums, double* spare) noexcept nogil


cdef class TermCaller(Caller):
    cdef GrayBoxProblem gray
    cdef readonly Sets variables  # of each term


# Returns a copy of what `term_batch` gave, as doubles of this shape, or raises.
cdef object checked_terms(GrayBoxProblem problem, object value, tuple shape)


cdef inline Py_ssize_t term_size(Sets terms, Py_ssize_t k) noexcept nogil:
    return terms.offsets[k + 1] - terms.offsets[k]


cdef inline void gather(Sets terms, Py_ssize_t k, const double* x, double* values) noexcept nogil:
    cdef const int* variables = terms.variables + terms.offsets[k]
    cdef Py_ssize_t i
    for i in range(term_size(terms, k)):
        values[i] = x[variables[i]]
