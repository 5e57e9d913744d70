"""Pictures of fronts, convergence, clusters and linkage. They need matplotlib.

Each function draws on `ax` or in a new figure, saves to `path` if one is given, and returns the
axes. Labels are shown as they are typed, never as formulas.
"""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from motk import _figures, _fronts, indicators
from motk._figures import LITERAL

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike, NDArray

    from motk.result import Result

__all__ = ["clusters", "convergence", "front", "linkage_tree"]

_GREY = "0.78"
_MARKERS = "os^Dv"
_MOST_NAMED_CLUSTERS = 20
_MOST_NAMED_VARIABLES = 50
_X_LABELS = {"n_evaluations": "evaluations", "n_generations": "generations", "seconds": "seconds"}
_Y_LABELS = {"igd": "IGD", "hypervolume": "hypervolume (scaled)", "front_size": "size of the front"}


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
    named = _named(result)
    m = _fronts.points(named[0][1], "the front").shape[1]
    groups = []
    if reference is not None:
        groups.append(_Group(_fronts.points(reference, "reference", m), "reference", _GREY, "."))
    for i, (name, source) in enumerate(named):
        F = _fronts.points(source, name or "the front", m)
        feasible = _fronts.feasible(source, len(F))
        groups.append(_Group(F[feasible], name, f"C{i}", _MARKERS[i % len(_MARKERS)]))
        if not feasible.all():
            name = f"{name}, infeasible" if name else "infeasible"
            groups.append(_Group(F[~feasible], name, f"C{i}", "x"))
    return _draw_groups(groups, _objective_names(labels, named[0][1], m), path, ax)


def convergence(
    result: Result | Mapping[str, Result],
    path: str | os.PathLike[str] | None = None,
    *,
    measure: str | None = None,
    against: str = "n_evaluations",
    ax: Axes | None = None,
) -> Axes:
    """Draw how the quality of the front grew during one run or several.

    Parameters
    ----------
    result : Result, or a dict of them by name
        The runs, of the same problem.
    path : str or path-like, optional
        A file to save the picture to, in the format that its suffix names.
    measure : {"igd", "hypervolume", "front_size"}, optional
        By default the IGD if every run recorded it, else the hypervolume. That is of the samples
        in `Result.history`, scaled as by `motk.indicators.compare`.
    against : {"n_evaluations", "n_generations", "seconds"}
        The horizontal axis.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
    """
    named = _named(result)
    runs = [run for _, run in named]
    if not all(hasattr(run, "history") for run in runs):
        raise TypeError("expected a Result or a dict of them, since only those have a history")
    has_igd = all(np.isfinite(run.history["igd"]).any() for run in runs)
    measure = measure or ("igd" if has_igd else "hypervolume")
    for keyword, value, known in ("measure", measure, _Y_LABELS), ("against", against, _X_LABELS):
        if value not in known:
            raise ValueError(f"{keyword} must be one of {', '.join(known)}, got {value!r}")
    if measure == "igd" and not has_igd:
        raise ValueError('a run recorded no IGD; use measure="hypervolume"')
    curves = _hypervolumes(runs) if measure == "hypervolume" else [r.history[measure] for r in runs]
    axes = _figures.axes(ax, path)
    entries = []
    for (name, run), curve in zip(named, curves, strict=True):
        (line,) = axes.plot(run.history[against], curve, marker="." if len(curve) < 30 else "")
        entries.append((line, name))
    axes.set(xlabel=_X_LABELS[against], ylabel=_Y_LABELS[measure])
    if _spans_decades([run.history[against] for run in runs]):
        axes.set_xscale("log", nonpositive="mask")
    if measure == "igd" and _spans_decades(curves):
        axes.set_yscale("log")
    if isinstance(result, Mapping):
        _figures.legend(axes, entries)
    return _finished(axes, path)


