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


# What the objective does, the workers, and the evaluations.
SETTINGS: dict[str, tuple[Callable[[], None], int, int]] = {
    "computing": (compute, 2, 4000),
    "sleeping": (sleep, 8, 10_000),
}


def problem_that(spend: Callable[[], None], n: int) -> motk.Problem:
    """Return ZDT1, slowed down."""

    def f(x: Any) -> tuple[float, float]:
        spend()
        g = 1 + 9 * x[1:].mean()
        return x[0], g - np.sqrt(x[0] * g)

    return motk.FunctionProblem(f, motk.Real([0] * n, [1] * n), 2)


def timed(problem: motk.Problem, algorithm: str, n: int, workers: int) -> tuple[float, Any]:
    """Return the wall-clock time of a run of `n` evaluations, and its front."""
    start = time.perf_counter()
    result = motk.optimize(
        problem, algorithm, max_evaluations=n, seed=1, workers=workers, progress=False
    )
    return time.perf_counter() - start, result.F


def measured(name: str, options: argparse.Namespace) -> str:
    """Return the table's row for a setting."""
    spend, workers, n = SETTINGS[name]
    problem, n = problem_that(spend, options.variables), options.evaluations or n
    alone, front = timed(problem, options.algorithm, n, 1)
    shared, same = timed(problem, options.algorithm, n, workers)
    if not np.array_equal(front, same):
        raise SystemExit("the workers changed the result")
    start, _ = timed(problem, options.algorithm, workers, workers)
    figures = f"{alone:.1f} s | {shared:.1f} s | {start:.1f} s | {alone / shared:.2f}"
    return f"| {name} | {workers} | {n:,} | {figures} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=SETTINGS)
    parser.add_argument("--algorithm", default="auto")
    parser.add_argument("--evaluations", type=int)
    parser.add_argument("--variables", type=int, default=10)
    options = parser.parse_args()
    print("| objective | workers | evaluations | one worker | all | of which start | speed-up |")
    print("|---" * 7 + "|")
    for name in [options.only] if options.only else SETTINGS:
        print(measured(name, options), flush=True)


if __name__ == "__main__":
    main()
