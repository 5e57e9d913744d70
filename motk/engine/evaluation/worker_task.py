"""The worker's side of `Workers`: what runs in another thread, process or machine."""

from __future__ import annotations

import os
import pickle
import threading
import time
import traceback
import weakref
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

# A worker of a long-lived executor serves many runs, and keeps the problems of the latest few.
_PROBLEMS_KEPT = 8
# Calls that take fewer seconds travel together. The result of any other is sent at once.
QUICK = 0.008


class LocalProblem:
    """A problem in the process that owns it, where tasks reach it without pickling."""

    def __init__(self, problem: object) -> None:
        self.problem = problem
        self.pid = os.getpid()
        self.key = os.urandom(16).hex()
        self.started: dict[int, float] = {}  # when each task that is running here began
        _local[self.key] = self


class WorkerTraceback(Exception):
    """The traceback of an exception in another process, shown as that exception's cause."""


class Failure(NamedTuple):
    """An exception in a form that survives the trip between processes."""

    pickled: bytes | None
    summary: str
    traceback: str

    @classmethod
    def of(cls, error: BaseException) -> Failure:
        import cloudpickle

        try:
            pickled = cloudpickle.dumps(error)
        except Exception:
            pickled = _pickled_by_fields(error)
        else:
            if not _unpickles_alike(pickled, error):
                pickled = _pickled_by_fields(error)
        text = "".join(traceback.format_exception(error))
        return cls(pickled, f"{type(error).__name__}: {error}", text)

    def exception(self) -> BaseException:
        try:
            error: BaseException = pickle.loads(self.pickled or b"")
        except Exception:
            error = RuntimeError(f"a worker raised {self.summary}")
        error.__cause__ = WorkerTraceback(f"\n{self.traceback}")
        return error


class Overrun(TimeoutError):
    """A call took longer than it may."""


class Task(NamedTuple):
    """Calls of one method of a problem."""

    method: str
    calls: Sequence[tuple[Any, ...]]
    serial: int  # also makes the arguments unique: Dask takes equal ones for the same task


class Reply(NamedTuple):
    """The value and the seconds of a task's calls, up to the first that raised or was slow."""

    results: list[tuple[Any, float]]
    error: BaseException | Failure | None = None
    seconds: float = 0.0  # until the error
    died: bool = False  # whether the error is the end of the process, in any of the calls


_local: weakref.WeakValueDictionary[str, LocalProblem] = weakref.WeakValueDictionary()
_received: dict[str, object] = {}
_receiving = threading.Lock()


def run(key: str, payload: bytes | None, task: Task) -> Reply | Failure | None:
    """Do a task on the problem named `key`, or return None to ask for its `payload`."""
    if (local := local_problem(key)) is not None:
        local.started[task.serial] = time.monotonic()
        try:
            return perform(local.problem, task)
        finally:
            del local.started[task.serial]
    try:
        problem = receive(key, payload, pickle.loads)
    except Exception as error:
        return Failure.of(error)
    return None if problem is None else portable(perform(problem, task))


def local_problem(key: str) -> LocalProblem | None:
    """Return the problem if this process owns it, and has not inherited it through a fork."""
    local = _local.get(key)
    return local if local is not None and local.pid == os.getpid() else None


def perform(problem: object, task: Task) -> Reply:
    """Make a task's calls, on copies of their arrays."""
    results: list[tuple[Any, float]] = []
    for args in task.calls:
        start = time.perf_counter()
        try:
            own = [arg.copy() if isinstance(arg, np.ndarray) else arg for arg in args]
            value = getattr(problem, task.method)(*own)
        except BaseException as error:
            return Reply(results, error, time.perf_counter() - start)
        results.append((value, time.perf_counter() - start))
        if results[-1][1] > QUICK:
            break
    return Reply(results)


def portable(reply: Reply) -> Reply:
    """Return a reply that another process can read."""
    error = reply.error
    return reply._replace(error=Failure.of(error)) if isinstance(error, BaseException) else reply


def receive(key: str, payload: bytes | None, load: Callable[[bytes], Any]) -> Any:
    """Return what `load` has made or now makes of a problem's payload, or None without one."""
    with _receiving:
        problem = _received.pop(key, None)
        if problem is None:
            if payload is None:
                return None
            problem = load(payload)
        _received[key] = problem
        if len(_received) > _PROBLEMS_KEPT:
            del _received[next(iter(_received))]
        return problem


def _unpickles_alike(pickled: bytes, error: BaseException) -> bool:
    try:
        return str(pickle.loads(pickled)) == str(error)
    except Exception:
        return False


def _pickled_by_fields(error: BaseException) -> bytes | None:
    """Pickle an exception whose ``__init__`` does not take its ``args``, as is common."""
    import cloudpickle

    class ByFields:
        def __reduce__(self) -> tuple[Any, ...]:
            return _rebuild, (type(error), error.args), vars(error)

    try:
        return bytes(cloudpickle.dumps(ByFields()))
    except Exception:
        return None


def _rebuild(kind: type[BaseException], args: tuple[Any, ...]) -> BaseException:
    error = kind.__new__(kind)
    error.args = args
    return error
