"""What filtering the linkage tree does for MO-GOMEA, black-box and under multi-start."""

import argparse
import math
from typing import Any

import motk
from benchmarks.discrete_runs import print_row
from benchmarks.timing import timed
from motk.linkage import LinkageTree
from motk.problems import LOTZ, TrapInverseTrap, ZeromaxOnemax
from motk.variation import OptimalMixing

CASES: list[tuple[motk.Problem, Any]] = [
    (ZeromaxOnemax(100), None),
    (ZeromaxOnemax(100), "singleton"),
    (TrapInverseTrap(50, shuffled=True), None),
    (TrapInverseTrap(100, shuffled=True), None),
    (LOTZ(50), "weak"),
]
WHOLE_FRONT = {"max_evaluations": 1_000_000, "target_igd": 0, "partial": False}


def evaluations(run: motk.Result) -> float:
    return run.n_evaluations if run.stop_reason == "target_igd" else math.inf


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=11)
    seeds = parser.parse_args().seeds
    print_row("problem", "mutation", "whole tree", "filtered", "ratio", "of times", heading=True)
    for problem, mutation in CASES:
        builder = motk.Builder("mo-gomea").variator(OptimalMixing(mutation=mutation))
        counts, seconds = [], []
        for filtered in False, True:
            algorithm = builder.linkage(LinkageTree(filtered=filtered)).build()
            motk.optimize(problem, algorithm, max_evaluations=100)  # so that no import is timed
            runs, spent = timed(
                motk.experiments.repeat, problem, algorithm, seeds=seeds, **WHOLE_FRONT
            )
            counts.append(runs.median(evaluations))
            seconds.append(spent)
        print_row(
            f"{type(problem).__name__}({len(problem.space)})",
            mutation or "none",
            *(f"{count:,.0f}" for count in counts),
            f"{counts[1] / counts[0]:.2f}",
            f"{seconds[1] / seconds[0]:.1f}",
        )


if __name__ == "__main__":
    main()
