"""Warnings that point at the user's own line."""

import sys
import warnings
from types import FrameType


def warn(message: str) -> None:
    """Issue a RuntimeWarning from the nearest caller outside motk.

    Python shows a warning once for each place, so one from inside motk would be shown only for
    the first run of a program.
    """
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and _package(frame) in ("motk", "contextlib"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)


def _package(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__")).partition(".")[0]
