"""A run's state, and the files that keep it."""

import contextlib
import os
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from motk._run import fingerprint
from motk._run.checkpoint import Checkpoint, Tree
from motk._run.identity import difference, identity
from motk._run.known import Known
from motk._run.lock import exclusive
from motk._run.log import Log, Piece
from motk._run.monitor import Monitor
from motk.core.context import Context
from motk.core.types import Floats
from motk.core.warn import passed_through_user_code, warn
from motk.engine.evaluation.record import Evaluation
from motk.engine.evaluation.worker_task import QUICK
from motk.engine.feed import Feed
from motk.engine.lanes import Lanes
from motk.engine.parts import Plan
from motk.engine.search import Search, context_of
from motk.problems.base import Problem

_LONGEST_BUFFERED = 0.4  # seconds for which quick evaluations wait to be written
# What a stored tree of the wrong shape leads to.
_OF_DAMAGE = (AssertionError, AttributeError, LookupError, OverflowError, TypeError, ValueError)


@dataclass(frozen=True, kw_only=True)
class Setting:
    """What a run is made from. `lineage` names the problem's classes, and `title` the algorithm."""

    problem: Problem
    lineage: list[str]
    title: str
    plan_for: Callable[[Context], Plan]
    partial: bool
    asynchronous: bool
    seed: int
    seed_given: bool
    x0: Floats | None
    known: Known | None


