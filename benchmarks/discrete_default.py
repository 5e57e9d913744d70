"""The discrete default beside MO-GOMEA's options and NSGA-II, and without each of its parts."""

from functools import partial
from statistics import median
from typing import Any

import numpy as np

import motk
from motk.variation import LocalSearch, OptimalMixing

from .discrete_problems import PROBLEMS
from .discrete_runs import ALGORITHMS, BLACK_BOX, SEEDS, Bench, print_row, run_parts, thousands


def _without(part: str) -> motk.Algorithm:
    return motk.Builder("auto").variator(LocalSearch(OptimalMixing(), **{part: False})).build()


ABLATIONS = {
    **{f"no {part}": _without(part) for part in ("screening", "recombination", "excursions")},
    "no partner": motk.Builder()
    .variator(LocalSearch())
    .archive(motk.Archive())
    .population(8)
    .build(),
}
ALGORITHMS |= ABLATIONS | {"nsga-ii": motk.Builder("nsga-ii").build()}
OPTIONS = ("no mutation", "singleton", "weak", "strong", "local search")
# A problem, the IGD to reach, and the evaluations after which a run gives up.
TASKS = [
    ("ZeromaxOnemax 100", 0, 1e5),
    ("TrapInverseTrap 25", 0, 1e5),
    ("TrapInverseTrap 200", 0, 3e5),
    ("LOTZ 100", 0, 3e5),
    ("MAXCUT 25", 0, 2e5),
    ("MAXCUT 50", 1, 4e5),
    ("MAXCUT 100", 25, 5e5),
    ("knapsack 100 repair", 15, 3e5),
    ("knapsack 100 constraint", 40, 3e5),
]
BUDGETS = (1000, 10_000)


def _print_tasks(bench: Bench, rivals: tuple[str, ...]) -> None:
    print_row("problem", "IGD", *rivals, "auto", "auto / best", heading=True)
    for name, igd, most in TASKS:
        counts = [median(bench.needed(name, each, most, igd)) for each in (*rivals, "auto")]
        ratio = counts[-1] / min(*counts[:-1], most)
        print_row(name, igd, *(thousands(count, most) for count in counts), f"{ratio:.2f}")


def options(bench: Bench) -> None:
    """Thousands of evaluations to a target, for each option of MO-GOMEA."""
    _print_tasks(bench, OPTIONS)


def ablation(bench: Bench) -> None:
    """The same for the default without each of its parts."""
    _print_tasks(bench, tuple(ABLATIONS))


def _fronts(problem: motk.Problem, algorithm: str, seed: int) -> list[Any]:
    optimizer = motk.Optimizer(problem, ALGORITHMS[algorithm], seed=seed, **BLACK_BOX)
    return [optimizer.run(max_evaluations=budget) for budget in BUDGETS]


def _volumes(problem: motk.Problem, contestants: tuple[str, ...]) -> Any:
    """Return median hypervolumes by contestant and budget, as shares of that of all runs."""
    runs = [_fronts(problem, each, seed) for each in contestants for seed in SEEDS]
    fronts = [result.F[result.feasible] for results in runs for result in results]
    pooled, *volumes = motk.indicators.compare(np.concatenate(fronts), *fronts)
    return np.median(np.reshape(volumes, (-1, len(SEEDS), len(BUDGETS))) / pooled, axis=1).tolist()


def small(bench: Bench) -> None:
    """Percent of the pooled hypervolume after 1,000 / 10,000 evaluations."""
    contestants = ("nsga-ii", "no mutation", "weak", "auto")
    print_row("problem", *contestants, heading=True)
    for name, problem in PROBLEMS.items():
        rows = bench.cached(f"{name}; volumes", partial(_volumes, problem, contestants))
        print_row(name, *(" / ".join(f"{100 * share:.1f}" for share in row) for row in rows))


if __name__ == "__main__":
    run_parts("discrete_default", {part.__name__: part for part in (options, small, ablation)})
