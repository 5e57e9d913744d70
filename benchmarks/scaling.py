"""Figure 8 of the MO-RV-GOMEA paper: time and evaluations to IGD 0.001, against the size."""

import argparse
import json
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import motk
from benchmarks.timing import to_target
from motk.linkage import BoundedFixedTree, Full, LinkageTree, Univariate
from motk.problems import ZDT1, ZDT3, ZDT6, GenMED, SoREB
from motk.variation import GaussianSampling

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "scaling.png"
PROBLEMS: dict[str, Callable[[int], motk.Problem]] = {
    "genMED": GenMED,
    "ZDT1": ZDT1,
    "ZDT3": ZDT3,
    "ZDT6": ZDT6,
    "SoREB": lambda n: SoREB(n + 1),
}
SIZES = [10 * 4**power for power in range(7)]
SEEDS = (1, 2, 3)
Curve = list[list[float]]  # rows of size, evaluations and seconds


def _variant(preset: str, linkage: motk.LinkageModel) -> motk.Algorithm:
    builder = motk.Builder(preset).linkage(linkage).multistart()
    if preset == "mamalgam-x":  # the paper gives every algorithm boundary repair
        builder.variator(GaussianSampling(clip=True))
    return builder.build()


ALGORITHMS: dict[str, str | motk.Algorithm] = {
    "MO-RV-GOMEA, univariate": _variant("mo-rv-gomea", Univariate()),
    "MO-RV-GOMEA, bounded tree": _variant("mo-rv-gomea", BoundedFixedTree()),
    "MO-RV-GOMEA, learned tree": _variant("mo-rv-gomea", LinkageTree()),
    "MAMaLGaM-X, univariate": _variant("mamalgam-x", Univariate()),
    "MAMaLGaM-X, full": _variant("mamalgam-x", Full()),
    "NSGA-II": "nsga-ii",
}


def key(problem: str, algorithm: str, partial: bool) -> str:
    """Only mixing gains from partial evaluation, so the others have one curve for both."""
    return f"{problem}/{algorithm}/{'gray' if partial and 'GOMEA' in algorithm else 'black'}"


def measured(problem: str, algorithm: str, partial: bool, most: float) -> Iterator[list[float]]:
    """Yield the medians for each size, until a run takes more than `most` seconds."""
    for size in SIZES:
        runs = []
        for seed in SEEDS:
            runs.append(
                to_target(PROBLEMS[problem](size), ALGORITHMS[algorithm], seed, most, partial)
            )
            if np.isinf(runs[-1][0]):
                return
        evaluations, seconds = np.median(runs, axis=0)
        yield [size, evaluations, seconds]
        if 3 * seconds > most:  # four times the size would not make it
            return


def draw(curves: dict[str, Curve]) -> None:
    figure = Figure(figsize=(11, 11), layout="constrained")
    grid = figure.subplots(len(PROBLEMS), 4, sharex=True, sharey="col")
    panels = [(column, partial) for column in (2, 1) for partial in (True, False)]
    for problem, row in zip(PROBLEMS, grid, strict=True):
        row[0].set_ylabel(problem, fontweight="bold")
        for (column, partial), axes in zip(panels, row, strict=True):
            for algorithm, marker in zip(ALGORITHMS, "os^vDx", strict=True):
                points = np.reshape(curves[key(problem, algorithm, partial)], (-1, 3))
                axes.loglog(points[:, 0], points[:, column], marker=marker, ms=4, label=algorithm)
            axes.grid(alpha=0.3)
    for (column, partial), top, bottom in zip(panels, grid[0], grid[-1], strict=True):
        measure = "seconds" if column == 2 else "evaluations"
        top.set_title(f"{measure}, {'gray' if partial else 'black'}-box")
        bottom.set_xlabel("variables")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.savefig(PICTURE, dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=4, help="the most CPU time for a run")
    parser.add_argument("--keep", type=Path, help="a JSON file of finished curves, to resume from")
    options = parser.parse_args()
    kept = options.keep
    curves: dict[str, Curve] = json.loads(kept.read_text()) if kept and kept.exists() else {}
    for problem in PROBLEMS:
        for algorithm in ALGORITHMS:
            for partial in (True, False):
                if (name := key(problem, algorithm, partial)) not in curves:
                    curves[name] = list(measured(problem, algorithm, partial, options.seconds))
                    print(name, np.round(curves[name], 3).tolist(), flush=True)
                    if kept:
                        kept.write_text(json.dumps(curves))
    draw(curves)


if __name__ == "__main__":
    main()
