"""Evaluates jobs, here or on workers, and reports each as it ends."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from motk.engine.evaluation.record import CRASHED, ERROR, TIMEOUT, Evaluation, Job, returned
from motk.engine.evaluation.worker_task import QUICK, Overrun
from motk.engine.evaluation.workers import Call, Ending, Workers
from motk.problems.base import Caller

Receiver = Callable[[Evaluation, BaseException | None], None]

_ADVICE = 'With on_error="skip", that counts as a failed evaluation and the run goes on'
_MOST_SHOWN = 8


class Dispatcher:
    """Gives `receive` each evaluation, with its exception if `skip` lets the run go past that.

    Attributes
    ----------
    n_open : int
        How many jobs have been started and have not ended.
    calling : bool
        Whether the objective is running in this thread.
    """

    def __init__(
        self, caller: Caller, workers: Workers | None, receive: Receiver, skip: bool, singly: bool
    ) -> None:
        self.workers, self._caller, self._receive, self._skip = workers, caller, receive, skip
        self._singly = singly or not caller.vectorized
        self._queue: deque[Call] = deque()  # without workers
        self.n_open, self.calling = 0, False

    @property
    def count(self) -> int:
        """How many calls can run at once."""
        return 1 if self.workers is None else self.workers.count

    def start(self, jobs: list[Job]) -> None:
        """Queue jobs. A vectorised objective gets an equal share of them in each worker."""
        if not jobs:
            return
        self.n_open += len(jobs)
        n = len(jobs) if self._singly else min(len(jobs), self.count)
        self._submit([jobs[i * len(jobs) // n : (i + 1) * len(jobs) // n] for i in range(n)])

    def collect(self, seconds: float) -> None:
        """Work or wait for about this long, or until some jobs have ended."""
        if self.workers is None:
            deadline = time.perf_counter() + min(seconds, QUICK)
            while self._queue:
                self._settle([self._call(self._queue.popleft())])
                if time.perf_counter() > deadline:
                    break
            return
        try:
            endings = self.workers.collect(seconds)
        except BrokenExecutor as error:
            if jobs := [job for call in self.workers.under_way() for job in call.tag]:
                error.add_note(f"Under way: {self.shown(jobs)}. {_ADVICE}")
            raise
        self._settle(endings)

    def close(self) -> None:
        """Keep what has been returned, and give up the rest.

        A late failure is dropped, as the signal that stops the run may be its cause.
        """
        if self.workers is not None:
            self._settle([each for each in self.workers.cancel() if each.error is None])

    def _submit(self, groups: list[list[Job]]) -> None:
        calls = [Call("answers", (_rows(jobs),), jobs) for jobs in groups]
        if self.workers is None:
            self._queue.extend(calls)
        else:
            self.workers.submit(calls)

    def _call(self, call: Call) -> Ending:
        start, self.calling = time.perf_counter(), True
        try:
            value = getattr(self._caller, call.method)(*call.args)
        except (Exception, SystemExit) as error:
            return Ending(call, None, time.perf_counter() - start, error)
        finally:
            self.calling = False
        return Ending(call, value, time.perf_counter() - start)

    def _settle(self, endings: list[Ending]) -> None:
        """An error is raised only after all that ended with it has been received."""
        fatal = []
        for ending in endings:
            jobs, error = ending.call.tag, ending.error
            if error is None:
                self.n_open -= len(jobs)
                outputs, infos = ending.value
                for evaluation in returned(jobs, outputs, infos, ending.seconds / len(jobs)):
                    self._receive(evaluation, None)
            elif isinstance(error, KeyboardInterrupt) or not (self._skip or type(error) is Overrun):
                fatal.append(_named(error, self.shown(jobs), ending.died))
            elif len(jobs) > 1:  # Halving finds the rows of a vectorised call that are at fault.
                self._submit([jobs[: len(jobs) // 2], jobs[len(jobs) // 2 :]])
            else:
                self.n_open -= 1
                self._receive(self._failure(jobs[0], ending), error)
        if fatal:
            raise fatal[0]

    def _failure(self, job: Job, ending: Ending) -> Evaluation:
        problem, error = self._caller.problem, ending.error
        outputs = np.full(problem.n_objectives + problem.n_constraints, np.nan)
        if type(error) is Overrun:
            return Evaluation(*job, outputs, TIMEOUT, ending.seconds)
        status, text = CRASHED if ending.died else ERROR, f"{type(error).__name__}: {error}"
        return Evaluation(*job, outputs, status, ending.seconds, text)

    def shown(self, jobs: Sequence[Job | Evaluation]) -> str:
        """Return how a message names these solutions."""
        exact: Any = {"float_kind": lambda value: repr(float(value))}
        with np.printoptions(formatter=exact, linewidth=10**9, threshold=200):
            points = [
                f"x = {np.array2string(x, separator=', ') if type(x) is np.ndarray else repr(x)}"
                for x in self._caller.solutions(_rows(jobs[:_MOST_SHOWN]))
            ]
        more = len(jobs) - len(points)
        return " or ".join(points) + (f" or {more} others" if more else "")


def _rows(jobs: Sequence[Job | Evaluation]) -> NDArray[Any]:
    return jobs[0].x[None] if len(jobs) == 1 else np.array([job.x for job in jobs])


def _named(error: BaseException, points: str, died: bool) -> BaseException:
    """Return the error, saying which solution it is about."""
    if not died:
        error.add_note(f"while evaluating {points}")
        return error
    if isinstance(error, BrokenExecutor):
        return type(error)(f"{error} while evaluating {points}. {_ADVICE}")
    named = BrokenExecutor(f"several workers died while evaluating {points}. {_ADVICE}")
    named.__cause__ = error
    return named
