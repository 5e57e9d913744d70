"""Chains in Cython: springs, three without useful derivatives, and overlapping blocks."""

from libc.math cimport M_PI, cos, fabs, rint

from motk.problems.graybox cimport GrayBoxProblem

import numpy as np

import motk

ROUGH = ("kinks", "steps", "many optima")


cdef class Chain(GrayBoxProblem):
    """Term k joins variables k and k + 1. Each sum draws the variables to a place of its own."""

    cdef const double* places  # two for each variable
    cdef object storage

    def __init__(self, first, second):
        n = len(first)
        terms = np.column_stack([np.arange(n - 1), np.arange(1, n)])
        super().__init__(motk.Real(np.full(n, -5), 5), 2, terms=terms, n_sums=2)
        self.storage = np.column_stack([first, second]).ravel()
        cdef const double[::1] places = self.storage
        self.places, self.compiled = &places[0], True


cdef class Springs(Chain):
    def __init__(self, n):
        super().__init__(np.sin(np.arange(n) / 7), np.cos(np.arange(n) / 11) + 1)

    cdef void c_term(self, Py_ssize_t k, const double* values, double* out) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(2):
            out[j] = 100 * (values[0] - values[1]) ** 2 + (values[0] - self.places[2 * k + j]) ** 2


cdef class Rough(Chain):
    """Each sum penalises a variable's distance from its place, and its neighbour's difference."""

    cdef int kind

    def __init__(self, kind, n):
        rng = np.random.default_rng(0)
        first = rng.uniform(-2, 1, n)
        super().__init__(first, first + rng.uniform(1, 3, n))
        self.kind = ROUGH.index(kind)

    cdef inline double penalty(self, double z) noexcept nogil:
        if self.kind == 0:
            return fabs(z) + z * z / 2
        if self.kind == 1:
            return rint(4 * z) ** 2 / 16
        return z * z + 1 - cos(3 * M_PI * z)

    cdef void c_term(self, Py_ssize_t k, const double* values, double* out) noexcept nogil:
        cdef Py_ssize_t j
        cdef double a, b
        for j in range(2):
            a, b = values[0] - self.places[2 * k + j], values[1] - self.places[2 * k + 2 + j]
            out[j] = self.penalty(a) + 2 * self.penalty(a - b)


cdef class Blocks(GrayBoxProblem):
    """Ellipsoids of condition 10^6 on rotated blocks of five variables, one every `stride`.

    With one centre the objectives are SoREB's, and with two they are the sums about each centre,
    scaled to be 1 at the other. The start is the box [-5, 5], or if `far` [-115, -110].
    """

    cdef double axes[5][5]
    cdef const double* centres  # two for each variable
    cdef Py_ssize_t stride, n_blocks
    cdef bint two
    cdef object storage

    def __init__(self, n, stride, *, two=False, far=False, seed=0):
        rng, first = np.random.default_rng(seed), int(not two)
        blocks = np.arange(0, n - first - 4, stride)[:, None] + np.arange(5)
        n = blocks.max() + 1
        centres = rng.uniform(-2, 2, (n, 2))
        axes = np.logspace(0, 3, 5)[:, None] * np.linalg.qr(rng.normal(size=(5, 5)))[0]
        apart = (centres[:, 0] - centres[:, 1])[blocks] @ axes.T
        axes /= np.linalg.norm(apart) if two else np.linalg.norm(axes) * len(blocks) ** 0.5
        self.axes, self.stride, self.two = axes.tolist(), stride, two
        self.storage = centres.ravel()
        cdef const double[::1] view = self.storage
        self.centres = &view[0]
        low, high, start, stop = np.insert(
            np.tile([-np.inf, np.inf, -115, -110] if far else [-5.0, 5, -5, 5], (n, 1)),
            [0] * first, [0, 1, 0, 1], axis=0,
        ).T
        terms = [*(blocks + first), *[(0,)] * first]
        super().__init__(motk.Real(low, high, init=(start, stop)), 2, terms=terms, n_sums=2)
        self.compiled, self.n_blocks = True, len(blocks)

    cdef inline double ellipsoid(self, const double* x, const double* centre) noexcept nogil:
        cdef Py_ssize_t i, j
        cdef double y, total = 0
        for i in range(5):
            y = 0
            for j in range(5):
                y += self.axes[i][j] * (x[j] - centre[2 * j])
            total += y * y
        return total

    cdef void c_term(self, Py_ssize_t k, const double* values, double* out) noexcept nogil:
        if k == self.n_blocks:
            out[0], out[1] = values[0], 1 - values[0]
            return
        cdef const double* centre = self.centres + 2 * k * self.stride
        out[0] = self.ellipsoid(values, centre + 1) if self.two else 0
        out[1] = self.ellipsoid(values, centre)

    def pareto_front(self):
        t = np.linspace(0, 1, 5000)
        return np.column_stack([t, 1 - t]) ** (1 + self.two)
