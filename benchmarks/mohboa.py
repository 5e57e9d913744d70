"""The scalability study of Pelikan, Sastry and Goldberg (2005): bisected sizes and their cost."""

import argparse
import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

import motk
from motk.experiments import bisect_population, repeat
from motk.problems import TrapInverseTrap, ZeromaxOnemax
from motk.replacement import RankAndCrowding, RestrictedTournament
from motk.variation import Crossover

TRAPS, ONEMAX = "Trap-Inverse Trap, shuffled", "Zeromax-Onemax"
PROBLEMS: dict[str, Callable[[int], motk.Problem]] = {
    TRAPS: lambda n: TrapInverseTrap(n, shuffled=True),
    ONEMAX: ZeromaxOnemax,
}
COARSE, FINE = (15, 25, 50, 100), (15, 25, 35, 50, 75, 100)  # numbers of variables
MOST_EVALUATIONS = 500_000  # for one run, within the paper's limit on generations
LARGEST = 16_384
WHOLE_FRONT: dict[str, Any] = {"target_igd": 0, "partial": False}

Point = tuple[int, float]  # the bisected size, and the mean evaluations of its ten runs


@dataclass(frozen=True)
class Series:
    """An algorithm on one problem. Its `k` is "front" (a cluster for each point), "bic" or "1"."""

    problem: str
    label: str
    preset: str
    style: str
    k: str = "front"
    replacer: motk.Replacer | None = None
    lengths: tuple[int, ...] = COARSE
    crossover: bool = False
    by_archive: bool = True  # or else the population itself must hold the whole front

    def algorithm(self, size: int, n_points: int) -> motk.Algorithm:
        clusters = {"front": min(n_points, size), "bic": None, "1": 1}[self.k]
        builder = motk.Builder(self.preset).population(size, clusters=clusters)
        if self.crossover:
            builder.variator(Crossover())
        return (builder if self.replacer is None else builder.replacer(self.replacer)).build()


ELITIST, BY_OBJECTIVES = RankAndCrowding(), RestrictedTournament("objectives")
SERIES = [
    Series(TRAPS, "mohBOA", "mohboa", "C0o-", lengths=FINE),
    Series(TRAPS, "mohBOA, k by BIC", "mohboa", "C9d-", "bic", lengths=FINE),
    Series(TRAPS, "mohBOA, k = 1", "mohboa", "C1s--", "1"),
    Series(TRAPS, "mohBOA, elitist", "mohboa", "C2^--", replacer=ELITIST),
    Series(TRAPS, "UMDA", "umda", "C4v:", lengths=FINE),
    Series(TRAPS, "NSGA-II", "nsga-ii", "C3P:", "1", lengths=FINE, crossover=True),
    Series(TRAPS, "GA", "mohboa", "C6*-.", lengths=FINE, crossover=True),
    Series(ONEMAX, "UMDA", "umda", "C4v-"),
    Series(ONEMAX, "UMDA, k = 1", "umda", "C1s--", "1"),
    Series(ONEMAX, "UMDA, elitist", "umda", "C2^--", replacer=ELITIST),
    Series(ONEMAX, "UMDA, RTR by objectives", "umda", "C5<-", replacer=BY_OBJECTIVES),
    Series(ONEMAX, "UMDA, RTR by objectives, k = 1", "umda", "C7>--", "1", BY_OBJECTIVES),
    Series(ONEMAX, "NSGA-II", "nsga-ii", "C3P:", "1", crossover=True),
    Series(ONEMAX, "GA", "mohboa", "C6*-.", crossover=True),
    Series(ONEMAX, "GA, k = 1", "mohboa", "C8h-.", "1", crossover=True),
    Series(ONEMAX, "GA, elitist", "mohboa", "C9X-.", replacer=ELITIST, crossover=True),
]


def held_by_population(front: Any) -> dict[str, Any]:
    """Return the options with which a run ends, and succeeds, once its members cover the front."""
    points = set(map(tuple, np.asarray(front).tolist()))
    return {
        "callback": lambda snapshot: points <= set(map(tuple, snapshot.F.tolist())),
        "success": lambda result: result.stop_reason == "callback",
        "partial": False,
    }


def bisect(series: Series, n: int, start: int) -> Point | None:
    """Return the least size that finds the whole front in ten runs of ten, if there is one."""
    problem = PROBLEMS[series.problem](n)
    n_points = len(np.asarray(problem.pareto_front()))
    generations = (20 if series.crossover else 5) * n
    goal = WHOLE_FRONT if series.by_archive else held_by_population(problem.pareto_front())
    try:
        size, runs = bisect_population(
            problem,
            lambda size: series.algorithm(size, n_points),
            start=start,
            smallest=n_points,
            largest=LARGEST,
            max_evaluations=lambda size: min(size * generations, MOST_EVALUATIONS),
            **goal,
        )
    except RuntimeError as error:
        if "no population size" not in str(error):
            raise
        return None
    return size, float(np.mean([result.n_evaluations for result in runs.results]))


