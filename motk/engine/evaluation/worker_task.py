"""The worker's side of `Workers`: what runs in another thread, process or machine."""

from __future__ import annotations

import copy
import gc
import os
import pickle
import signal
import threading
import time
import traceback
import weakref
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

# A worker of a long-lived executor serves many runs, and keeps the problems of the latest few.
_PROBLEMS_KEPT = 8


class LocalProblem:
    """A problem in the process that owns it, where tasks reach it without pickling."""

    def __init__(self, problem: object) -> None:
        self.problem = problem
        self.pid = os.getpid()
        self.key = os.urandom(16).hex()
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


class Reply(NamedTuple):
    """The results of a task's calls, up to the first that raised."""

    results: list[Any]
    error: BaseException | Failure | None
    seconds: float


_local: weakref.WeakValueDictionary[str, LocalProblem] = weakref.WeakValueDictionary()
_received: dict[str, object] = {}
_receiving = threading.Lock()


def run(
    key: str, payload: bytes | None, method: str, calls: Sequence[tuple[Any, ...]], serial: int
) -> Reply | None:
    """Make the calls on the problem named `key`, or return None to ask for its `payload`.

    `serial` only makes the arguments unique: Dask takes equal arguments for the same task.
    """
    local = _local.get(key)
    if local is not None and local.pid != os.getpid():  # Inherited through a fork.
        local = None
    results: list[Any] = []
    try:
        problem = local.problem if local else _receive(key, payload)
        if problem is None:
            return None
        function = getattr(problem, method)
        start = time.perf_counter()
        for args in calls:
            own = [arg.copy() if isinstance(arg, np.ndarray) else arg for arg in args]
            results.append(copy.deepcopy(function(*own)))
    except BaseException as error:
        return Reply(results, error if local else Failure.of(error), 0.0)
    return Reply(results, None, time.perf_counter() - start)


def start_process(parent: int) -> None:
    """Prepare a process of motk's own pool: the parent handles Ctrl-C, and is not outlived."""
    # A handler, unlike SIG_IGN, is not inherited by the programs that an objective starts.
    signal.signal(signal.SIGINT, lambda *_: None)
    gc.freeze()  # Spares the collector all that was imported, above all when the process ends.
    if os.name == "posix":
        threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(1.0)
    os._exit(1)


def _receive(key: str, payload: bytes | None) -> object | None:
    with _receiving:
        problem = _received.pop(key, None)
        if problem is None:
            if payload is None:
                return None
            problem = pickle.loads(payload)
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
