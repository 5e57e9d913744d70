"""Finds which methods a subclass has replaced."""

from typing import Any


def depth(instance: object, *names: str) -> int:
    """Return how far up the inheritance chain the nearest of these methods is defined.

    The instance itself is at -1 and its class at 0.
    """
    if any(name in getattr(instance, "__dict__", ()) for name in names):
        return -1
    chain = type(instance).__mro__
    return next(i for i, cls in enumerate(chain) if any(name in vars(cls) for name in names))


def _definition(cls: type[Any], name: str) -> object:
    for ancestor in cls.__mro__:
        if name in ancestor.__dict__:
            return ancestor.__dict__[name]
    return None


def overrides(instance: object, base: type[Any], *names: str) -> bool:
    """Return whether any of these methods differs from that of `base`."""
    cls, own = type(instance), getattr(instance, "__dict__", ())
    for name in names:
        if name in own or (
            cls is not base and _definition(cls, name) is not _definition(base, name)
        ):
            return True
    return False
