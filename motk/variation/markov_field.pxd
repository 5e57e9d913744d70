# A Gaussian over all variables, held as a sparse precision matrix Q.

from motk.core.sets cimport Sets


cdef struct Field:
    # Row v of Q lies from offsets[v] to offsets[v + 1]. Entries of one column add up.
    const Py_ssize_t* offsets
    const int* columns
    const double* weights
    int* place  # for each variable, 0 between two calls


# Joins the families' covariance matrices, which lie one after another as upper triangles of
# squares. Returns what owns the field's arrays.
cdef object build_field(
    Field* field, Sets families, const double* covariances, Py_ssize_t n_variables
)
# Writes the Cholesky factor of Q's block for k variables, and returns whether there is one.
cdef bint factorise_block(
    const Field* field, const int* chosen, Py_ssize_t k, double* factor
) noexcept nogil
# Writes Q (mean + reach * shift - x) for k variables.
cdef void pull_on(
    const Field* field, const int* chosen, Py_ssize_t k, const double* x, const double* mean,
    const double* shift, double reach, double* out,
) noexcept nogil
