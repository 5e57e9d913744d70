"""Gets a run's trials evaluated one by one, and says what goes wrong on the way."""

import time
import traceback
from collections.abc import Callable

import numpy as np

from motk._run.course import Course
from motk.core.warn import warn
from motk.engine.evaluation.dispatch import Dispatcher
from motk.engine.evaluation.record import FAILED, OK, TIMEOUT, Evaluation
from motk.engine.evaluation.worker_task import QUICK
from motk.engine.evaluation.workers import Workers
from motk.engine.search import NO_LIMIT, Event

_HOPELESS = 40  # failures with which a run begins, after which it is given up
_MOSTLY_IDLE = 0.5
_ROUNDS_TO_JUDGE = 10  # of an evaluation's mean duration, before workers are called idle


class Doubts:
    """The warnings that an optimiser gives once."""

    def __init__(self) -> None:
        self._voiced: set[str] = set()
        self.n_explained = 0  # failures that need no word on NaN
        self.first_failure = ""  # how the first of them came about

    def voice(self, topic: str, message: Callable[[], str]) -> None:
        """Warn, unless this topic has had its warning."""
        if topic not in self._voiced:
            self._voiced.add(topic)
            warn(message())


class Supplier:
    """Stands in for `Search.advance` during one call of `run`."""

    def __init__(
        self,
        course: Course,
        workers: Workers | None,
        doubts: Doubts,
        timeout: float | None,
        skip: bool,
    ) -> None:
        self._course, self._workers, self._doubts, self._timeout = course, workers, doubts, timeout
        self._feed, evaluator = course.feed, course.search.whole
        self._feed.recall()
        evaluator.leave_c()
        evaluator.asking = True
        singly = timeout is not None
        self.dispatcher = Dispatcher(evaluator.caller, workers, self._receive, skip, singly)
        self._may_give_up = (skip or singly) and not len(course.search.archive)
        self._first_jobs: set[int] = set()
        self._n_failures = 0  # among those
        self._first_error: BaseException | None = None
        # Since the first evaluation ended, as starting the workers is no idleness.
        self._seconds = self._busy = self._available = self._evaluating = 0.0
        self._n_ended = 0

    def advance(self, seconds: float, mark: int) -> Event:
        """Start what can start, and work or wait for about this long."""
        feed, dispatcher = self._feed, self.dispatcher
        appetite = 1 if self._workers is None else self._workers.appetite
        demand = appetite - dispatcher.n_open if feed.asynchronous else NO_LIMIT
        event = feed.advance(seconds, mark, demand)
        jobs = feed.take(demand)
        if self._may_give_up:
            self._first_jobs.update(job.number for job in jobs[: _HOPELESS - len(self._first_jobs)])
        dispatcher.start(jobs)
        if event is not Event.ASKING:
            return event
        start, n_busy = time.monotonic(), min(dispatcher.n_open, dispatcher.count)
        dispatcher.collect(seconds)
        waited = (time.monotonic() - start) * (self._n_ended > 1)
        self._seconds, self._busy = self._seconds + waited, self._busy + n_busy * waited
        self._available += dispatcher.count * waited
        self._course.tend(waiting=self._workers is not None)
        if self._may_give_up and self._n_failures >= _HOPELESS:
            raise RuntimeError(
                f"all of the first {_HOPELESS} evaluations failed, so the run was given up"
                + (f": {self._doubts.first_failure}" if self._first_error else "")
            ) from self._first_error
        return Event.PAUSE

    def close(self) -> None:
        """Keep what has been returned, and give up the rest."""
        try:
            self.dispatcher.close()
        finally:
            self._feed.recall()

    def review(self) -> None:
        """Say if the workers were mostly idle, or missing."""
        if (workers := self._workers) is None:
            return
        if workers.n_abandoned:
            self._doubts.voice(
                "threads",
                lambda: (
                    "an evaluation that overran its timeout goes on in its thread, as threads "
                    "cannot be ended. Use processes, such as workers=4, to end it"
                ),
            )
        mean = self._evaluating / max(self._n_ended, 1)
        if self._feed.asynchronous or mean < QUICK or self._seconds < _ROUNDS_TO_JUDGE * mean:
            return
        if (share := self._busy / self._available) < _MOSTLY_IDLE:
            self._doubts.voice(
                "idle",
                lambda: (
                    f"the {workers.count} workers are busy only {share:.0%} of the time, as "
                    "each batch waits for its slowest evaluation. Pass asynchronous=True to keep "
                    "them at work"
                ),
            )

    def _receive(self, evaluation: Evaluation, error: BaseException | None) -> None:
        self._course.receive(evaluation)
        if evaluation.seconds >= 0:
            self._evaluating, self._n_ended = (
                self._evaluating + evaluation.seconds,
                self._n_ended + 1,
            )
        if evaluation.status == OK or np.isfinite(evaluation.outputs).any():
            self._may_give_up = False
        self._n_failures += evaluation.number in self._first_jobs
        if evaluation.status not in (OK, FAILED):
            self._doubts.n_explained += 1
            if self._first_error is None:
                cause = evaluation.error or f"timeout={self._timeout:g} was overrun"
                self._first_error, self._doubts.first_failure = error, f"in the first, {cause}"
            self._doubts.voice(evaluation.status, lambda: self._skipped(evaluation, error))

    def _skipped(self, evaluation: Evaluation, error: BaseException | None) -> str:
        where = f"the evaluation of {self.dispatcher.shown([evaluation])}"
        rest = "counts as failed. Result.n_failed counts any others"
        if evaluation.status == TIMEOUT or error is None:
            return f"{where} overran timeout={self._timeout:g}, and {rest}"
        return f"{where} {rest}. The cause:\n{''.join(traceback.format_exception(error)).rstrip()}"
