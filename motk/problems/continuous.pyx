"""Benchmark problems in real variables, all with partial evaluation."""

from libc.math cimport M_PI, cos, exp, pow, sin, sqrt

from motk.problems.graybox cimport GrayBoxProblem

import numpy as np

from motk.core.checks import real_number, whole_number
from motk.core.spaces import Real

FRONT_POINTS = 5000

cdef enum:
    BLOCK = 5


def _singletons(n):
    return np.arange(n)[:, None]


cdef inline double plain_sum(const double* x, Py_ssize_t n) noexcept nogil:
    """Four partial sums, which the processor adds side by side."""
    cdef double a = 0, b = 0, c = 0, d = 0
    cdef Py_ssize_t i, whole = n - n % 4
    for i in range(0, whole, 4):
        a, b, c, d = a + x[i], b + x[i + 1], c + x[i + 2], d + x[i + 3]
    for i in range(whole, n):
        a += x[i]
    return (a + b) + (c + d)


cdef class _ZDT(GrayBoxProblem):
    """The problems of Zitzler, Deb and Thiele (2000): the sums are x0, and all the others."""

    cdef double per_variable  # 1 / (l - 1)

    def __init__(self, n_variables, rest):
        n = whole_number("the number of variables", n_variables, 2)
        space = Real([0] + [rest[0]] * (n - 1), [1] + [rest[1]] * (n - 1))
        super().__init__(space, 2, terms=_singletons(n), n_sums=2)
        self.per_variable, self.compiled = 1.0 / (n - 1), True

    cdef void c_term(self, Py_ssize_t k, const double* values, double* out) noexcept nogil:
        out[0], out[1] = 0 if k else values[0], values[0] if k else 0

    cdef void c_evaluate(self, const double* x, double* out) noexcept nogil:
        cdef double sums[2]
        sums[0], sums[1] = x[0], plain_sum(x + 1, self.size - 1)
        self.c_combine(sums, out)

    def _optimal(self, x0):
        """Return the objectives where all variables but the first are at their best."""
        return GrayBoxProblem.combine_batch(self, np.column_stack([x0, np.zeros(len(x0))]))

    def pareto_front(self):
        """Return 5,000 points of the front, evenly spaced in the first objective."""
        return self._optimal(np.linspace(0, 1, FRONT_POINTS))


cdef class ZDT1(_ZDT):
    """A convex front, f1 = 1 - sqrt(f0), with variables in [0, 1]."""

    def __init__(self, n_variables=30):
        super().__init__(n_variables, (0, 1))

    cdef void c_combine(self, const double* sums, double* out) noexcept nogil:
        cdef double g = 1 + 9 * sums[1] * self.per_variable
        out[0], out[1] = sums[0], g - sqrt(sums[0] * g)


cdef class ZDT2(_ZDT):
    """A concave front, f1 = 1 - f0^2, with variables in [0, 1]."""

    def __init__(self, n_variables=30):
        super().__init__(n_variables, (0, 1))

    cdef void c_combine(self, const double* sums, double* out) noexcept nogil:
        cdef double g = 1 + 9 * sums[1] * self.per_variable
        out[0], out[1] = sums[0], g - sums[0] * sums[0] / g


cdef class ZDT3(_ZDT):
    """A front in five pieces, with variables in [0, 1]."""

    def __init__(self, n_variables=30):
        super().__init__(n_variables, (0, 1))

    cdef void c_combine(self, const double* sums, double* out) noexcept nogil:
        cdef double g = 1 + 9 * sums[1] * self.per_variable
        out[0], out[1] = sums[0], g - sqrt(sums[0] * g) - sums[0] * sin(10 * M_PI * sums[0])

    def pareto_front(self):
        """Return 5,000 points of the front, evenly spaced in the first objective."""
        F = self._optimal(np.linspace(0, 1, 40 * FRONT_POINTS))
        F = F[F[:, 1] <= np.minimum.accumulate(F[:, 1])]
        return F[np.linspace(0, len(F) - 1, FRONT_POINTS).round().astype(int)]


cdef class ZDT4(_ZDT):
    """ZDT1's front behind many local fronts. x0 is in [0, 1] and the others in [-5, 5]."""

    def __init__(self, n_variables=10):
        super().__init__(n_variables, (-5, 5))

    cdef void c_term(self, Py_ssize_t k, const double* values, double* out) noexcept nogil:
        out[0], out[1] = 0 if k else values[0], rastrigin(values[0]) if k else 0

    cdef void c_combine(self, const double* sums, double* out) noexcept nogil:
        out[0], out[1] = sums[0], 1 + sums[1] - sqrt(sums[0] * (1 + sums[1]))

    cdef void c_evaluate(self, const double* x, double* out) noexcept nogil:
        cdef Py_ssize_t i
        cdef double sums[2]
        sums[0], sums[1] = x[0], 0
        for i in range(1, self.size):
            sums[1] += rastrigin(x[i])
        self.c_combine(sums, out)


cdef inline double rastrigin(double x) noexcept nogil:
    return x * x + 10 * (1 - cos(4 * M_PI * x))


cdef class ZDT6(_ZDT):
    """A concave front that is unevenly reached, with variables in [0, 1]."""

    def __init__(self, n_variables=10):
        super().__init__(n_variables, (0, 1))

    cdef void c_combine(self, const double* sums, double* out) noexcept nogil:
        cdef double g = 1 + 9 * sqrt(sqrt(sums[1] * self.per_variable))
        cdef double s = sin(6 * M_PI * sums[0]), cube = s * s * s
        out[0] = 1 - exp(-4 * sums[0]) * cube * cube
        out[1] = g - out[0] * out[0] / g

    def pareto_front(self):
        """Return 5,000 points of the front, evenly spaced in the first objective."""
        least = self._optimal([np.arctan(9 * np.pi) / (6 * np.pi)])[0, 0]
        f0 = np.linspace(least, 1, FRONT_POINTS)
        return np.column_stack([f0, 1 - f0**2])


