"""Refuses what cannot fit in memory, before the operating system kills the process."""

import contextlib
import os
import sys
from functools import cache
from pathlib import Path

_CGROUPS = Path("/sys/fs/cgroup")
_ASSUMED = 16 * 2**30  # where the system does not say


def available_bytes() -> int:
    """Return the physical memory, or the least limit on this process if that is lower."""
    limits = [_of_machine()]
    if sys.platform != "win32":
        import resource

        limits += [
            resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)
        ]
    return min(limit for limit in limits if limit > 0)


@cache
def _of_machine() -> int:
    """A container or a batch job limits one of the control groups that the process is in."""
    try:
        limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    except (AttributeError, ValueError, OSError):
        return _ASSUMED
    groups = [Path()]
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            if line.split(":")[1] in ("", "memory"):
                own = Path(line.split(":", 2)[2].lstrip("/"))
                groups += [own, *own.parents]
    for group in set(groups):
        for file in group / "memory.max", "memory" / group / "memory.limit_in_bytes":
            with contextlib.suppress(OSError, ValueError):
                limits.append(int((_CGROUPS / file).read_text()))
    return min(limits)


def require_memory(n_bytes: float, what: str, advice: str) -> None:
    """Raise MemoryError if `what`, which takes `n_bytes`, cannot fit."""
    if n_bytes > available_bytes():
        raise MemoryError(
            f"{what} needs {n_bytes / 1e9:,.1f} GB of memory, and there are "
            f"{available_bytes() / 1e9:,.1f} GB. {advice}"
        )
