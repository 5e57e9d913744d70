"""Turns the state of strategies into trees of arrays and scalars for a checkpoint, and back."""

from collections import deque
from typing import Any

import numpy as np


class UnstorableError(TypeError):
    """A value is not made of arrays, scalars and plain containers."""


def pack(value: Any) -> Any:
    """Return a copy of `value` that holds only dicts, lists, scalars and numeric arrays."""
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biufc":
        array = np.array(value)
        return array if isinstance(value, np.ndarray) else {"scalar": array.reshape(1)}
    if value is None or type(value) in (bool, int, float, str):
        return value
    if type(value) is list:
        return [pack(item) for item in value]
    if type(value) is tuple:
        return {"tuple": [pack(item) for item in value]}
    if type(value) is set:
        return {"set": [pack(item) for item in value]}
    if type(value) is deque:
        return {"deque": [pack(item) for item in value], "maxlen": value.maxlen}
    if type(value) is dict:
        return {"dict": [[pack(key), pack(item)] for key, item in value.items()]}
    raise UnstorableError(f"a {type(value).__name__} cannot be stored in a checkpoint")


def unpack(tree: Any) -> Any:
    """Return the value that `pack` was given."""
    if isinstance(tree, list):
        return [unpack(item) for item in tree]
    if isinstance(tree, np.ndarray):
        return tree.copy()
    if not isinstance(tree, dict):
        return tree
    if "scalar" in tree:
        return tree["scalar"][0]
    if "tuple" in tree:
        return tuple(unpack(tree["tuple"]))
    if "set" in tree:
        return set(unpack(tree["set"]))
    if "deque" in tree:
        return deque(unpack(tree["deque"]), tree["maxlen"])
    return {unpack(key): unpack(item) for key, item in tree["dict"]}


def is_storable(value: Any) -> bool:
    """Return whether `pack` accepts `value`."""
    if isinstance(value, np.ndarray):
        return value.dtype.kind in "biufc"
    try:
        pack(value)
    except (UnstorableError, RecursionError):
        return False
    return True
