"""Non-dominated truncation selection."""

import numpy as np

from motk.core.checks import real_number
from motk.core.geometry import leaders, normalised
from motk.core.solutions import Solutions
from motk.core.types import Indices
from motk.selection.base import Selector


class Truncation(Selector):
    """Selects the best ranks, and from the rank that does not fit, solutions that lie far apart.

    Parameters
    ----------
    fraction : float
        The share to select, tau in the papers.
    """

    def __init__(self, fraction: float = 0.35) -> None:
        super().__init__()
        self.fraction = real_number("fraction", fraction, 0, 1, strict=True)

    def select(self, solutions: Solutions, rng: np.random.Generator) -> Indices:
        """Return the indices of the best `fraction` of the solutions."""
        n = min(len(solutions), max(1, int(self.fraction * len(solutions) + 1e-9)))
        ranks = solutions.ranks()
        last = np.bincount(ranks).cumsum().searchsorted(n)
        better, tied = (ranks < last).nonzero()[0], (ranks == last).nonzero()[0]
        if len(better) + len(tied) > n:
            F = normalised(solutions.F)
            tied = tied[leaders(F.take(tied, 0), n - len(better), rng, F.take(better, 0))]
        return np.concatenate([better, tied])
