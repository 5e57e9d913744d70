# The moves of a local search among whole numbers. Each fills a Move, which may come out empty.

from libc.math cimport exp, floor, log

from motk.core.batch cimport Bounds
from motk.core.random cimport below, bitgen_t, random_bits, uniform


cdef enum:
    LONGEST_MOVE = 256  # variables, so that a move costs O(1) however many there are


cdef struct Move:
    Py_ssize_t size
    int variables[LONGEST_MOVE]  # distinct
    double values[LONGEST_MOVE]  # within the bounds, and not the solution's own


cdef struct Change:
    # A view of a move or of a trial.
    Py_ssize_t size
    const int* variables
    const double* values


cdef struct Site:
    # A solution to move from.
    const double* x
    Py_ssize_t n
    const Bounds* bounds
    bitgen_t* random


cdef inline Change change_of(const Move* move) noexcept nogil:
    return Change(move.size, &move.variables[0], &move.values[0])


cdef inline void copy_move(Move* target, const Move* source) noexcept nogil:
    cdef Py_ssize_t i
    target.size = source.size
    for i in range(source.size):
        target.variables[i], target.values[i] = source.variables[i], source.values[i]


cdef inline void put(Move* move, const Site* site, Py_ssize_t v, double value) noexcept nogil:
    value = min(max(value, site.bounds.lower[v]), site.bounds.upper[v])
    move.variables[move.size], move.values[move.size] = v, value
    move.size += value != site.x[v]


cdef inline bint touches(const Move* move, Py_ssize_t v) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(move.size):
        if move.variables[i] == v:
            return True
    return False


cdef inline double log_uniform(bitgen_t* random, double most) noexcept nogil:
    """Return a whole number from 1 to `most`, with each order of magnitude equally likely."""
    return floor(exp(uniform(random) * log(most + 1))) if most > 1 else 1


cdef inline double reach_of(const Site* site, Py_ssize_t v) noexcept nogil:
    return log_uniform(site.random, site.bounds.upper[v] - site.bounds.lower[v])


cdef inline void shift(Move* move, const Site* site, Py_ssize_t v, double by) noexcept nogil:
    """Go up or down, whichever the bounds allow."""
    cdef double x = site.x[v]
    cdef bint up = x <= site.bounds.lower[v] or (
        x < site.bounds.upper[v] and random_bits(site.random) & 1
    )
    put(move, site, v, x + by if up else x - by)


cdef inline void leap(Move* move, const Site* site) noexcept nogil:
    """One variable, by any distance."""
    cdef Py_ssize_t v = below(site.random, site.n)
    shift(move, site, v, reach_of(site, v))


cdef inline void exchange(Move* move, const Site* site) noexcept nogil:
    """One variable up and another down, which can follow a constraint that bars each alone."""
    cdef Py_ssize_t _, v
    cdef double by = reach_of(site, below(site.random, site.n))
    for _ in range(16):
        v = below(site.random, site.n)
        if not touches(move, v):
            put(move, site, v, site.x[v] - by if move.size else site.x[v] + by)
        if move.size == 2:
            return


cdef inline void scatter(Move* move, const Site* site, Py_ssize_t count) noexcept nogil:
    """Up to `count` random variables, by distances of one order of magnitude."""
    cdef Py_ssize_t _, v
    cdef double scale = uniform(site.random), span, by
    for _ in range(min(count, 2 * site.n, LONGEST_MOVE)):
        v = below(site.random, site.n)
        span = site.bounds.upper[v] - site.bounds.lower[v]
        if not touches(move, v):
            by = exp(scale * log(span)) * uniform(site.random) if span > 1 else 0
            shift(move, site, v, 1 + floor(by))


cdef inline void jump(Move* move, const Site* site) noexcept nogil:
    """Several variables: more than k with probability 1 / k."""
    scatter(move, site, <Py_ssize_t>(1 + 1 / (1 - uniform(site.random))))


cdef inline void group(
    Move* move, const Site* site, const double* donor, const double** witnesses, Py_ssize_t n
) noexcept nogil:
    """Copy one of the donor's differences, and those that go with it in all n witnesses.

    This finds a linkage set from a few good solutions, with no model to learn.
    """
    cdef Py_ssize_t _, i, first = -1, v = below(site.random, site.n)
    cdef const double* x = site.x
    for _ in range(min(site.n, 8 * LONGEST_MOVE)):
        v = v + 1 if v + 1 < site.n else 0
        if donor[v] == x[v]:
            continue
        first, i = v if first < 0 else first, 0
        while i < n and (witnesses[i][v] == x[v]) == (witnesses[i][first] == x[first]):
            i += 1
        if i == n and move.size < LONGEST_MOVE:
            put(move, site, v, donor[v])


cdef inline void follow(
    Move* move, const Site* site, const double* tail, const double* head, double share
) noexcept nogil:
    """Add head - tail: all of it in a run of variables, or a share of it, rounded at random."""
    cdef Py_ssize_t _, v = below(site.random, site.n), length = min(site.n, LONGEST_MOVE)
    cdef double by
    if random_bits(site.random) & 1:
        length, share = 1 + below(site.random, length), 1
    for _ in range(length):
        if head[v] != tail[v]:
            by = floor(share * (head[v] - tail[v]) + uniform(site.random))
            put(move, site, v, site.x[v] + by)
        v = v + 1 if v + 1 < site.n else 0
