cimport cython
from libc.string cimport memcpy

from motk.core.arrays cimport checked


cdef struct Layout:
    # A solution is a row of genes and a row of scores.
    # Genes: the variables, then the value of each term if a gray-box problem is in Python.
    # Scores: the minimised objectives, the violation, the stall counter, the constraints, then
    # three numbers for each running sum. A failed solution has infinite objectives and violation.
    Py_ssize_t n_variables, n_genes
    Py_ssize_t n_objectives, n_constraints, n_scores


@cython.final
cdef class Solutions:
    cdef Py_ssize_t count
    cdef Layout layout
    cdef double* gene_data
    cdef double* score_data
    cdef object gene_array, score_array  # own the data; never replaced

    cdef int allocate(self, Py_ssize_t count, Layout layout) except -1


cdef Solutions new_solutions(Py_ssize_t count, Layout layout)


cdef inline double* genes_of(Solutions solutions, Py_ssize_t i) noexcept nogil:
    return solutions.gene_data + checked(i, solutions.count) * solutions.layout.n_genes


cdef inline double* scores_of(Solutions solutions, Py_ssize_t i) noexcept nogil:
    return solutions.score_data + checked(i, solutions.count) * solutions.layout.n_scores


cdef inline double* stall_of(Solutions solutions, Py_ssize_t i) noexcept nogil:
    """The generations for which a member has not improved. Mixing variators keep it."""
    return scores_of(solutions, i) + solutions.layout.n_objectives + 1


cdef inline void write_row(
    Solutions solutions, Py_ssize_t i, const double* genes, const double* scores
) noexcept nogil:
    memcpy(genes_of(solutions, i), genes, solutions.layout.n_genes * sizeof(double))
    memcpy(scores_of(solutions, i), scores, solutions.layout.n_scores * sizeof(double))


cdef inline bint same_layout(const Layout* a, const Layout* b) noexcept nogil:
    return (
        a.n_variables == b.n_variables and a.n_genes == b.n_genes and a.n_scores == b.n_scores
        and a.n_objectives == b.n_objectives and a.n_constraints == b.n_constraints
    )
