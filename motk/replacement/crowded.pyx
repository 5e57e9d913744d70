"""Replacement by NSGA-II's comparison: the lower rank, and then the greater crowding distance."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t

from motk.core.arrays cimport checked, doubles, flags, indices, ints
from motk.core.bits cimport count_differing
from motk.core.dominance cimport Table, crowd_rows
from motk.core.geometry cimport squared_distance
from motk.core.random cimport below, bitgen_t, random_bits, shuffle, source_of
from motk.core.solutions cimport Solutions, genes_of, new_solutions, same_layout
from motk.replacement.base cimport Replacer

import numpy as np

from motk.core.checks import one_of, whole_number
from motk.core.geometry import normalised
from motk.core.spaces import Binary


cdef Solutions joined_scores(Solutions parents, Solutions offspring):
    """Return parents and offspring without their variables, which ranking does not need."""
    if parents is None or offspring is None or not same_layout(&parents.layout, &offspring.layout):
        raise ValueError("parents and offspring must be Solutions of one run")
    layout = parents.layout
    layout.n_variables = layout.n_genes = 0
    cdef Solutions both = new_solutions(parents.count + offspring.count, layout)
    np.concatenate((parents.score_array, offspring.score_array), 0, both.score_array)
    return both


cdef class RankAndCrowding(Replacer):
    """NSGA-II's elitist replacement: the best of parents and offspring together survive.

    Whole ranks are taken while they fit, and of the next the least crowded. Ties fall at random.

    Examples
    --------
    >>> import motk, numpy as np
    >>> parents, offspring = motk.Solutions([[0]], [[2, 2]]), motk.Solutions([[1]], [[1, 1]])
    >>> RankAndCrowding().replace(parents, offspring, np.random.default_rng(1)).tolist()
    [1]
    """

    cpdef object replace(self, Solutions parents, Solutions offspring, object rng):
        """Return the holder of each parent's place. A parent that survives keeps its own."""
        cdef Solutions both = joined_scores(parents, offspring)
        cdef Py_ssize_t i, n = parents.count, child = n
        cdef bitgen_t* source = source_of(rng)
        holders = np.empty(n, dtype=np.intp)
        survives = best_rows(both, n, source) if n else None
        for i in range(n):
            indices(holders)[i] = i
            if not flags(survives)[i]:
                while not flags(survives)[checked(child, both.count)]:
                    child += 1
                indices(holders)[i] = child
                child += 1
        return holders


cdef object best_rows(Solutions both, Py_ssize_t n, bitgen_t* source):
    """Flag the n best rows. Only the rank that does not fit needs crowding distances."""
    cdef Py_ssize_t i, last = 0, count = 0, stride = both.layout.n_scores
    rank_array, size_array = both.ranks(), np.zeros(both.count, dtype=np.intp)
    cdef const Py_ssize_t* ranks = indices(rank_array)
    cdef Py_ssize_t* sizes = indices(size_array)
    for i in range(both.count):
        sizes[ranks[i]] += 1
    while sizes[last] < n:
        n, last = n - sizes[last], last + 1
    best, rows = np.empty(both.count, dtype=bool), np.empty(sizes[last], dtype=np.intp)
    for i in range(both.count):
        flags(best)[i] = ranks[i] < last
        if ranks[i] == last:
            indices(rows)[count] = i
            count += 1
    shuffle(source, indices(rows), count)
    scores = both.score_array.take(rows, 0)
    table = Table(doubles(scores), count, both.layout.n_objectives, stride)
    order = crowd_rows(table, np.zeros(count, dtype=np.intp)).argsort(-1, "stable")
    for i in range(count - n, count):
        flags(best)[indices(rows)[indices(order)[i]]] = True
    return best


cdef enum Metric:
    BITS       # the number of bits that differ
    VALUES     # the number of columns that differ
    EUCLIDEAN


cdef struct Places:
    Metric metric
    const void* rows  # parents, then offspring
    Py_ssize_t width  # of a row, in words or doubles


cdef object packed_rows(Solutions parents, Solutions offspring):
    cdef Py_ssize_t i, v, n = parents.layout.n_variables, words = (n + 63) // 64, w
    result = np.empty((parents.count + offspring.count, words), dtype=np.uint64)
    cdef uint64_t* row = <uint64_t*>doubles(result)
    cdef uint64_t word
    cdef const double* x
    for i in range(parents.count + offspring.count):
        x = genes_of(parents, i) if i < parents.count else genes_of(offspring, i - parents.count)
        for w in range(words):
            word = 0
            for v in range(64 * w, min(64 * w + 64, n)):
                word = 2 * word + (x[v] > 0.5)
            row[i * words + w] = word
    return result


