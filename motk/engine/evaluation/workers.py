"""Calling a problem's methods in parallel, on processes, threads or a Dask cluster.

A task names its problem by a key. A worker that does not know the key says so, and the task is
sent again with the pickled problem. That one rule serves every executor: a thread never asks, a
process asks once, and so does a worker that joins late or replaces a dead one.
"""

from __future__ import annotations

import itertools
import math
import numbers
import os
import sys
import time
from collections.abc import Generator, Iterable
from typing import TYPE_CHECKING, Any

from motk.engine.evaluation import worker_task
from motk.engine.evaluation.worker_task import Failure, Reply

if TYPE_CHECKING:
    from concurrent.futures import Future

_Calls = list[tuple[Any, ...]]

# Quick calls travel together in tasks of about this length: long against the cost of a task,
# short against an uneven finish and the wait after Ctrl-C.
_TASK_SECONDS = 0.1
# How often a Dask cluster, which may grow or shrink, is asked for its size.
_RECOUNT_SECONDS = 5.0


class Workers:
    """Evaluates a problem in parallel.

    Parameters
    ----------
    problem : object
        Whose methods are called. It is pickled only if a worker lives in another process.
    workers : int, concurrent.futures.Executor or distributed.Client
        A number of processes to start (-1 for one on each core), or what to submit tasks to.

    Attributes
    ----------
    count : int
        How many calls can run at once.
    """

    def __init__(self, problem: object, workers: Any) -> None:
        self._local = worker_task.LocalProblem(problem)
        self._payload: bytes | None = None
        self._serials = itertools.count()
        self._call_seconds = math.inf
        self._owned = isinstance(workers, numbers.Integral) and not isinstance(workers, bool)
        self._executor: Any = None if self._owned else _as_executor(workers)
        self.count = _process_count(int(workers)) if self._owned else _capacity(self._executor)
        self._counted_at = time.monotonic()
        # Replies to go until every worker is taken to have the problem.
        self._warming = self.count

    def map(
        self, method: str, calls: Iterable[tuple[Any, ...]], *, idle: bool = False
    ) -> Generator[Any, None, None]:
        """Yield ``getattr(problem, method)(*args)`` for each `args` in `calls`, in order.

        An exception is raised after the results before it. Closing the iterator cancels the rest.
        With `idle`, None is yielded while the next result is long in coming, so that the caller
        can save what it has and watch the clock.
        """
        self._recount()
        tasks = self._split(list(calls))
        running: dict[Future[Reply | None], int] = {}
        replies: dict[int, Reply] = {}
        sent = 0
        try:
            for turn in range(len(tasks)):
                while turn not in replies:
                    # With no queue, a worker that asks for the problem is the one that gets it.
                    while sent < len(tasks) and not (self._warming and len(running) >= self.count):
                        running[self._submit(method, tasks[sent], None)] = sent
                        sent += 1
                    replies |= self._collect(method, tasks, running)
                    if idle and turn not in replies:
                        yield None
                results, error, _ = replies.pop(turn)
                yield from results
                if error is not None:
                    raise error.exception() if isinstance(error, Failure) else error
        finally:
            self._cancel(running)

    def close(self) -> None:
        """Stop the processes that were started here. A later `map` starts them again."""
        self._stop(kill=False)

    def _split(self, calls: _Calls) -> list[_Calls]:
        """Cut the calls into tasks of equal size, the same number for each worker."""
        size = max(1, int(_TASK_SECONDS / max(self._call_seconds, 1e-6)))
        n_tasks = min(len(calls), self.count * math.ceil(len(calls) / (self.count * size)))
        if n_tasks == 0:
            return []
        size, longer = divmod(len(calls), n_tasks)
        cuts = [i * size + min(i, longer) for i in range(n_tasks + 1)]
        return [calls[start:stop] for start, stop in itertools.pairwise(cuts)]

    def _collect(
        self, method: str, tasks: list[_Calls], running: dict[Future[Reply | None], int]
    ) -> dict[int, Reply]:
        """Wait a moment for replies, and send the problem wherever it is asked for."""
        replies = {}
        for future in _first_done(running):
            index = running.pop(future)
            if (reply := self._accept(future)) is None:
                running[self._submit(method, tasks[index], self._pickled())] = index
            else:
                replies[index] = reply
        return replies

    def _submit(self, method: str, calls: _Calls, payload: bytes | None) -> Future[Reply | None]:
        if self._executor is None:
            import loky

            self._executor = loky.ProcessPoolExecutor(
                self.count, initializer=worker_task.start_process, initargs=(os.getpid(),)
            )
        future: Future[Reply | None] = self._executor.submit(
            worker_task.run, self._local.key, payload, method, calls, next(self._serials)
        )
        return future

    def _accept(self, future: Future[Reply | None]) -> Reply | None:
        try:
            reply = future.result()
        except BaseException:  # The pool is broken, say by a worker that crashed.
            self._stop(kill=True)
            raise
        self._warming = self.count if reply is None else max(0, self._warming - 1)
        if reply is not None and reply.error is None:
            # One slow task shortens the next at once, and is forgotten gradually.
            seconds = reply.seconds / len(reply.results)
            remembered = 0.9 * self._call_seconds if math.isfinite(self._call_seconds) else 0.0
            self._call_seconds = max(seconds, remembered)
        return reply

    def _pickled(self) -> bytes:
        if self._payload is None:
            import cloudpickle

            try:
                self._payload = cloudpickle.dumps(self._local.problem)
            except Exception as error:
                raise TypeError(
                    f"the problem cannot be sent to worker processes: {error}. Create that object "
                    "inside the objective, or use threads: workers=ThreadPoolExecutor(n)"
                ) from error
        return self._payload

    def _cancel(self, running: Iterable[Future[Reply | None]]) -> None:
        unfinished = [future for future in running if not future.done()]
        if unfinished and self._owned:
            self._stop(kill=True)
            return
        for future in unfinished:
            future.cancel()

    def _stop(self, *, kill: bool) -> None:
        if self._owned and self._executor is not None:
            executor, self._executor = self._executor, None
            self._warming = self.count
            executor.shutdown(wait=True, kill_workers=kill)

    def _recount(self) -> None:
        if not self._owned and time.monotonic() - self._counted_at > _RECOUNT_SECONDS:
            self.count = _capacity(self._executor)
            self._counted_at = time.monotonic()


def _first_done(futures: Iterable[Future[Reply | None]]) -> list[Future[Reply | None]]:
    from concurrent.futures import FIRST_COMPLETED, wait

    # The timeout also lets Ctrl-C through on Windows, and notices futures that were cancelled
    # when their executor shut down, which wake nobody.
    done = wait(futures, timeout=0.2, return_when=FIRST_COMPLETED).done
    return [future for future in futures if future in done or future.cancelled()]


def _process_count(workers: int) -> int:
    if workers == -1:
        import loky

        return int(loky.cpu_count())
    if workers < 1:
        raise ValueError(f"workers must be at least 1, or -1 for all cores, got {workers}")
    return workers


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


def _capacity(executor: Any) -> int:
    """Find how many tasks an executor runs at once, for which there is no public interface."""
    client = getattr(executor, "_client", None)
    if hasattr(client, "nthreads"):
        return max(1, int(sum(executor._client.nthreads().values())))
    for name in ("_max_workers", "max_workers", "num_workers"):
        count = getattr(executor, name, None)
        if isinstance(count, int) and count > 0:
            return count
    return os.cpu_count() or 1
