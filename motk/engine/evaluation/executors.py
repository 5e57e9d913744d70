"""Tasks on a user's executor or Dask cluster.

A task names its problem by a key. A worker that does not know the key says so, and the task is
sent again with the pickled problem. That one rule serves every executor: a thread never asks, a
process asks once, and so does a worker that joins late or replaces a dead one.
"""

from __future__ import annotations

import contextlib
import os
import queue
import sys
import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from motk.engine.evaluation import worker_task
from motk.engine.evaluation.processes import Processes
from motk.engine.evaluation.worker_task import Failure, LocalProblem, Overrun, Reply, Task

if TYPE_CHECKING:
    from concurrent.futures import Future

    _Answer = Future[Reply | Failure | None]

_RECOUNT_SECONDS = 1.0  # how often a Dask cluster, which may grow or shrink, is asked for its size
_DASK_LATENCY = 0.06  # seconds from the end of a task to the start of the one that it gives rise to
_GUARD_SECONDS = 60.0  # for which a worker keeps a child process that has nothing to do
_STUCK_SECONDS = 60.0  # or ten timeouts, for which all threads may be held by overrun calls


class Executor:
    """Runs tasks where the user says.

    Attributes
    ----------
    count : int
        How many tasks can run at once. A cluster may have room for none.
    n_abandoned : int
        How many calls have overrun in a thread, where they cannot be ended.
    """

    def __init__(
        self,
        executor: Any,
        problem: object,
        payload: Callable[[], bytes],
        timeout: float | None,
        survive: bool,
    ) -> None:
        self._executor = _as_executor(executor)
        client = getattr(self._executor, "_client", None)
        self._client: Any = client if hasattr(client, "nthreads") else None
        if self._client is not None and self._client.asynchronous:
            raise TypeError(
                "workers cannot be an asynchronous Dask client: make one with asynchronous=False, "
                "such as Client(client.scheduler.address)"
            )
        self._local, self._payload, self._timeout = LocalProblem(problem), payload, timeout
        # A worker's death breaks an executor for good, and Dask blames it on waiting tasks too.
        self._guarded = timeout is not None or survive
        self._running: dict[_Answer, Task] = {}
        self._answered: queue.SimpleQueue[_Answer] = queue.SimpleQueue()
        self._abandoned: list[_Answer] = []
        self.n_abandoned, self._abandoned_at = 0, 0.0
        self._count_workers()
        self._warming = self.count  # replies to go until every worker is taken to have the problem

    @property
    def latency(self) -> float:
        """The seconds for which a task is best sent ahead."""
        return _DASK_LATENCY if self._client is not None and self._may_queue else 0

    def room(self, wanted: int) -> int:
        """Return how many of this many more tasks can start now."""
        if self._client is not None and time.monotonic() > self._counted_at + _RECOUNT_SECONDS:
            self._count_workers()
        self._abandoned = [future for future in self._abandoned if not future.done()]
        # With no queue, a worker that asks for the problem is the one that gets it.
        if self._may_queue and not self._warming and self.count:
            return wanted
        return max(self.count, 1) - len(self._running) - len(self._abandoned)

    def start(self, task: Task, payload: bytes | None = None) -> None:
        """Submit a task."""
        arguments = self._local.key, payload, task
        if self._guarded:
            future = self._executor.submit(run_guarded, *arguments, self._timeout)
        else:
            future = self._executor.submit(worker_task.run, *arguments)
        self._running[future] = task
        future.add_done_callback(self._answered.put)

    def wait(self, seconds: float) -> list[tuple[Task, Reply]]:
        """Return the tasks that have ended, as soon as there are any."""
        ended: list[tuple[Task, Reply]] = []
        with contextlib.suppress(queue.Empty):
            while True:
                future = self._answered.get(timeout=seconds)
                seconds = 0
                if future not in self._running:
                    continue
                if ended and (future.cancelled() or future.exception()):
                    self._answered.put(future)  # What has finished is passed on first.
                    break
                if (reply := self._reply(future)) is None:
                    self.start(self._running.pop(future), self._payload())
                else:
                    ended.append((self._running.pop(future), reply))
        return ended + self._abandon_the_stuck()

    def cancel(self) -> None:
        """Give up the tasks that are under way. Those that have begun run to their end."""
        running, self._running = self._running, {}
        for future in running:
            future.cancel()

    def close(self) -> None:
        """Leave the executor open, as it is the user's."""
        self.cancel()

    def _reply(self, future: _Answer) -> Reply | None:
        try:
            reply = future.result()
        except Exception as error:
            if self._client is None or type(error).__name__ != "KilledWorker":
                raise
            return Reply([], error, float("nan"), died=True)
        if isinstance(reply, Failure):
            raise reply.exception()
        self._warming = self.count if reply is None else max(0, self._warming - 1)
        return reply

    def _abandon_the_stuck(self) -> list[tuple[Task, Reply]]:
        if self._timeout is None:
            return []
        now, ended = time.monotonic(), []
        for future, task in list(self._running.items()) if self._local.started else ():
            if (seconds := now - self._local.started.get(task.serial, now)) > self._timeout:
                ended.append((self._running.pop(future), Reply([], Overrun(), seconds)))
                self._abandoned.append(future)
                self.n_abandoned, self._abandoned_at = self.n_abandoned + 1, now
        stuck = len(self._abandoned) >= max(self.count, 1)
        if stuck and now > self._abandoned_at + max(_STUCK_SECONDS, 10 * self._timeout):
            raise RuntimeError(
                "every thread is held by an evaluation that overran its timeout, and threads "
                f"cannot be ended. Use processes: workers={self.count}"
            )
        return ended

    def _count_workers(self) -> None:
        """Find how many tasks an executor runs at once, for which there is no public interface."""
        self._counted_at, self._may_queue = time.monotonic(), True
        if self._client is not None:
            self.count = int(sum(self._client.nthreads().values()))
            return
        for name in ("_max_workers", "max_workers", "num_workers"):
            count = getattr(self._executor, name, None)
            if isinstance(count, int) and count > 0:
                self.count, self._may_queue = count, False
                return
        self.count = os.cpu_count() or 1


