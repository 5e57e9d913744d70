"""Owns the arrays that compiled code keeps between generations."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from motk.core.types import Indices


class Store:
    """Arrays that never move or change size, so that pointers to them stay valid."""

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
