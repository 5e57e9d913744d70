"""Keeps a second run from writing a file.

It is a POSIX record lock where there are such, since no child process inherits that. The lock
of the `filelock` package would outlive a killed run in the processes that the run has forked.
"""

import contextlib
import errno
import os
import sys
import threading
from collections.abc import Iterator

_held: set[tuple[int, str]] = set()  # A process is not kept out by its own record locks.
_changing = threading.Lock()


@contextlib.contextmanager
def exclusive(path: str, kind: str) -> Iterator[None]:
    """Hold a lock on a file beside `path`, as far as its file system has locks."""
    folder, name = os.path.split(os.path.realpath(path))
    place = os.path.join(folder, f".{name}.lock")
    with _changing:
        try:
            if (os.getpid(), place) in _held:
                raise BlockingIOError
            descriptor = _locked(place)
        except BlockingIOError:
            raise RuntimeError(
                f"another run is writing the {kind} {path}: wait until it ends, or give this run "
                f"a {kind} of its own"
            ) from None
        _held.add((os.getpid(), place))
    try:
        yield
    finally:
        with _changing:
            _held.discard((os.getpid(), place))
            if descriptor is not None:
                _release(descriptor, place)


def _locked(place: str) -> int | None:
    while True:
        try:
            descriptor = os.open(place, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError:  # Writing the file itself will name the cause.
            return None
        try:
            _lock(descriptor)
            if os.path.samestat(os.fstat(descriptor), os.stat(place)):
                return descriptor
        except FileNotFoundError:  # Its last holder has just removed it.
            pass
        except OSError as error:
            if error.errno not in (errno.EACCES, errno.EAGAIN):
                return descriptor
            os.close(descriptor)
            raise BlockingIOError from None
        os.close(descriptor)


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _release(descriptor: int, place: str) -> None:
    if sys.platform == "win32":  # It removes no file that is open.
        os.close(descriptor)
    with contextlib.suppress(OSError):
        os.remove(place)
    if sys.platform != "win32":
        os.close(descriptor)
