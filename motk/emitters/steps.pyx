"""Single steps from solutions of the front."""

from libc.math cimport copysign, fabs, pow, sqrt
from libc.string cimport memcpy

from motk.core.arrays cimport doubles, indices
from motk.core.random cimport below, bitgen_t, fill_normal, uniform
from motk.emitters.base cimport Emitter, any_variable, log_uniform, normal
from motk.emitters.frontier cimport Frontier

KINDS = ("between", "beyond", "difference", "crossover", "jump", "nudge", "gauss", "vdiff", "hop", "centroid")

cdef enum:
    BINS = 5

cdef enum Kind:
    BETWEEN
    BEYOND
    DIFFERENCE
    CROSSOVER
    JUMP
    NUDGE
    GAUSS
    VDIFF
    HOP
    CENTROID


cdef class FrontStep(Emitter):
    """DOC"""

    cdef Kind kind
    cdef double* merits
    cdef Py_ssize_t* bin_of

    def __init__(self, kind, *, reserve=0.02):
        super().__init__(reserve=reserve)
        if not isinstance(kind, str) or kind not in KINDS:
            raise ValueError(f"there is no step {kind!r}. The kinds: {', '.join(KINDS)}")
        self.kind = KINDS.index(kind)

    cdef int c_attach(self) except -1:
        self.merits = doubles(self.store.reals("merits", 2 * BINS + 1))
        self.bin_of = indices(self.store.whole("bin_of", self.batch_size, BINS - 1))
        return 0

    cdef void c_learn(
        self, Py_ssize_t row, const double* x, const double* scores, double gain
    ) noexcept nogil:
        cdef Py_ssize_t b
        cdef double* usual = self.merits + 2 * BINS
        for b in range(2 * BINS):
            self.merits[b] *= 1 - 0.01
        usual[0] += 0.05 * (gain - usual[0])
        self.merits[BINS + self.bin_of[row]] += 1
        if gain > 0:
            self.merits[self.bin_of[row]] += gain / usual[0]

    cdef bint c_emit(self, Py_ssize_t row, double* x) noexcept nogil:
        cdef bitgen_t* random = self.frontier.random
        cdef Py_ssize_t slot = self.frontier.parent()
        self.bin_of[row] = draw_bin(self)
        cdef double reach = (self.bin_of[row] + uniform(random)) / BINS
        memcpy(x, self.frontier.X + slot * self.box.n, self.box.n * sizeof(double))
        if self.kind == BETWEEN:
            reach = max(reach - 0.3, 0.0) / (1 - 0.3)
            add_difference(self, x, near(self, slot, reach), x, 0.3 + 0.4 * uniform(random))
        elif self.kind == BEYOND:
            add_difference(self, x, x, near(self, slot, reach), log_uniform(random, 0.2, 2))
        elif self.kind == DIFFERENCE:
            add_difference(
                self, x, near(self, slot, reach), near(self, slot, reach),
                log_uniform(random, 0.2, 1),
            )
        elif self.kind == CROSSOVER:
            cross(self, x, near(self, slot, reach))
        elif self.kind == JUMP:
            move_variables(self, x, 0.05, 0.6, uniform(random))
        elif self.kind == NUDGE:
            move_variables(self, x, 0.0002, 0.05, reach)
        elif self.kind == HOP:
            hop(self, x, reach)
        elif self.kind == CENTROID:
            average(self, x, slot, reach)
        elif self.kind == GAUSS:
            scatter(self, x, near(self, slot, reach))
        else:
            vdiff(self, x, near(self, slot, reach), near(self, slot, reach))
        return True


cdef Py_ssize_t draw_bin(FrontStep self) noexcept nogil:
    cdef Py_ssize_t b
    cdef double odds[BINS]
    cdef double total = 0
    for b in range(BINS):
        total += pow((self.merits[b] + 1) / (self.merits[BINS + b] + 1), 1)
        odds[b] = total
    total *= uniform(self.frontier.random)
    for b in range(BINS - 1):
        if total < odds[b]:
            return b
    return BINS - 1


cdef inline const double* near(FrontStep self, Py_ssize_t slot, double reach) noexcept nogil:
    return self.frontier.X + self.frontier.neighbour(slot, reach) * self.box.n


cdef inline void add_difference(
    FrontStep self, double* x, const double* a, const double* b, double factor
) noexcept nogil:
    cdef Py_ssize_t v
    for v in range(self.box.n):
        x[v] += factor * (a[v] - b[v])


cdef void cross(FrontStep self, double* x, const double* donor) noexcept nogil:
    cdef bitgen_t* random = self.frontier.random
    cdef Py_ssize_t _, v
    for _ in range(<Py_ssize_t>log_uniform(random, 1, self.box.n_free + 1)):
        v = any_variable(&self.box, random)
        x[v] = donor[v]


cdef void vdiff(FrontStep self, double* x, const double* a, const double* b) noexcept nogil:
    cdef bitgen_t* random = self.frontier.random
    cdef Py_ssize_t v = any_variable(&self.box, random)
    x[v] += (a[v] - b[v]) * normal(random)


cdef void move_variables(FrontStep self, double* x, double least, double most, double reach) noexcept nogil:
    """Move one variable, and now and then more, by a log-uniform share of its range."""
    cdef bitgen_t* random = self.frontier.random
    cdef Py_ssize_t v
    cdef double step
    while True:
        v = any_variable(&self.box, random)
        step = least * pow(most / least, reach) * self.box.width[v]
        step = max(step, 1.0) if self.box.integer[v] else step
        x[v] += step if uniform(random) < 0.5 else -step
        if uniform(random) >= 0.2:
            return


cdef void hop(FrontStep self, double* x, double reach) noexcept nogil:
    cdef Py_ssize_t i, v
    cdef double d = 0.2 * pow(0.002, reach)
    for i in range(self.box.n_free):
        v = self.box.free[i]
        x[v] += d * self.box.width[v] * normal(self.frontier.random)


cdef void average(FrontStep self, double* x, Py_ssize_t slot, double reach) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(2, <Py_ssize_t>6 + 1):
        add_difference(self, x, near(self, slot, reach), x, 1.0 / k)


cdef void scatter(FrontStep self, double* x, const double* other) noexcept nogil:
    cdef bitgen_t* random = self.frontier.random
    cdef Py_ssize_t i, v
    cdef double d = 0
    for i in range(self.box.n_free):
        v = self.box.free[i]
        d += ((x[v] - other[v]) / self.box.width[v]) ** 2
    d = sqrt(d / self.box.n_free) if d > 0 else 0.2
    d *= log_uniform(random, 0.05, 1)
    for i in range(self.box.n_free):
        v = self.box.free[i]
        x[v] += d * self.box.width[v] * normal(random)
