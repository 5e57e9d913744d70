"""Turns the state of strategies into trees of arrays and scalars for a checkpoint, and back."""

from collections import deque
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from motk.core.types import Indices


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


class Store:
    """Owns what compiled code keeps: arrays that never move, so that pointers stay valid."""

    def __init__(self) -> None:
        self._arrays: dict[str, NDArray[Any]] = {}
        self._limits: dict[str, ArrayLike] = {}

    def reals(self, name: str, n: int, dtype: type = float) -> NDArray[Any]:
        """Return `n` zeros."""
        self._arrays[name] = np.zeros(n, dtype)
        return self._arrays[name]

    def whole(self, name: str, n: int, most: ArrayLike) -> Indices:
        """Return `n` counts or indices. `set_state` refuses any outside 0 to `most`."""
        self._limits[name] = most
        return self.reals(name, n, np.intp)

    def get_state(self) -> dict[str, NDArray[Any]]:
        """Return copies of the arrays, without the zeros at their ends."""
        return {name: array[: _used(array)].copy() for name, array in self._arrays.items()}

    def set_state(self, state: dict[str, NDArray[Any]]) -> None:
        """Write what `get_state` returned into the arrays."""
        for name, array in self._arrays.items():
            head, whole = np.array(state[name], dtype=array.dtype), np.zeros_like(array)
            if head.ndim != 1 or len(head) > len(array):
                raise ValueError(f"the state's {name!r} belongs to another problem")
            whole[: len(head)] = head
            if name in self._limits and ((whole < 0) | (whole > self._limits[name])).any():
                raise ValueError(f"the state's {name!r} is out of range")
            array[:] = whole


def _used(array: NDArray[Any]) -> int:
    filled = array.view(f"u{array.itemsize}")[::-1] != 0  # by bits, since -0.0 == 0
    return len(array) - int(filled.argmax()) if filled.any() else 0
