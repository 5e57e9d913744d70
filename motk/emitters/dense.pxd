# Small dense linear algebra, in loops that the compiler can vectorise. Matrices are row-major.

from libc.math cimport INFINITY, sqrt


cdef inline void add_multiple(double* y, double a, const double* x, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        y[i] += a * x[i]


cdef inline void multiply(double* x, double a, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        x[i] *= a


cdef inline double dot(const double* a, const double* b, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    cdef double even = 0, odd = 0
    for i in range(n // 2):
        even += a[2 * i] * b[2 * i]
        odd += a[2 * i + 1] * b[2 * i + 1]
    return even + odd + (a[n - 1] * b[n - 1] if n % 2 else 0)


cdef inline bint factorise(const double* matrix, double* upper, Py_ssize_t n) noexcept nogil:
    """Write U, with U'U = matrix, from the lower triangle. Return whether it exists."""
    cdef Py_ssize_t i, j
    cdef double* row
    for i in range(n):
        row = upper + i * n
        for j in range(i, n):
            row[j] = matrix[j * n + i]
        for j in range(i):
            add_multiple(row + i, -upper[j * n + i], upper + j * n + i, n - i)
        if not 1e-14 * matrix[i * n + i] < row[i] < INFINITY:
            return False
        multiply(row + i, 1 / sqrt(row[i]), n - i)
    return True


cdef inline void solve_transposed(const double* upper, double* b, Py_ssize_t n) noexcept nogil:
    """Replace b by the x of U'x = b."""
    cdef Py_ssize_t i
    for i in range(n):
        if b[i] != 0:
            b[i] /= upper[i * n + i]
            add_multiple(b + i + 1, -b[i], upper + i * n + i + 1, n - i - 1)


cdef inline void solve_upper(const double* upper, double* b, Py_ssize_t n) noexcept nogil:
    """Replace b by the x of Ux = b."""
    cdef Py_ssize_t i
    for i in range(n - 1, -1, -1):
        b[i] = (b[i] - dot(upper + i * n + i + 1, b + i + 1, n - i - 1)) / upper[i * n + i]
