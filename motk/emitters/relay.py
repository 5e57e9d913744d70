"""Whose turn it is in a portfolio, when its batches are under way side by side.

Each batch then has the trials of one emitter, so that none waits for another's evaluations.
"""

from collections.abc import Callable, Iterator, Sequence

from motk.core.types import Floats
from motk.emitters.base import Emitter

_LAG = 100  # trials for each of its copies that an emitter must be owed to get another
_MOST_COPIES = 64


class Relay:
    """Keeps the emitters that wait for a batch, and what each is owed.

    Attributes
    ----------
    n_unsettled : int
        The trials that have returned since the shares were last renewed.
    """

    def __init__(self, emitters: Sequence[Emitter], new_copy: Callable[[int], Emitter]) -> None:
        self._copies, self._new_copy = [[each] for each in emitters], new_copy
        self._owed = [0.0] * len(emitters)
        self._waiting: set[int] = set()
        self.n_unsettled = 0

    def offers(self) -> Iterator[tuple[int, Emitter]]:
        """Yield the emitters that may fill the next batch, with their places, in turn."""
        order, passed = sorted(range(len(self._owed)), key=lambda e: -self._owed[e]), []
        for e in order:
            copies = self._copies[e]
            if free := [each for each in copies if id(each) not in self._waiting]:
                yield e, free[0]
            elif len(copies) < _MOST_COPIES and self._owed[e] > _LAG * len(copies):
                yield e, self._grown(e)
            elif len(copies) < _MOST_COPIES:
                passed.append(e)
        for e in passed:
            yield e, self._grown(e)

    def send(self, e: int, emitter: Emitter | None, n: int, shares: Floats) -> None:
        """Take note of n trials from place e, and of the emitter if it has to wait for them."""
        if emitter is not None:
            self._waiting.add(id(emitter))
        self._owed[e] = min(self._owed[e], n) - n
        for i, share in enumerate(shares.tolist()):
            self._owed[i] += share * n
        if (least := max(self._owed)) < 0:  # What one could not use is nobody's debt.
            self._owed = [owed - least for owed in self._owed]

    def release(self, emitter: Emitter) -> None:
        """Take note that an emitter's trials have returned."""
        self._waiting.discard(id(emitter))

    def _grown(self, e: int) -> Emitter:
        self._copies[e].append(self._new_copy(e))
        return self._copies[e][-1]
