"""Lets Ctrl-C stop a search only where it can go on from.

A KeyboardInterrupt can be raised between any two lines. Within a step of the algorithm, it would
leave a search whose next run differs from an unbroken one.
"""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

_PATIENCE = 0.5  # seconds that a slow strategy gets to finish its step


class Interrupts:
    """Holds Ctrl-C back during `held`."""

    def __init__(self) -> None:
        self._holding = False
        self._received: int | None = None
        self._process = 0
        self._unless: Callable[[], bool] | None = None
        self._reminder: threading.Timer | None = None  # set while an interrupt is pending

    @contextmanager
    def caught(self, termination: bool = False) -> Iterator[None]:
        """Take over the signals that raise KeyboardInterrupt. A user's own handler stays.

        With `termination`, a SIGTERM that would end the program does so only after the block.
        """
        in_main = threading.current_thread() is threading.main_thread()
        previous = {
            number: handler
            for number in (signal.SIGINT, signal.SIGTERM)
            if in_main
            and (
                _only_interrupts(handler := signal.getsignal(number))
                or (termination and number == signal.SIGTERM and handler == signal.SIG_DFL)
            )
        }
        self._received, self._process = None, os.getpid()
        try:
            for number in previous:
                signal.signal(number, self._handle)
            yield
        finally:
            for number, handler in previous.items():
                if signal.getsignal(number) == self._handle:
                    signal.signal(number, handler)
                if number == self._received and handler == signal.SIG_DFL:
                    signal.raise_signal(number)

    @contextmanager
    def held(self, unless: Callable[[], bool] | None = None) -> Iterator[None]:
        """Mark work that should not be torn. What was held back is raised at its end.

        Nothing is held back while `unless()` is true, as when the objective is running.
        """
        self._holding, self._unless = True, unless
        try:
            yield
        finally:
            self._holding, self._unless = False, None
            if (reminder := self._reminder) is not None:
                reminder.cancel()
                reminder.join()
                self._reminder = None
                raise KeyboardInterrupt

    def _handle(self, number: int, _: FrameType | None) -> None:
        if number == signal.SIGTERM and os.getpid() != self._process:  # A fork has inherited this.
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)
        self._received = number
        if self._reminder is not None:  # The reminder, or a second Ctrl-C.
            self._reminder.cancel()
            self._reminder = None
        elif self._holding and not (self._unless and self._unless()):
            self._reminder = threading.Timer(_PATIENCE, _signal_main_thread, [number])
            self._reminder.start()
            return
        raise KeyboardInterrupt


def _only_interrupts(handler: object) -> bool:
    """Ours may be in place from an enclosing run, or from one that Ctrl-C hit as it ended."""
    owner = getattr(handler, "__self__", None)
    return handler is signal.default_int_handler or isinstance(owner, Interrupts)


def _signal_main_thread(number: int) -> None:
    if hasattr(signal, "pthread_kill"):  # Only a signal to that very thread ends its sleep.
        signal.pthread_kill(threading.main_thread().ident or 0, number)
    else:
        signal.raise_signal(number)
