"""The problems of Bosman and Thierens that are built on Rosenbrock's function (Bosman 2010)."""

from motk.problems.graybox cimport GrayBoxProblem

import numpy as np

from motk.core.checks import whole_number
from motk.core.spaces import Real
from motk.problems._bd2_front import bd2_front
from motk.problems.continuous import FRONT_POINTS

REACH = 5.12


cdef inline double valley(const double* x) noexcept nogil:
    cdef double off = x[1] - x[0] * x[0]
    return 100 * off * off + (1 - x[0]) * (1 - x[0])


cdef inline double rosenbrock(const double* x, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    cdef double total = 0
    for i in range(n - 1):
        total += valley(x + i)
    return total


def _neighbours(first, n):
    return [(i, i + 1) for i in range(first, n - 1)]


cdef class BD1(GrayBoxProblem):
    """f0 = x0, and f1 = 1 - x0 plus Rosenbrock's function of the other variables.

    x0 lies in [0, 1]. The others are unbounded, and start in [-5.12, 5.12].
    """

    def __init__(self, n_variables=10):
        n = whole_number("the number of variables", n_variables, 3)
        space = Real(
            [0] + [-np.inf] * (n - 1), [1] + [np.inf] * (n - 1),
            init=([0] + [-REACH] * (n - 1), [1] + [REACH] * (n - 1)),
        )
        super().__init__(space, 2, terms=[(0,), *_neighbours(1, n)], n_sums=2)
        self.compiled = True

    cdef void c_term(self, Py_ssize_t k, const double* values, double* out) noexcept nogil:
        out[k != 0], out[k == 0] = valley(values) if k else values[0], 0

    cdef void c_combine(self, const double* sums, double* out) noexcept nogil:
        out[0], out[1] = sums[0], 1 - sums[0] + sums[1]

    cdef void c_evaluate(self, const double* x, double* out) noexcept nogil:
        out[0], out[1] = x[0], 1 - x[0] + rosenbrock(x + 1, self.size - 1)

    def pareto_front(self):
        """Return 5,000 evenly spaced points of f1 = 1 - f0."""
        f0 = np.linspace(0, 1, FRONT_POINTS)
        return np.column_stack([f0, 1 - f0])


cdef class BD2(GrayBoxProblem):
    """The sphere function over l, against Rosenbrock's function over l - 1.

    The variables are unbounded, and start in [-5.12, 5.12].
    """

    def __init__(self, n_variables=10):
        n = whole_number("the number of variables", n_variables, 2)
        space = Real(np.full(n, -np.inf), np.inf, init=(-REACH, REACH))
        super().__init__(space, 2, terms=_neighbours(0, n), n_sums=2)
        self.compiled = True

    cdef void c_term(self, Py_ssize_t k, const double* values, double* out) noexcept nogil:
        out[0] = values[1] * values[1] + (0 if k else values[0] * values[0])
        out[1] = valley(values)

    cdef void c_combine(self, const double* sums, double* out) noexcept nogil:
        out[0], out[1] = sums[0] / self.size, sums[1] / (self.size - 1)

    cdef void c_evaluate(self, const double* x, double* out) noexcept nogil:
        cdef Py_ssize_t i
        cdef double sums[2]
        sums[0], sums[1] = 0, rosenbrock(x, self.size)
        for i in range(self.size):
            sums[0] += x[i] * x[i]
        self.c_combine(sums, out)

    def pareto_front(self):
        """Return 5,000 points evenly spaced along the front, which is computed numerically."""
        return bd2_front(self.size, FRONT_POINTS).copy()
