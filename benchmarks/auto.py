"""What "auto" costs and keeps on real spaces. benchmarks.quality compares its fronts."""

import argparse
import time
from collections.abc import Callable

import moocore
import numpy as np

import motk
from motk.core.types import Floats

N_VARIABLES = 10
SEEDS = range(1, 6)


def octant(X: Floats, m: int) -> Floats:
    """Return m objectives whose front is the positive part of the unit sphere."""
    direction = X[:, :m] + 1e-9
    radius = 1 + ((X[:, m:] - 0.4) ** 2).sum(axis=1, keepdims=True)
    return np.asarray(radius * direction / np.linalg.norm(direction, axis=1, keepdims=True))


def _run(preset: str, m: int, evaluations: int) -> tuple[float, Floats, Floats]:
    """Return the microseconds added to an evaluation, the result's front and all objectives."""
    seen, inside = [], 0.0

    def f(X: Floats) -> Floats:
        nonlocal inside
        start = time.thread_time()
        seen.append(octant(X, m))
        inside += time.thread_time() - start
        return seen[-1]

    problem = motk.FunctionProblem(f, motk.Real([0] * N_VARIABLES, 1), m, vectorized=True)
    start = time.thread_time()
    result = motk.optimize(problem, preset, max_evaluations=evaluations, seed=1, progress=False)
    return (time.thread_time() - start - inside) / evaluations * 1e6, result.F, np.vstack(seen)


def overhead() -> None:
    """Print the time added to each evaluation, and the hypervolume that the result keeps."""
    _run("auto", 2, 1000)  # so that first calls are not timed
    print("| objectives | evaluations | us added | ratio to nsga-ii | rows | hypervolume kept |")
    for m, evaluations in ((m, n) for m in (2, 3, 4) for n in (1000, 100_000)):
        added, front, everything = _run("auto", m, evaluations)
        ratio = added / _run("nsga-ii", m, evaluations)[0]
        kept, whole = (
            moocore.hypervolume(moocore.filter_dominated(F), ref=[1.1] * m)
            for F in (front, everything)
        )
        print(
            f"| {m} | {evaluations:,} | {added:.1f} | {ratio:.1f} | {len(front):,} "
            f"| {kept / whole:.3%} |"
        )


def _scaled_volume(m: int, factors: tuple[float, float], seed: int) -> float:
    f_scale, x_scale = np.ones(m), np.ones(N_VARIABLES)
    f_scale[0], x_scale[[0, -1]] = factors
    problem = motk.FunctionProblem(
        lambda X: octant(X / x_scale, m) * f_scale, motk.Real(0, x_scale), m, vectorized=True
    )
    result = motk.optimize(problem, max_evaluations=5000, seed=seed, progress=False)
    return float(moocore.hypervolume(result.F / f_scale, ref=[1.1] * m))


def scale() -> None:
    """Print the median hypervolume with one objective, or two variables, multiplied."""
    print("| objective times | variables times | two objectives | three |")
    for factors in ((1, 1), (1e6, 1), (1e-6, 1), (1, 1e6), (1, 1e-6)):
        volumes = [np.median([_scaled_volume(m, factors, s) for s in SEEDS]) for m in (2, 3)]
        print("| {:g} | {:g} | {:.4f} | {:.4f} |".format(*factors, *volumes))


def large() -> None:
    """Print the median evaluations and seconds to IGD 0.001 on black-box ZDT1."""
    algorithms = ("auto", "mo-rv-gomea", "nsga-ii")
    print("| variables |", " | ".join(algorithms), "|")
    for n in (30, 100, 300, 1000, 2000):
        cells = [_to_target(motk.problems.ZDT1(n), each) for each in algorithms[: 2 + (n < 1000)]]
        print(f"| {n} |", " | ".join(cells), "|")


def _to_target(problem: motk.Problem, algorithm: str) -> str:
    runs = []
    for seed in SEEDS[:3]:
        start = time.thread_time()
        optimizer = motk.Optimizer(problem, algorithm, seed=seed, partial=False, progress=False)
        result = optimizer.run(max_evaluations=10**7, target_igd=1e-3)
        runs.append((result.n_evaluations, time.thread_time() - start))
    return "{:,.0f} in {:.3f} s".format(*np.median(runs, axis=0))


TABLES: dict[str, Callable[[], None]] = {"overhead": overhead, "scale": scale, "large": large}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=list(TABLES))
    TABLES[parser.parse_args().table]()
