"""What all plots share: getting axes, writing a user's text, and saving."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Keeps matplotlib from reading a name such as "cost in $ per $" as a formula.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


def _require_matplotlib() -> None:
    """Raise an ImportError that says how to install matplotlib, if it is missing."""
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise ImportError("plots need matplotlib: pip install matplotlib") from error


def axes(ax: Any, path: str | os.PathLike[str] | None, *, three_d: bool = False) -> Any:
    """Return `ax` or new axes. A figure for a file stays out of pyplot and opens no window."""
    _require_matplotlib()
    if ax is not None:
        return ax
    if path is None:
        from matplotlib import pyplot

        figure = pyplot.figure(layout="constrained")
    else:
        from matplotlib.figure import Figure

        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"path must be a file name (pass axes as ax=), got {path!r}")
        figure = Figure(layout="constrained")
    ax = figure.add_subplot(projection="3d" if three_d else None)
    if three_d:
        ax.set_box_aspect(None, zoom=0.88)  # Room for the third label.
    else:
        ax.spines[["top", "right"]].set_visible(False)
    return ax


def legend(ax: Any, entries: Sequence[tuple[Any, str]], *, outside: bool = False) -> None:
    """Add a legend of (artist, text) pairs, showing each text as it is."""
    place = {"loc": "upper left", "bbox_to_anchor": (1.02, 1)} if outside else {"loc": "best"}
    # The texts are set afterwards because matplotlib drops those that start with "_".
    box = ax.legend([artist for artist, _ in entries], ["-"] * len(entries), frameon=False, **place)
    for text, (_, label) in zip(box.get_texts(), entries, strict=True):
        text.set(text=label, **LITERAL)


def named(result: Any) -> list[tuple[str, Any]]:
    """Return the items of a dict, or anything else as one item without a name."""
    if not isinstance(result, Mapping):
        return [("", result)]
    if not result:
        raise ValueError("expected something to draw, got an empty dict")
    return [(str(name), value) for name, value in result.items()]


def saved(ax: Axes, path: str | os.PathLike[str] | None) -> Axes:
    """Save the figure under exactly that name, if there is one, and return its axes."""
    if path is not None:
        figure: Any = ax.figure
        figure.figure.savefig(path, dpi=150, format=require_format(path))  # Past any subfigure.
    return ax


def require_format(path: str | os.PathLike[str]) -> str:
    """Return the picture format that a file name asks for: PNG if it has no suffix."""
    _require_matplotlib()
    from matplotlib.backend_bases import FigureCanvasBase

    suffix = os.path.splitext(path)[1][1:].lower() or "png"
    if suffix not in FigureCanvasBase.get_supported_filetypes():
        raise ValueError(f"cannot save a plot as {os.fspath(path)}: use .png, .svg or .pdf")
    return suffix
