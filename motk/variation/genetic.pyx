"""Crossover and mutation, as NSGA-II uses them."""

from libc.math cimport floor, log1p
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from motk.core.arrays cimport doubles, flags, indices
from motk.core.batch cimport other_value
from motk.core.geometry cimport as_points
from motk.core.random cimport below, bitgen_t, random_bits, shuffle, source_of, uniform
from motk.core.sbx cimport Genome, polynomial, simulated_binary
from motk.variation.base cimport Variator

import numpy as np

from motk.core.checks import one_of, real_number
from motk.core.mixed import Choice, Permutation
from motk.core.spaces import Integer, Real, Space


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
            for i in range(n):
                self.mutate_whole(&genome, x + i * size)
        return children[:n]

    cdef void cross(self, const Genome* genome, double* a, double* b) noexcept nogil:
        pass

    cdef double mutated(self, const Genome* genome, Py_ssize_t v, double x) noexcept nogil:
        return x

    cdef void mutate_whole(self, const Genome* genome, double* x) noexcept nogil:
        pass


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

    spaces = (Integer, Choice)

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
        simulated_binary(genome, a, b, self.order)

    cdef double mutated(self, const Genome* genome, Py_ssize_t v, double x) noexcept nogil:
        return polynomial(genome, v, x, self.mutation_order)


cdef enum Kind:
    NUMBERS
    CATEGORY
    ORDER


cdef class MixedCrossover(SimulatedBinary):
    """The usual operators for each kind of variable, for any space.

    Numbers are treated as by `SimulatedBinary`. A category is exchanged with chance 1/2, and
    mutates to any other option. A permutation gets order crossover (Davis 1985), and then the
    reversal of a random stretch.

    Parameters
    ----------
    rate, mutation_rate, eta, mutation_eta
        As for `SimulatedBinary`.
    inversion_rate : float
        The chance that a permutation has a stretch reversed.
    """

    cdef double inversion_rate
    cdef Py_ssize_t n_leaves
    cdef const Py_ssize_t* leaves  # the kind, the first variable and the length of each
    cdef const unsigned char* is_number
    cdef const unsigned char* is_category
    cdef double* spare             # three rows
    cdef tuple arrays

    spaces = (Space,)

    def __init__(
        self, rate=0.9, *, mutation_rate=None, eta=20.0, mutation_eta=20.0, inversion_rate=0.5
    ):
        super().__init__(rate, mutation_rate=mutation_rate, eta=eta, mutation_eta=mutation_eta)
        self.inversion_rate = real_number("inversion_rate", inversion_rate, 0, 1)

    cdef int c_setup(self, object context) except -1:
        SimulatedBinary.c_setup(self, context)
        space, n = context.space, len(self.storage[1])
        leaves = np.array(
            [
                (
                    ORDER if isinstance(leaf, Permutation) else isinstance(leaf, Choice),
                    place.start, len(leaf),
                )
                for place, leaf in space.leaves()
            ],
            np.intp,
        )
        if (leaves[:, 1] < 0).any() or (leaves[:, 1] + leaves[:, 2] > n).any():
            raise ValueError("the parts of the space lie beyond its variables")
        kinds = np.resize(space.kinds, n)
        numbers, categories = ~np.resize(space.unordered, n), kinds == "category"
        self.arrays = leaves, numbers, categories, np.zeros(3 * n)
        self.leaves, self.n_leaves = indices(leaves), len(leaves)
        self.spare = doubles(self.arrays[3])
        self.is_number, self.is_category = flags(numbers), flags(categories)
        self.n_free = max(1, self.n_free - np.count_nonzero(kinds == "permutation"))
        return 0

    cdef void cross(self, const Genome* genome, double* a, double* b) noexcept nogil:
        cdef Py_ssize_t i, v, n
        cdef Genome part
        for i in range(self.n_leaves):
            v, n = self.leaves[3 * i + 1], self.leaves[3 * i + 2]
            if self.leaves[3 * i] == ORDER:
                cross_orders(genome.random, a + v, b + v, n, self.spare)
            elif self.leaves[3 * i] == NUMBERS:
                part = Genome(
                    n, genome.lower + v, genome.upper + v, genome.width + v, genome.integer + v,
                    genome.random,
                )
                simulated_binary(&part, a + v, b + v, self.order)
            elif below(genome.random, 2):
                a[v], b[v] = b[v], a[v]

    cdef double mutated(self, const Genome* genome, Py_ssize_t v, double x) noexcept nogil:
        if self.is_number[v]:
            return polynomial(genome, v, x, self.mutation_order)
        return other_value(x, 0, genome.upper[v], genome.random) if self.is_category[v] else x

    cdef void mutate_whole(self, const Genome* genome, double* x) noexcept nogil:
        cdef Py_ssize_t i, a, b, low, high
        for i in range(self.n_leaves):
            if self.leaves[3 * i] == ORDER and uniform(genome.random) < self.inversion_rate:
                a = self.leaves[3 * i + 1] + below(genome.random, self.leaves[3 * i + 2])
                b = self.leaves[3 * i + 1] + below(genome.random, self.leaves[3 * i + 2])
                low, high = min(a, b), max(a, b)
                while low < high:
                    x[low], x[high], low, high = x[high], x[low], low + 1, high - 1


cdef void cross_orders(
    bitgen_t* random, double* a, double* b, Py_ssize_t n, double* spare
) noexcept nogil:
    """Each child keeps a stretch of one parent, and has the other items in the other's order."""
    cdef Py_ssize_t first = below(random, n), second = below(random, n)
    memcpy(spare, a, n * sizeof(double))
    fill_around(a, b, min(first, second), max(first, second) + 1, n, spare + n)
    fill_around(b, spare, min(first, second), max(first, second) + 1, n, spare + n)


cdef void fill_around(
    double* child, const double* other, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t n,
    double* kept,
) noexcept nogil:
    cdef Py_ssize_t i, place = 0
    for i in range(n):
        kept[i] = False
    for i in range(start, stop):
        if 0 <= child[i] < n:
            kept[<Py_ssize_t>child[i]] = True
    for i in range(n):
        place = stop if place == start else place
        if place < n and 0 <= other[i] < n and not kept[<Py_ssize_t>other[i]]:
            child[place], place = other[i], place + 1
