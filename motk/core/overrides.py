"""Finds which methods a subclass has replaced."""

import inspect
from typing import Any


def depth(instance: object, *names: str) -> int:
    """Return how far up the inheritance chain the nearest of these methods is defined.

    The instance itself is at -1 and its class at 0.
    """
    if any(name in getattr(instance, "__dict__", ()) for name in names):
        return -1
    chain = type(instance).__mro__
    return next(i for i, cls in enumerate(chain) if any(name in vars(cls) for name in names))


def overrides(instance: object, base: type[Any], *names: str) -> bool:
    """Return whether any of these methods differs from that of `base`."""
    return any(
        inspect.getattr_static(instance, name) is not inspect.getattr_static(base, name)
        for name in names
    )