def follow(series: Series, cache: Path) -> dict[int, Point]:
    """Return the points of a series, up to the first length that it cannot solve."""
    points, start = {}, 64
    for n in series.lengths:
        known = json.loads(cache.read_text()) if cache.exists() else {}
        key = f"{series.problem}; {series.label}; {n}" + "; population" * (not series.by_archive)
        if key not in known:
            known[key] = bisect(series, n, start)
            cache.write_text(json.dumps(known, indent=0))
        if known[key] is None:
            break
        points[n], start = known[key], 2 * known[key][0]
    return points


def exponent(points: dict[int, Point], column: int) -> str:
    """Return the least-squares slope on log-log axes."""
    if len(points) < 3:
        return ""
    values = [point[column] for point in points.values()]
    return f"{np.polyfit(np.log(list(points)), np.log(values), 1)[0]:.1f}"


def print_table(problem: str, found: list[tuple[Series, dict[int, Point]]]) -> None:
    lengths = sorted({n for series, _ in found for n in series.lengths})
    print(f"\n| {problem} |", " | ".join(f"l = {n}" for n in lengths), "| exponents |")
    print("|---" * (len(lengths) + 2) + "|")
    for series, points in found:
        texts = [f"{size:,} / {cost / 1000:.1f}" for size, cost in points.values()]
        by_length = dict(zip(series.lengths, [*texts, "fails"], strict=False))
        cells = [by_length.get(n, "") for n in lengths]
        slopes = " / ".join(filter(None, (exponent(points, 0), exponent(points, 1))))
        print(f"| {series.label} |", " | ".join(cells), f"| {slopes} |")


def draw(axes: Any, problem: str, found: list[tuple[Series, dict[int, Point]]]) -> None:
    for series, points in found:
        lengths, costs = series.lengths, [cost for _, cost in points.values()]
        (line,) = axes.loglog(list(points), costs, series.style, label=series.label, markersize=5)
        if 0 < len(points) < len(lengths):
            ends = lengths[len(points) - 1 : len(points) + 1], [costs[-1], MOST_EVALUATIONS]
            axes.loglog(*ends, "x-", color=line.get_color(), markevery=[1], linewidth=0.4)
    axes.axhline(MOST_EVALUATIONS, color="0.6", linewidth=0.6)
    axes.set(title=problem, xlabel="variables (x: not solved within the limit)")
    axes.set_xticks(FINE, map(str, FINE))
    axes.set_xticks([], minor=True)
    axes.legend(fontsize=8, loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=3, frameon=False)


def print_default() -> None:
    """Run the preset with no parameter given."""
    for n in (25, 50, 100):
        runs = repeat(PROBLEMS[TRAPS](n), "mohboa", max_evaluations=5_000_000, **WHOLE_FRONT)
        print(f"l = {n}: {runs}", flush=True)


def print_by_population(cache: Path) -> None:
    """Judge the population instead of the archive, wherever the archive succeeds at l = 100."""
    for problem in PROBLEMS:
        chosen = [
            replace(series, lengths=COARSE, by_archive=False)
            for series in SERIES
            if series.problem == problem and COARSE[-1] in follow(series, cache)
        ]
        print_table(problem, [(series, follow(series, cache)) for series in chosen])


def main() -> None:
    from matplotlib.figure import Figure

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cache", type=Path, default=Path("build/mohboa.json"))
    parser.add_argument("--figure", type=Path, default=Path("docs/images/mohboa-scalability.png"))
    parser.add_argument("--default", action="store_true", help=print_default.__doc__)
    parser.add_argument("--population", action="store_true", help=print_by_population.__doc__)
    options = parser.parse_args()
    if options.default:
        print_default()
        return
    options.cache.parent.mkdir(parents=True, exist_ok=True)
    if options.population:
        print_by_population(options.cache)
        return
    figure = Figure(figsize=(10, 5), layout="constrained")
    for axes, problem in zip(figure.subplots(1, 2, sharey=True), PROBLEMS, strict=True):
        found = [(each, follow(each, options.cache)) for each in SERIES if each.problem == problem]
        print_table(problem, found)
        draw(axes, problem, found)
    figure.axes[0].set_ylabel("evaluations to the whole front")
    figure.savefig(options.figure, dpi=90)


if __name__ == "__main__":
    main()
