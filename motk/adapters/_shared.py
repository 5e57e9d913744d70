"""What the adapters have in common."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from motk.core.spaces import Binary, Integer, Real, Space
from motk.problems.base import Problem

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray


class Adapter(Problem):
    """A problem of another library, which is `adapted`, and is called `name` there."""

    def __init__(
        self, adapted: Any, name: str, space: Space, n_objectives: int, **constraints: Any
    ) -> None:
        super().__init__(space, n_objectives, **constraints)
        self.adapted, self.name = adapted, name

    def __repr__(self) -> str:
        return f"<{self.name}>"

    def _source(self, method: str) -> str:
        return self.name


def space_of(
    name: str,
    lower: NDArray[np.float64],
    upper: NDArray[np.float64],
    integer: NDArray[np.bool_],
    init: tuple[ArrayLike, ArrayLike] | None,
) -> Space:
    """Return the narrowest kind of space with these bounds and flags for whole numbers."""
    lower = np.where(integer, np.ceil(lower), lower)
    upper = np.where(integer, np.floor(upper), upper)
    if init is None and not (np.isfinite(lower).all() and np.isfinite(upper).all()):
        raise ValueError(
            f"{name} lacks finite bounds; give it some, or adapt it with the function in "
            "motk.adapters and pass init=(lower, upper)"
        )
    if init is not None or not integer.all():
        return Real(lower, upper, init=init, integer=integer.nonzero()[0])
    if (lower == 0).all() and (upper == 1).all():
        return Binary(len(lower))
    return Integer(lower.astype(np.int64), upper.astype(np.int64))
