"""Worker processes that can be ended one by one, each with the programs that it has started.

No executor offers that: they end all their processes or none, and cannot say which task was fatal.
"""

from __future__ import annotations

import contextlib
import gc
import math
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from motk.engine.evaluation.worker_task import Failure, Overrun, Reply, Task, perform, portable

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

_ALIVE, _READY = "alive", "ready"
_TIME_TO_EXIT = 2.0  # seconds in which an idle process may flush its files
_WATCH_INTERVAL = 0.2  # seconds
_starting = threading.Lock()


class Processes:
    """Up to `count` processes, which start when there is work for them."""

    def __init__(self, count: int, payload: Callable[[], bytes], timeout: float | None) -> None:
        self.count, self._payload = count, payload
        self._timeout = math.inf if timeout is None else timeout
        self._all: dict[Connection, Any] = {}
        self._idle: list[Connection] = []
        self._busy: dict[Connection, tuple[Task, float]] = {}  # and since when, earliest first
        self._watched_at = 0.0

    def room(self, wanted: int) -> int:
        """Prepare for this many more tasks, and return how many can start now."""
        for _ in range(min(self.count, len(self._busy) + wanted) - len(self._all)):
            self._payload()
            connection, process = _start_process()
            self._all[connection] = process
        return len(self._idle)

    def start(self, task: Task) -> None:
        """Give a task to an idle process."""
        connection = self._idle.pop()
        self._busy[connection] = task, time.monotonic()
        with contextlib.suppress(OSError):  # `wait` finds it dead.
            connection.send(task)

    def wait(self, seconds: float) -> list[tuple[Task, Reply]]:
        """Return the tasks that have ended, as soon as there are any or a process is ready."""
        from multiprocessing.connection import wait

        for _, since in self._busy.values():
            seconds = min(seconds, since + self._timeout - time.monotonic())
            break
        ready: list[Any] = wait(list(self._all), max(seconds, 0.0))
        ended = [each for connection in ready if (each := self._read(connection))]
        return ended + self._end_the_stuck()

    def cancel(self) -> None:
        """End the tasks that are under way."""
        self._end(list(self._busy))

    def close(self) -> None:
        """End all processes."""
        self._end([each for each in self._all if each not in self._idle])
        for connection in self._idle:
            with contextlib.suppress(OSError):
                connection.send(None)
        deadline = time.monotonic() + _TIME_TO_EXIT
        for process in self._all.values():
            process.join(max(deadline - time.monotonic(), 0.001))
        self._end(list(self._all))

    def _read(self, connection: Connection) -> tuple[Task, Reply] | None:
        try:
            message = connection.recv()
            if message == _ALIVE:
                connection.send_bytes(self._payload())
                return None
        except (EOFError, OSError):
            return self._bury(connection)
        if isinstance(message, Failure):
            raise message.exception()
        self._idle.append(connection)
        return None if message == _READY else (self._busy.pop(connection)[0], message)

    def _end_the_stuck(self) -> list[tuple[Task, Reply]]:
        now, ended = time.monotonic(), []
        for connection, (task, since) in list(self._busy.items()):
            if now - since < self._timeout:
                break
            if not connection.poll():
                self._end([connection])
                ended.append((task, Reply([], Overrun(), now - since)))
        if now > self._watched_at + _WATCH_INTERVAL:  # A child can hold a dead one's pipe open.
            self._watched_at = now
            dead = [each for each in self._busy if not self._all[each].is_alive()]
            ended += filter(None, (self._bury(each) for each in dead if not each.poll()))
        return ended

    def _bury(self, connection: Connection) -> tuple[Task, Reply] | None:
        from loky.process_executor import TerminatedWorkerError

        process, work = self._all[connection], self._busy.get(connection)
        was_idle = connection in self._idle
        self._end([connection])
        code = process.exitcode
        cause = f"exit code {code}" if code >= 0 else f"signal {-code}, {signal.strsignal(-code)}"
        if work is not None:
            error = TerminatedWorkerError(f"a worker process died ({cause})")
            return work[0], Reply([], error, time.monotonic() - work[1], died=True)
        if not was_idle:
            raise TerminatedWorkerError(f"a worker process died as it started ({cause})")
        return None

    def _end(self, connections: list[Connection]) -> None:
        processes = [self._all.pop(connection) for connection in connections]
        _kill_descendants({process.pid for process in processes if process.is_alive()})
        for process in processes:
            _kill_group(process.pid)
            if process.is_alive():
                with contextlib.suppress(OSError):  # Windows refuses one that is already ending.
                    os.kill(process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
        for connection, process in zip(connections, processes, strict=True):
            process.join()
            connection.close()
            self._busy.pop(connection, None)
        self._idle = [each for each in self._idle if each in self._all]


def _start_process() -> tuple[Connection, Any]:
    import multiprocessing

    from loky.backend import get_context

    ours, theirs = multiprocessing.Pipe()
    process = get_context("loky").Process(target=_serve, args=(theirs, os.getpid()), daemon=True)
    host = multiprocessing.current_process()
    with _starting, theirs:
        # A daemon, as Dask's workers are, may have no children lest they outlive it. These do not.
        daemon, host.daemon = host.daemon, False
        try:
            process.start()
        finally:
            host.daemon = daemon
    return ours, process


def _kill_descendants(roots: set[int]) -> None:
    """Reach also the programs that have left their process group."""
    if not roots:
        return
    import psutil

    found = []
    for pid in roots:
        with contextlib.suppress(psutil.Error):
            found += psutil.Process(pid).children(recursive=True)
    for pid in roots - {os.getpid()}:  # First, so that none sees its program fail and starts more.
        with contextlib.suppress(psutil.Error):
            psutil.Process(pid).kill()
    for process in found:
        with contextlib.suppress(psutil.Error):
            process.kill()


def _kill_group(leader: int) -> None:
    """Reach also the programs whose parent has ended."""
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.killpg(leader, signal.SIGKILL)


def _serve(connection: Connection, parent: int) -> None:
    """Be a worker. The parent handles Ctrl-C, and is not outlived."""
    import multiprocessing

    multiprocessing.current_process().daemon = False  # The objective may start processes.
    # A handler, unlike SIG_IGN, is not inherited by the programs that an objective starts.
    signal.signal(signal.SIGINT, lambda *_: None)
    if sys.platform != "win32":
        os.setsid()
        os.set_inheritable(connection.fileno(), False)
        threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    try:
        _work(connection)
    except (EOFError, OSError):
        _exit_with_children()


def _work(connection: Connection) -> None:
    connection.send(_ALIVE)
    payload = connection.recv_bytes()
    try:
        problem = pickle.loads(payload)
    except Exception as error:
        connection.send(Failure.of(error))
        return
    del payload
    gc.freeze()  # Spares the collector all that was imported, above all when the process ends.
    connection.send(_READY)
    while (task := connection.recv()) is not None:
        reply = portable(perform(problem, task))
        for stream in filter(None, (sys.stdout, sys.stderr)):
            with contextlib.suppress(OSError, ValueError):
                stream.flush()
        connection.send(reply)


def _exit_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(_WATCH_INTERVAL)
    _exit_with_children()


def _exit_with_children() -> None:
    try:
        _kill_descendants({os.getpid()})
    finally:
        _kill_group(os.getpid())
        os._exit(1)
