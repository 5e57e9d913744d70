"""Moves among whole numbers, and forecasts of their effects. A move may come out empty."""

from libc.math cimport exp, exp2, fabs, floor, isfinite, log

from motk.core.batch cimport other_value
from motk.core.blind cimport LEAST_BLIND
from motk.core.random cimport below, random_bits, uniform
from motk.core.solutions cimport CONSTRAINTS


cdef enum:
    MOST_TO_BLAME = 4  # a change to more variables says too little about each


cdef void copy_move(Move* target, const Move* source) noexcept nogil:
    cdef Py_ssize_t i
    target.size = source.size
    for i in range(source.size):
        target.variables[i], target.values[i] = source.variables[i], source.values[i]


cdef inline void put(Move* move, const Origin* origin, Py_ssize_t v, double value) noexcept nogil:
    value = min(max(value, origin.bounds.lower[v]), origin.bounds.upper[v])
    move.variables[move.size], move.values[move.size] = v, value
    move.size += value != origin.x[v]


cdef inline void put_by(Move* move, const Origin* origin, Py_ssize_t v, double by) noexcept nogil:
    """A category has no distances, and takes any other value."""
    cdef const double* lower = origin.bounds.lower
    if origin.bounds.category[v]:
        put(move, origin, v,
            other_value(origin.x[v], lower[v], origin.bounds.upper[v], origin.random))
    else:
        put(move, origin, v, origin.x[v] + by)


cdef inline bint touches(const Move* move, Py_ssize_t v) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(move.size):
        if move.variables[i] == v:
            return True
    return False


cdef double log_uniform(bitgen_t* random, double most) noexcept nogil:
    """Return a whole number from 1 to `most`, with each order of magnitude equally likely."""
    return floor(exp(uniform(random) * log(most + 1))) if most > 1 else 1


cdef inline double stride_of(const Origin* origin, Py_ssize_t v) noexcept nogil:
    """Return from a quarter to twice the distance that last paid."""
    return 1 + floor(origin.strides[v] * exp2(3 * uniform(origin.random) - 2))


cdef double reach_of(const Origin* origin, Py_ssize_t v) noexcept nogil:
    if origin.strides[v] > 1 and random_bits(origin.random) & 1:
        return stride_of(origin, v)
    return log_uniform(origin.random, origin.bounds.upper[v] - origin.bounds.lower[v])


cdef void shift(Move* move, const Origin* origin, Py_ssize_t v, double by) noexcept nogil:
    """Go up or down, whichever the bounds allow."""
    cdef double x = origin.x[v]
    cdef bint up = x <= origin.bounds.lower[v] or (
        x < origin.bounds.upper[v] and random_bits(origin.random) & 1
    )
    put_by(move, origin, v, by if up else -by)


cdef void leap(Move* move, const Origin* origin) noexcept nogil:
    """One variable, by any distance."""
    cdef Py_ssize_t v = below(origin.random, origin.n)
    shift(move, origin, v, reach_of(origin, v))


cdef void exchange(Move* move, const Origin* origin) noexcept nogil:
    """Variables up and down in turn, which can follow a constraint that bars each alone."""
    cdef Py_ssize_t _, v, size = 2
    while size < 8 and random_bits(origin.random) & 1:
        size += 1
    cdef bint falls = random_bits(origin.random) & 1
    cdef double by = reach_of(origin, below(origin.random, origin.n))
    for _ in range(8 * size):
        v = below(origin.random, origin.n)
        if not touches(move, v):
            put_by(move, origin, v, -by if (move.size + falls) % 2 else by)
        if move.size == size:
            return


cdef void scatter(Move* move, const Origin* origin, Py_ssize_t count) noexcept nogil:
    """Up to `count` random variables, by their strides or by distances of like size."""
    cdef Py_ssize_t _, v
    cdef double scale = 2 * uniform(origin.random) - 1, span
    for _ in range(min(count, 2 * origin.n, LONGEST_MOVE)):
        v = below(origin.random, origin.n)
        span = origin.bounds.upper[v] - origin.bounds.lower[v]
        if touches(move, v):
            continue
        if span <= 1:
            shift(move, origin, v, 1)
        elif scale < 0:
            shift(move, origin, v, stride_of(origin, v))
        else:
            shift(move, origin, v, 1 + floor(exp(scale * log(span)) * uniform(origin.random)))


