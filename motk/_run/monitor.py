"""Keeps a run's history, and tests its IGD against a target."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from motk._run.best import signs_of
from motk._run.patience import Patience
from motk.core.geometry import sorted_igd
from motk.core.types import Floats
from motk.engine.search import NO_LIMIT, Search
from motk.problems.base import Problem

# Marks are set by the growth of the cost, never by the clock, so a seed always stops alike.
_RECORD_GROWTH = 1.2
_TEST_GROWTH = 1.02
_RECORDED_POINTS = 64
_RECORDED_REFERENCE = 256  # points, at most, against which the history's IGD is estimated
_COLUMNS = ("n_evaluations", "n_generations", "seconds", "front_size", "igd", "front")


def _by_first_column(F: Floats) -> Floats:
    return F[F[:, 0].argsort()]


def _evenly(F: Floats, n: int) -> Floats:
    return F if len(F) <= n else F[np.arange(n) * (len(F) - 1) // (n - 1)]


class Monitor:
    """Looks at the archive whenever the cost has grown by a fixed share."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._signs = problem, signs_of(problem.maximize)
        self._records: list[tuple[Any, ...]] = []
        self._record_at = self._test_at = 0
        self._tested_entries = -1
        self._reference: Floats | None = None
        self._target: float | None = None
        self.patience = Patience(problem.n_objectives)
        self.n_observed = 0

    @property
    def mark(self) -> int:
        """The cost at which to call `observe` next."""
        test_at = NO_LIMIT if self._target is None else self._test_at
        return min(self._record_at, test_at, self.patience.mark or NO_LIMIT)

    @property
    def has_target(self) -> bool:
        """Whether there is an IGD to stop at."""
        return self._target is not None

    def aim_at(self, target: float | None) -> None:
        """Set the IGD to stop at, or none."""
        if target is not None and self._reference is None:
            self._reference = _by_first_column(self._checked_reference() * self._signs)
        self._target, self._tested_entries = target, -1

    def _checked_reference(self) -> Floats:
        name, front = type(self._problem).__name__, self._problem.pareto_front()
        if front is None:
            raise ValueError(f"target_igd needs a reference front, but {name} has no pareto_front")
        F = np.asarray(front, dtype=float)
        if F.ndim != 2 or not len(F) or F.shape[1] != len(self._signs) or not np.isfinite(F).all():
            raise ValueError(
                f"{name}.pareto_front must return rows of {len(self._signs)} finite numbers, "
                f"got shape {F.shape}"
            )
        return F

    def observe(self, search: Search, seconds: float) -> bool:
        """Record and test what is due, and return whether the target is reached."""
        spent, archive = search.evaluator.spent, search.archive
        self.n_observed += 1
        if spent >= (self.patience.mark or NO_LIMIT):
            violation = archive.take([0]).violation[0] if len(archive) else math.inf
            self.patience.observe(spent, archive.F, violation)
        if spent >= self._record_at:
            self._records.append(self._record(search, search.archive.F, seconds, exact=False))
            self._record_at = int(spent * _RECORD_GROWTH) + 1
        if self._target is None or spent < self._test_at:
            return False
        self._test_at = int(spent * _TEST_GROWTH) + 1
        changed = search.archive.n_entered != self._tested_entries
        self._tested_entries = search.archive.n_entered
        return changed and self.reached(search, search.archive.F)

    def reached(self, search: Search, F: Floats) -> bool:
        """Return whether these minimised objectives meet the target, the archive being feasible."""
        if self._target is None or self._reference is None or not _is_feasible(search):
            return False
        return sorted_igd(self._reference, _by_first_column(F), self._target) <= self._target

    def _record(self, search: Search, F: Floats, seconds: float, exact: bool) -> tuple[Any, ...]:
        F, igd = _by_first_column(F if exact or not search.blind else F[:0]), math.nan
        if self._reference is not None and _is_feasible(search):
            points = len(self._reference) if exact else _RECORDED_REFERENCE
            igd = sorted_igd(_evenly(self._reference, points), F)
        sample = np.full((_RECORDED_POINTS, len(self._signs)), np.nan)
        sample[: len(F)] = _evenly(F, _RECORDED_POINTS) * self._signs
        return search.n_evaluations, search.n_generations, seconds, len(F), igd, sample

    def history(self, search: Search, F: Floats, seconds: float) -> dict[str, NDArray[Any]]:
        """Return the records, ending with one of this moment and its minimised objectives."""
        earlier = [record for record in self._records if record[0] < search.n_evaluations]
        return _columns([*earlier, self._record(search, F, seconds, exact=True)])

    def get_state(self) -> dict[str, Any]:
        """Return what a checkpoint keeps."""
        return {
            "marks": [self._record_at, self._test_at],
            "records": _columns(self._records),
            "patience": self.patience.get_state(),
        }

    def set_state(self, state: dict[str, Any]) -> None:
        """Restore what `get_state` returned."""
        self._record_at, self._test_at = map(int, state["marks"])
        if "patience" in state:
            self.patience.set_state(state["patience"])
        self._records = list(zip(*(state["records"][name] for name in _COLUMNS), strict=True))
        shapes = [()] * (len(_COLUMNS) - 1) + [(_RECORDED_POINTS, len(self._signs))]
        if any([np.shape(each) for each in record] != shapes for record in self._records):
            raise ValueError("the history has another shape than this problem's")


def _columns(records: list[tuple[Any, ...]]) -> dict[str, NDArray[Any]]:
    return {name: np.array([row[i] for row in records]) for i, name in enumerate(_COLUMNS)}


def _is_feasible(search: Search) -> bool:
    archive = search.archive
    return not search.context.n_constraints or (
        len(archive) > 0 and archive.take([0]).violation[0] == 0
    )
