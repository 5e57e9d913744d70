"""The quality of a front over the course of a run."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from motk import _fronts, indicators
from motk.plot import _figures

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import NDArray

    from motk._fronts import Result

_X_LABELS = {"n_evaluations": "evaluations", "n_generations": "generations", "seconds": "seconds"}
_Y_LABELS = {"igd": "IGD", "hypervolume": "hypervolume (scaled)", "front_size": "size of the front"}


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
    named = _figures.named(result)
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
    return _figures.saved(axes, path)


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