cdef void jump(Move* move, const Origin* origin) noexcept nogil:
    """Several variables: more than k with probability 1 / k."""
    scatter(move, origin, <Py_ssize_t>(1 + 1 / (1 - uniform(origin.random))))


cdef inline Py_ssize_t differences(
    const Origin* origin, const double* a, const double* b, Py_ssize_t length, int* found
) noexcept nogil:
    """List where a and b differ in a random run of variables, with no branch to mispredict."""
    cdef Py_ssize_t v, count = 0, first = below(origin.random, origin.n)
    for v in range(first, min(first + length, origin.n)):
        found[count] = v
        count += a[v] != b[v]
    for v in range(first + length - origin.n):
        found[count] = v
        count += a[v] != b[v]
    return count


cdef void group(
    Move* move, const Origin* origin, const double* donor, const double** witnesses, Py_ssize_t n
) noexcept nogil:
    """Copy one of the donor's differences, and those that go with it in all n witnesses.

    This finds a linkage set from a few good solutions, with no model to learn.
    """
    cdef int found[WIDEST_SEARCH]
    cdef const double* x = origin.x
    cdef Py_ssize_t w, i, kept
    cdef Py_ssize_t count = differences(origin, x, donor, min(origin.n, WIDEST_SEARCH), found)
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
        put(move, origin, found[i], donor[found[i]])


cdef void follow(
    Move* move, const Origin* origin, const double* tail, const double* head, double share
) noexcept nogil:
    """Add head - tail: all of it in a run of variables, or a share of it, rounded at random."""
    cdef int found[LONGEST_MOVE]
    cdef Py_ssize_t i, v, length = min(origin.n, LONGEST_MOVE)
    cdef double by
    if random_bits(origin.random) & 1:
        length, share = 1 + below(origin.random, length), 1
    for i in range(differences(origin, tail, head, length, found)):
        v = found[i]
        if origin.bounds.category[v]:
            put(move, origin, v, head[v] if uniform(origin.random) < share else origin.x[v])
            continue
        by = share * (head[v] - tail[v])
        by = by if share == 1 else floor(by + uniform(origin.random))
        put(move, origin, v, origin.x[v] + by)


cdef inline double predicted(
    const Slopes* slopes, Change change, const double* x, const double* scores, Py_ssize_t j
) noexcept nogil:
    cdef Py_ssize_t i, v
    cdef double value = scores[j if j < slopes.m else j + CONSTRAINTS]
    for i in range(change.size):
        v = change.variables[i]
        value += slopes.table[v * slopes.width + j] * (change.values[i] - x[v])
    return value


cdef void foresee(
    const Slopes* slopes, Change change, const double* x, const double* scores, double* out
) noexcept nogil:
    """Write the objectives and the violation that the change should give."""
    cdef Py_ssize_t j, m = slopes.m
    cdef double value
    for j in range(m):
        out[j] = predicted(slopes, change, x, scores, j)
    out[m] = 0
    for j in range(m, slopes.width):
        value = predicted(slopes, change, x, scores, j)
        out[m] += max(value if slopes.tolerances[j] < 0 else fabs(value) - slopes.tolerances[j], 0)


cdef void learn_slopes(
    Slopes* slopes, Change change, const double* x, const double* old, const double* new
) noexcept nogil:
    """Make the least correction with which the model would have been right (Kaczmarz's step)."""
    cdef Py_ssize_t i, j, v
    cdef double error, length = 0
    if change.size > MOST_TO_BLAME or not new[slopes.m] + old[slopes.m] < LEAST_BLIND:
        return
    for i in range(change.size):
        if slopes.category[change.variables[i]]:
            return
        length += (change.values[i] - x[change.variables[i]]) ** 2
    for j in range(slopes.width):
        error = new[j if j < slopes.m else j + CONSTRAINTS] - predicted(slopes, change, x, old, j)
        error /= length
        for i in range(change.size if isfinite(error) else 0):
            v = change.variables[i]
            slopes.table[v * slopes.width + j] += error * (change.values[i] - x[v])
