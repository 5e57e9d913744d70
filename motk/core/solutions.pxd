cimport cython
from libc.string cimport memcpy

from motk.core.arrays cimport checked


cdef enum:
    # Where scores lie, counted from the end of the objectives.
    VIOLATION = 0
    STALLS = 1  # see `stall_of`
    CONSTRAINTS = 2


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
    """The generations for which a member has not improved, if its variator counts them.

    The count starts at 0, moves with the member, and outlasts changes to it.
    """
    return scores_of(solutions, i) + solutions.layout.n_objectives + STALLS


cdef inline void rescore(Solutions solutions, Py_ssize_t i, const double* scores) noexcept nogil:
    """Give a member the scores of a change to it."""
    cdef double stalls = stall_of(solutions, i)[0]
    memcpy(scores_of(solutions, i), scores, solutions.layout.n_scores * sizeof(double))
    stall_of(solutions, i)[0] = stalls


cdef inline void copy_member(Solutions source, Solutions target, Py_ssize_t i) noexcept nogil:
    write_row(target, i, genes_of(source, i), scores_of(source, i))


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
