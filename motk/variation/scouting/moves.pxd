# The moves of a local search among whole numbers. Each fills a Move, which may come out empty.

from libc.math cimport exp, exp2, floor, log

from motk.core.batch cimport Bounds
from motk.core.random cimport below, bitgen_t, random_bits, uniform


cdef enum:
    # In variables, so that a move costs O(1) however many there are.
    LONGEST_MOVE = 256
    WIDEST_SEARCH = 2048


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
    const double* strides  # how far each variable went when it last took part in a gain, or 0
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


cdef inline double stride_of(const Site* site, Py_ssize_t v) noexcept nogil:
    """Return from a quarter to twice the distance that last paid."""
    return 1 + floor(site.strides[v] * exp2(3 * uniform(site.random) - 2))


cdef inline double reach_of(const Site* site, Py_ssize_t v) noexcept nogil:
    if site.strides[v] > 1 and random_bits(site.random) & 1:
        return stride_of(site, v)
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
    """Variables up and down in turn, which can follow a constraint that bars each alone."""
    cdef Py_ssize_t _, v, size = 2
    while size < 8 and random_bits(site.random) & 1:
        size += 1
    cdef bint falls = random_bits(site.random) & 1
    cdef double by = reach_of(site, below(site.random, site.n))
    for _ in range(8 * size):
        v = below(site.random, site.n)
        if not touches(move, v):
            put(move, site, v, site.x[v] - by if (move.size + falls) % 2 else site.x[v] + by)
        if move.size == size:
            return


cdef inline void scatter(Move* move, const Site* site, Py_ssize_t count) noexcept nogil:
    """Up to `count` random variables, by their strides or by distances of like size."""
    cdef Py_ssize_t _, v
    cdef double scale = 2 * uniform(site.random) - 1, span
    for _ in range(min(count, 2 * site.n, LONGEST_MOVE)):
        v = below(site.random, site.n)
        span = site.bounds.upper[v] - site.bounds.lower[v]
        if touches(move, v):
            continue
        if span <= 1:
            shift(move, site, v, 1)
        elif scale < 0:
            shift(move, site, v, stride_of(site, v))
        else:
            shift(move, site, v, 1 + floor(exp(scale * log(span)) * uniform(site.random)))


cdef inline void jump(Move* move, const Site* site) noexcept nogil:
    """Several variables: more than k with probability 1 / k."""
    scatter(move, site, <Py_ssize_t>(1 + 1 / (1 - uniform(site.random))))


cdef inline Py_ssize_t differences(
    const Site* site, const double* a, const double* b, Py_ssize_t length, int* found
) noexcept nogil:
    """List where a and b differ in a random run of variables, with no branch to mispredict."""
    cdef Py_ssize_t v, count = 0, first = below(site.random, site.n)
    for v in range(first, min(first + length, site.n)):
        found[count] = v
        count += a[v] != b[v]
    for v in range(first + length - site.n):
        found[count] = v
        count += a[v] != b[v]
    return count


cdef inline void group(
    Move* move, const Site* site, const double* donor, const double** witnesses, Py_ssize_t n
) noexcept nogil:
    """Copy one of the donor's differences, and those that go with it in all n witnesses.

    This finds a linkage set from a few good solutions, with no model to learn.
    """
    cdef int found[WIDEST_SEARCH]
    cdef const double* x = site.x
    cdef Py_ssize_t w, i, kept
    cdef Py_ssize_t count = differences(site, x, donor, min(site.n, WIDEST_SEARCH), found)
    cdef bint agrees
    for w in range(n):
        if count < 2:
            break
        agrees, kept = witnesses[w][found[0]] == x[found[0]], 0
        for i in range(count):
            found[kept] = found[i]
            kept += (witnesses[w][found[i]] == x[found[i]]) == agrees
        count = kept
    for i in range(min(count, LONGEST_MOVE)):
        put(move, site, found[i], donor[found[i]])


cdef inline void follow(
    Move* move, const Site* site, const double* tail, const double* head, double share
) noexcept nogil:
    """Add head - tail: all of it in a run of variables, or a share of it, rounded at random."""
    cdef int found[LONGEST_MOVE]
    cdef Py_ssize_t i, v, length = min(site.n, LONGEST_MOVE)
    cdef double by
    if random_bits(site.random) & 1:
        length, share = 1 + below(site.random, length), 1
    for i in range(differences(site, tail, head, length, found)):
        v = found[i]
        by = share * (head[v] - tail[v])
        put(move, site, v, site.x[v] + (by if share == 1 else floor(by + uniform(site.random))))