def clusters(
    snapshot: Any,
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
    F = _fronts.points(snapshot, "the front")
    names = _objective_names(labels, snapshot, F.shape[1])
    groups = [_Group(F, "front", _GREY, ".")]
    for i, cluster in enumerate(snapshot.clusters):
        name = f"cluster {i}"
        if cluster.objective is not None:
            name += f": {names[cluster.objective]} only"
        if len(snapshot.clusters) > _MOST_NAMED_CLUSTERS:
            name = ""
        members = np.asarray(cluster.F)
        members = members[np.isfinite(members).all(axis=1)]
        groups.append(_Group(members, name, f"C{i}", _MARKERS[i // 10 % len(_MARKERS)]))
    return _draw_groups(groups, names, path, ax)


def linkage_tree(
    linkage: Any,
    path: str | os.PathLike[str] | None = None,
    *,
    labels: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw linkage sets as a tree, in which each set joins its parts at the height of its size.

    Sets that overlap without nesting form no tree, and are drawn as a row of marks each.

    Parameters
    ----------
    linkage : a cluster of a Snapshot, or a sequence of sequences of int
        The sets of variables.
    path : str or path-like, optional
        A file to save the picture to, in the format that its suffix names.
    labels : sequence of str, optional
        The name of each variable.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
    """
    sets = _linkage_sets(linkage)
    n = 1 + max(int(variables[-1]) for variables in sets)
    if labels is not None and len(labels) < n:
        raise ValueError(f"expected a label for each of {n} variables, got {len(labels)}")
    axes = _figures.axes(ax, path)
    forest = _nest(sets, n)
    if forest is None:
        order = list(range(n))
        rows = np.repeat(np.arange(len(sets)), [len(variables) for variables in sets])
        axes.scatter(
            np.concatenate(sets), rows, marker="s", s=min(36, 2e4 / max(n, len(sets)) ** 2)
        )
        axes.set_ylabel("linkage set")
    else:
        order = _draw_forest(axes, *forest, n)
    axes.yaxis.get_major_locator().set_params(integer=True)
    if n <= _MOST_NAMED_VARIABLES:
        names = [str(i if labels is None else labels[i]) for i in order]
        upright = sum(map(len, names)) + n > 70
        axes.set_xticks(range(n), names, rotation=90 * upright, fontsize="small", **LITERAL)
    elif forest is not None:
        axes.set_xticks([])
    axes.set_xlabel("variable")
    return _finished(axes, path)


class _Group(NamedTuple):
    """Points that are drawn alike. Those with a name appear in the legend."""

    F: NDArray[np.float64]
    name: str
    color: str
    marker: str


def _named(result: Any) -> list[tuple[str, Any]]:
    if not isinstance(result, Mapping):
        return [("", result)]
    if not result:
        raise ValueError("expected something to draw, got an empty dict")
    return [(str(name), value) for name, value in result.items()]


def _objective_names(labels: Sequence[str] | None, source: Any, m: int) -> list[str]:
    if labels is None:
        signs = _fronts.signs([source], None, m)
        return [f"f{j} (maximised)" if signs[j] < 0 else f"f{j}" for j in range(m)]
    if isinstance(labels, str) or len(labels) != m:
        raise ValueError(f"expected a label for each of {m} objectives, got {labels!r}")
    return [str(label) for label in labels]


def _finished(axes: Axes, path: str | os.PathLike[str] | None) -> Axes:
    _figures.save(axes, path)
    return axes


def _draw_groups(
    groups: list[_Group], names: list[str], path: str | os.PathLike[str] | None, ax: Axes | None
) -> Axes:
    groups = [group for group in groups if len(group.F)]
    if not groups:
        raise ValueError("the front is empty, so there is nothing to draw")
    axes = _figures.axes(ax, path, three_d=len(names) == 3)
    as_points = len(names) == (3 if axes.name == "3d" else 2)
    if axes.name == "3d" and not as_points:
        raise ValueError(f"3-D axes need 3 objectives, got {len(names)}")
    artists = (_draw_points if as_points else _draw_parallel)(axes, groups, names)
    entries = [(artist, g.name) for artist, g in zip(artists, groups, strict=True) if g.name]
    if entries:
        _figures.legend(axes, entries, outside=len(entries) > 4 or len(names) != 2)
    return _finished(axes, path)


def _draw_points(axes: Any, groups: list[_Group], names: list[str]) -> list[Any]:
    for axis, name in zip("xyz", names, strict=False):
        getattr(axes, f"set_{axis}label")(name, **LITERAL)
    if len(names) == 3:
        axes.view_init(elev=25, azim=45)  # Faces a front that runs between the three axes.
    artists = []
    for F, _, color, marker in groups:
        size = 5 if len(F) < 150 else 2.5
        artists += axes.plot(*F.T, linestyle="", marker=marker, markersize=size, color=color)
    return artists


def _draw_parallel(axes: Any, groups: list[_Group], names: list[str]) -> list[Any]:
    """Draw a line for each point, across an axis for each objective with its own range."""
    from matplotlib.collections import LineCollection
    from matplotlib.lines import Line2D

    everything = np.concatenate([group.F for group in groups])
    low, high = everything.min(axis=0), everything.max(axis=0)
    places = np.arange(len(names))
    keys = []
    for F, _, color, marker in groups:
        heights = np.divide(F - low, high - low, out=np.full(F.shape, 0.5), where=high > low)
        lines = np.stack(np.broadcast_arrays(places, heights), axis=-1)
        style: dict[str, Any] = {"color": color, "linestyle": ":" if marker == "x" else "-"}
        alpha = float(np.clip(4 / np.sqrt(len(F)), 0.08, 0.9))
        axes.add_collection(LineCollection(list(lines), linewidth=0.9, alpha=alpha, **style))
        if len(names) == 1:
            axes.plot(0 * heights, heights, "o", color=color)
        keys.append(Line2D([], [], **style))
    axes.vlines(places, 0, 1, color="0.2", linewidth=0.8)
    for j in places:
        axes.text(j, -0.02, f"{low[j]:.4g}", ha="center", va="top", fontsize="small")
        axes.text(j, 1.02, f"{high[j]:.4g}", ha="center", va="bottom", fontsize="small")
    slanted = {"rotation": 30, "ha": "right"} if len(names) * max(map(len, names)) > 60 else {}
    axes.set_xticks(places, names, **slanted, **LITERAL)
    axes.set(xlim=(-0.25, len(names) - 0.75), ylim=(-0.07, 1.07), yticks=[])
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    return keys


def _hypervolumes(runs: list[Result]) -> list[NDArray[np.float64]]:
    samples = [F[np.isfinite(F).all(axis=1)] for run in runs for F in run.history["front"]]
    if not samples:
        raise ValueError("the history is empty, so there is nothing to draw")
    maximize = _fronts.signs(runs, None, runs[0].F.shape[1]) < 0
    volumes = indicators.compare(*samples, maximize=maximize.tolist())
    return np.split(volumes, np.cumsum([len(run.history["front"]) for run in runs])[:-1])


def _spans_decades(curves: Sequence[NDArray[Any]]) -> bool:
    values = np.concatenate(curves)
    values = values[np.isfinite(values) & (values > 0)]
    return len(values) > 0 and bool(values.max() > 30 * values.min())


def _linkage_sets(linkage: Any) -> list[NDArray[np.intp]]:
    given = getattr(linkage, "linkage", linkage)
    if given is None:
        raise ValueError("this cluster has no linkage, because its algorithm learns none")
    if hasattr(given, "clusters"):
        raise TypeError("each cluster has its own linkage: pass one, such as snapshot.clusters[0]")
    sets = [np.unique(variables) for variables in given if np.size(variables)]
    if not sets or any(variables.dtype.kind not in "iu" or variables[0] < 0 for variables in sets):
        raise ValueError("expected sets of variables, each a sequence of indices from 0")
    return sets


def _nest(sets: list[NDArray[np.intp]], n: int) -> tuple[list[list[int]], list[int]] | None:
    """Return each node's children and size, or None if the sets do not nest.

    The first `n` nodes are the variables. A parent comes after its children.
    """
    children: list[list[int]] = [[] for _ in range(n)]
    sizes = [1] * n
    top = np.arange(n)
    for variables in sorted(sets, key=len):
        parts = list(dict.fromkeys(top[variables].tolist()))
        if sum(sizes[part] for part in parts) != len(variables):
            return None
        if len(parts) > 1:
            top[variables] = len(sizes)
            children.append(parts)
            sizes.append(len(variables))
    children.append(list(dict.fromkeys(top.tolist())))  # The roots, under a node that is not drawn.
    return children, sizes


def _draw_forest(axes: Any, children: list[list[int]], sizes: list[int], n: int) -> list[int]:
    """Draw what `_nest` returned, and return the variables from left to right."""
    from matplotlib.collections import LineCollection

    order, stack = [], [len(children) - 1]
    while stack:
        node = stack.pop()
        if node < n:
            order.append(node)
        stack += reversed(children[node])
    x = np.empty(len(sizes))
    x[order] = np.arange(n)
    lines = []
    for node in range(n, len(sizes)):
        parts, height = children[node], sizes[node]
        x[node] = (x[parts[0]] + x[parts[-1]]) / 2
        lines.append([(x[parts[0]], height), (x[parts[-1]], height)])
        lines += [[(x[part], sizes[part]), (x[part], height)] for part in parts]
    axes.add_collection(LineCollection(lines, color="C0", linewidth=1.2 if n <= 200 else 0.5))
    axes.plot(range(n), np.ones(n), ".", color="C0", markersize=min(6, 400 / n))
    axes.set(ylabel="variables in the set", ylim=(0, 1.05 * max(sizes) + 0.5))
    return order
