"""One cheap operator, applied to a parent from the front."""

from libc.string cimport memcpy, memmove

from motk.core.arrays cimport doubles, indices
from motk.core.credit cimport Allocation, charge
from motk.core.dominance cimport covers
from motk.core.random cimport below, bitgen_t, uniform
from motk.emitters.base cimport (
    LONG_MEMORY, SHORT_MEMORY, STEADY_ROWS, Box, Emitter, any_variable, change_category,
    log_uniform, picks_category,
)

from motk.core.checks import one_of
from motk.core.mixed import Mixed
from motk.core.spaces import Real

KINDS = ("between", "difference", "crossover", "jump")


cdef enum Operator:
    BETWEEN
    DIFFERENCE
    CROSSOVER
    JUMP

cdef enum:
    N_REACHES = 5
    N_JUMPS = 8


cdef class FrontStep(Emitter):
    """One step from a solution of the front, mostly from its sparse parts.

    The steps are line recombination (Muehlenbein and Schlierkamp-Voosen 1993), differential
    mutation (Storn and Price 1997), uniform crossover and a mutation. It learns from its gains how
    far along the front to look for neighbours.

    Parameters
    ----------
    kind : str
        ``"between"`` interpolates towards a neighbour. ``"difference"`` adds a part of the
        difference of two neighbours. ``"crossover"`` copies some variables from a neighbour.
        ``"jump"`` moves about one variable by 5% to 100% of its range, often by a size that has
        worked before, and a whole number often by 1. A category is only copied, or in a jump
        changed to any other. Permutations are left as they are.
    reserve : float or (float, float)
        As for `Emitter`.
    """

    spaces = (Real, Mixed)

    cdef Operator operator
    cdef Allocation reaches
    cdef double* jumps         # the sizes of the latest that dominated their parents
    cdef Py_ssize_t* reach_of  # each row of the batch
    cdef double* jump_of       # each row: the size, and then the parent's objectives

    def __init__(self, kind, *, reserve=0.012):
        super().__init__(reserve=reserve)
        self.steady = True
        self.operator = KINDS.index(one_of("kind", kind, KINDS))
        if self.operator == JUMP:
            self.memory = LONG_MEMORY

    @property
    def kind(self):
        """The name of the step."""
        return KINDS[self.operator]

    cdef int c_attach(self) except -1:
        store, n_rows = self.store, max(self.batch_size, STEADY_ROWS)
        self.reaches = Allocation(store, "reaches", N_REACHES, prior=0.15, doubt=0.005, greed=2)
        for i in range(N_REACHES):
            self.reaches.open(i, (0, 0), SHORT_MEMORY)
        self.jumps = doubles(store.reals("jumps", N_JUMPS))
        self.reach_of = indices(store.whole("reach_of", n_rows, N_REACHES - 1))
        self.jump_of = doubles(store.reals("jump_of", n_rows * (self.m + 1)))
        return 0

    cdef bint c_emit(self, Py_ssize_t row, double* x) noexcept nogil:
        cdef bitgen_t* random = self.random
        if not self.box.n_free + self.box.n_categories * (self.operator >= CROSSOVER):
            return False
        cdef Py_ssize_t slot = self.front.parent()
        self.reach_of[row] = self.reaches.draw(N_REACHES, random)
        cdef double reach = (self.reach_of[row] + uniform(random)) / N_REACHES
        memcpy(x, self.archive.genes_in(slot), self.box.n * sizeof(double))
        if self.operator == JUMP:
            move_few(&self.box, random, x, jump_size(self, row, slot))
        else:
            use_neighbours(self, x, slot, max(1.2 * reach - 0.2, 0.0))
        return True

    cdef void c_learn(
        self, Py_ssize_t row, const double* x, const double* scores, double gain
    ) noexcept nogil:
        cdef const double* jump = self.jump_of + row * (self.m + 1)
        charge(self.reaches, self.reach_of[row], gain, 1)
        if gain > 0 and self.operator == JUMP and covers(scores, jump + 1, self.m):
            memmove(self.jumps + 1, self.jumps, (N_JUMPS - 1) * sizeof(double))
            self.jumps[0] = jump[0]

    cdef int c_end_batch(self) except -1 nogil:
        self.reaches.c_settle()
        return 0


cdef inline const double* near(FrontStep self, Py_ssize_t slot, double reach) noexcept nogil:
    return self.archive.genes_in(self.front.neighbour(slot, reach))


cdef void use_neighbours(FrontStep self, double* x, Py_ssize_t slot, double reach) noexcept nogil:
    cdef bitgen_t* random = self.random
    cdef const double* other = near(self, slot, reach)
    cdef const double* second
    if self.operator == BETWEEN:
        add_difference(x, other, x, 0.3 + 0.4 * uniform(random), &self.box)
    elif self.operator == DIFFERENCE:
        second = near(self, slot, reach)
        add_difference(x, other, second, log_uniform(random, 0.2, 1), &self.box)
    else:
        copy_some(&self.box, random, x, other)


cdef inline void add_difference(
    double* x, const double* a, const double* b, double factor, const Box* box
) noexcept nogil:
    cdef Py_ssize_t i, v
    for i in range(box.n_free):
        v = box.free[i]
        x[v] += factor * (a[v] - b[v])


cdef void copy_some(
    const Box* box, bitgen_t* random, double* x, const double* donor
) noexcept nogil:
    cdef Py_ssize_t _, v, n = box.n_free + box.n_categories
    for _ in range(<Py_ssize_t>log_uniform(random, 1, n + 1)):
        v = box.free[below(random, n)]
        x[v] = donor[v]


cdef void move_few(const Box* box, bitgen_t* random, double* x, double size) noexcept nogil:
    """Move one variable, and now and then more, by this share of its range."""
    cdef Py_ssize_t v
    cdef double step
    while True:
        if picks_category(box, random):
            change_category(box, random, x)
            if uniform(random) < 0.6:
                return
            continue
        v = any_variable(box, random)
        step = size * box.width[v]
        if box.integer[v] and (step < 1 or uniform(random) < 0.5):
            step = 1
        x[v] += step if uniform(random) < 0.5 else -step
        if uniform(random) < 0.8:
            return


cdef double jump_size(FrontStep self, Py_ssize_t row, Py_ssize_t slot) noexcept nogil:
    """Local optima often lie at regular distances, so a good jump or a part of it is reused."""
    cdef bitgen_t* random = self.random
    cdef Py_ssize_t m = self.m
    cdef double size = self.jumps[below(random, N_JUMPS)], drawn = uniform(random)
    if not size or drawn > 0.4:
        size = log_uniform(random, 0.05, 1.0)
    elif drawn < 0.15:
        size /= 2 + below(random, 2)
    self.jump_of[row * (m + 1)] = size
    memcpy(self.jump_of + row * (m + 1) + 1, self.front.F + slot * m, m * sizeof(double))
    return size
