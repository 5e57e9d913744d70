"""Fronts and clusters, in objective space."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from motk import _fronts
from motk.core.criteria import numbered
from motk.plot import _figures
from motk.plot._groups import Group, draw_groups

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

    from motk._fronts import Result
    from motk._run.snapshot import Snapshot

_GREY = "0.78"
_MARKERS = "os^Dv"
_MOST_NAMED_CLUSTERS = 20


def front(
    result: Result | ArrayLike | Mapping[str, Result | ArrayLike],
    path: str | os.PathLike[str] | None = None,
    *,
    labels: Sequence[str] | None = None,
    reference: ArrayLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a front: as points in two or three objectives, and as parallel coordinates beyond.

    Parameters
    ----------
    result : Result, array_like of shape (n, n_objectives), or a dict of them by name
        What to draw. Infeasible solutions are marked.
    path : str or path-like, optional
        A file to save the picture to, in the format that its suffix names.
    labels : sequence of str, optional
        The name of each objective.
    reference : array_like of shape (k, n_objectives), optional
        A known front, drawn in grey.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Three objectives on flat axes are drawn as parallel coordinates.

    Returns
    -------
    matplotlib.axes.Axes
    """
    named = _figures.named(result)
    m = _fronts.points(named[0][1], "the front").shape[1]
    groups = []
    if reference is not None:
        groups.append(Group(_fronts.points(reference, "reference", m), "reference", _GREY, "."))
    for i, (name, source) in enumerate(named):
        F = _fronts.points(source, name or "the front", m)
        feasible = _fronts.feasible(source, len(F))
        groups.append(Group(F[feasible], name, f"C{i}", _MARKERS[i % len(_MARKERS)]))
        if not feasible.all():
            name = f"{name}, infeasible" if name else "infeasible"
            groups.append(Group(F[~feasible], name, f"C{i}", "x"))
    return draw_groups(groups, _objective_names(labels, named[0][1], m), path, ax)


def clusters(
    snapshot: Snapshot,
    path: str | os.PathLike[str] | None = None,
    *,
    labels: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the clusters of a generation in objective space, over the front found so far.

    Parameters
    ----------
    snapshot : Snapshot
        What a callback receives.
    path : str or path-like, optional
        A file to save the picture to, in the format that its suffix names.
    labels : sequence of str, optional
        The name of each objective.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if not hasattr(snapshot, "clusters"):
        raise TypeError(f"expected the Snapshot of a callback, got {type(snapshot).__name__}")
    F = _fronts.points(snapshot.front, "the front")
    names = _objective_names(labels, snapshot, F.shape[1])
    groups = [Group(F, "front", _GREY, ".")]
    for i, cluster in enumerate(snapshot.clusters):
        name = f"cluster {i}"
        if cluster.objective is not None:
            name += f": {names[cluster.objective]} only"
        if len(snapshot.clusters) > _MOST_NAMED_CLUSTERS:
            name = ""
        members = np.asarray(cluster.F)
        members = members[np.isfinite(members).all(axis=1)]
        marker = _MARKERS[(i + i // 10) % len(_MARKERS)]
        groups.append(Group(members, name, f"C{i}", marker, hollow=True))
    return draw_groups(groups, names, path, ax)


def _objective_names(labels: Sequence[str] | None, source: Any, m: int) -> list[str]:
    if labels is None:
        signs = _fronts.signs([source], None, m)
        names = getattr(source, "objective_names", numbered("f", m))
        return [f"{name} (maximised)" if signs[j] < 0 else name for j, name in enumerate(names)]
    if isinstance(labels, str) or len(labels) != m:
        raise ValueError(f"expected a label for each of {m} objectives, got {labels!r}")
    return [str(label) for label in labels]
