"""Runs of CMA-ES, each towards one place on the front. With the active covariance update."""

from libc.math cimport INFINITY, exp, log, pow, sqrt
from libc.string cimport memcpy, memset

from motk.core.arrays cimport doubles, indices
from motk.core.linalg cimport add_multiple, cholesky, correlate, dot, multiply
from motk.core.random cimport below, fill_normal, uniform
from motk.emitters.base cimport Emitter, change_category, log_uniform
from motk.archive.base cimport Indicator, resolution, scaled

from motk.core.mixed import Mixed
from motk.core.spaces import Real

cdef enum:
    MOST_SAMPLES = 256

cdef double UTOPIA = 0.015  # how far beyond the ideal point the runs aim, in spans
cdef double HASTE = 2       # times the usual learning rates, since runs are short


cdef struct Counts:
    Py_ssize_t samples  # lambda; 0 between two runs
    Py_ssize_t told     # how many of them have been evaluated


cdef struct Run:
    double sigma, generation
    double number            # of runs so far
    double mass              # mu_eff
    double c_sigma, c_path, c_one, c_mu
    double linear            # whether the cost is a sum
    double n_drawn           # in this generation, with the repeats


cdef class CovarianceAdaptation(Emitter):
    """Restarted CMA-ES, for rugged, ill-conditioned and non-smooth problems.

    It follows Hansen (2016), "The CMA evolution strategy: a tutorial", arXiv:1604.00772.
    Each run aims at a place on the front, and starts there or anywhere in the first box.
    It ends when it has little left to gain. Later runs have larger populations, and mostly start
    anywhere. A run keeps the categories and permutations that it starts with.

    Parameters
    ----------
    reserve : float or (float, float)
        As for `Emitter`.
    """

    spaces = (Real, Mixed)

    cdef Py_ssize_t d  # the number of free variables; vectors are in units of the box's width
    cdef Counts* counts
    cdef Run* run
    cdef double* mean
    cdef double* base         # a row with the variables that it does not search
    cdef double* C            # the covariance, in the upper triangle
    cdef double* A            # its Cholesky factor
    cdef double* sigma_path
    cdef double* path
    cdef double* aim          # a weight for each objective
    cdef double* anchor       # the objectives of the front at that place, when the run began
    cdef double* rival        # the best such objectives seen since
    cdef double* pending      # z and y = A'z for each row of the batch
    cdef double* samples      # z, y, the objectives and the violation of each sample told
    cdef double* weights      # by rank
    cdef double* work

    def __init__(self, *, reserve=(0.22, 0.25)):
        super().__init__(reserve=reserve)
        self.trust = 2  # other emitters collect much of what a new basin makes possible

    cdef int c_attach(self) except -1:
        cdef Py_ssize_t d = self.box.n_free, m = self.m
        store, self.d = self.store, d
        self.counts = <Counts*>indices(store.whole("counts", 2, MOST_SAMPLES))
        self.run = <Run*>doubles(store.reals("run", sizeof(Run) // sizeof(double)))
        self.base = doubles(store.reals("base", self.box.n))
        self.mean = doubles(store.reals("mean", d))
        self.C, self.A = doubles(store.reals("C", d * d)), doubles(store.reals("A", d * d))
        self.sigma_path = doubles(store.reals("paths", 2 * d))
        self.path = self.sigma_path + d
        self.aim = doubles(store.reals("aim", 3 * m))
        self.anchor, self.rival = self.aim + m, self.aim + 2 * m
        self.pending = doubles(store.reals("pending", self.batch_size * 2 * d))
        self.samples = doubles(store.reals("samples", MOST_SAMPLES * (2 * d + m + 1)))
        self.weights = doubles(store.reals("weights", MOST_SAMPLES))
        self.work = doubles(store.reals("work", 2 * d))
        return 0

    cdef bint c_emit(self, Py_ssize_t row, double* x) noexcept nogil:
        cdef Py_ssize_t i, v, d = self.d
        cdef double* z = self.pending + row * 2 * d
        cdef double* y = z + d
        if not d:
            return False
        if not self.counts.samples:
            start_run(self)
        if self.counts.told + row >= self.counts.samples:
            return False
        self.run.n_drawn += 1
        fill_normal(self.random, z, d)
        correlate(self.A, z, y, d)
        memcpy(x, self.base, self.box.n * sizeof(double))
        for i in range(d):
            v = self.box.free[i]
            x[v] = self.box.start[v] + (self.mean[i] + self.run.sigma * y[i]) * self.box.width[v]
        return True

    cdef void c_learn(
        self, Py_ssize_t row, const double* x, const double* scores, double gain
    ) noexcept nogil:
        cdef double* sample = sample_at(self, self.counts.told)
        if self.counts.told < self.counts.samples:
            memcpy(sample, self.pending + row * 2 * self.d, 2 * self.d * sizeof(double))
            memcpy(sample + 2 * self.d, scores, (self.m + 1) * sizeof(double))
            self.counts.told += 1

    cdef void c_observe(self, const double* x, const double* scores, bint first) noexcept nogil:
        if self.counts.samples and cost(self, scores) < cost(self, self.rival):
            memcpy(self.rival, scores, self.m * sizeof(double))

    cdef int c_end_batch(self) except -1 nogil:
        if self.counts.samples and self.counts.told >= self.counts.samples:
            if not iterate(self):
                self.counts.samples = 0
            self.counts.told = 0
            self.run.n_drawn = 0
        elif self.run.n_drawn > 4 * self.counts.samples:  # nearly all its samples are repeats
            self.counts.samples = 0
        return 0


ctypedef CovarianceAdaptation CMA


cdef inline double* sample_at(CMA self, Py_ssize_t k) noexcept nogil:
    return self.samples + k * (2 * self.d + self.m + 1)


cdef double cost(CMA self, const double* f) noexcept nogil:
    """A weighted sum, or a weighted norm of the distance to a point beyond the ideal one.

    The sum averages out the objectives' ruggedness, and the norm reaches into concave fronts.
    """
    cdef Py_ssize_t j
    cdef double term, total = 0, squares = 0
    for j in range(self.m):
        term = self.aim[j] * max(scaled(self.front, f, j) + UTOPIA, 0.0)
        total += self.aim[j] * scaled(self.front, f, j)
        squares += term * term
    return total if self.run.linear else sqrt(squares)


cdef void take_aim(CMA self, const double* f) noexcept nogil:
    """Aim through f, or if f is an end of the front, often at its one objective."""
    cdef Py_ssize_t j, m = self.m, first = below(self.random, m), only = -1
    cdef double total = 0
    if uniform(self.random) < 0.6:
        for j in range(first, first + m):
            only = j % m if scaled(self.front, f, j % m) <= 1e-3 else only
    for j in range(m):
        self.aim[j] = 1 / (max(scaled(self.front, f, j), 0.0) + UTOPIA)
        self.aim[j] *= 1 if only < 0 or j == only else 0.02
        total += self.aim[j]
        self.anchor[j] = self.rival[j] = f[j]
    multiply(self.aim, 1 / total, m)
    self.run.linear = uniform(self.random) < 0.65


cdef void place_start(CMA self, const double* x) noexcept nogil:
    cdef Py_ssize_t i, v
    cdef double chance = min(self.run.number / (self.run.number + 2), 0.85)
    cdef bint anywhere = uniform(self.random) < chance
    memcpy(self.base, x, self.box.n * sizeof(double))
    while self.box.n_categories and uniform(self.random) < (0.55 if anywhere else 0.3):
        change_category(&self.box, self.random, self.base)
    for i in range(self.d):
        v = self.box.free[i]
        if anywhere:
            self.mean[i] = 0.25 + 0.5 * uniform(self.random)
        else:
            self.mean[i] = (x[v] - self.box.start[v]) / self.box.width[v]
    self.run.sigma = log_uniform(self.random, 0.15, 0.3) * (1 if anywhere else 0.65)


cdef Py_ssize_t choose_place(Indicator front) noexcept nogil:
    """Return the slot of a parent, or often that of the best member in one objective."""
    cdef Py_ssize_t i, other, slot = front.parent(), m = front.m
    cdef const double* values = front.F + below(front.random, m)
    for i in range(front.counts.count if uniform(front.random) < 0.35 else 0):
        other = front.members[i]
        slot = other if values[other * m] < values[slot * m] else slot
    return slot


cdef void start_run(CMA self) noexcept nogil:
    cdef Py_ssize_t slot = choose_place(self.front)
    cdef double samples = max(4 + 3 * log(self.d), self.batch_size / 4.0)
    samples *= 0.9 * pow(1 + self.run.number, 0.25)
    self.counts.samples = <Py_ssize_t>samples if 4 <= samples < MOST_SAMPLES else MOST_SAMPLES
    self.counts.told = 0
    take_aim(self, self.front.F + slot * self.m)
    place_start(self, self.archive.genes_in(slot))
    reset_covariance(self)
    memset(self.sigma_path, 0, 2 * self.d * sizeof(double))
    self.run.number += 1
    self.run.generation = self.run.n_drawn = 0
    set_rates(self)


cdef void reset_covariance(CMA self) noexcept nogil:
    cdef Py_ssize_t i, d = self.d
    memset(self.C, 0, d * d * sizeof(double))
    for i in range(d):
        self.C[i * d + i] = 1
    memcpy(self.A, self.C, d * d * sizeof(double))


cdef void set_rates(CMA self) noexcept nogil:
    cdef Run* run = self.run
    cdef Py_ssize_t k, n = self.counts.samples
    cdef double d = self.d, good = 0, bad = 0
    for k in range(n):
        self.weights[k] = log((n + 1) / 2.0) - log(k + 1)
        good += max(self.weights[k], 0.0)
        bad -= min(self.weights[k], 0.0)
    run.mass = good * good / dot(self.weights, self.weights, n // 2)
    cdef double bad_squares = dot(self.weights + n // 2, self.weights + n // 2, n - n // 2)
    run.c_sigma = (run.mass + 2) / (d + run.mass + 3)
    run.c_path = (4 + run.mass / d) / (d + 4 + 2 * run.mass / d)
    run.c_one = min(HASTE * 2 / ((d + 1.3) * (d + 1.3) + run.mass), 0.3)
    run.c_mu = HASTE * 2 * (run.mass - 1.75 + 1 / run.mass) / ((d + 2) * (d + 2) + run.mass)
    run.c_mu = min(run.c_mu, 1 - run.c_one)
    cdef double negative = min(
        1 + run.c_one / run.c_mu,
        1 + 2 * bad * bad / bad_squares / (run.mass + 2),
        (1 - run.c_one - run.c_mu) / (d * run.c_mu),
    )
    for k in range(n):
        self.weights[k] *= 1 / good if self.weights[k] > 0 else negative / bad


cdef void rank(CMA self, Py_ssize_t* order, double* costs) noexcept nogil:
    """Sort the samples by violation and then by cost."""
    cdef Py_ssize_t i, k, m = self.m
    cdef double violations[MOST_SAMPLES]
    cdef const double* scores
    cdef double value
    for k in range(self.counts.samples):
        scores, i = sample_at(self, k) + 2 * self.d, k
        value = cost(self, scores) if scores[m] < INFINITY else INFINITY
        while i and (
            scores[m] < violations[i - 1] or scores[m] == violations[i - 1] and value < costs[i - 1]
        ):
            order[i], costs[i], violations[i] = order[i - 1], costs[i - 1], violations[i - 1]
            i -= 1
        order[i], costs[i], violations[i] = k, value, scores[m]


cdef bint iterate(CMA self) noexcept nogil:
    """Learn from a full set of samples, and return whether the run goes on."""
    cdef Py_ssize_t order[MOST_SAMPLES]
    cdef double costs[MOST_SAMPLES]
    rank(self, order, costs)
    self.run.generation += 1
    move_mean(self, order)
    adapt_covariance(self, order)
    memcpy(self.A, self.C, self.d * self.d * sizeof(double))
    return cholesky(self.A, self.d) and not finished(self, order, costs)


cdef void move_mean(CMA self, const Py_ssize_t* order) noexcept nogil:
    """Also updates both paths and the step size."""
    cdef Run* run = self.run
    cdef Py_ssize_t i, k, d = self.d
    cdef double* z = self.work
    cdef double* y = z + d
    memset(z, 0, 2 * d * sizeof(double))
    for k in range(self.counts.samples // 2):
        add_multiple(z, self.weights[k], sample_at(self, order[k]), 2 * d)
    accumulate(self.sigma_path, run.c_sigma, sqrt(run.mass), z, d)
    cdef double expected = sqrt(d) * (1 - 1 / (4.0 * d + 1))  # the length of a random path
    cdef double length = sqrt(dot(self.sigma_path, self.sigma_path, d)) / expected
    accumulate(self.path, run.c_path, sqrt(run.mass) * (length < 1.4 + 2.0 / (d + 1)), y, d)
    for i in range(d):
        self.mean[i] = near_bounds(self, i, self.mean[i] + run.sigma * y[i])
    cdef double damping = 1 + run.c_sigma + 2 * max(sqrt((run.mass - 1) / (d + 1)) - 1, 0.0)
    run.sigma *= exp(min(run.c_sigma / damping * (length - 1), 1.0))


cdef inline void accumulate(
    double* path, double rate, double factor, const double* step, Py_ssize_t d
) noexcept nogil:
    cdef Py_ssize_t i
    factor *= sqrt(rate * (2 - rate))
    for i in range(d):
        path[i] = (1 - rate) * path[i] + factor * step[i]


cdef inline double near_bounds(CMA self, Py_ssize_t i, double value) noexcept nogil:
    """The mean may pass a bound a little, so that most samples are clipped onto it."""
    cdef Py_ssize_t v = self.box.free[i]
    cdef double slack = self.run.sigma * sqrt(self.C[i * self.d + i])
    value = max(value, (self.box.lower[v] - self.box.start[v]) / self.box.width[v] - slack)
    return min(value, (self.box.upper[v] - self.box.start[v]) / self.box.width[v] + slack)


cdef void adapt_covariance(CMA self, const Py_ssize_t* order) noexcept nogil:
    cdef Py_ssize_t k, d = self.d
    cdef const double* z
    cdef double weight, kept = 1 - self.run.c_one
    for k in range(self.counts.samples):
        kept -= self.run.c_mu * self.weights[k]
    multiply(self.C, kept, d * d)
    add_outer(self, self.run.c_one, self.path)
    for k in range(self.counts.samples):
        z, weight = sample_at(self, order[k]), self.run.c_mu * self.weights[k]
        add_outer(self, weight if weight >= 0 else weight * d / dot(z, z, d), z + d)


cdef inline void add_outer(CMA self, double weight, const double* y) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(self.d):
        add_multiple(self.C + i * self.d + i, weight * y[i], y + i, self.d - i)


cdef bint finished(CMA self, const Py_ssize_t* order, const double* costs) noexcept nogil:
    """Whether what is left to gain is small beside the run's lead over the front, or its lag."""
    cdef Py_ssize_t middle = self.counts.samples // 2, at = 2 * self.d + self.m
    cdef double least = sample_at(self, order[0])[at], usual = sample_at(self, order[middle])[at]
    if self.run.generation > 100 + 30 * self.d or not 1e-30 < self.run.sigma < 1e30:
        return True
    if least > 0:
        return not usual - least > 1e-3 * least
    while sample_at(self, order[middle])[at] > 0:
        middle -= 1
    if middle < 2:
        return False
    cdef double spread = costs[middle] - costs[0]
    cdef double lead = cost(self, self.anchor) - costs[0], lag = costs[0] - cost(self, self.rival)
    cdef double small = max(0.014 * lead, 0.3 * lag, 0.8 * resolution(self.front))
    # Later runs are more patient, so that in the end they get through any narrow valley.
    return not spread * self.run.number > small
