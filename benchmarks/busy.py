"""How busy workers are when run times vary, and how many evaluations a second one run can feed.

The objective sleeps, for log-normal times with sigma 1. A worker's share counts from the moment at
which all have begun until the last evaluation begins.
"""

import argparse
import contextlib
import os
import tempfile
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

import motk

# Where evaluations run, how many at once, their median seconds, and how many in all.
SETTINGS = [
    ("threads", 16, 0.02, 2000),
    ("processes", 16, 0.05, 1600),
    ("Dask", 16, 0.1, 800),
    ("threads", 200, 0.1, 6000),
    ("Dask", 200, 1.0, 1400),
]


@contextlib.contextmanager
def workers_of(kind: str, n: int) -> Iterator[Any]:
    if kind == "processes":
        yield n
    elif kind == "threads":
        with ThreadPoolExecutor(n) as pool:
            yield pool
    else:
        from distributed import Client

        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        with Client(n_workers=2, threads_per_worker=n // 2, **local) as client:
            yield client


def problem_of(space: Any, median: float, record: str) -> motk.Problem:
    def f(x: Any) -> tuple[float, float]:
        if median:
            start = time.time()
            time.sleep(median * np.random.default_rng().lognormal())
            with open(record, "a") as file:
                print(start, time.time(), os.getpid(), file=file)
        return x @ x, (x - 1) ** 2 @ np.arange(1, len(x) + 1)

    return motk.FunctionProblem(f, space, 2)


def busy(space: Any, median: float, n_workers: int, **options: Any) -> float:
    """Return the share of the workers' time that went into evaluations."""
    with tempfile.TemporaryDirectory() as folder:
        problem = problem_of(space, median, f"{folder}/times")
        files: dict[str, Any] = {"checkpoint": f"{folder}/run", "log": f"{folder}/log.csv"}
        motk.optimize(problem, seed=1, progress=False, **files, **options)
        starts, ends, processes = np.loadtxt(f"{folder}/times").T
    first = max(
        np.sort(starts)[n_workers - 1], *(starts[processes == p][0] for p in set(processes))
    )
    spans = np.clip([starts, ends], first, starts.max())
    return float((spans[1] - spans[0]).sum() / (n_workers * (starts.max() - first)))


def rate(workers: Any, n: int) -> float:
    """Return the evaluations a second of an objective that takes no time, with both files."""
    with tempfile.TemporaryDirectory() as folder:
        problem = problem_of(motk.Real([-2] * 10, 2), 0, "")
        files: dict[str, Any] = {"checkpoint": f"{folder}/run", "log": f"{folder}/log.csv"}
        result = motk.optimize(
            problem, max_evaluations=n, workers=workers, asynchronous=True, **files
        )
    return n / result.seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("threads", "processes", "Dask"))
    parser.add_argument("--synchronous", action="store_true", help="measure that as well")
    options = parser.parse_args()
    warnings.filterwarnings("ignore", ".*workers are busy")
    print("| on | workers | median | real | binary | evaluations a second |\n" + "|---" * 6 + "|")
    for kind, n, median, budget in SETTINGS:
        if options.only in (None, kind):
            with workers_of(kind, n) as workers:
                shares = [
                    " / ".join(
                        f"{busy(space, median, n, workers=workers, **run):.0%}"
                        for run in (
                            {"asynchronous": True, "max_evaluations": budget},
                            {"max_evaluations": budget // 3},
                        )[: 1 + options.synchronous]
                    )
                    for space in (motk.Real([-2] * 10, 2), motk.Binary(60))
                ]
                most = rate(workers, 1000 if kind == "Dask" else 10_000)
            print("", kind, n, f"{median:g} s", *shares, f"{most:,.0f}", "", sep=" | ", flush=True)


if __name__ == "__main__":
    main()
