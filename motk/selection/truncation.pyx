"""Non-dominated truncation selection."""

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
        n = max(1, int(self.fraction * len(solutions) + 1e-9))
        ranks = solutions.ranks()
        last = np.sort(ranks)[n - 1]
        better, tied = (ranks < last).nonzero()[0], (ranks == last).nonzero()[0]
        F = normalised(solutions.F)
        return np.concatenate([better, tied[leaders(F[tied], n - len(better), rng, F[better])]])
