"""Non-dominated truncation selection."""

from motk.core.arrays cimport indices
from motk.core.solutions cimport Solutions
from motk.selection.base cimport Selector

import numpy as np

from motk.core.checks import real_number
from motk.core.geometry import leaders, normalised


cdef class Truncation(Selector):
    """Selects the best ranks, and from the rank that does not fit, solutions that lie far apart.

    Parameters
    ----------
    fraction : float
        The share to select, tau in the papers.
    """

    def __init__(self, fraction=0.35):
        super().__init__()
        self.fraction = real_number("fraction", fraction, 0, 1, strict=True)

    cpdef object select(self, Solutions solutions, object rng):
        """Return the indices of the best `fraction` of the solutions."""
        cdef Py_ssize_t last = 0, size = len(solutions)
        cdef Py_ssize_t n = min(size, max(1, int(self.fraction * size + 1e-9))), n_better = 0
        ranks = solutions.ranks()
        counts = np.bincount(ranks, minlength=1)
        while n_better + indices(counts)[last] < n:
            n_better += indices(counts)[last]
            last += 1
        better, tied = (ranks < last).nonzero()[0], (ranks == last).nonzero()[0]
        if len(tied) > n - n_better:
            F = normalised(solutions.F)
            tied = tied[leaders(F.take(tied, 0), n - n_better, rng, F.take(better, 0))]
        return np.concatenate([better, tied])