class Course:
    """Starts or resumes a run, and writes what ends to the checkpoint and then to the log.

    Attributes
    ----------
    feed : Feed
    started : float or None
        When the call that is under way began.
    """

    feed: Feed

    def __init__(self, setting: Setting, checkpoint: Checkpoint | None, log: Log | None) -> None:
        self._setting, self.checkpoint, self.log = setting, checkpoint, log
        self.context = context_of(setting.problem, setting.partial)
        self.seed, self.monitor = setting.seed, Monitor(setting.problem)
        self.seconds, self.stop_reason = 0.0, "not_started"
        self.started: float | None = None
        self._driven = False  # whether `ask` has made a gray box black
        self._ended: list[Evaluation] = []
        self._unlogged: list[Piece] = []
        self._tended_at = self._written_at = 0.0
        self._monitor_written = -1
        self._own_prints = fingerprint.fingerprint(setting.problem) if checkpoint else {}
        self._prints = self._own_prints  # of the objective that the stored values are from
        if checkpoint is None or (stored := checkpoint.read()) is None:
            self._start()
        else:
            self._resume(checkpoint, stored)

    @property
    def search(self) -> Search:
        """The search."""
        return self.feed.search

    def elapsed(self) -> float:
        """Return the seconds of all calls so far."""
        return self.seconds + (0 if self.started is None else time.perf_counter() - self.started)

    def make_black_box(self) -> None:
        """Begin again without partial evaluations."""
        self.context, self._driven = context_of(self._setting.problem, False), True
        self._start()

    @contextlib.contextmanager
    def claimed(self) -> Iterator[bool]:
        """Keep other runs from the files. Yield whether one has moved this run on meanwhile."""
        with contextlib.ExitStack() as stack:
            checkpoint, moved = self.checkpoint, False
            if checkpoint is not None:
                stack.enter_context(exclusive(checkpoint.path, "checkpoint"))
                if moved := checkpoint.is_foreign:
                    self._resume(checkpoint, checkpoint.read() or {})
            if self.log is not None:
                stack.enter_context(exclusive(self.log.path, "log"))
                self.log.open(self._unlogged)
                self._unlogged = []
            yield moved

    def receive(self, evaluation: Evaluation) -> None:
        """Give the search an evaluation that has ended."""
        if self.checkpoint is not None or self.log is not None:
            self._ended.append(evaluation)
        self.feed.give(evaluation)

    def tend(self, waiting: bool = False, force: bool = False) -> None:
        """Write what is due. All is due after a slow step, and before `waiting` for workers."""
        checkpoint, now = self.checkpoint, time.monotonic()
        saving = checkpoint is not None and (force or checkpoint.is_due(self.feed))
        slow = now - self._tended_at > QUICK or now - self._written_at > _LONGEST_BUFFERED
        if force or saving or slow or (waiting and self._ended):
            self._write()
            self._written_at = now
        if checkpoint is not None and saving:
            checkpoint.save(self.feed, self._header())
        self._tended_at = time.monotonic()

    def _write(self) -> None:
        ended, self._ended = self._ended, []
        lines = self.log.add(ended) if self.log is not None and ended else None
        try:
            if self.checkpoint is not None:
                self.checkpoint.append(self.feed, ended, lambda: self._changes(lines))
        finally:
            if self.log is not None:
                self.log.flush()

    def _changes(self, lines: Piece | None) -> Tree:
        changes: Tree = {"seconds": self.elapsed(), "unlogged": [lines] if lines else []}
        if self._monitor_written < 0:  # The first record.
            changes["fingerprint"] = self._steady_prints()
        if self.monitor.n_observed != self._monitor_written:
            self._monitor_written = self.monitor.n_observed
            changes["monitor"] = self.monitor.get_state()
        return changes

    def _steady_prints(self) -> fingerprint.Prints:
        """Return the fingerprint, without what the objective itself has changed."""
        now, own = fingerprint.fingerprint(self._setting.problem), self._own_prints
        self._prints = {k: v for k, v in self._prints.items() if now.get(k) == own.get(k)}
        return self._prints

    def _header(self) -> Tree:
        asked = (
            [job.x for job in self.feed.out.values()] if self.stop_reason != "interrupted" else []
        )
        return {
            "identity": self._identity(),
            "fingerprint": self._steady_prints(),
            "seed": self.seed,
            "seconds": self.elapsed(),
            "stop_reason": self.stop_reason,
            "driven": self._driven,
            "asynchronous": self.feed.asynchronous,
            "asked": np.array(asked),
            "monitor": self.monitor.get_state(),
            "unlogged": [self.log.unwritten] if self.log is not None else [],
        }

    def _identity(self) -> Tree:
        setting = self._setting
        return identity(setting.problem, setting.lineage, self.context, setting.title)

    def _new_search(self) -> Search:
        setting = self._setting
        plan = setting.plan_for(self.context)
        return Search(setting.problem, self.context, plan, self.seed, setting.x0)

    def _start(self, search: Search | None = None) -> None:
        search = search or self._new_search()
        if self._setting.known is not None:
            self._setting.known.give_to(search)
        self.feed = Lanes(search) if self._setting.asynchronous else Feed(search)
        if self.checkpoint is not None:
            self.checkpoint.start(self.feed)

    def _resume(self, checkpoint: Checkpoint, stored: Tree) -> None:
        try:
            self._restore(checkpoint, stored)
        except _OF_DAMAGE as error:
            if checkpoint.path in str(error) or passed_through_user_code(error):
                raise
            cause = f"it lacks {error}" if isinstance(error, KeyError) else repr(error)
            raise ValueError(f"{checkpoint.path} is damaged: {cause}") from error

    def _restore(self, checkpoint: Checkpoint, stored: Tree) -> None:
        setting = self._setting
        if stored["driven"]:
            self.context, self._driven = context_of(setting.problem, False), True
        reason = difference(stored["identity"], self._identity())
        if reason is None and setting.seed_given and setting.seed != stored["seed"]:
            reason = f"its seed is {stored['seed']}, not {setting.seed}"
        if reason is not None:
            raise checkpoint.refusal(reason)
        headers = [stored, *(record["header"] for record in stored["journal"])]
        latest = {key: value for header in headers for key, value in header.items()}
        self.seed, self.seconds = stored["seed"], float(latest["seconds"])
        self.stop_reason = stored["stop_reason"]
        self.feed = checkpoint.resume(stored, self._new_search, setting.asynchronous)
        self.monitor.set_state(latest["monitor"])
        self._unlogged = [piece for each in headers for piece in each.get("unlogged", [])]
        self._take_news()
        if isinstance(self.feed, Lanes):
            self.feed.expect(stored.get("asked", ()))
        self._compare_prints(checkpoint.path, latest.get("fingerprint", {}))

    def _take_news(self) -> None:
        """Go on from the head if there are known solutions that the stored run has not seen."""
        known, old = self._setting.known, self.search
        if known is None or (self.log and _same_file(known.path, self.log.path)):
            return
        if known.is_news_to(old):
            search = self._new_search()
            search.set_state(old.get_state(whole=False))
            search.absorb(list(old.held.values()))
            self._start(search)

    def _compare_prints(self, path: str, stored: fingerprint.Prints) -> None:
        if not self.search.n_evaluations or not stored:
            return
        self._prints = stored
        if edits := fingerprint.edits(stored, self._own_prints):
            warn(
                f"the objective seems to have changed since {path} was begun, in "
                f"{', '.join(edits[:3])}. The values stored there may be stale. To evaluate its "
                "solutions again, start a run with another checkpoint, and pass this run's result "
                "as x0"
            )


def _same_file(first: Any, second: str) -> bool:
    return first is not None and os.path.realpath(first) == os.path.realpath(second)
