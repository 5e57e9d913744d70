"""Saves a search at any moment, and resumes it bit for bit.

Strategies only have to describe their state between two turns. A checkpoint holds such a state
(the base), and a recording of what the problem has returned since. Resuming replays from the base.
It also holds the archive, populations and counters of the moment itself (the head), which any
later release can go on from.
"""

import os
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from motk._run import storage
from motk._run.best import signs_of
from motk._version import VERSION
from motk.core.warn import warn
from motk.engine.evaluation.evaluator import DivergenceError, Recording, WholeEvaluator
from motk.engine.search import NO_LIMIT, Event, Search
from motk.problems.base import Problem

KIND = "checkpoint"
FORMAT = 2
_LEAST_INTERVAL = 1.0  # seconds
_WORK_PER_SAVE = 20  # so that saving takes at most a twentieth of the time


class _Timer:
    """Spaces out a job according to how long it takes."""

    def __init__(self) -> None:
        self._due = 0.0

    def run(self, job: Callable[[], None], *, force: bool = False) -> None:
        start = time.monotonic()
        if force or start >= self._due:
            job()
            now = time.monotonic()
            self._due = now + max(_LEAST_INTERVAL, _WORK_PER_SAVE * (now - start))


class Checkpoint:
    """The file that one run is saved in."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"checkpoint must be a path, got {path!r}")
        self.path = os.path.abspath(path)
        self._base: tuple[dict[str, Any], tuple[Recording, Recording]] | None = None
        self._rebasing, self._saving = _Timer(), _Timer()
        self._saved_trials: int | None = None

    def read(self) -> dict[str, Any] | None:
        """Return what the file holds, or None if there is no file."""
        if not os.path.lexists(self.path):
            return None
        version, stored = storage.read(self.path, KIND, FORMAT)
        if not isinstance(stored, dict) or not isinstance(stored.get("head"), dict):
            raise ValueError(f"{self.path} is damaged: it describes no run")
        if version == 1 and "schedule" in stored["head"]:  # A run had one search.
            stored["head"]["schedules"] = [stored["head"].pop("schedule")]
        return stored

    def refusal(self, reason: str) -> ValueError:
        """Return the error for a file that belongs to another run."""
        return ValueError(f"{self.path} is the checkpoint of another run: {reason}")

    def start(self, search: Search) -> None:
        """Take a search that is between two turns as the base."""
        self._base = (search.get_state(whole=True), (Recording(), Recording()))
        search.evaluator.recordings = self._base[1]

    def tend(self, search: Search, header: Callable[[], dict[str, Any]], force: bool) -> None:
        """Renew the base and save, as far as either is due."""
        if search.between_turns and not force:
            self._rebasing.run(lambda: self.start(search))
        if force or search.evaluator.n_trials != self._saved_trials:
            self._saving.run(lambda: self._save(search, header()), force=force)

    def _save(self, search: Search, header: dict[str, Any]) -> None:
        assert self._base is not None
        base, recordings = self._base
        search.evaluator.recordings = recordings
        replay = {
            "release": VERSION,
            "base": base,
            "tapes": [recording.rows() for recording in recordings],
            "python_from": search.evaluator.python_from,
        }
        tree = header | {"head": search.get_state(whole=False), "replay": replay}
        try:
            storage.write(self.path, KIND, FORMAT, tree)
        except OSError as error:
            if self._saved_trials is None:
                raise
            # A full disk or a lost mount must not cost the night's work that is still in memory.
            warn(f"the checkpoint is out of date, as it could not be saved: {error}")
        self._saved_trials = search.evaluator.n_trials

    def resume(
        self, stored: dict[str, Any], new_search: Callable[[], Search], problem: Problem
    ) -> Search:
        """Return the stored search: exactly if this release wrote it, or else from its head."""
        head = new_search()
        head.set_state(stored["head"])
        if head.evaluator.compiled and stored["replay"]["python_from"] >= head.evaluator.n_trials:
            self._require_same_function(head, problem)
        if stored["replay"]["release"] == VERSION:
            search = new_search()
            if self._replay(search, stored) and _same_archive(search, stored["head"]):
                return search
            warn(
                f"{self.path} could not be replayed exactly, so the run goes on from its archive "
                "and populations. A strategy may keep state that its get_state leaves out."
            )
        self.start(head)
        return head

    def _require_same_function(self, head: Search, problem: Problem) -> None:
        """A compiled problem has no side effects, so it can be asked."""
        if len(head.archive):
            sample = head.archive.take(np.arange(0, len(head.archive), 1 + len(head.archive) // 8))
            outputs = head.evaluator.caller.one_by_one(sample.X)
            F = outputs[:, : problem.n_objectives] * signs_of(problem.maximize)
            if not np.allclose(F, sample.F, rtol=1e-6, atol=1e-6 * np.abs(sample.F).max()):
                raise self.refusal(f"{type(problem).__name__} gives its solutions other objectives")

    def _replay(self, search: Search, stored: dict[str, Any]) -> bool:
        replay, head, evaluator = stored["replay"], stored["head"], search.evaluator
        search.set_state(replay["base"])
        if "infos" in head:
            evaluator.infos.set_state(head["infos"])
        self._base = (
            replay["base"],
            (Recording(replay["tapes"][0]), Recording(replay["tapes"][1])),
        )
        evaluator.recordings, evaluator.asking = self._base[1], True  # never call the problem
        try:
            if isinstance(evaluator, WholeEvaluator) and replay["python_from"] < NO_LIMIT:
                if evaluator.compiled:
                    _advance_to(search, replay["python_from"], 0)
                evaluator.leave_c()
            _advance_to(search, head["n_trials"], head["n_generations"])
        except DivergenceError:
            return False
        evaluator.trial_limit, evaluator.asking = NO_LIMIT, False
        return bool(evaluator.spent == head["spent"])


def _advance_to(search: Search, n_trials: int, n_generations: int) -> None:
    def behind() -> bool:
        return search.evaluator.n_trials < n_trials or search.n_generations < n_generations

    search.evaluator.trial_limit = n_trials
    while behind():
        if search.advance(0.05) in (Event.BUDGET, Event.ASKING, Event.CONVERGED) and behind():
            raise DivergenceError


def _same_archive(search: Search, head: dict[str, Any]) -> bool:
    """A head that was saved within a batch has yet to offer it, and cannot be compared whole."""
    now = search.get_state(whole=False)
    if now["screen"] and now["screen"]["counts"] != head["screen"]["counts"]:
        return True  # trials that cost nothing do not mark where the head was
    key = "unarchived" if len(now["unarchived"]["genes"]) else "archive"
    if key == "archive" and len(head["unarchived"]["genes"]):
        return True
    return bool(np.array_equal(now[key]["genes"], head[key]["genes"], equal_nan=True))
