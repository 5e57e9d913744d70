"""motk's speed beside its peers', measured in one run. Name some measures to run only those."""

import argparse
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from statistics import median
from typing import Any

import numpy as np

import motk
from benchmarks import speed_peers as peers
from benchmarks.timing import TARGET_IGD, seconds_per_draw, timed, to_target
from motk.core.types import Floats
from motk.problems import ZDT1

SEEDS = range(1, 6)
CALLS = 50_000


def step() -> None:
    """A whole gray-box run to the target over its trials, which are nearly all univariate."""
    for n in (100, 1_000, 10_000, 100_000):
        costs, draws, evaluations = [], [], []
        for seed in SEEDS:
            optimizer = motk.Optimizer(ZDT1(n), "mo-rv-gomea", seed=seed, progress=False)
            seconds = timed(optimizer.run, target_igd=TARGET_IGD, max_seconds=600)[1]
            costs.append(seconds / optimizer._course.search.evaluator.n_trials)
            draws.append(costs[-1] / seconds_per_draw())
            evaluations.append(optimizer.n_evaluations)
        print(
            f"step, l = {n:,}: {1e9 * median(costs):.0f} ns, {median(draws):.1f} draws; "
            f"{median(evaluations):,.0f} evaluations"
        )


def gray_box() -> None:
    """pygmo gets 150 times motk's time, and must still be short of the target."""
    ours = median(to_target(ZDT1(1000), "mo-rv-gomea", seed, 60, True)[1] for seed in SEEDS)
    most = int(150 * ours / (peers.pygmo_zdt1_seconds(1000, 100, 1) / 100))
    generations, igd = peers.pygmo_zdt1_generations(1000, 1, most)
    theirs = peers.pygmo_zdt1_seconds(1000, generations, 1)
    print(
        f"gray-box ZDT1, l = 1,000: {ours:.3f} s; pygmo is at IGD {igd:.4f} after "
        f"{theirs:.1f} s, {theirs / ours:.0f} times as long"
    )


def black_box() -> None:
    for n in (30, 100):
        ours, theirs = [], []
        for seed in SEEDS:
            ours.append(to_target(ZDT1(n), "mo-rv-gomea", seed, 60, False)[1])
            generations = peers.pygmo_zdt1_generations(n, seed, 10_000)[0]
            theirs.append(peers.pygmo_zdt1_seconds(n, generations, seed))
        a, b = median(ours), median(theirs)
        print(f"black-box ZDT1, l = {n}: {a:.3f} s, pygmo {b:.3f} s, {b / a:.1f} times as long")


def _with_motk(preset: Any, f: peers.Objective, n_variables: int, evaluations: int) -> None:
    problem = motk.FunctionProblem(f, motk.Real([0] * n_variables, 1), 2)
    motk.optimize(problem, preset, max_evaluations=evaluations, seed=1, progress=False)


def _added_seconds(caller: Callable[[peers.Objective, int, int], None], evaluations: int) -> float:
    calls = 0

    def zdt1(x: Floats) -> Any:
        nonlocal calls
        calls += 1
        first, *rest = x.tolist()
        g = 1 + 9 * sum(rest) / 29
        return first, g - (first * g) ** 0.5

    x, whole = np.full(30, 0.5), timed(caller, zdt1, 30, evaluations)[1] / calls
    return whole - timed(lambda: all(map(zdt1, [x] * CALLS)))[1] / CALLS


def overhead() -> None:
    """A run on ZDT1 written in Python, l = 30, less the time of the function alone."""
    presets = ("mo-rv-gomea", "auto", "nsga-ii", "mamalgam-x")
    callers = {f'motk "{name}"': partial(_with_motk, name) for name in presets} | peers.CALLERS
    # Choosing any part, even the usual one, leaves the opening out.
    past = motk.Builder("auto").variator(motk.variation.Portfolio()).build()
    callers['motk "auto" without its opening'] = partial(_with_motk, past)
    times: dict[str, list[float]] = {name: [] for name in callers}
    for _ in SEEDS:
        for name, caller in callers.items():
            times[name].append(_added_seconds(caller, CALLS // 10 if "pymoo" in name else CALLS))
    for name in callers:
        print(f"added to a call by {name}: {1e6 * median(times[name]):.2f} us")


def threads() -> None:
    def wall_seconds(n_runs: int) -> float:
        start = time.perf_counter()
        with ThreadPoolExecutor(n_runs) as pool:
            list(
                pool.map(lambda _: to_target(ZDT1(5000), "mo-rv-gomea", 1, 60, True), range(n_runs))
            )
        return time.perf_counter() - start

    ratio = median(wall_seconds(2) / wall_seconds(1) for _ in SEEDS)
    print(f"two gray-box runs in two threads, l = 5,000: {ratio:.2f} times one")


def importing() -> None:
    def seconds(module: str) -> float:
        code = f"from time import time; start = time(); import {module}; print(time() - start)"
        return float(subprocess.check_output([sys.executable, "-c", code]))

    ratio = median(seconds("motk") / seconds("numpy") for _ in range(11))
    print(f"import motk: {ratio:.2f} times import numpy")


MEASURES = {
    measure.__name__: measure
    for measure in (step, gray_box, black_box, overhead, threads, importing)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measures", nargs="*", help=", ".join(MEASURES))
    for name in parser.parse_args().measures or MEASURES:
        if name not in MEASURES:
            parser.error(f"there is no measure {name!r}")
        MEASURES[name]()
        sys.stdout.flush()


if __name__ == "__main__":
    main()
