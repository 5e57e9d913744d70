"""Calling a problem's methods in parallel, on processes, threads or a Dask cluster."""

from __future__ import annotations

import functools
import itertools
import math
import numbers
import time
from collections import deque
from collections.abc import Generator, Iterable
from typing import Any, NamedTuple

from motk.engine.evaluation.executors import Executor
from motk.engine.evaluation.processes import Processes
from motk.engine.evaluation.worker_task import QUICK, Failure, Reply, Task

# Quick calls travel together in tasks of about this length: long against the cost of a task,
# short against an uneven finish and the wait after Ctrl-C.
_TASK_SECONDS = 0.1
# A time limit leaves the first call this long to end, and its process this long to start.
_GRACE, _START_SECONDS = 0.5, 5.0


class Call(NamedTuple):
    """A call to make, with a `tag` by which its owner knows it."""

    method: str
    args: tuple[Any, ...]
    tag: Any
    alone: bool = False  # whether it needs a task to itself


class Ending(NamedTuple):
    """How a call ended: with a value, or else with an error."""

    call: Call
    value: Any
    seconds: float
    error: BaseException | None = None
    died: bool = False


class Overdue(Exception):
    """The `deadline` of the workers has passed."""


class Workers:
    """Makes calls in parallel.

    Parameters
    ----------
    problem : object
        Whose methods are called. It is pickled only if a worker lives in another process.
    workers : int, concurrent.futures.Executor or distributed.Client
        A number of processes to start (-1 for one on each core), or what to submit tasks to.
    timeout : float, optional
        The seconds after which a call ends in `Overrun`.
    survive : bool
        Whether an executor must outlive a call that ends its process.

    Attributes
    ----------
    deadline : float
        The `time.monotonic` at which `map` gives up.
    """

    def __init__(
        self, problem: object, workers: Any, timeout: float | None = None, survive: bool = False
    ) -> None:
        payload = functools.cache(lambda: _pickled(problem))
        self._pool: Processes | Executor
        if isinstance(workers, numbers.Integral) and not isinstance(workers, bool):
            self._pool = Processes(_process_count(int(workers)), payload, timeout)
        else:
            self._pool = Executor(workers, problem, payload, timeout, survive)
        self._timed = timeout is not None
        self._queue: deque[Call] = deque()
        self._running: dict[int, list[Call]] = {}
        self._serials = itertools.count()
        self._call_seconds = self._first_start = self._first_call = self.deadline = math.inf
        self._mean_seconds = math.inf
        self._share = 1  # the calls that each worker would get of the latest submission

    @property
    def count(self) -> int:
        """How many calls can run at once, or 1 while a cluster has no worker."""
        return max(self._pool.count, 1)

    @property
    def appetite(self) -> int:
        """How many calls to keep submitted: on a cluster, also those that are on their way."""
        travel = self._pool.latency if isinstance(self._pool, Executor) else 0
        return self.count + round(self.count * travel / max(self._mean_seconds, travel, QUICK))

    @property
    def missing(self) -> bool:
        """Whether a cluster has no worker."""
        return not self._pool.count

    @property
    def n_abandoned(self) -> int:
        """How many calls have overrun in a thread, where they go on."""
        return self._pool.n_abandoned if isinstance(self._pool, Executor) else 0

    @property
    def warming_up(self) -> bool:
        """Whether even a quick call may not have had the time to end."""
        return time.monotonic() < min(self._first_start, self._first_call + _START_SECONDS) + _GRACE

    def submit(self, calls: Iterable[Call]) -> None:
        """Queue calls of one method."""
        self._queue.extend(calls)
        self._first_call = min(self._first_call, time.monotonic())
        self._share = math.ceil(len(self._queue) / self.count)

    def collect(self, seconds: float) -> list[Ending]:
        """Start what can start, and wait at most this long for any calls to end."""
        for _ in range(self._pool.room(len(self._queue))):
            if not self._queue:
                break
            calls = self._next_calls()
            task = Task(calls[0].method, [call.args for call in calls], next(self._serials))
            self._running[task.serial] = calls
            self._first_start = min(self._first_start, time.monotonic())
            self._pool.start(task)
        ended = self._pool.wait(seconds)
        return [each for task, reply in ended for each in self._endings(task, reply)]

    def under_way(self) -> list[Call]:
        """Return the calls that workers have been given."""
        return [call for calls in self._running.values() for call in calls]

    def map(self, method: str, calls: Iterable[tuple[Any, ...]]) -> Generator[Any, None, None]:
        """Yield ``getattr(problem, method)(*args)`` for each `args` in `calls`, in order.

        An exception is raised after the results before it. Closing the iterator cancels the rest.
        """
        numbered = [Call(method, args, i) for i, args in enumerate(calls)]
        ended: dict[int, Ending] = {}
        self.submit(numbered)
        try:
            for turn in range(len(numbered)):
                while turn not in ended:
                    if time.monotonic() > self.deadline and not self.warming_up:
                        raise Overdue
                    ended |= {each.call.tag: each for each in self.collect(_TASK_SECONDS)}
                if (ending := ended.pop(turn)).error is not None:
                    raise ending.error
                yield ending.value
        finally:
            self.cancel()

    def cancel(self) -> list[Ending]:
        """Give up all calls, and return those that have just ended."""
        self._queue.clear()
        try:
            return self.collect(0) if self._running else []
        except Exception:  # The pool is broken, which is why the calls are given up.
            return []
        finally:
            self._queue.clear()
            self._running.clear()
            self._pool.cancel()

    def close(self) -> None:
        """Stop the processes that were started here. A later call starts them again."""
        self._first_start = self._first_call = math.inf
        self._pool.close()

    def _next_calls(self) -> list[Call]:
        size = 1
        if self._call_seconds < QUICK and not self._timed:
            size = min(self._share, int(_TASK_SECONDS / max(self._call_seconds, 1e-6)))
        calls, queue = [self._queue.popleft()], self._queue
        while len(calls) < size and queue and not (calls[0].alone or queue[0].alone):
            calls.append(queue.popleft())
        return calls

    def _endings(self, task: Task, reply: Reply) -> list[Ending]:
        calls, error = self._running.pop(task.serial), reply.error
        endings = [Ending(call, *each) for call, each in zip(calls, reply.results, strict=False)]
        if endings:
            # One slow task shortens the next at once, and is forgotten gradually.
            seconds = sum(each.seconds for each in endings) / len(endings)
            remembered = 0.9 * self._call_seconds if math.isfinite(self._call_seconds) else 0.0
            self._call_seconds = max(seconds, remembered)
            mean = self._mean_seconds if math.isfinite(self._mean_seconds) else seconds
            self._mean_seconds = mean + 0.02 * (seconds - mean)
        if reply.died and len(calls) > 1:  # Any of them may be the cause.
            calls = [call._replace(alone=True) for call in calls]
        elif error is not None:
            error = error.exception() if isinstance(error, Failure) else error
            endings.append(Ending(calls[len(endings)], None, reply.seconds, error, reply.died))
        self._queue.extendleft(reversed(calls[len(endings) :]))
        return endings


def _pickled(problem: object) -> bytes:
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(problem))
    except Exception as error:
        raise TypeError(
            f"the problem cannot be sent to worker processes: {error}. Create that object "
            "inside the objective, or use threads: workers=ThreadPoolExecutor(n)"
        ) from error


def _process_count(workers: int) -> int:
    if workers == -1:
        import loky

        return int(loky.cpu_count())
    if workers < 1:
        raise ValueError(f"workers must be at least 1, or -1 for all cores, got {workers}")
    return workers
