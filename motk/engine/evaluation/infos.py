"""Keeps the info of evaluated solutions for as long as they may yet be in a result."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from motk.archive.base import Archive
from motk.core.criteria import Criteria
from motk.core.described import info_from, info_tree
from motk.core.solutions import Solutions
from motk.core.types import Floats
from motk.core.visited import keys_of
from motk.problems.outcome import Info

_SLACK = 64  # solutions by which it may outgrow twice what it last kept
_MOST_UNARCHIVED = 10_000  # that nothing dominates, such as those a full archive has dropped


class Infos:
    """Solutions are known by their variables, so info may arrive in any order, and at any time."""

    def __init__(self, criteria: Criteria, signs: Floats) -> None:
        self._criteria, self._signs = criteria, signs
        self._entries: dict[int, tuple[Floats, Info]] = {}  # the outputs and the info
        self._due = _SLACK
        self._news: list[int] | None = None  # the keys that have come since `take_news`

    def add(self, X: ArrayLike, outputs: Floats, infos: Sequence[Info | None] | None) -> None:
        """Note the info of these rows, given their objectives and constraints."""
        if infos is not None:
            for key, row, info in zip(keys_of(X).tolist(), np.array(outputs), infos, strict=True):
                if info and np.isfinite(row).all():
                    self._entries[key] = row, info
                    if self._news is not None:
                        self._news.append(key)

    def of(self, X: Floats) -> list[Info]:
        """Return a copy of each row's info."""
        keys = keys_of(X).tolist() if self._entries else []
        found = [self._entries[key][1] if key in self._entries else {} for key in keys]
        return [info_from(info_tree(info)) for info in found] or [{} for _ in X]

    def prune(self, archive: Archive) -> None:
        """Now and then, forget the solutions that others dominate."""
        if len(self._entries) < self._due:
            return
        keys, m = np.array(list(self._entries)), len(self._signs)
        outputs = np.array([row for row, _ in self._entries.values()])
        violation = np.maximum(self._criteria.excess(outputs[:, m:]), 0).sum(axis=1)
        best = Solutions(outputs[:, :1], outputs[:, :m] * self._signs, violation).ranks() == 0
        archived = np.isin(keys, keys_of(archive.X)) if len(archive) else np.zeros_like(best)
        kept = np.union1d(archived.nonzero(), (best & ~archived).nonzero()[0][-_MOST_UNARCHIVED:])
        self._entries = {key: self._entries[key] for key in keys[kept].tolist()}
        self._due = 2 * len(kept) + _SLACK

    def get_state(self) -> dict[str, Any]:
        """Return what a checkpoint keeps."""
        return self._described(list(self._entries))

    def take_news(self) -> dict[str, Any] | None:
        """Return the same for what has come since the last call, if anything has."""
        keys, self._news = [key for key in self._news or () if key in self._entries], []
        return self._described(keys) if keys else None

    def _described(self, keys: list[int]) -> dict[str, Any]:
        return {
            "keys": np.array(keys, np.int64),
            "outputs": np.array([self._entries[key][0] for key in keys]),
            "infos": info_tree([self._entries[key][1] for key in keys]),
        }

    def set_state(self, state: dict[str, Any]) -> None:
        """Add what `get_state` returned."""
        entries = zip(state["outputs"], info_from(state["infos"]), strict=True)
        self._entries.update(zip(state["keys"].tolist(), entries, strict=True))
