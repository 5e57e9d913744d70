"""Three variants that no paper describes, each against the preset that it starts from."""

import argparse
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.stats import bootstrap

import motk
from motk.problems import LOTZ, ZDT1, ZDT3, GenMED, TrapInverseTrap, ZeromaxOnemax


class Slices(motk.Clusterer):
    """Overlapping slices of equal size, in order along a front of two objectives."""

    def cluster(self, F: NDArray[np.float64], k: int, rng: Generator) -> list[NDArray[np.intp]]:
        order = np.argsort(F[:, 0] - F[:, -1], kind="stable")
        size = max(1, min(len(F), 2 * len(F) // k))
        return [order[i : i + size] for i in np.linspace(0, len(F) - size, k).astype(int)]


sliced = motk.Builder("mamalgam-x").clusterer(Slices()).build()


class ElitistTournament(motk.replacement.RestrictedTournament):
    """Before each generation, archived solutions replace the most dominated members."""

    def prepare(self, generation: motk.Generation) -> None:
        population, archive = generation.population, generation.archive
        rows = generation.rng.permutation(len(archive))[: len(population) // 10]
        worst_first = np.argsort(-population.ranks(), kind="stable")
        archive.copy_into(population, worst_first[: len(rows)], rows)


elitist = (
    motk.Builder("mohboa")
    .clusterer(motk.clustering.BalancedKLeaderMeans())
    .replacer(ElitistTournament())
    .multistart(clusters=8, more_clusters=4)
    .build()
)


class Terms(motk.LinkageModel):
    """A set for each term of a gray-box problem."""

    static = True

    def learn(self, X: NDArray[np.float64], rng: Generator) -> Any:
        return self.context.terms or [[i] for i in range(X.shape[1])]


by_terms = motk.Builder("mo-gomea").linkage(Terms()).build()


def cases() -> Iterator[tuple[str, motk.Algorithm, motk.Problem, dict[str, Any]]]:
    problem: motk.Problem
    for problem in (GenMED(10), ZDT1(10), ZDT3(10)):
        yield "mamalgam-x", sliced, problem, {"target_igd": 0.01, "max_evaluations": 300_000}
    whole = {"target_igd": 0, "max_evaluations": 300_000}
    for problem in (ZeromaxOnemax(30), TrapInverseTrap(30), LOTZ(16)):
        yield "mohboa", elitist, problem, whole
    for problem in (ZeromaxOnemax(100), TrapInverseTrap(100, True), TrapInverseTrap(400, True)):
        yield "mo-gomea", by_terms, problem, whole


def evaluations(result: motk.Result) -> float:
    return result.n_evaluations if result.stop_reason == "target_igd" else math.inf


def ratio(theirs: list[float], ours: list[float]) -> str:
    """Return the ratio of the medians, and its 95% bootstrap interval."""

    def of_medians(a: Any, b: Any, axis: int = -1) -> Any:
        return np.median(b, axis=axis) / np.median(a, axis=axis)

    rng = np.random.default_rng(1)
    found = bootstrap((theirs, ours), of_medians, method="percentile", random_state=rng)
    low, high = found.confidence_interval
    return f"{of_medians(theirs, ours):.2f} ({low:.2f} to {high:.2f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=31)
    parser.add_argument("--preset", help="only the variant of this one")
    options = parser.parse_args()
    print("| preset | problem | preset's evaluations | variant's | ratio |\n|---|---|---|---|---|")
    for preset, variant, problem, limits in cases():
        if options.preset in (None, preset):
            theirs, ours = (
                [
                    evaluations(motk.optimize(problem, each, seed=seed, progress=False, **limits))
                    for seed in range(1, options.seeds + 1)
                ]
                for each in (preset, variant)
            )
            name = f"{type(problem).__name__}({len(problem.space)})"
            cells = f"{np.median(theirs):,.0f} | {np.median(ours):,.0f} | {ratio(theirs, ours)}"
            print(f"| {preset} | {name} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
