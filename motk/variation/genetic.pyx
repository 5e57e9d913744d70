"""Crossover and mutation, as NSGA-II uses them."""

from libc.math cimport copysignf, fabs, fabsf, floor, log1p, pow
from libc.stdint cimport int32_t, uint32_t, uint64_t
from libc.string cimport memcpy

from motk.core.arrays cimport doubles, flags, indices
from motk.core.geometry cimport as_points
from motk.core.random cimport below, bitgen_t, random_bits, shuffle, source_of, uniform
from motk.variation.base cimport Variator

import numpy as np

from motk.core.checks import one_of, real_number
from motk.core.spaces import Integer, Real


cdef enum:
    BLOCK = 64  # variables, whose coins are the bits of one random number


cdef struct Genome:
    Py_ssize_t n
    const double* lower
    const double* upper
    const double* width  # of the bounds, or of the first solutions' box where that is infinite
    const unsigned char* integer
    bitgen_t* random


cdef class Genetic(Variator):
    """Mates each cluster's selected members in random pairs, and mutates their children."""

    cdef tuple storage  # the arrays of a Genome
    cdef Py_ssize_t n_free

    linkage_kinds = ()
    changes_members = False

    def __init__(self, rate, mutation_rate):
        super().__init__()
        self.rate = real_number("the crossover rate", rate, 0, 1)
        if mutation_rate is not None:
            mutation_rate = real_number("mutation_rate", mutation_rate, 0, 1)
        self.mutation_rate = mutation_rate

    cdef int c_setup(self, object context) except -1:
        space = context.space
        box = np.array([space.lower, space.upper, *space.init], dtype=float, order="C")
        with np.errstate(over="ignore"):
            widths = box[1] - box[0], np.minimum(box[3] - box[2], 1e308)
        box[2] = np.where(np.isfinite(widths[0]), *widths)
        self.storage = box, np.array(np.broadcast_to(space.integer, box.shape[1]), dtype=bool)
        self.n_free = max(1, np.count_nonzero(box[0] < box[1]))
        return 0

    def sample(self, model, Py_ssize_t n, rng):
        """Return `n` children of the selected members of the cluster `model`."""
        if self.context is None:
            raise RuntimeError(f"{type(self).__name__}.setup was not called")
        box, integer = self.storage
        cdef Py_ssize_t size = len(integer)
        cdef const double* low = doubles(box)
        cdef Genome genome = Genome(
            size, low, low + size, low + 2 * size, flags(integer), source_of(rng)
        )
        cdef double rate = self.rate
        cdef double chance = 1.0 / self.n_free if self.mutation_rate is None else self.mutation_rate
        parents = as_points(model.X, size)
        if n < 0 or not len(parents):
            raise ValueError(f"cannot make {n} children of {len(parents)} parents")
        children = dealt(parents, n + n % 2, genome.random)
        cdef double* x = doubles(children)
        cdef Py_ssize_t i
        with nogil:
            for i in range(0, n, 2):
                if uniform(genome.random) < rate:
                    self.cross(&genome, x + i * size, x + (i + 1) * size)
            mutate_all(self, &genome, x, n * size, chance)
        return children[:n]

    cdef void cross(self, const Genome* genome, double* a, double* b) noexcept nogil:
        pass

    cdef double mutated(self, const Genome* genome, Py_ssize_t v, double x) noexcept nogil:
        return x


cdef object dealt(object parents, Py_ssize_t n, bitgen_t* source):
    """Return n rows, dealt from a shuffled deck so that all parents mate about equally often."""
    cdef Py_ssize_t i, count = len(parents), size = parents.shape[1]
    deck, rows = np.arange(count, dtype=np.intp), np.empty((n, size))
    for i in range(n):
        if i % count == 0:
            shuffle(source, indices(deck), count)
        memcpy(
            doubles(rows) + i * size,
            doubles(parents) + indices(deck)[i % count] * size,
            size * sizeof(double),
        )
    return rows


