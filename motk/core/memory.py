"""Refuses what cannot fit in memory, before the operating system kills the process."""

import os
from functools import cache
from pathlib import Path

_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")
_ASSUMED = 16 * 2**30  # where the system does not say


@cache
def available_bytes() -> int:
    """Return the physical memory, or the container's limit if that is lower."""
    try:
        total = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        return _ASSUMED
    try:
        return min(total, int(_CONTAINER_LIMIT.read_text()))
    except (OSError, ValueError):
        return total


def require_memory(n_bytes: float, what: str, advice: str) -> None:
    """Raise MemoryError if `what`, which takes `n_bytes`, cannot fit."""
    if n_bytes > available_bytes():
        raise MemoryError(
            f"{what} needs {n_bytes / 1e9:,.1f} GB of memory, and there are "
            f"{available_bytes() / 1e9:,.1f} GB. {advice}"
        )
