"""Draws groups of objective vectors, as points or as parallel coordinates."""

from __future__ import annotations

import contextlib
import os
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from motk.plot import _figures
from motk.plot._figures import LITERAL

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import NDArray


class Group(NamedTuple):
    """Points that are drawn alike. Those with a name appear in the legend."""

    F: NDArray[np.float64]
    name: str
    color: str
    marker: str
    hollow: bool = False  # so that a point in several groups shows in each


def draw_groups(
    groups: list[Group], names: list[str], path: str | os.PathLike[str] | None, ax: Axes | None
) -> Axes:
    """Draw the groups against objectives with these names, and save the figure."""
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
    return _figures.saved(axes, path)


def _draw_points(axes: Any, groups: list[Group], names: list[str]) -> list[Any]:
    for axis, name in zip("xyz", names, strict=False):
        getattr(axes, f"set_{axis}label")(name, **LITERAL)
    if len(names) == 3:
        axes.view_init(elev=25, azim=45)  # Faces a front that runs between the three axes.
    artists = []
    for F, _, color, marker, hollow in groups:
        style = {"marker": marker, "color": color, "fillstyle": "none" if hollow else "full"}
        size = (5 if len(F) < 150 else 2.5) + 2 * hollow
        artists += axes.plot(*F.T, linestyle="", markersize=size, **style)
    with contextlib.suppress(AttributeError):  # The user's axes may format ticks otherwise.
        axes.ticklabel_format(scilimits=(-2, 5))  # Longer numbers would run into each other.
    return artists


def _draw_parallel(axes: Any, groups: list[Group], names: list[str]) -> list[Any]:
    """Draw a line for each point, across an axis for each objective with its own range."""
    from matplotlib.collections import LineCollection
    from matplotlib.lines import Line2D

    everything = np.concatenate([group.F for group in groups])
    low, high = everything.min(axis=0), everything.max(axis=0)
    places = np.arange(len(names))
    keys = []
    for F, _, color, marker, _ in groups:
        heights = np.divide(F - low, high - low, out=np.full(F.shape, 0.5), where=high > low)
        lines = np.stack(np.broadcast_arrays(places, heights), axis=-1)
        style: dict[str, Any] = {"color": color, "linestyle": ":" if marker == "x" else "-"}
        alpha = float(np.clip(4 / np.sqrt(len(F)), 0.08, 0.9))
        axes.add_collection(LineCollection(list(lines), linewidth=0.9, alpha=alpha, **style))
        if len(names) == 1:
            axes.plot(0 * heights, heights, "o", color=color)
        keys.append(Line2D([], [], **style))
    axes.vlines(places, 0, 1, color="0.2", linewidth=0.8)
    low, high = np.where(np.abs([low, high]) < 1e-6 * (high - low), 0.0, [low, high])
    for j in places:
        axes.text(j, -0.02, f"{low[j]:.4g}", ha="center", va="top", fontsize="small")
        axes.text(j, 1.02, f"{high[j]:.4g}", ha="center", va="bottom", fontsize="small")
    slanted = {"rotation": 30, "ha": "right"} if len(names) * max(map(len, names)) > 60 else {}
    axes.set_xticks(places, names, **slanted, **LITERAL)
    axes.set(xlim=(-0.25, len(names) - 0.75), ylim=(-0.07, 1.07), yticks=[])
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    return keys
