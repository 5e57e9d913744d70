"""Discrete gray-box problems: sparse MAXCUT, and generated ones of other kinds."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from scipy import sparse

import motk
from benchmarks.discrete_runs import print_row
from benchmarks.discrete_terms import PROBLEMS
from benchmarks.timing import compiled, timed
from motk.variation.annealing.course import Course

SEEDS = range(1, 6)
BEST_KNOWN = {"G11": 564, "G14": 3064, "G81": 14060}
BARE_SWEEPS = 1000


def anneal_counting(problem: motk.Problem, seed: int) -> tuple[motk.Result, float, int]:
    """Return the default's result, its seconds, and the flips that annealing considered."""
    flips, run = [], Course.run

    def counted(course: Course, *arguments: Any) -> Iterator[None]:
        flips.append(course.n_sweeps * len(problem.space))
        return run(course, *arguments)

    with mock.patch.object(Course, "run", counted):
        options: dict[str, Any] = {"max_evaluations": 2000, "seed": seed, "progress": False}
        return *timed(motk.optimize, problem, **options), sum(flips)


def cuts(data: Path) -> None:
    names = "of the best known", "rows", "widest gap", "seconds", "ns a flip", "bare", "ratio"
    print_row("graph", *names, heading=True)
    for name, best in BEST_KNOWN.items():
        table = np.loadtxt(data / "gset" / f"{name}.txt", skiprows=1, dtype=int)
        edges, n = table[:, :2] - 1, int(table[:, :2].max())
        signs = np.random.default_rng(0).choice([-1, 1], len(edges))
        problem, rows = motk.problems.MaxCut(n, edges, np.column_stack([table[:, 2], signs])), []
        graph = sparse.csr_array((table[:, 2].astype(float), tuple(edges.T)), shape=(n, n))
        anneal = compiled("bare_annealing").anneal
        for seed in SEEDS:
            result, seconds, flips = anneal_counting(problem, seed)
            F = result.F[result.F[:, 0].argsort()]
            gap = np.linalg.norm(np.diff(F / np.ptp(F, axis=0), axis=0), axis=1).max()
            bare = timed(anneal, graph + graph.T, BARE_SWEEPS)[1] / (BARE_SWEEPS * n)
            rows.append((F[-1, 0] / best, len(F), gap, seconds, 1e9 * seconds / flips, 1e9 * bare))
        share, size, gap, seconds, ours, bare = np.median(rows, axis=0)
        cells = f"{share:.3f} {size:,.0f} {gap:.3f} {seconds:.1f} {ours:.0f} {bare:.0f}".split()
        print_row(name, *cells, f"{ours / bare:.1f}")


def generated() -> None:
    """Print the percentage of the pooled hypervolume after 1,000 and 10,000 evaluations."""
    algorithms = "mo-gomea", "auto"
    print_row("problem", *algorithms, heading=True)
    for name, problem in PROBLEMS.items():
        runs = [
            motk.Optimizer(problem, algorithm, seed=seed, progress=False)
            for algorithm in algorithms
            for seed in SEEDS[:3]
        ]
        results = [run.run(max_evaluations=n) for run in runs for n in (1000, 10_000)]
        fronts = [result.F[result.feasible] for result in results]
        pool = np.concatenate(fronts)
        pool = pool[motk.Solutions(pool, pool).ranks() == 0]
        low, span, corner = pool.min(axis=0), np.ptp(pool, axis=0), [1.1] * pool.shape[1]
        volumes = [motk.indicators.hypervolume((F - low) / span, corner) for F in [*fronts, pool]]
        shares = 100 * np.median(np.reshape(volumes[:-1], (2, -1, 2)), axis=1) / volumes[-1]
        print_row(name, *(f"{early:.0f} / {late:.0f}" for early, late in shares))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds gset/G11.txt, G14.txt and G81.txt")
    cuts(parser.parse_args().data)
    generated()
