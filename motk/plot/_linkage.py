"""Linkage sets as a tree."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from motk.plot import _figures
from motk.plot._figures import LITERAL

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import NDArray


_MOST_NAMED_VARIABLES = 50


def linkage_tree(
    linkage: Any,
    path: str | os.PathLike[str] | None = None,
    *,
    labels: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw linkage sets as a tree, in which each set joins its parts at the height of its size.

    Sets that overlap without nesting, or that have parents as in a Bayesian network, form no
    tree. They are drawn as a row of marks each.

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
    sets, parents = _linkage_sets(linkage)
    n = 1 + max(int(variables[-1]) for variables in sets)
    if labels is not None and len(labels) < n:
        raise ValueError(f"expected a label for each of {n} variables, got {len(labels)}")
    axes = _figures.axes(ax, path)
    forest = None if any(map(len, parents)) else _nest(sets, n)
    order = _draw_rows(axes, sets, parents, n) if forest is None else _draw_forest(axes, *forest, n)
    axes.yaxis.get_major_locator().set_params(integer=True)
    if n <= _MOST_NAMED_VARIABLES:
        names = [str(i if labels is None else labels[i]) for i in order]
        upright = sum(map(len, names)) + n > 10 * axes.bbox.width / axes.figure.dpi
        axes.set_xticks(range(n), names, rotation=90 * upright, fontsize="small", **LITERAL)
    elif forest is not None:
        axes.set_xticks([])
    axes.set_xlabel("variable")
    return _figures.saved(axes, path)


def _linkage_sets(linkage: Any) -> tuple[list[NDArray[np.intp]], list[NDArray[np.intp]]]:
    """Return the sets, and the parents of each if they have any."""
    given = getattr(linkage, "linkage", linkage)
    if given is None:
        raise ValueError("this cluster has no linkage, because its algorithm learns none")
    if hasattr(given, "clusters"):
        raise TypeError("each cluster has its own linkage: pass one, such as snapshot.clusters[0]")
    sets = [np.unique(variables) for variables in given if np.size(variables)]
    if not sets or any(variables.dtype.kind not in "iu" or variables[0] < 0 for variables in sets):
        raise ValueError("expected sets of variables, each a sequence of indices from 0")
    return sets, list(getattr(given, "parents", None) or ())


def _draw_rows(
    axes: Axes, sets: list[NDArray[np.intp]], parents: list[NDArray[np.intp]], n: int
) -> list[int]:
    """Draw a row for each set, and return the variables from left to right."""
    size, entries = min(36, 2e4 / max(n, len(sets)) ** 2), []
    for name, groups, marker in ("in the set", sets, "s"), ("parent", parents, "o"):
        if groups:
            rows = np.repeat(np.arange(len(groups)), [len(variables) for variables in groups])
            entries.append((axes.scatter(np.concatenate(groups), rows, size, marker=marker), name))
    if parents:
        _figures.legend(axes, entries, outside=True)
    axes.set_ylabel("linkage set")
    return list(range(n))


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
