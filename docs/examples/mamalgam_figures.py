"""Draws Figures 1 and 3 of Bosman (2010): python mamalgam_figures.py [FOLDER]."""

import itertools
import sys
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.stats import chi2, multivariate_normal

import motk
from motk.clustering import BalancedKLeaderMeans, KMeans, Leaders
from motk.variation import GaussianSampling

Array = NDArray[np.float64]
GENERATIONS = 7


def clusterings() -> Figure:
    """Figure 1: three clusterers on a triangle, and the density of their Gaussian mixtures."""
    rng = np.random.default_rng(1)
    points = rng.dirichlet([1, 1, 1], 105)[:, :2]
    grid = np.dstack(np.meshgrid(*[np.linspace(-0.1, 1.1, 150)] * 2))
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    methods = [(Leaders(), 5), (KMeans(), 5), (BalancedKLeaderMeans(), 10)]
    for axes, (clusterer, k) in zip(figure.subplots(1, 3), methods, strict=True):
        groups = [points[np.asarray(rows)] for rows in clusterer.cluster(points, k, rng)]
        fit = [group for group in groups if len(group) > 3]  # enough for a covariance matrix
        density = sum(multivariate_normal(g.mean(0), np.cov(g.T)).pdf(grid) for g in fit)
        axes.contour(grid[..., 0], grid[..., 1], density, 8, colors="grey", linewidths=0.6)
        for group in groups:
            axes.plot(*group.T, ".")
        sizes = sorted({len(group) for group in groups}, reverse=True)
        axes.set_title(f"{type(clusterer).__name__}\n{len(groups)} clusters of {sizes}", size=10)
    return figure


def ellipse(axes: Axes, mean: Array, covariance: Array, colour: str, generation: int) -> None:
    """Draw the contour that holds 95% of a Gaussian."""
    angles = np.linspace(0, 2 * np.pi, 80)
    variances, directions = np.linalg.eigh(covariance * chi2.ppf(0.95, 2))
    outline = directions * np.sqrt(variances.clip(0)) @ [np.cos(angles), np.sin(angles)]
    style = "--" if generation % 2 else "-"
    axes.plot(*(outline + mean[:, None]), style, color=colour, linewidth=0.7)


def first_generations(axes: Axes, ams: bool, clusters: int) -> None:
    """Run from a corner, drawing each cluster's offspring in both spaces."""
    problem = motk.problems.GenMED(2, init=(0.9, 1))

    class Drawn(GaussianSampling):
        def sample(self, model, n, rng):  # type: ignore[no-untyped-def]
            X, number = super().sample(model, n, rng), self.generation.number
            if number < GENERATIONS:
                F = np.asarray(problem.evaluate_batch(X))
                ellipse(axes, model.mean, model.covariance(), "tab:red", number)
                ellipse(axes, F.mean(0), np.cov(F.T), "tab:blue", number)
            return X

    builder = motk.Builder("mamalgam-x").variator(Drawn(ams=ams)).population(500, clusters=clusters)
    motk.optimize(problem, builder.build(), max_evaluations=500 * (GENERATIONS + 1), seed=1)
    axes.plot([0, 1], [1, 0], color="tab:red", linewidth=2, label="variables")
    axes.plot(*problem.pareto_front().T, color="tab:blue", linewidth=2, label="objectives")
    axes.set(xlim=(0, 1.2), ylim=(0, 1.2))
    axes.set_title(f"{'AMaLGaM' if ams else 'SDR-AVS'}, k = {clusters}", size=10)


def mean_shift() -> Figure:
    """Figure 3: the first generations with and without AMS. The thick lines are optimal."""
    figure = Figure(figsize=(7, 7), layout="constrained")
    settings = itertools.product((False, True), (1, 10))
    for axes, (ams, clusters) in zip(figure.subplots(2, 2).flat, settings, strict=True):
        first_generations(axes, ams, clusters)
    figure.axes[0].legend(loc="lower left")
    return figure


def main(folder: Path) -> None:
    clusterings().savefig(folder / "clusterers.png", dpi=80)
    mean_shift().savefig(folder / "mean-shift.png", dpi=80)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
