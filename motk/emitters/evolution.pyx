"""A small population beside the front."""

from libc.string cimport memcpy

from motk.core.arrays cimport doubles, indices
from motk.core.dominance cimport Table, crowd_rows, rank_rows
from motk.core.random cimport below, bitgen_t, uniform
from motk.core.sbx cimport Genome, polynomial, simulated_binary
from motk.emitters.base cimport (
    Emitter, any_variable, change_category, draw_anywhere, picks_category
)

import numpy as np

from motk.core.checks import real_number, whole_number
from motk.core.directions import along_directions
from motk.core.mixed import Mixed
from motk.core.spaces import Real


cdef struct Counts:
    Py_ssize_t parents  # the first rows, best first
    Py_ssize_t rows     # the parents and their offspring


cdef class Evolution(Emitter):
    """A population that keeps dominated solutions alive, selected as in NSGA-II.

    Offspring come from simulated binary crossover with polynomial mutation (Deb et al. 2002), or
    from differential evolution (Storn and Price 1997).

    Parameters
    ----------
    size : int
    directions : bool
        Whether survivors are instead the best along fixed directions, as in NSGA-III and RVEA.
        That keeps a population converging with many objectives, where little is dominated.
    immigration : float
        The chance that it takes in a solution with which another emitter improved the front.
    reserve : float or (float, float)
        As for `Emitter`.
    """

    spaces = (Real, Mixed)

    cdef Py_ssize_t size, capacity, stride
    cdef double immigration
    cdef bint directions
    cdef Counts* count
    cdef double* rows  # each holds the objectives, the violation and the variables
    cdef double* sibling
    cdef object table, widest

    def __init__(self, size=48, *, directions=False, immigration=1, reserve=(0.1, 0.07)):
        super().__init__(reserve=reserve)
        self.steady, self.directions = True, directions
        self.size = whole_number("size", size, 4)
        self.immigration = real_number("immigration", immigration, 0, 1)

    cdef int c_attach(self) except -1:
        self.capacity = 3 * <object>self.size + self.batch_size
        self.stride = self.m + 1 + self.box.n
        self.count = <Counts*>indices(self.store.whole("count", 2, self.capacity))
        self.table = self.store.reals("rows", <object>self.capacity * self.stride)
        self.rows, self.table = doubles(self.table), self.table.reshape(-1, self.stride)
        self.widest = self.store.reals("widest", self.m)
        self.sibling = doubles(self.store.reals("sibling", 2 * self.box.n))
        return 0

    cdef bint c_emit(self, Py_ssize_t row, double* x) noexcept nogil:
        if not self.box.n_free + self.box.n_categories:
            return False
        if self.count.parents < 4:
            draw_anywhere(&self.box, self.random, x)
            return True
        memcpy(x, winner(self), self.box.n * sizeof(double))
        if uniform(self.random) < (0.1 if self.directions else 0.3) and self.box.n_free:
            differ(self, x)
        else:
            mate(self, x)
        return True

    cdef void c_learn(
        self, Py_ssize_t row, const double* x, const double* scores, double gain
    ) noexcept nogil:
        add_row(self, x, scores)

    cdef void c_observe(self, const double* x, const double* scores, bint first) noexcept nogil:
        if first or uniform(self.random) < self.immigration:
            add_row(self, x, scores)

    cdef int c_end_batch(self) except -1 nogil:
        if self.count.rows - self.count.parents >= self.size // 2:
            survive(self)
        return 0


cdef inline void add_row(Evolution self, const double* x, const double* scores) noexcept nogil:
    cdef Py_ssize_t n_scores = self.m + 1
    cdef double* row = self.rows + self.count.rows * self.stride
    if self.count.rows < self.capacity:
        memcpy(row, scores, n_scores * sizeof(double))
        memcpy(row + n_scores, x, self.box.n * sizeof(double))
        self.count.rows += 1


cdef int survive(Evolution self) except -1 with gil:
    """Keep the best along directions if enough are feasible, or by rank and crowding distance."""
    cdef Table table = Table(self.rows, self.count.rows, self.m, self.stride)
    feasible = (self.table[:self.count.rows, self.m] == 0).nonzero()[0] if self.directions else ()
    if len(feasible) > self.size:
        n_earlier = np.searchsorted(feasible, self.count.parents)
        F = self.table[feasible, :self.m]
        best = feasible[along_directions(F, n_earlier, self.size, self.widest)]
    else:
        ranks = rank_rows(table)
        best = np.lexsort((-crowd_rows(table, ranks), ranks))[:self.size]
    self.table[:len(best)] = self.table.take(best, 0)
    self.count.parents = self.count.rows = len(best)
    return 0


cdef inline const double* anyone(Evolution self) noexcept nogil:
    cdef Py_ssize_t i = below(self.random, self.count.parents)
    return self.rows + i * self.stride + self.m + 1


cdef inline const double* winner(Evolution self) noexcept nogil:
    """A binary tournament: the parents are sorted, so the earlier row wins."""
    return anyone(self) if self.directions else min(anyone(self), anyone(self))


cdef void differ(Evolution self, double* x) noexcept nogil:
    """Differential evolution, in few variables or in nearly all."""
    cdef bitgen_t* random = self.random
    cdef const double* a = anyone(self)
    cdef const double* b = anyone(self)
    cdef double factor = 0.4 + 0.6 * uniform(random)
    cdef double rate = 0.95 if uniform(random) < 0.5 else 0.1
    cdef Py_ssize_t i, v, surely = any_variable(&self.box, random)
    for i in range(self.box.n_free):
        v = self.box.free[i]
        if uniform(random) < rate or v == surely:
            x[v] += factor * (a[v] - b[v])


cdef void mate(Evolution self, double* x) noexcept nogil:
    """Simulated binary crossover (index 15, or 30 along directions), polynomial mutation (20)."""
    cdef Py_ssize_t i, v
    cdef Genome genome = Genome(
        self.box.n, self.box.lower, self.box.upper, self.box.width, self.box.integer, self.random
    )
    cdef const double* partner = winner(self)
    cdef double* child = self.sibling + self.box.n
    memcpy(self.sibling, partner, self.box.n * sizeof(double))
    memcpy(child, x, self.box.n * sizeof(double))
    simulated_binary(&genome, child, self.sibling, 31 if self.directions else 16)
    for i in range(self.box.n_free + self.box.n_categories):
        v = self.box.free[i]
        x[v] = child[v] if i < self.box.n_free else partner[v] if below(self.random, 2) else x[v]
    while uniform(self.random) < 0.4:
        if picks_category(&self.box, self.random):
            change_category(&self.box, self.random, x)
        else:
            v = any_variable(&self.box, self.random)
            x[v] = polynomial(&genome, v, x[v], 21)
