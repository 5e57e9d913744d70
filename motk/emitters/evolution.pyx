"""A population that keeps dominated solutions alive."""

from libc.math cimport pow, sqrt
from libc.string cimport memcpy

from motk.core.arrays cimport doubles, indices
from motk.core.dominance cimport Table, crowd_rows, rank_rows
from motk.core.random cimport below, bitgen_t, uniform
from motk.emitters.base cimport Emitter, any_variable, draw_anywhere

import numpy as np

from motk.core.checks import whole_number


cdef struct Headcount:
    Py_ssize_t parents  # the first rows, best first
    Py_ssize_t rows     # the parents and their offspring


cdef class Evolution(Emitter):
    """DOC"""

    cdef Py_ssize_t size, capacity, stride
    cdef Headcount* count
    cdef double* rows  # each holds the objectives, the violation and the variables
    cdef object table
    cdef double de, immig

    def __init__(self, size=60, *, reserve=0.15, de=0.5, immig=0):
        super().__init__(reserve=reserve)
        self.size = whole_number("size", size, 4)
        self.de, self.immig = de, immig

    cdef int c_attach(self) except -1:
        self.capacity = 2 * self.size + self.batch_size
        self.stride = self.frontier.m + 1 + self.box.n
        self.count = <Headcount*>indices(self.store.whole("count", 2, self.capacity))
        self.table = self.store.reals("rows", self.capacity * self.stride).reshape(-1, self.stride)
        self.rows = doubles(self.table)
        return 0

    cdef bint c_emit(self, Py_ssize_t row, double* x) noexcept nogil:
        if self.count.parents < 4:
            draw_anywhere(&self.box, self.frontier.random, x)
            return True
        memcpy(x, winner(self), self.box.n * sizeof(double))
        if uniform(self.frontier.random) < self.de:
            differ(self, x)
        else:
            cross(self, x, winner(self))
            mutate(self, x)
        return True

    cdef void c_learn(
        self, Py_ssize_t row, const double* x, const double* scores, double gain
    ) noexcept nogil:
        add_row(self, x, scores)

    cdef void c_observe(self, const double* x, const double* scores, bint first) noexcept nogil:
        if first or uniform(self.frontier.random) < self.immig:
            add_row(self, x, scores)

    cdef int c_end_batch(self) except -1 nogil:
        if self.count.rows - self.count.parents >= self.size // 2:
            with gil:
                survive(self)
        return 0


cdef inline void add_row(Evolution self, const double* x, const double* scores) noexcept nogil:
    cdef Py_ssize_t n_scores = self.frontier.m + 1
    cdef double* row = self.rows + self.count.rows * self.stride
    if self.count.rows < self.capacity:
        memcpy(row, scores, n_scores * sizeof(double))
        memcpy(row + n_scores, x, self.box.n * sizeof(double))
        self.count.rows += 1


cdef int survive(Evolution self) except -1:
    """Keep the best by rank, and then by crowding distance."""
    cdef Table table = Table(self.rows, self.count.rows, self.frontier.m, self.stride)
    ranks = rank_rows(table)
    best = np.lexsort((-crowd_rows(table, ranks), ranks))[:self.size]
    self.table[:len(best)] = self.table.take(best, 0)
    self.count.parents = self.count.rows = len(best)
    return 0


cdef inline const double* variables_of(Evolution self, Py_ssize_t i) noexcept nogil:
    return self.rows + i * self.stride + self.frontier.m + 1


cdef inline const double* anyone(Evolution self) noexcept nogil:
    return variables_of(self, below(self.frontier.random, self.count.parents))


cdef inline const double* winner(Evolution self) noexcept nogil:
    """A binary tournament: the parents are sorted, so the earlier row wins."""
    return min(anyone(self), anyone(self))


cdef void differ(Evolution self, double* x) noexcept nogil:
    """Differential evolution, in few variables or in nearly all."""
    cdef bitgen_t* random = self.frontier.random
    cdef const double* a = anyone(self)
    cdef const double* b = anyone(self)
    cdef double factor = 0.4 + 0.6 * uniform(random)
    cdef double rate = 0.95 if uniform(random) < 0.5 else 0.1
    cdef Py_ssize_t v, surely = any_variable(&self.box, random)
    for v in range(self.box.n):
        if uniform(random) < rate or v == surely:
            x[v] += factor * (a[v] - b[v])


cdef void cross(Evolution self, double* x, const double* mate) noexcept nogil:
    """Simulated binary crossover with index 15: a variable lands near either parent's."""
    cdef Py_ssize_t v
    cdef double u, spread
    for v in range(self.box.n):
        u = 4 * uniform(self.frontier.random)
        if u < 2:
            spread = sqrt(sqrt(sqrt(sqrt(u if u <= 1 else 1 / (2 - u)))))
            spread = spread if uniform(self.frontier.random) < 0.5 else -spread
            x[v] = (x[v] + mate[v]) / 2 + spread * (mate[v] - x[v]) / 2


cdef void mutate(Evolution self, double* x) noexcept nogil:
    """Polynomial mutation with index 20."""
    cdef bitgen_t* random = self.frontier.random
    cdef Py_ssize_t v
    cdef double step
    while uniform(random) < 0.4:
        v = any_variable(&self.box, random)
        step = (1 - pow(uniform(random), 1 / 21.0)) * self.box.width[v]
        x[v] += step if uniform(random) < 0.5 else -step
