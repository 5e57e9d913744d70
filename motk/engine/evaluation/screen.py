"""Finds the trials that need no evaluation: those that fail the precheck, and repeats."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from motk.core.criteria import unchecked
from motk.core.mixed import Permutation
from motk.core.solutions import Solutions, state_of
from motk.core.spaces import Space
from motk.core.types import Floats
from motk.core.visited import keys_of
from motk.problems.base import Caller

_MOST_REMEMBERED = 2**18  # solutions; beyond that, the older half is forgotten
# A run ends once it has made this many free trials more than its evaluations have earned.
_MOST_DEBT, _EARNED = 100_000, 1000
_PROGRESS = 0.99  # of the least violation so far, before anything has passed the precheck


def _size_of(space: Space) -> float:
    """Return how many solutions there are, or infinity if that is very many."""
    size = 1.0
    for _, leaf in space.leaves():
        if isinstance(leaf, Permutation):
            size *= math.factorial(len(leaf)) if len(leaf) < 20 else math.inf
        else:
            counts = np.where(leaf.integer, leaf.upper - leaf.lower + 1, math.inf)
            size *= math.prod(counts[leaf.lower < leaf.upper].tolist())
    return size


def screen_for(caller: Caller, n_scores: int) -> "Screen | None":
    """Return a screen, unless the problem's runs evaluate every trial."""
    space = caller.problem.space
    remembers = space.snaps or not space.plain
    return Screen(caller, n_scores, remembers) if remembers or caller.prechecks else None


class Screen:
    """Serves all populations of a run.

    Attributes
    ----------
    remembers : bool
        Whether repeats are free.
    n_free, n_rejected : int
        The trials that cost nothing, and those among them that failed the precheck.
    """

    def __init__(self, caller: Caller, n_scores: int, remembers: bool = True) -> None:
        self._caller, self.remembers, self._prechecks = caller, remembers, caller.prechecks
        self._size = _size_of(caller.problem.space.encoded)
        self._n_scores = n_scores
        self._memory: dict[int, bytes] = {}  # the scores for each key
        self.n_free = self.n_rejected = self._debt = 0
        self._least = math.inf

    @property
    def exhausted(self) -> bool:
        """Whether the search has ceased to find anything to evaluate."""
        return self._debt > _MOST_DEBT or len(self._memory) >= self._size

    def sift(self, X: Floats) -> "Sifted":
        """Sort out a batch. Nothing is noted until `complete`."""
        keys = keys_of(X).tolist() if self.remembers else list(range(len(X)))
        free, new = {}, {}
        for t, key in enumerate(keys):
            if key in self._memory:
                free[key] = self._memory[key]
            elif key not in new:
                new[key] = t
        paid, violations = list(new.values()), []
        if self._prechecks and paid:
            found = self._caller.violations(X[paid])
            m, scores = (
                self._caller.problem.n_objectives,
                np.full((len(paid), self._n_scores), np.nan),
            )
            scores[:, :m], scores[:, m], scores[:, m + 1] = np.inf, unchecked(found), 0
            free.update((keys[paid[i]], scores[i].tobytes()) for i in found.nonzero()[0])
            paid, violations = [t for t in paid if keys[t] not in free], found[found > 0].tolist()
        return Sifted(paid, keys, free, violations)

    def complete(self, sifted: "Sifted", paid: bytes) -> bytes:
        """Return the scores of a whole batch, given those of the trials that were evaluated."""
        size, keys = 8 * self._n_scores, sifted.keys
        scores = {keys[t]: paid[i * size : (i + 1) * size] for i, t in enumerate(sifted.paid)}
        n_free = len(keys) - len(scores)
        self.n_free += n_free
        self.n_rejected += len(sifted.violations)
        self._debt = max(0, self._debt + n_free - _EARNED * len(scores))
        least = 0 if scores else min(sifted.violations, default=math.inf)
        if least < _PROGRESS * self._least:
            self._least, self._debt = least, 0
        if self.remembers:
            self._remember(scores)
        return b"".join(map((scores | sifted.free).__getitem__, keys)) if n_free else paid

    def learn(self, solutions: Solutions) -> None:
        """Remember solutions that have come from elsewhere."""
        self._learn(keys_of(solutions.X), state_of(solutions)["scores"])

    def _learn(self, keys: Any, scores: Floats) -> None:
        if scores.shape != (len(keys), self._n_scores):
            raise ValueError("the stored solutions have another shape than this problem's")
        self._remember(dict(zip(keys.tolist(), map(bytes, scores.astype(float)), strict=True)))

    def _remember(self, scores: dict[int, bytes]) -> None:
        if (n := len(self._memory)) > _MOST_REMEMBERED:
            self._memory = dict(itertools.islice(self._memory.items(), n // 2, None))
        self._memory.update(scores)

    def get_state(self) -> dict[str, Any]:
        """Return what a checkpoint keeps."""
        return {
            "remembers": self.remembers,
            "counts": [self.n_free, self.n_rejected, self._debt, self._least],
            "keys": np.fromiter(self._memory, np.int64, len(self._memory)),
            "scores": np.frombuffer(b"".join(self._memory.values())).reshape(-1, self._n_scores),
        }

    def set_state(self, state: dict[str, Any]) -> None:
        """Restore what `get_state` returned."""
        self.n_free, self.n_rejected, self._debt, self._least = state["counts"]
        self.remembers, self._memory = state["remembers"], {}
        self._learn(state["keys"], state["scores"])


class Sifted(NamedTuple):
    """A batch as the screen has sorted it."""

    paid: list[int]  # the trials to evaluate
    keys: list[int]
    free: dict[int, bytes]  # the scores of the others
    violations: list[float]  # of those that failed the precheck
