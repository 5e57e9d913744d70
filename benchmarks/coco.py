"""The default's evaluations over those of COCO's "best 2016", on bbob-biobj.

That record takes, for each function and target, the best of all entrants. The measure is COCO's
own: its observer notes when the hypervolume of all evaluated points reaches each target.

    python -m benchmarks.coco [--dimensions 5 10 20] [--plot coco.png]
"""

import argparse
import contextlib
import importlib.util
import tarfile
import tempfile
from multiprocessing import Pool
from pathlib import Path
from typing import Any

import numpy as np

import motk

RECORD = "best2016-bbob-biobj"
TARGETS = 10 ** np.linspace(0, -5, 26)  # those for which the record is stored
BANDS = (200, 1000, 10_000, 100_000)  # of the record's evaluations


def evaluations(function: int, dimension: int, instance: int, budget: int) -> Any:
    """Return how many the default needs for each target, or infinity."""
    import cocoex

    cocoex.log_level("error")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        options = f"dimensions:{dimension} function_indices:{function}"
        suite = cocoex.Suite("bbob-biobj", f"instances:{instance}", options)
        observer = cocoex.Observer("bbob-biobj", "log_nondominated: none")
        f = suite.get_problem(0, observer)
        problem = motk.FunctionProblem(f, motk.Real([-5] * dimension, 5), 2)
        motk.optimize(problem, max_evaluations=budget, seed=instance, progress=False)
        f.free()
        (path,) = Path().rglob("*_hyp.dat")
        return _needed(np.loadtxt(path, comments="%", ndmin=2))


def records(dimension: int, functions: range) -> Any:
    """Return the record's expected evaluations, for each function and target. cocopp ships them."""
    package = importlib.util.find_spec("cocopp")  # Importing it would look for data online.
    if package is None or package.origin is None:
        raise SystemExit("this needs the package cocopp")
    found = []
    with tarfile.open(Path(package.origin).parent / "refalgs" / f"{RECORD}.tar.gz") as archive:
        for function in functions:
            file = archive.extractfile(f"{RECORD}/bbob-bestalg_f{function:02}_d{dimension:02}.dat")
            assert file is not None
            found.append(_needed(np.loadtxt(file, comments="%", usecols=(0, 1))))
    return np.array(found)


def _needed(table: Any) -> Any:
    """Return the evaluations for each target, given rows of evaluations and what they reached."""
    return np.where(table[:, 1:2] <= TARGETS * (1 + 1e-9), table[:, :1], np.inf).min(axis=0)


def plot(path: str, runs: dict[int, tuple[Any, Any]], budget: int) -> None:
    """Draw COCO's picture: the share of targets reached, by evaluations for each variable."""
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(1, len(runs), figsize=(9, 3), sharey=True, squeeze=False)
    spent = np.geomspace(1, budget, 200)
    for ax, (dimension, pair) in zip(axes[0], runs.items(), strict=True):
        for label, needed in zip(("motk", "best 2016"), pair, strict=True):
            ax.semilogx(spent / dimension, [(needed <= n).mean() for n in spent], label=label)
        ax.set(title=f"{dimension} variables", xlabel="evaluations for each variable", xlim=1)
    axes[0, 0].set_ylabel("share of targets reached")
    axes[0, 0].legend()
    figure.tight_layout()
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dimensions", type=int, nargs="+", default=[5, 10, 20])
    parser.add_argument("--budget", type=int, default=100_000)
    parser.add_argument("--stride", type=int, default=1, help="to take only some functions")
    parser.add_argument("--plot")
    options = parser.parse_args()
    functions, runs = range(1, 56, options.stride), {}
    print("| variables |", " | ".join(f"to {n:,}" for n in BANDS), "|\n" + "|---" * 5 + "|")
    for d in options.dimensions:
        with Pool() as pool:
            jobs = [(f, d, 6 + f % 5, options.budget) for f in functions]
            own = np.array(pool.starmap(evaluations, jobs, chunksize=1))
        best = records(d, functions)
        runs[d], bands = (own, best), np.searchsorted(BANDS, best)
        ratios = [np.median(own[bands == k] / best[bands == k]) for k in range(len(BANDS))]
        print("", d, *(f"{ratio:.2f}" for ratio in ratios), "", sep=" | ", flush=True)
    if options.plot:
        plot(options.plot, runs, options.budget)


if __name__ == "__main__":
    main()