cdef Py_ssize_t nearest_of(
    const Places* places, Py_ssize_t row, const Py_ssize_t* others, Py_ssize_t n, int* counts
) noexcept nogil:
    """Return the position in `others` of the first that is nearest to `row`."""
    cdef Py_ssize_t i, v, best = 0, width = places.width
    cdef const uint64_t* bits = <const uint64_t*>places.rows
    cdef const double* x = <const double*>places.rows
    cdef double distance, least = INFINITY
    if places.metric == BITS:
        count_differing(bits + row * width, bits, width, others, n, counts)
    for i in range(n):
        if places.metric == BITS:
            distance = counts[i]
        elif places.metric == EUCLIDEAN:
            distance = squared_distance(x + row * width, x + others[i] * width, width)
        else:
            distance = 0
            for v in range(width):
                distance += x[row * width + v] != x[others[i] * width + v]
        best = i if distance < least else best
        least = distance if distance < least else least
    return best


cdef class RestrictedTournament(Replacer):
    """Restricted tournament replacement (Harik 1995), which keeps niches alive.

    Each offspring in turn meets the nearest member in a random window of the population, and
    takes its place if it has the lower rank, or else the greater crowding distance, or else wins
    a toss. Ranks and distances are those among all parents and offspring.

    Parameters
    ----------
    distance : {"genes", "objectives"}
        Between genes, it is the number of variables that differ in a discrete space. Otherwise
        it is Euclidean, with each variable or objective scaled to its range.
    window : int, optional
        By default the number of variables or a twentieth of the population, whichever is less.
    """

    def __init__(self, distance="genes", *, window=None):
        super().__init__()
        self.distance = one_of("distance", distance, ("genes", "objectives"))
        self.window = None if window is None else whole_number("window", window)

    cpdef object replace(self, Solutions parents, Solutions offspring, object rng):
        """Return the holder of each parent's place."""
        cdef Solutions both = joined_scores(parents, offspring)
        cdef Py_ssize_t n = parents.count
        cdef Py_ssize_t window = min(n, self.window or min(parents.layout.n_variables, n // 20))
        cdef Places places
        holders = np.arange(n, dtype=np.intp)
        if n and offspring.count:
            places.metric, rows = positions(self, parents, offspring, both)
            places.rows, places.width = doubles(rows), rows.shape[1]
            hold_tournaments(both, &places, holders, max(1, window), source_of(rng))
        return holders


cdef tuple positions(Replacer replacer, Solutions parents, Solutions offspring, Solutions both):
    if replacer.distance == "objectives":
        return EUCLIDEAN, normalised(both.F)
    if replacer.context is None:
        raise RuntimeError(f"{type(replacer).__name__}.setup was not called")
    if isinstance(replacer.context.space, Binary):
        return BITS, packed_rows(parents, offspring)
    X = np.ascontiguousarray(np.concatenate([parents.X, offspring.X]))
    return (VALUES, X) if replacer.context.space.discrete else (EUCLIDEAN, normalised(X))


cdef int hold_tournaments(
    Solutions both, const Places* places, object holders, Py_ssize_t window, bitgen_t* source
) except -1:
    cdef Py_ssize_t i, j, child, place, n = len(holders)
    cdef Py_ssize_t between_checks = 1 + (1 << 24) // (window * (places.width + 1))
    rank_array = both.ranks()
    crowding_array, count_array = both.crowding(rank_array), np.empty(window, dtype=np.intc)
    queue_array, deck_array = np.arange(n, both.count, dtype=np.intp), holders.copy()
    rival_array = np.empty(window, dtype=np.intp)
    cdef const Py_ssize_t* ranks = indices(rank_array)
    cdef const double* crowding = doubles(crowding_array)
    cdef Py_ssize_t* queue = indices(queue_array)
    cdef Py_ssize_t* deck = indices(deck_array)
    cdef Py_ssize_t* rivals = indices(rival_array)
    cdef Py_ssize_t* holder = indices(holders)
    cdef int* counts = ints(count_array)
    with nogil:
        shuffle(source, queue, both.count - n)  # or the last cluster would have the last word
        for i in range(both.count - n):
            child = queue[i]
            for j in range(window):
                place = j + below(source, n - j)
                deck[j], deck[place] = deck[place], deck[j]
                rivals[j] = holder[deck[j]]
            place = deck[nearest_of(places, child, rivals, window, counts)]
            if wins(child, holder[place], ranks, crowding, source):
                holder[place] = child
            if (i + 1) % between_checks == 0:
                with gil:
                    PyErr_CheckSignals()
    return 0


cdef inline bint wins(
    Py_ssize_t a, Py_ssize_t b, const Py_ssize_t* ranks, const double* crowding, bitgen_t* source
) noexcept nogil:
    if ranks[a] != ranks[b]:
        return ranks[a] < ranks[b]
    if crowding[a] != crowding[b]:
        return crowding[a] > crowding[b]
    return random_bits(source) >> 63
