"""The study of Luong, La Poutre and Bosman (2014): bisected sizes for each number of clusters."""

import argparse

import numpy as np

import motk
from benchmarks.discrete_runs import print_row
from motk.experiments import bisect_clusters
from motk.problems import TrapInverseTrap, ZeromaxOnemax

CLUSTERS = (1, 3, 5, 7, 10)
LARGEST, MOST_EVALUATIONS = 2048, 500_000


def as_in_the_paper(size: int, k: int) -> motk.Algorithm:
    builder = motk.Builder("mo-gomea").selector(motk.selection.Tournament(), per_cluster=True)
    return builder.population(size, clusters=k).build()


def cells(problem: motk.Problem, seeds: int) -> list[str]:
    """Return the least size and its mean evaluations in thousands, for each number of clusters."""
    found = bisect_clusters(
        problem,
        as_in_the_paper,
        CLUSTERS,
        seeds=seeds,
        start=64,
        largest=LARGEST,
        max_evaluations=MOST_EVALUATIONS,
        target_igd=0,
        partial=False,
    )
    texts = {
        k: f"{size:,} / {np.mean([run.n_evaluations for run in runs.results]) / 1000:.1f}"
        for k, (size, runs) in found.items()
    }
    return [texts.get(k, "fails") for k in CLUSTERS]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--lengths", type=int, nargs="+", default=[25, 50, 100])
    options = parser.parse_args()
    print_row("problem", *(f"k = {k}" for k in CLUSTERS), heading=True)
    for kind in ZeromaxOnemax, TrapInverseTrap:
        for n in options.lengths:
            print_row(f"{kind.__name__}({n})", *cells(kind(n), options.seeds))


if __name__ == "__main__":
    main()
