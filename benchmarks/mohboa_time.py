"""Where mohBOA's time goes on shuffled traps of 100 variables."""

import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import motk
from motk.clustering import OrderedKMeans
from motk.experiments import repeat
from motk.linkage import DecisionTreeNetwork
from motk.replacement import RestrictedTournament
from motk.selection import Tournament
from motk.variation import FrequencySampling

SECONDS: dict[str, float] = defaultdict(float)


def timed(part: type[Any], hook: str, step: str) -> Any:
    """Return an instance of a subclass that adds the time in one hook to `SECONDS`."""
    original: Callable[..., Any] = getattr(part, hook)

    def call(*args: Any) -> Any:
        start = time.process_time()
        value = original(*args)
        SECONDS[step] += time.process_time() - start
        return value

    return type(part.__name__, (part,), {hook: call})()


def main() -> None:
    algorithm = (
        motk.Builder("mohboa")
        .selector(timed(Tournament, "select", "ranking and selection"))
        .clusterer(timed(OrderedKMeans, "cluster", "k-means"))
        .linkage(timed(DecisionTreeNetwork, "learn", "building the networks"))
        .variator(timed(FrequencySampling, "sample", "sampling"))
        .replacer(timed(RestrictedTournament, "replace", "ranking and replacement"))
        .population(4000, clusters=21)
        .build()
    )
    problem = motk.problems.TrapInverseTrap(100, shuffled=True)
    start = time.process_time()
    runs = repeat(problem, algorithm, seeds=5, max_evaluations=200_000, target_igd=0, partial=False)
    total = time.process_time() - start
    SECONDS["evaluation, archive and copying"] = total - sum(SECONDS.values())
    count = sum(result.n_evaluations for result in runs.results)
    print(f"{runs}; {total / 5:.2f} s a run")
    print("| step | share | microseconds an evaluation |\n|---|---|---|")
    for step, seconds in SECONDS.items():
        print(f"| {step} | {seconds / total:.0%} | {1e6 * seconds / count:.1f} |")


if __name__ == "__main__":
    main()
