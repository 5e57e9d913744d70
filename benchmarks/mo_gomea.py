"""MO-GOMEA beside the figures of its authors' 2018 program."""

import resource
import sys
from functools import partial
from statistics import median
from typing import Any

import numpy as np

import motk

from .discrete_runs import BLACK_BOX, SEEDS, Bench, print_row, run_parts, thousands
from .timing import timed

LENGTHS = (50, 100, 200, 400)
THOUSANDS = {
    ("ZeromaxOnemax", "no mutation"): (6.0, 14.3, 39, 130),
    ("ZeromaxOnemax", "strong"): (1.8, 6.0, 13, 25),
    ("TrapInverseTrap", "no mutation"): (12.4, 42, 185, 425),
    ("LOTZ", "weak"): (107, 711, 5070),
}
BUDGETS = (100_000, 1_000_000)
IGDS = {
    "MAXCUT 25": (0, 0),
    "MAXCUT 50": (3.03, 0.37),
    "MAXCUT 100": (49.8, 11.3),
    "knapsack 100 repair": (28.9, 5.16),
    "knapsack 100 constraint": (79.6, 17.4),
    "knapsack 250 repair": (199, 60.8),
}
SECONDS = {"TrapInverseTrap 400": 1.9, "ZeromaxOnemax 400": 5.3, "MAXCUT 100": 11.7}
PYGMO_SECONDS = 0.83  # for 95,000 evaluations of ZDT1 at l = 100, where SECONDS were measured
MOST = 5e6


def evaluations(bench: Bench) -> None:
    """Thousands of evaluations to the whole front, and the ratio to the authors'."""
    print_row("problem", "option", *(f"l = {n}" for n in LENGTHS), heading=True)
    for (kind, option), known in THOUSANDS.items():
        cells = [""] * len(LENGTHS)
        for i, theirs in enumerate(known):
            ours = median(bench.needed(f"{kind} {LENGTHS[i]}", option, MOST))
            cells[i] = f"{thousands(ours, MOST)} ({ours / theirs / 1000:.2f})"
        print_row(kind, option, *cells)


def _igds(problem: motk.Problem, seed: int) -> list[float]:
    optimizer = motk.Optimizer(problem, "mo-gomea", seed=seed, **BLACK_BOX)
    results = [optimizer.run(max_evaluations=budget, target_igd=0) for budget in BUDGETS]
    return [motk.indicators.igd(each.F, np.asarray(problem.pareto_front())) for each in results]


def igd(bench: Bench) -> None:
    """The IGD on the public instances, and the authors'."""
    print_row("instance", *(f"IGD at {budget:,}" for budget in BUDGETS), heading=True)
    for name, known in IGDS.items():
        problem = bench.problem(name)
        runs = [bench.cached(f"{name}; {seed}", partial(_igds, problem, seed)) for seed in SEEDS]
        pairs = zip(np.median(runs, axis=0), known, strict=True)
        print_row(name, *(f"{ours:.3g} ({theirs})" for ours, theirs in pairs))


def exact(bench: Bench) -> None:
    """The fronts that are known from enumeration or dynamic programming."""
    print_row("instance", "runs that find it", "thousands of evaluations", heading=True)
    for name in "MAXCUT 6", "MAXCUT 12", "MAXCUT 25", "2KP50-11 constraint", "2KP50-11 repair":
        counts = bench.needed(name, "no mutation", MOST)
        print_row(name, np.isfinite(counts).sum(), thousands(median(counts), MOST))


def lotz(bench: Bench) -> None:
    """Draws the evaluations that each option needs on LOTZ."""
    from matplotlib.figure import Figure

    figure, lengths = Figure(figsize=(6, 4), layout="constrained"), (12, 25, 50, 100, 200)
    axes = figure.subplots()
    print_row("LOTZ", *(f"l = {n}" for n in lengths), heading=True)
    for option in "no mutation", "weak", "local search", "auto":
        counts: list[float] = []
        while len(counts) < len(lengths) and np.isfinite(counts).all():
            counts.append(median(bench.needed(f"LOTZ {lengths[len(counts)]}", option, MOST)))
        print_row(option, *(thousands(count, MOST) for count in counts))
        (line,) = axes.loglog(lengths[: len(counts)], counts, "o-", label=option)
        if np.isinf(counts[-1]):
            axes.loglog(lengths[len(counts) - 1], MOST, "x", color=line.get_color())
    axes.set(title="MO-GOMEA on LOTZ", ylabel="evaluations to the whole front")
    axes.set_xlabel("variables (x: not solved within the limit)")
    axes.set_xticks(lengths, map(str, lengths))
    axes.set_xticks([], minor=True)
    axes.legend(frameon=False)
    figure.savefig("docs/images/mo-gomea-lotz.png", dpi=90)


def speed(bench: Bench) -> None:
    """CPU seconds to the whole front, or for a million evaluations of MAXCUT."""
    from .speed_peers import pygmo_zdt1_seconds

    slowness = median(pygmo_zdt1_seconds(100, 950, seed) for seed in SEEDS[:5]) / PYGMO_SECONDS
    print(f"\npygmo takes {slowness:.2f} times as long as on the machine of the authors' times")
    print_row("problem", "seconds", "authors' seconds", "ratio", heading=True)
    for name, theirs in SECONDS.items():
        limits: dict[str, Any] = {"max_evaluations": 10**7, "target_igd": 0}
        if name.startswith("MAXCUT"):
            limits = {"max_evaluations": 10**6}
        run = partial(timed, motk.optimize, bench.problem(name), "mo-gomea", **limits, **BLACK_BOX)
        ours = median(run(seed=seed)[1] for seed in SEEDS[:5])
        print_row(name, f"{ours:.2f}", theirs, f"{theirs / ours:.1f}")


def memory(bench: Bench) -> None:
    """The peak memory of the process, up to the whole front at l = 2,000."""
    print_row("problem", "evaluations", "seconds", "peak MB so far", heading=True)
    for name in "TrapInverseTrap 2000", "ZeromaxOnemax 2000":
        result = motk.optimize(
            bench.problem(name),
            "mo-gomea",
            max_evaluations=10**7,
            target_igd=0,
            seed=1,
            **BLACK_BOX,
        )
        unit = 1 if sys.platform == "darwin" else 1024
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
        print_row(name, f"{result.n_evaluations:,}", f"{result.seconds:.0f}", f"{peak:.0f}")


if __name__ == "__main__":
    parts = memory, evaluations, igd, exact, lotz, speed
    run_parts("mo_gomea", {part.__name__: part for part in parts})
