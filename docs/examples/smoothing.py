"""Smooths a noisy image, trading fidelity against roughness, and draws the outcome.

Run it as: python docs/examples/smoothing.py smoothing.png
"""

import sys

import numpy as np
from numpy.typing import NDArray

import motk


class Smoothing(motk.GrayBoxProblem):
    """A variable for each pixel; a term for each pixel, and one for each pair of neighbours."""

    def __init__(self, noisy: NDArray[np.float64]) -> None:
        self.noisy = noisy.ravel()
        pixels = np.arange(noisy.size).reshape(noisy.shape)
        across = zip(pixels[:, :-1].flat, pixels[:, 1:].flat, strict=True)
        down = zip(pixels[:-1].flat, pixels[1:].flat, strict=True)
        terms = [*pixels.reshape(-1, 1), *across, *down]
        super().__init__(motk.Real(np.zeros(noisy.size), 1), 2, terms=terms, n_sums=2)

    def term_batch(self, k: NDArray[np.intp], values: NDArray[np.float64]) -> NDArray[np.float64]:
        out = np.zeros((len(k), 2))
        if values.shape[1] == 1:
            out[:, 0] = (values[:, 0] - self.noisy[k]) ** 2  # misfit
        else:
            out[:, 1] = np.hypot(values[:, 0] - values[:, 1], 0.02) - 0.02  # roughness
        return out


def shapes(size: int) -> NDArray[np.float64]:
    """Return a disc and a bar on a dark ground."""
    y, x = np.mgrid[:size, :size] / size
    image = np.full((size, size), 0.25)
    image[(x > 0.1) & (x < 0.9) & (y > 0.7) & (y < 0.88)] = 0.55
    image[np.hypot(x - 0.45, y - 0.35) < 0.24] = 0.8
    return image


def draw(noisy: NDArray[np.float64], result: motk.Result, rows: list[int], path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 2.3), layout="constrained")
    front, *panels = figure.subplots(1, 2 + len(rows), width_ratios=[1.3, 1, *[1] * len(rows)])
    front.plot(*result.F.T, ".", markersize=2)
    front.set(xlabel="misfit", ylabel="roughness")
    for label, row in zip("ABC", rows, strict=True):
        front.plot(*result.F[row], "ko", markersize=4)
        front.annotate(label, result.F[row], (4, 4), textcoords="offset points")
    for axes, title, x in zip(panels, ["noisy", *"ABC"], [noisy, *result.X[rows]], strict=True):
        axes.imshow(x.reshape(noisy.shape), cmap="gray", vmin=0, vmax=1)
        axes.set(title=title, xticks=[], yticks=[])
    figure.savefig(path, dpi=90)


def main(path: str, size: int = 48, evaluations: int = 2000) -> None:
    clean = shapes(size)
    noisy = np.clip(np.random.default_rng(1).normal(clean, 0.12), 0, 1)
    result = motk.optimize(Smoothing(noisy), max_evaluations=evaluations, seed=1)
    rows = [result.best([1, weight]) for weight in (0.5, 3, 20)]
    errors = np.sqrt(((np.vstack([noisy.ravel(), result.X[rows]]) - clean.ravel()) ** 2).mean(1))
    print(result, f"RMS error of the noisy image, A, B and C: {errors.round(3)}", sep="\n")
    draw(noisy, result, rows, path)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "smoothing.png")