def _as_executor(workers: Any) -> Any:
    distributed = sys.modules.get("distributed")
    if distributed is not None and isinstance(workers, distributed.Client):
        return workers.get_executor(pure=False)
    if isinstance(workers, type) or not callable(getattr(workers, "submit", None)):
        raise TypeError(
            "workers must be a number of processes, a concurrent.futures executor or a Dask "
            f"client, got {workers!r}"
        )
    return workers


# In a worker: its idle child processes, each with its problem's key and the timer that ends it.
_guards: dict[Processes, tuple[str, threading.Timer]] = {}
_guarding = threading.Lock()


def run_guarded(
    key: str, payload: bytes | None, task: Task, timeout: float | None
) -> Reply | Failure | None:
    """Do as `worker_task.run` does, in a child of the worker that can die or be ended alone."""
    if worker_task.local_problem(key) is not None:
        return worker_task.run(key, payload, task)
    if (pickled := worker_task.receive(key, payload, bytes)) is None:
        return None
    guard = _idle_guard(key) or Processes(1, lambda: pickled, timeout)
    try:
        while not guard.room(1):
            guard.wait(1.0)
        guard.start(task)
        while not (ended := guard.wait(1.0)):
            pass
    except Exception as error:
        guard.close()
        return Failure.of(error)
    timer = threading.Timer(_GUARD_SECONDS, _retire, [guard])
    timer.daemon = True
    with _guarding:
        _guards[guard] = key, timer
    timer.start()
    return ended[0][1]


def _idle_guard(key: str) -> Processes | None:
    with _guarding:
        found = next((guard for guard in _guards if _guards[guard][0] == key), None)
        if found is not None:
            _guards.pop(found)[1].cancel()
        others = [] if found else list(_guards)
    for guard in others:  # of earlier runs
        _retire(guard)
    return found


def _retire(guard: Processes) -> None:
    with _guarding:
        entry = _guards.pop(guard, None)
    if entry is not None:
        entry[1].cancel()
        guard.close()
