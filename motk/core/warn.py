"""Tells the user's code from motk's, for warnings and errors."""

import sys
import traceback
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


def passed_through_user_code(error: BaseException) -> bool:
    """Return whether an exception has left a frame of anything but motk and NumPy."""
    frames = traceback.walk_tb(error.__traceback__)
    return any(_package(frame) not in ("motk", "numpy") for frame, _ in frames)


def _package(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__")).partition(".")[0]