cdef class GenMED(GrayBoxProblem):
    """Distances to the first two unit vectors: f_i = (norm(x - e_i) / sqrt 2)^exponent.

    Parameters
    ----------
    n_variables : int
    exponent : float
        2 gives a convex front (GM1), and 0.5 a concave one (GM2).
    init : (lower, upper)
        Where the variables start. They are unbounded.
    """

    cdef readonly double exponent

    def __init__(self, n_variables=30, exponent=2, *, init=(0, 1)):
        n = whole_number("the number of variables", n_variables, 2)
        power = real_number("exponent", exponent, 0, 1e3, strict=True)
        space = Real(np.full(n, -np.inf), np.inf, init=init)
        super().__init__(space, 2, terms=_singletons(n), n_sums=2)
        self.exponent, self.compiled = power, True

    cdef void c_term(self, Py_ssize_t k, const double* values, double* out) noexcept nogil:
        cdef double a = values[0] - (k == 0), b = values[0] - (k == 1)
        out[0], out[1] = a * a, b * b

    cdef void c_combine(self, const double* sums, double* out) noexcept nogil:
        out[0], out[1] = sums[0] / 2, sums[1] / 2
        if self.exponent != 2:
            out[0], out[1] = pow(out[0], self.exponent / 2), pow(out[1], self.exponent / 2)

    cdef void c_evaluate(self, const double* x, double* out) noexcept nogil:
        cdef Py_ssize_t i
        cdef double rest = 0
        cdef double sums[2]
        for i in range(2, self.size):
            rest += x[i] * x[i]
        sums[0] = rest + (x[0] - 1) * (x[0] - 1) + x[1] * x[1]
        sums[1] = rest + x[0] * x[0] + (x[1] - 1) * (x[1] - 1)
        self.c_combine(sums, out)

    def pareto_front(self):
        """Return 5,000 points (t^exponent, (1 - t)^exponent), evenly spaced in t."""
        t = np.linspace(0, 1, FRONT_POINTS)
        return np.column_stack([t, 1 - t]) ** self.exponent


def _block_rotation():
    """Return the product of 45-degree rotations in every plane, each applied from the left."""
    rotation = np.eye(BLOCK)
    for i in range(BLOCK):
        for j in range(i + 1, BLOCK):
            a, b = rotation[i].copy(), rotation[j].copy()
            rotation[i], rotation[j] = (a - b) * sqrt(0.5), (a + b) * sqrt(0.5)
    return rotation


cdef class SoREB(GrayBoxProblem):
    """The sum of rotated ellipsoid blocks (Bouter and others 2017).

    f0 = x0 and f1 = 1 - x0 + E / W. E sums an ellipsoid of condition 10^6 over each rotated block
    of five variables, and W sums all their weights. x0 lies in [0, 1]. The others are unbounded,
    and start in [-115, -110].

    Parameters
    ----------
    n_variables : int
        One more than a multiple of five.
    """

    cdef double axes[BLOCK][BLOCK]  # the rotation, each row times the root of its weight / W

    def __init__(self, n_variables=11):
        cdef Py_ssize_t i, j
        n = whole_number("the number of variables", n_variables, BLOCK + 1)
        if n % BLOCK != 1:
            raise ValueError(f"SoREB needs 5 b + 1 variables, such as 11 or 41, got {n}")
        space = Real(
            [0] + [-np.inf] * (n - 1), [1] + [np.inf] * (n - 1),
            init=([0] + [-115] * (n - 1), [1] + [-110] * (n - 1)),
        )
        terms = [(0,), *[range(first, first + BLOCK) for first in range(1, n, BLOCK)]]
        super().__init__(space, 2, terms=terms, n_sums=2)
        weights = 10 ** (6 * np.arange(BLOCK) / (BLOCK - 1))
        axes = np.sqrt(weights / weights.sum() / (n // BLOCK))[:, None] * _block_rotation()
        for i in range(BLOCK):
            for j in range(BLOCK):
                self.axes[i][j] = axes[i, j]
        self.compiled = True

    cdef void c_term(self, Py_ssize_t k, const double* values, double* out) noexcept nogil:
        out[0], out[1] = 0 if k else values[0], ellipsoid(self, values) if k else 0

    cdef void c_combine(self, const double* sums, double* out) noexcept nogil:
        out[0], out[1] = sums[0], 1 - sums[0] + sums[1]

    cdef void c_evaluate(self, const double* x, double* out) noexcept nogil:
        cdef Py_ssize_t block
        cdef double sums[2]
        sums[0], sums[1] = x[0], 0
        for block in range(self.size // BLOCK):
            sums[1] += ellipsoid(self, x + 1 + block * BLOCK)
        self.c_combine(sums, out)

    def pareto_front(self):
        """Return 5,000 evenly spaced points of f1 = 1 - f0."""
        t = np.linspace(0, 1, FRONT_POINTS)
        return np.column_stack([t, 1 - t])


cdef inline double ellipsoid(SoREB problem, const double* x) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef double y, total = 0
    for i in range(BLOCK):
        y = 0
        for j in range(BLOCK):
            y += problem.axes[i][j] * x[j]
        total += y * y
    return total
