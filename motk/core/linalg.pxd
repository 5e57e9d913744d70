# Dense linear algebra. Matrices are row-major, and a Cholesky factor is the upper triangle U of
# U'U. `stride` is the distance between two rows.

# Replaces the upper triangle by U, and returns whether the matrix is positive definite. A row
# and column of zeros, as a constant variable has, stays zero and is no failure. The lower
# triangle may be overwritten.
cdef bint cholesky(double* matrix, Py_ssize_t n) noexcept nogil
# Makes U that of a matrix with one more row and column, given as n + 1 values and overwritten.
# Its last pivot is at least `ridge`.
cdef void append_to_factor(
    double* upper, Py_ssize_t stride, double* column, Py_ssize_t n, double ridge
) noexcept nogil
# out = U'z, which turns standard normal variates into those of covariance U'U.
cdef void correlate(const double* upper, const double* z, double* out, Py_ssize_t n) noexcept nogil
# These replace b by the x of U'x = b, and of Ux = b. It is 0 where the pivot is.
cdef void solve_transposed(
    const double* upper, Py_ssize_t stride, double* b, Py_ssize_t n
) noexcept nogil
cdef void solve_upper(
    const double* upper, Py_ssize_t stride, double* b, Py_ssize_t n
) noexcept nogil
cdef double standardise(
    const double* column, Py_ssize_t n, Py_ssize_t stride, double* unit, double* mean
) noexcept nogil


# Inline, since most vectors here are shorter than a call of BLAS is worth.

cdef inline void add_multiple(double* y, double a, const double* x, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        y[i] += a * x[i]


cdef inline void multiply(double* x, double a, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        x[i] *= a


cdef inline double dot(const double* a, const double* b, Py_ssize_t n) noexcept nogil:
    """Keeps four partial sums, which the processor adds side by side."""
    cdef double p = 0, q = 0, r = 0, s = 0
    cdef Py_ssize_t i = 0
    while i + 4 <= n:
        p, q = p + a[i] * b[i], q + a[i + 1] * b[i + 1]
        r, s = r + a[i + 2] * b[i + 2], s + a[i + 3] * b[i + 3]
        i += 4
    while i < n:
        p += a[i] * b[i]
        i += 1
    return (p + r) + (q + s)
