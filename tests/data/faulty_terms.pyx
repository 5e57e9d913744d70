"""Compiled terms with the faults that C does not report."""

from motk.problems.graybox cimport GrayBoxProblem

import motk


cdef class Faulty(GrayBoxProblem):
    """Term 2 reads values[read], and writes out[0] and out[write]."""

    cdef Py_ssize_t read, write

    def __init__(self, read, write):
        terms = [[0, 1], [1, 2], [2, 3]]
        super().__init__(motk.Real([0] * 4, 1), 2, terms=terms, n_sums=2)
        self.read, self.write, self.compiled = read, write, True

    cdef void c_term(self, Py_ssize_t k, const double* values, double* out) noexcept nogil:
        out[0] = values[0]
        out[self.write if k == 2 else 1] = values[self.read if k == 2 else 1]
