"""Emitters that apply one cheap operator to a parent, from the front or from a population."""

from libc.math cimport pow, sqrt
from libc.string cimport memcpy, memmove

from motk.core.arrays cimport doubles, indices
from motk.core.dominance cimport Table, covers, crowd_rows, rank_rows
from motk.core.random cimport below, bitgen_t, uniform
from motk.emitters.base cimport (
    LONG_MEMORY, Box, Emitter, any_variable, draw_anywhere, log_uniform
)

import numpy as np

from motk.core.checks import one_of, real_number, whole_number

KINDS = ("between", "difference", "crossover", "jump")


cdef enum Operator:
    BETWEEN
    DIFFERENCE
    CROSSOVER
    JUMP

cdef enum:
    N_REACHES = 5
    N_JUMPS = 8


cdef struct Record:
    double gain[N_REACHES]   # relative to the usual one; both fade
    double spent[N_REACHES]
    double usual_gain
    double jumps[N_JUMPS]    # the sizes of the latest that dominated their parents


cdef class FrontStep(Emitter):
    """One step from a solution of the front, mostly from its sparse parts.

    It learns from its gains how far along the front to look for neighbours.

    Parameters
    ----------
    kind : str
        ``"between"`` interpolates towards a neighbour. ``"difference"`` adds a part of the
        difference of two neighbours. ``"crossover"`` copies some variables from a neighbour.
        ``"jump"`` moves about one variable by 5% to 100% of its range, often by a size that has
        worked before, and a whole number often by 1.
    reserve : float or (float, float)
        As for `Emitter`.
    """

    cdef Operator operator
    cdef Record* record
    cdef Py_ssize_t* reach_of  # each row of the batch
    cdef double* jump_of       # each row: the size, and then the parent's objectives

    def __init__(self, kind, *, reserve=0.012):
        super().__init__(reserve=reserve)
        self.operator = KINDS.index(one_of("kind", kind, KINDS))
        if self.operator == JUMP:
            self.memory = LONG_MEMORY

    @property
    def kind(self):
        """The name of the step."""
        return KINDS[self.operator]

    cdef int c_attach(self) except -1:
        store, n_rows = self.store, self.batch_size
        self.record = <Record*>doubles(store.reals("record", sizeof(Record) // sizeof(double)))
        self.reach_of = indices(store.whole("reach_of", n_rows, N_REACHES - 1))
        self.jump_of = doubles(store.reals("jump_of", n_rows * (self.frontier.m + 1)))
        return 0

    cdef bint c_emit(self, Py_ssize_t row, double* x) noexcept nogil:
        cdef bitgen_t* random = self.frontier.random
        cdef Py_ssize_t slot = self.frontier.parent()
        self.reach_of[row] = draw_reach(self.record, random)
        cdef double reach = (self.reach_of[row] + uniform(random)) / N_REACHES
        memcpy(x, self.frontier.X + slot * self.box.n, self.box.n * sizeof(double))
        if self.operator == JUMP:
            move_few(&self.box, random, x, jump_size(self, row, slot))
        else:
            use_neighbours(self, x, slot, max(1.2 * reach - 0.2, 0.0))
        return True

    cdef void c_learn(
        self, Py_ssize_t row, const double* x, const double* scores, double gain
    ) noexcept nogil:
        cdef Record* record = self.record
        cdef const double* jump = self.jump_of + row * (self.frontier.m + 1)
        cdef Py_ssize_t i
        for i in range(N_REACHES):
            record.gain[i], record.spent[i] = 0.99 * record.gain[i], 0.99 * record.spent[i]
        record.spent[self.reach_of[row]] += 1
        record.usual_gain += 0.05 * (gain - record.usual_gain)
        if gain > 0 and record.usual_gain > 0:
            record.gain[self.reach_of[row]] += gain / record.usual_gain
            if self.operator == JUMP and covers(scores, jump + 1, self.frontier.m):
                memmove(record.jumps + 1, record.jumps, (N_JUMPS - 1) * sizeof(double))
                record.jumps[0] = jump[0]


cdef Py_ssize_t draw_reach(const Record* record, bitgen_t* random) noexcept nogil:
    cdef Py_ssize_t i
    cdef double odds[N_REACHES]
    cdef double rate, total = 0
    for i in range(N_REACHES):
        rate = (record.gain[i] + 0.5) / (record.spent[i] + 0.5)
        total += rate * rate
        odds[i] = total
    total *= uniform(random)
    i = 0
    while i < N_REACHES - 1 and odds[i] <= total:
        i += 1
    return i


cdef inline const double* near(FrontStep self, Py_ssize_t slot, double reach) noexcept nogil:
    return self.frontier.X + self.frontier.neighbour(slot, reach) * self.box.n


cdef void use_neighbours(FrontStep self, double* x, Py_ssize_t slot, double reach) noexcept nogil:
    cdef bitgen_t* random = self.frontier.random
    cdef const double* other = near(self, slot, reach)
    cdef const double* second
    if self.operator == BETWEEN:
        add_difference(x, other, x, 0.3 + 0.4 * uniform(random), self.box.n)
    elif self.operator == DIFFERENCE:
        second = near(self, slot, reach)
        add_difference(x, other, second, log_uniform(random, 0.2, 1), self.box.n)
    else:
        copy_some(&self.box, random, x, other)


cdef inline void add_difference(
    double* x, const double* a, const double* b, double factor, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t v
    for v in range(n):
        x[v] += factor * (a[v] - b[v])


cdef void copy_some(
    const Box* box, bitgen_t* random, double* x, const double* donor
) noexcept nogil:
    cdef Py_ssize_t _, v
    for _ in range(<Py_ssize_t>log_uniform(random, 1, box.n_free + 1)):
        v = any_variable(box, random)
        x[v] = donor[v]


cdef void move_few(const Box* box, bitgen_t* random, double* x, double size) noexcept nogil:
    """Move one variable, and now and then more, by this share of its range."""
    cdef Py_ssize_t v
    cdef double step
    while True:
        v = any_variable(box, random)
        step = size * box.width[v]
        if box.integer[v] and (step < 1 or uniform(random) < 0.5):
            step = 1
        x[v] += step if uniform(random) < 0.5 else -step
        if uniform(random) < 0.8:
            return


cdef double jump_size(FrontStep self, Py_ssize_t row, Py_ssize_t slot) noexcept nogil:
    """Local optima often lie at regular distances, so a good jump or a part of it is reused."""
    cdef bitgen_t* random = self.frontier.random
    cdef Py_ssize_t m = self.frontier.m
    cdef double size = self.record.jumps[below(random, N_JUMPS)], drawn = uniform(random)
    if not size or drawn > 0.4:
        size = log_uniform(random, 0.05, 1.0)
    elif drawn < 0.15:
        size /= 2 + below(random, 2)
    self.jump_of[row * (m + 1)] = size
    memcpy(self.jump_of + row * (m + 1) + 1, self.frontier.F + slot * m, m * sizeof(double))
    return size


cdef struct Headcount:
    Py_ssize_t parents  # the first rows, best first
    Py_ssize_t rows     # the parents and their offspring


cdef class Evolution(Emitter):
    """A population that keeps dominated solutions alive, selected as in NSGA-II.

    Offspring come from simulated binary crossover with polynomial mutation, or from
    differential evolution.

    Parameters
    ----------
    size : int
    immigration : float
        The chance that it takes in a solution with which another emitter improved the front.
    reserve : float or (float, float)
        As for `Emitter`.
    """

    cdef Py_ssize_t size, capacity, stride
    cdef double immigration
    cdef Headcount* count
    cdef double* rows  # each holds the objectives, the violation and the variables
    cdef object table

    def __init__(self, size=48, *, immigration=1, reserve=(0.1, 0.07)):
        super().__init__(reserve=reserve)
        self.size = whole_number("size", size, 4)
        self.immigration = real_number("immigration", immigration, 0, 1)

    cdef int c_attach(self) except -1:
        self.capacity = 3 * <object>self.size + self.batch_size
        self.stride = self.frontier.m + 1 + self.box.n
        self.count = <Headcount*>indices(self.store.whole("count", 2, self.capacity))
        self.table = self.store.reals("rows", <object>self.capacity * self.stride)
        self.rows, self.table = doubles(self.table), self.table.reshape(-1, self.stride)
        return 0

    cdef bint c_emit(self, Py_ssize_t row, double* x) noexcept nogil:
        if self.count.parents < 4:
            draw_anywhere(&self.box, self.frontier.random, x)
            return True
        memcpy(x, winner(self), self.box.n * sizeof(double))
        if uniform(self.frontier.random) < 0.3:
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
        if first or uniform(self.frontier.random) < self.immigration:
            add_row(self, x, scores)

    cdef int c_end_batch(self) except -1 nogil:
        if self.count.rows - self.count.parents >= self.size // 2:
            survive(self)
        return 0


cdef inline void add_row(Evolution self, const double* x, const double* scores) noexcept nogil:
    cdef Py_ssize_t n_scores = self.frontier.m + 1
    cdef double* row = self.rows + self.count.rows * self.stride
    if self.count.rows < self.capacity:
        memcpy(row, scores, n_scores * sizeof(double))
        memcpy(row + n_scores, x, self.box.n * sizeof(double))
        self.count.rows += 1


cdef int survive(Evolution self) except -1 with gil:
    """Keep the best by rank, and then by crowding distance."""
    cdef Table table = Table(self.rows, self.count.rows, self.frontier.m, self.stride)
    ranks = rank_rows(table)
    best = np.lexsort((-crowd_rows(table, ranks), ranks))[:self.size]
    self.table[:len(best)] = self.table.take(best, 0)
    self.count.parents = self.count.rows = len(best)
    return 0


cdef inline const double* anyone(Evolution self) noexcept nogil:
    cdef Py_ssize_t i = below(self.frontier.random, self.count.parents)
    return self.rows + i * self.stride + self.frontier.m + 1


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
    """Simulated binary crossover with index 15, in half the variables, mostly near the mate."""
    cdef Py_ssize_t v
    cdef double u, spread
    for v in range(self.box.n):
        u = 4 * uniform(self.frontier.random)
        if u < 2:
            spread = sqrt(sqrt(sqrt(sqrt(u if u <= 1 else 1 / (2 - u)))))
            spread = spread if uniform(self.frontier.random) < 0.8 else -spread
            x[v] += (1 + spread) / 2 * (mate[v] - x[v])


cdef void mutate(Evolution self, double* x) noexcept nogil:
    """Polynomial mutation with index 20."""
    cdef bitgen_t* random = self.frontier.random
    cdef Py_ssize_t v
    cdef double step
    while uniform(random) < 0.4:
        v = any_variable(&self.box, random)
        step = (1 - pow(uniform(random), 1 / 21.0)) * self.box.width[v]
        x[v] += step if uniform(random) < 0.5 else -step
