"""The largest gray-box runs to the target IGD, each in a process of its own for its peak memory."""

import resource
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

import motk
from benchmarks.timing import to_target
from motk.problems import ZDT1, GenMED, SoREB

CASES = [(ZDT1, 10_000), (ZDT1, 100_000), (GenMED, 100_000), (SoREB, 10_001)]


def row(make: Callable[[int], motk.Problem], n: int) -> str:
    problem = make(n)
    evaluations, seconds = to_target(problem, "mo-rv-gomea", 1, 3600, True)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6  # KiB on Linux
    name = type(problem).__name__
    return f"| {name} | {n:,} | {evaluations:,.0f} | {seconds:.1f} | {megabytes:,.0f} |"


def main() -> None:
    print("| problem | l | evaluations | seconds | peak MB |\n|---|---|---|---|---|")
    for make, n in CASES:
        with ProcessPoolExecutor(1) as process:
            print(process.submit(row, make, n).result(), flush=True)


if __name__ == "__main__":
    main()
