"""Local search on permutations, by reversal, swap and insertion."""

from libc.math cimport INFINITY, log
from libc.string cimport memcpy

from motk.core.arrays cimport doubles, indices
from motk.core.credit cimport Allocation, charge
from motk.core.random cimport below, uniform
from motk.emitters.base cimport LONG_MEMORY, STEADY_ROWS, Emitter, log_uniform

import sys

import numpy as np

from motk.core.checks import whole_number
from motk.core.mixed import Mixed, Permutation


cdef enum Kind:
    REVERSAL
    SWAP
    INSERTION
    N_KINDS

cdef enum:
    N_MOVES = 3 * N_KINDS  # each kind over any distance, over a short one, and after a donor
    PRIME = 1000003        # the stride of a sweep over all pairs of places


cdef struct Climber:
    double idle  # trials since it last moved
    double kicks  # to make in its next trial, which is then taken whatever it gives
    double cursors[N_KINDS]


cdef class Reordering(Emitter):
    """Reverses a stretch of a permutation, swaps two items, or moves a few to another place.

    A move is long, short, or makes the solution more like another of the front. Each kind of move
    gets trials by what it has lately gained. Tours are served by reversals, assignments by swaps
    and schedules by insertions. With climbers, it is iterated local search on weighted sums.
    Without, it is Pareto local search. These are the two phases of Lust and Teghem (2010).

    Parameters
    ----------
    climbers : int
        How many hill climbers there are, each with its own weights. They take over any new
        solution that suits them better. With 0, each trial starts from a solution of the front.
    reserve : float or (float, float)
        As for `Emitter`.

    Examples
    --------
    >>> import motk
    >>> problem = motk.FunctionProblem(lambda x: (x[0], x[1]), motk.Permutation(9), 2)
    >>> climbing = motk.Builder("auto").variator(motk.variation.Portfolio([Reordering(3)])).build()
    >>> motk.optimize(problem, climbing, max_evaluations=900, seed=1).F.tolist()
    [[0.0, 1.0], [1.0, 0.0]]
    """

    spaces = (Permutation, Mixed)

    cdef Py_ssize_t n_climbers, n_orders, n_items
    cdef object orders
    cdef const Py_ssize_t* bounds  # the first variable and the length of each permutation
    cdef Allocation moves
    cdef Climber* climbers
    cdef double* rows              # each climber's weights, scores and variables
    cdef Py_ssize_t* turn
    cdef Py_ssize_t* move_of       # each row of the batch; N_MOVES for a kick
    cdef Py_ssize_t* climber_of

    def __init__(self, climbers=7, *, reserve=0.1):
        super().__init__(reserve=reserve)
        self.n_climbers, self.steady = whole_number("climbers", climbers, 0), True
        self.memory = LONG_MEMORY

    cdef int c_setup(self, object context) except -1:
        leaves = [place for place, leaf in context.space.leaves() if isinstance(leaf, Permutation)]
        sizes = [(each.start, each.stop - each.start) for each in leaves]
        self.orders = np.array([each for each in sizes if each[1] > 1], np.intp).reshape(-1, 2)
        if self.m and (self.orders.sum(axis=1) > self.box.n).any():
            raise ValueError(f"{type(self).__name__} is in a portfolio of another problem")
        self.bounds, self.n_orders = indices(self.orders), len(self.orders)
        self.n_items = self.orders[:, 1].sum()
        return 0

    cdef int c_attach(self) except -1:
        cdef Py_ssize_t i, k = self.n_climbers, m = self.m
        store, n_rows = self.store, max(self.batch_size, STEADY_ROWS)
        self.n_orders = 0
        self.moves = Allocation(store, "moves", N_MOVES, prior=0.1, doubt=0.01, greed=2)
        for i in range(N_MOVES):
            self.moves.open(i, (0.004, 0.004), LONG_MEMORY)
        self.climbers = <Climber*>doubles(store.reals("climbers", <object>k * sizeof(Climber) // 8))
        rows = store.reals("rows", <object>k * (2 * m + 1 + self.box.n))
        self.rows = doubles(rows)
        self.turn = indices(store.whole("turn", 1, sys.maxsize // 2))
        self.move_of = indices(store.whole("move_of", n_rows, N_MOVES))
        self.climber_of = indices(store.whole("climber_of", n_rows, max(k - 1, 0)))
        if k:
            rows = rows.reshape(k, -1)
            rows[:, :m], rows[:, 2 * m] = _spread_weights(k, m), INFINITY
        return 0

    cdef bint c_emit(self, Py_ssize_t row, double* x) noexcept nogil:
        if not self.n_orders:
            return False
        self.move_of[row] = self.moves.draw(N_MOVES, self.random)
        if not self.n_climbers:
            memcpy(x, self.archive.genes_in(self.front.parent()), self.box.n * sizeof(double))
            reorder(self, x, self.move_of[row], NULL)
            while uniform(self.random) < 0.15:  # These prevail once single moves are all repeats.
                reorder(self, x, self.move_of[row], NULL)
            return True
        cdef Py_ssize_t _, i = self.turn[0] % self.n_climbers
        cdef Climber* climber = self.climbers + i
        self.turn[0], self.climber_of[row] = i + 1, i
        climber.idle += 1
        if climber.idle > patience(self) or scores_of(self, i)[self.m] == INFINITY:
            start_afresh(self, i)
        memcpy(x, scores_of(self, i) + self.m + 1, self.box.n * sizeof(double))
        reorder(self, x, self.move_of[row], climber)
        for _ in range(<Py_ssize_t>min(climber.kicks, self.n_items)):
            reorder(self, x, self.move_of[row] % N_KINDS, NULL)
        if climber.kicks:
            self.move_of[row], climber.kicks = N_MOVES, 0
        return True

    cdef void c_learn(
        self, Py_ssize_t row, const double* x, const double* scores, double gain
    ) noexcept nogil:
        cdef Py_ssize_t i = self.climber_of[row]
        if self.n_climbers and self.move_of[row] < N_MOVES:
            gain = lead(self, i, scores)
            if gain == 0:  # Plateaus are crossed, but count as idleness.
                take_over(self, i, x, scores)
        if self.move_of[row] < N_MOVES:
            charge(self.moves, self.move_of[row], gain if gain > 0 else 0, 1)
        elif scores[self.m] < INFINITY:
            take_over(self, i, x, scores)
        if self.n_climbers and gain > 0 and lead(self, i, scores) > 0:
            self.climbers[i].idle = 0
            take_over(self, i, x, scores)
        offer_to_climbers(self, x, scores)

    cdef void c_observe(self, const double* x, const double* scores, bint first) noexcept nogil:
        offer_to_climbers(self, x, scores)

    cdef int c_end_batch(self) except -1 nogil:
        self.moves.c_settle()
        return 0


def _spread_weights(k, m):
    """Return k rows: evenly spaced for two objectives, and else the centre, corners and others."""
    if m == 2 and k > 1:
        first = np.linspace(0, 1, k)
        return np.column_stack([first, 1 - first]) + 0.01
    others = np.random.default_rng(0).dirichlet(np.ones(m), k)
    return np.concatenate([np.full((1, m), 1 / m), np.eye(m), others])[:k] + 0.01


cdef inline double* weights_of(Reordering self, Py_ssize_t i) noexcept nogil:
    return self.rows + i * (2 * self.m + 1 + self.box.n)


cdef inline double* scores_of(Reordering self, Py_ssize_t i) noexcept nogil:
    return weights_of(self, i) + self.m


cdef inline double patience(Reordering self) noexcept nogil:
    """About the trials in which a sweep comes by every pair of places."""
    return 0.75 * self.n_items * self.n_items + 4


cdef double lead(Reordering self, Py_ssize_t i, const double* scores) noexcept nogil:
    """Return by how much a solution suits a climber better than its own does."""
    cdef const double* own = scores_of(self, i)
    cdef Py_ssize_t j, m = self.m
    cdef double total = 0
    if scores[m] != own[m] or scores[m] == INFINITY:
        return 1 - scores[m] / own[m] if scores[m] < own[m] else -1
    for j in range(m):
        total += weights_of(self, i)[j] * (own[j] - scores[j]) / self.front.span[j]
    return total if total == total else 0


cdef inline void take_over(
    Reordering self, Py_ssize_t i, const double* x, const double* scores
) noexcept nogil:
    memcpy(scores_of(self, i), scores, (self.m + 1) * sizeof(double))
    memcpy(scores_of(self, i) + self.m + 1, x, self.box.n * sizeof(double))


cdef void offer_to_climbers(Reordering self, const double* x, const double* scores) noexcept nogil:
    """One that has been kicked is on its way to another optimum, and takes only what is best."""
    cdef Py_ssize_t i
    cdef bint best = self.archive.count and scores[self.m] <= self.archive.violation
    cdef bint asked = False
    for i in range(self.n_climbers if best else 0):
        if lead(self, i, scores) > 0:
            if not asked and not is_on_front(self, scores):
                return
            asked, self.climbers[i].idle = True, 0
            take_over(self, i, x, scores)


cdef bint is_on_front(Reordering self, const double* f) noexcept nogil:
    cdef Py_ssize_t i, j, m = self.m, n_better, n_worse
    cdef const double* other
    for i in range(self.front.counts.count):
        other, n_better, n_worse = self.front.F + m * self.front.members[i], 0, 0
        for j in range(m):
            n_better, n_worse = n_better + (other[j] < f[j]), n_worse + (other[j] > f[j])
        if n_better and not n_worse:
            return False
    return True


cdef void start_afresh(Reordering self, Py_ssize_t i) noexcept nogil:
    """Draw new weights, go to the solution of the front that suits them best, and be kicked."""
    cdef Py_ssize_t j, k, m = self.m, slot = self.front.members[0]
    cdef double* own = scores_of(self, i)
    cdef double value, least = INFINITY
    for j in range(m if own[m] < INFINITY else 0):
        weights_of(self, i)[j] = 0.01 + log(1 - uniform(self.random)) ** 2
    for k in range(self.front.counts.count):
        value = 0
        for j in range(m):
            value += (
                weights_of(self, i)[j] * self.front.F[self.front.members[k] * m + j]
                / self.front.span[j]
            )
        if value < least:
            slot, least = self.front.members[k], value
    self.climbers[i].idle = 0
    self.climbers[i].kicks = <Py_ssize_t>log_uniform(self.random, 1, 2 + 0.5 * self.n_items)
    memcpy(own, self.front.F + slot * m, m * sizeof(double))
    own[m] = self.archive.violation
    memcpy(own + m + 1, self.archive.genes_in(slot), self.box.n * sizeof(double))


cdef void reorder(Reordering self, double* x, Py_ssize_t move, Climber* climber) noexcept nogil:
    """Make one move. A climber sweeps the pairs of places, so that it tries none twice soon."""
    cdef const Py_ssize_t* bounds = self.bounds
    cdef Py_ssize_t ticket = below(self.random, self.n_items)
    while ticket >= bounds[1]:
        ticket, bounds = ticket - bounds[1], bounds + 2
    cdef Py_ssize_t n = bounds[1], kind = move % N_KINDS, a = ticket, distance
    cdef long long n_pairs = <long long>n * (n // 2 if kind != INSERTION else n - 1), pair
    if move >= 2 * N_KINDS and imitate(self, x, bounds[0], n, kind):
        return
    if move >= N_KINDS:
        distance = <Py_ssize_t>log_uniform(self.random, 1, 2 + 0.15 * n) % n
        distance = n - distance if uniform(self.random) < 0.5 else distance
    elif climber != NULL and 0 <= climber.cursors[kind] < 1e15:
        pair = (<long long>climber.cursors[kind] + PRIME) % n_pairs
        climber.cursors[kind], a, distance = pair, pair % n, 1 + pair // n
    else:
        distance = 1 + below(self.random, n - 1)
    move_between(self, x + bounds[0], kind, a, (a + distance) % n)


cdef bint imitate(
    Reordering self, double* row, Py_ssize_t first, Py_ssize_t n, Py_ssize_t kind
) noexcept nogil:
    """Give an item the place or the neighbour that it has in a solution of the front."""
    cdef Py_ssize_t slot = self.front.members[below(self.random, self.front.counts.count)]
    cdef const double* donor = self.archive.genes_in(slot) + first
    cdef double* x = row + first
    cdef Py_ssize_t _, i, a, b
    for _ in range(8):
        i = below(self.random, n - (kind != SWAP))
        a = place_of(donor[i], x, n)
        b = i if kind == SWAP else place_of(donor[i + 1], x, n)
        if a == b or (kind != SWAP and (b == a + 1 or (kind == REVERSAL and a == b + 1))):
            continue
        if kind == SWAP:
            move_between(self, x, kind, a, b)
        elif kind == REVERSAL:
            i = below(self.random, 2)
            reverse(x, min(a, b) + i, max(a, b) - 1 + i)
        elif below(self.random, 2):
            move_between(self, x, kind, b, a + (b > a))
        else:
            move_between(self, x, kind, a, b - (a < b))
        return True
    return False


cdef inline Py_ssize_t place_of(double item, const double* x, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i = 0
    while i < n - 1 and x[i] != item:
        i += 1
    return i


cdef void move_between(
    Reordering self, double* x, Py_ssize_t kind, Py_ssize_t a, Py_ssize_t b
) noexcept nogil:
    cdef Py_ssize_t low = min(a, b), high = max(a, b), length = 1
    if kind == SWAP:
        x[a], x[b] = x[b], x[a]
        return
    reverse(x, low, high)
    if kind == INSERTION:  # of the items from a on, at b
        while length < min(3, high - low) and uniform(self.random) < 0.25:
            length += 1
        length = length if a > b else high - low + 1 - length
        reverse(x, low, low + length - 1)
        reverse(x, low + length, high)


cdef inline void reverse(double* x, Py_ssize_t low, Py_ssize_t high) noexcept nogil:
    while low < high:
        x[low], x[high], low, high = x[high], x[low], low + 1, high - 1
