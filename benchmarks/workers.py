"""The speed-up that workers give on an objective of 10 ms, their start included."""

import argparse
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import motk

SECONDS = 0.01


def compute() -> None:
    """Keep a core busy. Counting its own CPU time, it takes longer when it must share one."""
    end = time.thread_time() + SECONDS
    while time.thread_time() < end:
        pass


def sleep() -> None:
    time.sleep(SECONDS)


# What the objective does, the workers, and the speed-up to reach.
SETTINGS: dict[str, tuple[Callable[[], None], int, float]] = {
    "computing": (compute, 2, 1.8),
    "sleeping": (sleep, 8, 6.0),
}


def problem_that(spend: Callable[[], None], n: int) -> motk.Problem:
    """Return ZDT1, slowed down."""

    def f(x: Any) -> tuple[float, float]:
        spend()
        g = 1 + 9 * x[1:].mean()
        return x[0], g - np.sqrt(x[0] * g)

    return motk.FunctionProblem(f, motk.Real([0] * n, [1] * n), 2)


def timed(problem: motk.Problem, options: argparse.Namespace, workers: int) -> tuple[float, Any]:
    """Return the wall-clock time of a run, and its front."""
    start = time.perf_counter()
    result = motk.optimize(
        problem,
        options.algorithm,
        max_evaluations=options.evaluations,
        seed=1,
        workers=workers,
        progress=False,
    )
    return time.perf_counter() - start, result.F


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=SETTINGS)
    parser.add_argument("--algorithm", default="auto")
    parser.add_argument("--evaluations", type=int, default=4000)
    parser.add_argument("--variables", type=int, default=10)
    options = parser.parse_args()
    print("| objective | workers | 1 worker, s | all, s | speed-up | target |\n" + "|---" * 6 + "|")
    for name, (spend, workers, target) in SETTINGS.items():
        if options.only not in (None, name):
            continue
        problem = problem_that(spend, options.variables)
        (alone, front), (shared, same) = (timed(problem, options, n) for n in (1, workers))
        if not np.array_equal(front, same):
            raise SystemExit("the workers changed the result")
        figures = f"{alone:.1f} | {shared:.1f} | {alone / shared:.2f} | {target}"
        print(f"| {name} | {workers} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
