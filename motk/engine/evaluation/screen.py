"""Finds the trials that need no evaluation: those that fail the precheck, and repeats."""

import math
from typing import Any, NamedTuple

import numpy as np

from motk.core.criteria import unchecked
from motk.core.mixed import Permutation
from motk.core.solutions import Solutions, state_of
from motk.core.spaces import Space
from motk.core.types import Floats, Indices
from motk.core.visited import keys_of
from motk.problems.base import Caller

_MOST_REMEMBERED = 2**19  # solutions; beyond that, the older half is forgotten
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
        self._rows: dict[int, int] = {}  # of `_scores`, for each key
        self._scores = np.empty((64, n_scores))
        self.n_free = self.n_rejected = self._debt = 0
        self._least = math.inf

    @property
    def exhausted(self) -> bool:
        """Whether the search has ceased to find anything to evaluate."""
        return self._debt > _MOST_DEBT or len(self._rows) >= self._size

    def sift(self, X: Floats) -> "Sifted":
        """Sort out a batch. Nothing is noted until `complete`."""
        scores = np.full((len(X), self._scores.shape[1]), np.nan)
        keys = keys_of(X).tolist() if self.remembers else list(range(len(X)))
        first: dict[int, int] = {}
        sources = np.arange(len(X))
        for t, key in enumerate(keys):
            if key in self._rows:
                scores[t] = self._scores[self._rows[key]]
            else:
                sources[t] = first.setdefault(key, t)
        new = np.fromiter(first.values(), np.intp, len(first))
        violations = self._caller.violations(X[new]) if self._prechecks else np.zeros(len(new))
        m, failed = self._caller.problem.n_objectives, violations > 0
        scores[new[failed], :m] = np.inf
        scores[new[failed], m], scores[new[failed], m + 1] = unchecked(violations[failed]), 0
        return Sifted(new[~failed], keys, sources, scores, violations[failed])

    def complete(self, sifted: "Sifted", paid: Floats) -> Floats:
        """Return the scores of a whole batch, given those of the trials that were evaluated."""
        sifted.scores[sifted.paid] = paid
        n_free = len(sifted.keys) - len(paid)
        self.n_free += n_free
        self.n_rejected += len(sifted.violations)
        self._debt = max(0, self._debt + n_free - _EARNED * len(paid))
        least = 0 if len(paid) else float(sifted.violations.min(initial=math.inf))
        if least < _PROGRESS * self._least:
            self._least, self._debt = least, 0
        if self.remembers:
            self._remember([sifted.keys[t] for t in sifted.paid.tolist()], paid)
        return sifted.scores[sifted.sources]

    def learn(self, solutions: Solutions) -> None:
        """Remember solutions that have come from elsewhere."""
        self._remember(keys_of(solutions.X).tolist(), state_of(solutions)["scores"])

    def knows(self, X: Floats) -> list[bool]:
        """Return for each row whether it is remembered."""
        return [key in self._rows for key in keys_of(X).tolist()]

    def _remember(self, keys: list[int], scores: Floats) -> None:
        if (n := len(self._rows)) > _MOST_REMEMBERED:
            self._fill(list(self._rows)[n // 2 :], self._scores[n // 2 : n])
        if len(self._rows) + len(keys) > len(self._scores):
            self._scores = np.concatenate([self._scores, self._scores, scores])
        self._scores[[self._rows.setdefault(key, len(self._rows)) for key in keys]] = scores

    def _fill(self, keys: list[int], scores: Floats) -> None:
        self._rows, self._scores = {key: i for i, key in enumerate(keys)}, scores.copy()

    def get_state(self) -> dict[str, Any]:
        """Return what a checkpoint keeps."""
        return {
            "remembers": self.remembers,
            "counts": [self.n_free, self.n_rejected, self._debt, self._least],
            "keys": np.fromiter(self._rows, np.int64, len(self._rows)),
            "scores": self._scores[: len(self._rows)].copy(),
        }

    def set_state(self, state: dict[str, Any]) -> None:
        """Restore what `get_state` returned."""
        self.n_free, self.n_rejected, self._debt, self._least = state["counts"]
        self.remembers = state["remembers"]
        self._fill(state["keys"].tolist(), state["scores"])


class Sifted(NamedTuple):
    """A batch as the screen has sorted it."""

    paid: Indices  # the trials to evaluate
    keys: list[int]
    sources: Indices  # for each trial, the first that is the same solution
    scores: Floats
    violations: Floats  # of those that failed the precheck
