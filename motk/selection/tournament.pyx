"""Tournament selection by rank and crowding."""

from motk.core.arrays cimport doubles, indices
from motk.core.random cimport bitgen_t, shuffle, source_of
from motk.core.solutions cimport Solutions
from motk.selection.base cimport Selector

import numpy as np

from motk.core.checks import real_number, whole_number


cdef inline Py_ssize_t winner(
    const Py_ssize_t* entrants, Py_ssize_t n, const Py_ssize_t* ranks, const double* crowding
) noexcept nogil:
    """The entrants are in random order, so a tie may go to the first."""
    cdef Py_ssize_t i, other, best = entrants[0]
    for i in range(1, n):
        other = entrants[i]
        if ranks[other] < ranks[best] or (
            ranks[other] == ranks[best] and crowding[other] > crowding[best]
        ):
            best = other
    return best


cdef class Tournament(Selector):
    """NSGA-II's tournaments: the lower rank wins, and then the greater crowding distance.

    Entrants are dealt from a shuffled deck, so all solutions compete about equally often.

    Parameters
    ----------
    size : int
        The entrants in each tournament. With fewer solutions than that, all of them enter.
    fraction : float
        The number of tournaments, as a share of the number of solutions.

    Examples
    --------
    >>> import motk, numpy as np
    >>> solutions = motk.Solutions([[0], [1]], [[2, 2], [1, 1]])
    >>> Tournament().select(solutions, np.random.default_rng(1)).tolist()
    [1, 1]
    """

    def __init__(self, size=2, *, fraction=1.0):
        super().__init__()
        self.size = whole_number("the tournament size", size)
        self.fraction = real_number("fraction", fraction, 0, 1, strict=True)

    cpdef object select(self, Solutions solutions, object rng):
        """Return the winners, in random order."""
        cdef bitgen_t* source = source_of(rng)
        cdef Py_ssize_t i, n = len(solutions), dealt = n
        cdef Py_ssize_t size = max(1, min(self.size, n))
        cdef Py_ssize_t count = min(n, max(1, int(self.fraction * n + 1e-9)))
        ranks = solutions.ranks()
        crowding = solutions.crowding(ranks)
        deck, winners = np.arange(n, dtype=np.intp), np.empty(count, dtype=np.intp)
        for i in range(count):
            if dealt + size > n:
                shuffle(source, indices(deck), n)
                dealt = 0
            indices(winners)[i] = winner(
                indices(deck) + dealt, size, indices(ranks), doubles(crowding)
            )
            dealt += size
        return winners
