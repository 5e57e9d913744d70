"""Taking a front from a user, as an array or as anything with ``F``, such as a result."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray


class Result(Protocol):
    """What indicators and plots read of a `motk.Result`, which is built on them."""

    @property
    def F(self) -> NDArray[np.float64]: ...
    @property
    def history(self) -> dict[str, NDArray[Any]]: ...


def points(front: Any, name: str, n_objectives: int | None = None) -> NDArray[np.float64]:
    """Return the objectives as a finite 2-D array. One point may come as a 1-D array."""
    try:
        F = np.asarray(getattr(front, "F", front), dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a Result or an array of objectives: {error}") from None
    if F.ndim == 1 and F.size:
        F = F[None, :]
    if F.ndim != 2 or F.shape[1] == 0:
        found = "None" if front is None else f"shape {F.shape}"
        raise ValueError(f"{name} must have a row for each point, got {found}")
    if n_objectives is not None and F.shape[1] != n_objectives:
        raise ValueError(f"{name} must have {n_objectives} objectives, got {F.shape[1]}")
    finite = np.isfinite(F).all(axis=1)
    if not finite.all():
        raise ValueError(f"row {finite.argmin()} of {name} is not finite: {F[finite.argmin()]}")
    return F


def feasible(front: Any, n_points: int) -> NDArray[np.bool_]:
    """Return which rows are feasible: all, for a bare array."""
    return np.asarray(getattr(front, "feasible", np.ones(n_points)), dtype=np.bool_)


def signs(
    fronts: Sequence[Any], maximize: bool | Sequence[bool] | None, n_objectives: int
) -> NDArray[np.float64]:
    """Return -1 for each maximised objective and 1 for the others, as all sources agree."""
    stated = [maximize, *(getattr(front, "maximize", None) for front in fronts)]
    senses = set()
    for flags in (np.asarray(flags) for flags in stated if flags is not None):
        if flags.dtype.kind not in "bi" or flags.shape not in ((), (n_objectives,)):
            raise ValueError(
                f"maximize must be one flag or {n_objectives} flags, got {flags.tolist()!r}"
            )
        senses.add(tuple(np.broadcast_to(flags != 0, n_objectives).tolist()))
    if len(senses) > 1:
        found = " and ".join(map(str, sorted(senses)))
        raise ValueError(f"the arguments disagree on which objectives are maximised: {found}")
    return np.where(senses.pop() if senses else np.zeros(n_objectives), -1.0, 1.0)
