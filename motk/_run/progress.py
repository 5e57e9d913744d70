"""The progress bar of a run."""

from __future__ import annotations

import math
import sys
import time
from typing import Any

_REDRAW_SECONDS = 0.1


class Progress:
    """Shows the evaluations, the size of the front and the time left, on standard error.

    Parameters
    ----------
    enabled : bool or None
        None shows the bar at a terminal and in a notebook, and nothing in a pipe.
    max_evaluations, max_seconds : float or None
        The limits of the run. The bar follows whichever is nearer.
    done : float
        Evaluations spent before now, as when a run is resumed.
    """

    def __init__(
        self,
        enabled: bool | None,
        max_evaluations: float | None,
        max_seconds: float | None,
        done: float,
    ) -> None:
        self._max_evaluations = math.inf if max_evaluations is None else max_evaluations
        self._max_seconds = math.inf if max_seconds is None else max_seconds
        self._done = done
        self._started = time.monotonic()
        self._latest: tuple[float, float, int] | None = None
        self._next_draw = 0.0
        if enabled is None:
            enabled = _in_notebook() or _at_terminal()
        self._bar = _new_bar() if enabled and sys.stderr is not None else None

    def update(self, n_evaluations: float, seconds: float, front_size: int) -> None:
        """Note the state of the run, and redraw if the last drawing is old."""
        if self._bar is not None:
            self._latest = n_evaluations, seconds, front_size
            now = time.monotonic()
            if now >= self._next_draw:
                self._next_draw = now + _REDRAW_SECONDS
                self._draw(self._bar, *self._latest)

    def close(self) -> None:
        """Draw the final state and leave it on the screen."""
        bar, self._bar = self._bar, None
        if bar is not None:
            if self._latest is not None:
                self._draw(bar, *self._latest, final=True)
            bar.close()

    def _draw(
        self, bar: Any, n_evaluations: float, seconds: float, front_size: int, final: bool = False
    ) -> None:
        text = f"{n_evaluations:,.0f} evaluations, "
        text += f"front of {front_size:,}, " if front_size else ""  # Unknown in the first batch.
        left = self._seconds_left(n_evaluations, seconds)
        if final or not math.isfinite(left):
            text += f"{bar.format_interval(seconds)} spent"
        else:
            text += f"{bar.format_interval(math.ceil(left))} left"
        bar.n = max(
            _share(n_evaluations, self._max_evaluations), _share(seconds, self._max_seconds)
        )
        bar.set_description_str(text)

    def _seconds_left(self, n_evaluations: float, seconds: float) -> float:
        left = self._max_seconds - seconds
        if n_evaluations > self._done and math.isfinite(self._max_evaluations):
            pace = (time.monotonic() - self._started) / (n_evaluations - self._done)
            left = min(left, pace * (self._max_evaluations - n_evaluations))
        return max(left, 0.0)


def _share(spent: float, limit: float) -> float:
    return spent / limit if spent < limit else 1.0


def _at_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # The stream is missing, replaced or closed.
        return False


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _new_bar() -> Any:
    # The text bar serves notebooks too: it needs no widgets, and survives in the saved file.
    from tqdm import tqdm

    class Bar(tqdm):  # type: ignore[type-arg]
        monitor_interval = 0  # No watchdog thread, which would outlive the run.

    return Bar(
        total=1.0,
        bar_format="{percentage:3.0f}%|{bar}| {desc}",
        dynamic_ncols=True,
        file=sys.stdout if _in_notebook() else sys.stderr,  # Notebooks paint stderr red.
    )