cdef void mutate_all(
    Genetic operator, const Genome* genome, double* x, Py_ssize_t n_genes, double chance
) noexcept nogil:
    """The gaps between mutations are geometric, so the other genes cost nothing."""
    cdef double position = -1, log_spared = log1p(-chance)
    cdef Py_ssize_t i, v
    while 0 < chance <= 1:
        position += 1 + floor(log1p(-uniform(genome.random)) / log_spared)
        if not position < n_genes:
            return
        i = <Py_ssize_t>position
        v = i % genome.n
        if genome.lower[v] < genome.upper[v]:
            x[i] = operator.mutated(genome, v, x[i])


cdef class Crossover(Genetic):
    """Two-point or uniform crossover, and bit flips.

    In an `Integer` space, a mutation draws one of the variable's other values.

    Parameters
    ----------
    kind : {"two-point", "uniform"}
    rate : float
        The chance that a pair of parents is crossed.
    mutation_rate : float, optional
        The chance for each variable. By default, one over the number that are not fixed.
    """

    cdef bint two_point

    spaces = (Integer,)

    def __init__(self, kind="two-point", *, rate=0.6, mutation_rate=None):
        super().__init__(rate, mutation_rate)
        self.two_point = one_of("kind", kind, ("two-point", "uniform")) == "two-point"

    cdef void cross(self, const Genome* genome, double* a, double* b) noexcept nogil:
        cdef Py_ssize_t v, first, second
        cdef uint64_t coins = 0
        cdef double pair[2]
        if self.two_point:
            first, second = below(genome.random, genome.n), below(genome.random, genome.n - 1)
            second += second >= first
            for v in range(min(first, second), max(first, second)):
                a[v], b[v] = b[v], a[v]
            return
        for v in range(genome.n):
            coins = coins >> 1 if v & 63 else random_bits(genome.random)
            pair[0], pair[1] = a[v], b[v]
            a[v], b[v] = pair[coins & 1], pair[~coins & 1]

    cdef double mutated(self, const Genome* genome, Py_ssize_t v, double x) noexcept nogil:
        cdef double other = genome.lower[v] + floor(uniform(genome.random) * genome.width[v])
        return other + (other >= x)


cdef union Single:
    float value
    int32_t bits


cdef inline float power(float base, float exponent) noexcept nogil:
    """Return base ** exponent to about six digits, but at least 2^-60. It must be under 2^60.

    Unlike the C library's it has no branches, so compilers run a loop of it on vectors.
    """
    cdef Single x
    x.value = base
    cdef int32_t twos = (x.bits - 0x3F3504F3) >> 23  # which leaves x within sqrt(2) of 1
    x.bits -= twos * (1 << 23)
    cdef float z = (x.value - <float>1) / (x.value + <float>1), zz = z * z
    cdef float y = exponent * (twos + z * (<float>2.8853901 + zz * (  # log2 by artanh's series
        <float>0.96179669 + zz * (<float>0.57707802 + zz * <float>0.41219858)
    )))
    x.value = y
    x.bits = min(<uint32_t>x.bits, <uint32_t>0xC2700000U)  # the bits of -60
    twos = <int32_t>(x.value + <float>64.5) - 64
    y = (x.value - twos) * <float>0.69314718
    x.bits = (twos + 127) << 23
    return x.value * (<float>1 + y * (<float>1 + y * (<float>0.5 + y * (  # exp by its series
        <float>0.16666667 + y * (<float>0.041666667 + y * (<float>0.0083333333 + y * <float>0.0014))
    ))))


cdef inline void find_spreads(
    float* spreads, const float* quantiles, Py_ssize_t n, float order
) noexcept nogil:
    """Turn the inverse of each greatest spread factor into a quantile of those up to it."""
    cdef Py_ssize_t i
    cdef float mass, root = <float>1 / order
    for i in range(n):
        mass = quantiles[i] * (<float>2 - power(spreads[i], order))
        spreads[i] = power(<float>1 - fabsf(<float>1 - mass), copysignf(root, <float>1 - mass))


