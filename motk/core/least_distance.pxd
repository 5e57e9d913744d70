cdef struct Program:
    Py_ssize_t n, n_rows, n_active  # at most n + 1 are active
    double* rows                    # n_rows x n; they and the offsets are overwritten
    double* offsets
    double* norms
    double* multipliers             # the result, with z
    double* z
    Py_ssize_t* active
    double* factor                  # (n + 1) x (n + 1): Cholesky's, of the active rows' products
    double* wanted                  # n + 1: the multipliers at which all active rows are tight


# Allocates the arrays, and returns their owner.
cdef object new_program(Program* p, Py_ssize_t n, Py_ssize_t n_rows)
cdef void least_distance(Program* p) noexcept nogil
