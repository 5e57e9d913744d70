"""The speed of a user's gray-box problem: many terms in one NumPy call, and Cython."""

import argparse
import importlib
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

import motk
from benchmarks.example_package import install
from motk.core.types import Floats, Indices


class Chain(motk.GrayBoxProblem):
    def __init__(self, n: int) -> None:
        space = motk.Real([-5] * n, [5] * n)
        super().__init__(space, 2, terms=[(i, i + 1) for i in range(n - 1)], n_sums=2)

    def term(self, k: int, values: Floats) -> Any:
        a, b = values
        return (a - b) ** 2 + a**2, (a - b) ** 2 + (b - 1) ** 2


class BatchChain(Chain):
    def term_batch(self, k: Indices, values: Floats) -> Any:
        a, b = values[:, 0], values[:, 1]
        rough = (a - b) ** 2
        return np.array([rough + a**2, rough + (b - 1) ** 2]).T


def compare(
    label: str,
    problems: tuple[motk.Problem, motk.Problem],
    algorithm: str | motk.Algorithm,
    evaluations: int,
    seeds: int,
) -> None:
    """Print the median processor time of whole runs on each problem, and the median ratio."""
    times = np.empty((seeds, 2))
    for seed, side in np.ndindex(seeds, 2):
        start = time.process_time()
        motk.optimize(
            problems[side], algorithm, max_evaluations=evaluations, seed=seed, progress=False
        )
        times[seed, side] = time.process_time() - start
    first, second = np.median(times, axis=0)
    ratio = median(times[:, 0] / times[:, 1])
    print(f"| {label} | {first:.2f} s | {second:.2f} s | {ratio:.2f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("language", choices=["numpy", "cython"])
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    univariate = motk.Builder("mo-rv-gomea").linkage(motk.linkage.Univariate())
    if options.language == "numpy":
        print("| algorithm | term | term_batch | median ratio |\n|---|---|---|---|")
        chains = Chain(1000), BatchChain(1000)
        compare("mo-rv-gomea", chains, "mo-rv-gomea", 1000, options.seeds)
        compare("mo-rv-gomea, univariate", chains, univariate.build(), 1000, options.seeds)
        return
    with tempfile.TemporaryDirectory() as folder:
        sys.path.append(str(install(Path(folder))))
        twins = importlib.import_module("my_parts").Spheres(10_000), motk.problems.GenMED(10_000)
        print("| algorithm | Spheres | GenMED | median ratio |\n|---|---|---|---|")
        compare("mo-rv-gomea", twins, "mo-rv-gomea", 1000, options.seeds)


if __name__ == "__main__":
    main()