cdef class SimulatedBinary(Genetic):
    """Simulated binary crossover (SBX) and polynomial mutation, in their bounded forms.

    Parameters
    ----------
    rate : float
        The chance that a pair of parents is crossed. Each variable then is with chance 1/2.
    mutation_rate : float, optional
        The chance for each variable. By default, one over the number that are not fixed.
    eta, mutation_eta : float
        The distribution indices. The greater they are, the nearer children are to their parents.

    Notes
    -----
    A variable with an infinite bound mutates on the scale of its `init` box, and a whole-number
    variable by at least 1.
    """

    cdef double order, mutation_order  # the indices plus one

    spaces = (Real,)

    def __init__(self, rate=0.9, *, mutation_rate=None, eta=20.0, mutation_eta=20.0):
        super().__init__(rate, mutation_rate)
        self.order = real_number("eta", eta, 0, 1e9) + 1
        self.mutation_order = real_number("mutation_eta", mutation_eta, 0, 1e9) + 1

    cdef void cross(self, const Genome* genome, double* a, double* b) noexcept nogil:
        cdef Py_ssize_t chosen[BLOCK]
        cdef Py_ssize_t v, count, block
        cdef uint64_t coins
        for block in range((genome.n + BLOCK - 1) // BLOCK):
            # Listing the variables first spares the processor a guess at each coin.
            coins, count = random_bits(genome.random), 0
            for v in range(BLOCK * block, min(BLOCK * block + BLOCK, genome.n)):
                chosen[count] = v
                count += coins & (a[v] / 2 != b[v] / 2)
                coins >>= 1
            blend(genome, chosen, count, a, b, self.order)

    cdef double mutated(self, const Genome* genome, Py_ssize_t v, double x) noexcept nogil:
        cdef double u = 2 * uniform(genome.random), order = self.mutation_order
        cdef bint down = u < 1
        cdef double room = x - genome.lower[v] if down else genome.upper[v] - x
        cdef double beyond = pow(1 - min(1, room / genome.width[v]), order)
        u = u if down else 2 - u
        cdef double step = (1 - pow(u + (1 - u) * beyond, 1 / order)) * genome.width[v]
        step = max(step, 1) if genome.integer[v] else step
        return within(genome, v, x - step if down else x + step)


cdef inline double within(const Genome* genome, Py_ssize_t v, double x) noexcept nogil:
    return min(max(x, genome.lower[v]), genome.upper[v])


cdef inline void blend(
    const Genome* genome, const Py_ssize_t* chosen, Py_ssize_t n, double* a, double* b, float order
) noexcept nogil:
    """Cross these variables. Spread factors are random, so single precision is ample for them."""
    cdef float spreads[2 * BLOCK]  # downwards and upwards
    cdef float quantiles[2 * BLOCK]
    cdef double children[2]
    cdef double half_gap, middle
    cdef Py_ssize_t i, v
    cdef uint64_t bits = 0
    for i in range(n):
        v = chosen[i]
        half_gap, middle = fabs(a[v] / 2 - b[v] / 2), a[v] / 2 + b[v] / 2
        spreads[2 * i] = half_gap / max(middle - genome.lower[v], half_gap)
        spreads[2 * i + 1] = half_gap / max(genome.upper[v] - middle, half_gap)
        bits = bits >> 32 if i & 1 else random_bits(genome.random)
        quantiles[2 * i] = quantiles[2 * i + 1] = <int32_t>(bits & 0xFFFFFF) * <float>(0.5**24)
    find_spreads(spreads, quantiles, 2 * n, order)
    bits = random_bits(genome.random)
    for i in range(n):
        v = chosen[i]
        half_gap, middle = fabs(a[v] / 2 - b[v] / 2), a[v] / 2 + b[v] / 2
        children[0] = within(genome, v, middle - half_gap * spreads[2 * i])
        children[1] = within(genome, v, middle + half_gap * spreads[2 * i + 1])
        a[v], b[v] = children[(bits >> i) & 1], children[(~bits >> i) & 1]
