"""Measures of the quality of a front, computed by moocore.

A front is a `motk.Result`, whose infeasible rows are left out and which knows what is maximised,
or an array with a row for each point. All values are in the problem's own signs.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from motk import _fronts, _volume
from motk.core.warn import warn

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from motk._fronts import Result

__all__ = ["compare", "epsilon", "hypervolume", "igd", "igd_plus"]

# The reference point of `compare`, on the scale where the fronts span 0 to 1.
_MARGIN = 1.1


def igd(front: Result | ArrayLike, reference: Result | ArrayLike) -> float:
    """Compute the inverted generational distance.

    This is the mean, over the reference points, of the distance to the nearest point of `front`.

    Parameters
    ----------
    front : Result or array_like of shape (n, n_objectives)
        The front to judge.
    reference : Result or array_like of shape (k, n_objectives)
        The true or best known front.

    Returns
    -------
    float
        Lower is better; infinity if `front` has no feasible point.

    Examples
    --------
    >>> from motk import indicators
    >>> indicators.igd([[0, 1]], reference=[[0, 1], [0, 2]])
    0.5
    """
    return _against("igd", front, reference, None)


def igd_plus(
    front: Result | ArrayLike,
    reference: Result | ArrayLike,
    *,
    maximize: bool | Sequence[bool] | None = None,
) -> float:
    """Compute IGD+: the IGD in which only being worse than a reference point counts as distance.

    Parameters
    ----------
    front : Result or array_like of shape (n, n_objectives)
        The front to judge.
    reference : Result or array_like of shape (k, n_objectives)
        The true or best known front.
    maximize : bool or sequence of bool, optional
        Which objectives are maximised. By default what a Result says, else none.

    Returns
    -------
    float
        Lower is better; infinity if `front` has no feasible point.
    """
    return _against("igd_plus", front, reference, maximize)


def epsilon(
    front: Result | ArrayLike,
    reference: Result | ArrayLike,
    *,
    maximize: bool | Sequence[bool] | None = None,
) -> float:
    """Compute the additive epsilon indicator.

    This is the least amount by which all objectives of `front` must improve, for each reference
    point to be matched or beaten.

    Parameters
    ----------
    front : Result or array_like of shape (n, n_objectives)
        The front to judge.
    reference : Result or array_like of shape (k, n_objectives)
        The true or best known front.
    maximize : bool or sequence of bool, optional
        Which objectives are maximised. By default what a Result says, else none.

    Returns
    -------
    float
        Lower is better; infinity if `front` has no feasible point.
    """
    return _against("epsilon_additive", front, reference, maximize)


def hypervolume(
    front: Result | ArrayLike,
    reference: ArrayLike,
    *,
    maximize: bool | Sequence[bool] | None = None,
) -> float:
    """Compute the volume that a front dominates, up to a reference point.

    Where the exact value would take over a second or so, as with 100 points in 8 objectives, it is
    estimated, and a warning says so.

    Parameters
    ----------
    front : Result or array_like of shape (n, n_objectives)
        The front to judge.
    reference : array_like of shape (n_objectives,)
        A point that is worse than the front. Points that do not beat it add nothing.
    maximize : bool or sequence of bool, optional
        Which objectives are maximised. By default what a Result says, else none.

    Returns
    -------
    float
        Higher is better.

    See Also
    --------
    compare : Picks the scale and the reference point itself.

    Examples
    --------
    >>> from motk import indicators
    >>> indicators.hypervolume([[1, 2], [2, 1]], reference=[0, 0], maximize=True)
    3.0
    """
    F = _feasible_points(front, "front")
    corner = _fronts.points(reference, "reference", F.shape[1])
    if len(corner) != 1:
        raise ValueError(f"reference must be one point, got {len(corner)}")
    signs = _fronts.signs([front], maximize, F.shape[1])
    return _volumes([F * signs], corner[0] * signs)[0]


def compare(
    *fronts: Result | ArrayLike, maximize: bool | Sequence[bool] | None = None
) -> NDArray[np.float64]:
    """Compare fronts by hypervolume, on one scale and with one reference point.

    Each objective is scaled so that the non-dominated points of all fronts together span 0 (best)
    to 1 (worst), and the reference point is 1.1 in each. The values therefore do not depend on
    units, and are comparable only within one call.

    Parameters
    ----------
    *fronts : Result or array_like of shape (n, n_objectives)
        The fronts, of the same problem.
    maximize : bool or sequence of bool, optional
        Which objectives are maximised. By default what the Results say, else none.

    Returns
    -------
    ndarray of shape (n_fronts,)
        The share of the box from 0 to 1.1 that each front dominates. Higher is better.

    Examples
    --------
    >>> from motk import indicators
    >>> indicators.compare([[0, 900], [1, 0]], [[0, 900], [0.5, 300], [1, 0]]).round(2)
    array([0.17, 0.45])
    """
    if not fronts:
        raise ValueError("expected fronts to compare, got none")
    m = _fronts.points(fronts[0], "front 0").shape[1]
    sets = [_feasible_points(front, f"front {i}", m) for i, front in enumerate(fronts)]
    signs = _fronts.signs(fronts, maximize, m)
    sets = [F * signs for F in sets]
    sets = [_nondominated(F) for F in sets]
    union = np.concatenate(sets)
    if len(union) == 0:
        return np.zeros(len(sets))
    ideal, ranges = union.min(axis=0), np.ptp(union, axis=0)
    box = _MARGIN * np.where(ranges > 0, ranges, 1.0)
    return np.array(_volumes([(F - ideal) / box for F in sets], np.ones(m)))


def _volumes(sets: list[NDArray[np.float64]], corner: NDArray[np.float64]) -> list[float]:
    sets = [F[(corner > F).all(axis=1)] for F in sets]
    sets = [_nondominated(F) if _volume.is_estimated(F) else F for F in sets]
    if not any(map(_volume.is_estimated, sets)):
        return [_volume.exact(F, corner) for F in sets]
    warn(
        f"the hypervolume of {max(map(len, sets)):,} points in {len(corner)} objectives is an "
        "estimate, good to a few percent, as the exact one would take too long"
    )
    return [_volume.estimated(F, corner, 1 / len(sets)) for F in sets]


def _nondominated(F: NDArray[np.float64]) -> NDArray[np.float64]:
    import moocore

    return np.asarray(F[moocore.is_nondominated(F)]) if len(F) else F


def _feasible_points(
    front: Result | ArrayLike, name: str, n_objectives: int | None = None
) -> NDArray[np.float64]:
    F = _fronts.points(front, name, n_objectives)
    return F[_fronts.feasible(front, len(F))]


def _against(
    indicator: str,
    front: Result | ArrayLike,
    reference: Result | ArrayLike,
    maximize: bool | Sequence[bool] | None,
) -> float:
    import moocore

    F = _feasible_points(front, "front")
    target = _feasible_points(reference, "reference", F.shape[1])
    signs = _fronts.signs([front, reference], maximize, F.shape[1])
    if len(target) == 0:
        raise ValueError("reference has no feasible point")
    if len(F) == 0:
        return math.inf
    return float(getattr(moocore, indicator)(F * signs, ref=target * signs))
