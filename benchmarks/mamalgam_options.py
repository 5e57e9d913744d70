"""What boundary repair and incremental learning do for MAMaLGaM-X under multi-start."""

import argparse
import math
from typing import Any

import motk
from motk.linkage import Full
from motk.problems import BD1, ZDT1, ZDT3, ZDT6, GenMED, SoREB
from motk.variation import GaussianSampling

BUDGET = 300_000


class BoxedGenMED(motk.Problem):
    """GenMED within bounds. All but two of its optimal values are 0."""

    def __init__(self, n: int, lower: float) -> None:
        super().__init__(motk.Real([lower] * n, 2), 2)
        self.free = GenMED(n)

    def evaluate_batch(self, X: Any) -> Any:
        return self.free.evaluate_batch(X)

    def pareto_front(self) -> Any:
        return self.free.pareto_front()


def median(problem: motk.Problem, builder: motk.Builder, seeds: int) -> str:
    """Return the median evaluations to IGD 0.01."""
    runs = motk.experiments.repeat(
        problem,
        builder.build(),
        seeds=seeds,
        max_evaluations=BUDGET,
        target_igd=0.01,
        partial=False,
    )
    count = runs.median(
        lambda run: run.n_evaluations if run.stop_reason == "target_igd" else math.inf
    )
    return f"{count:,.0f}" if count < math.inf else "fails"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    seeds = parser.parse_args().seeds
    bounded = {
        "ZDT1(30)": ZDT1(30),
        "ZDT3(30)": ZDT3(30),
        "ZDT6(10)": ZDT6(10),
        "GenMED(10) in [-1, 2]": BoxedGenMED(10, -1),
        "GenMED(10) in [-0.05, 2]": BoxedGenMED(10, -0.05),
    }
    print("| problem | default | `clip=True` |\n|---|---|---|")
    for name, problem in bounded.items():
        builders = [
            motk.Builder("mamalgam-x").variator(GaussianSampling(clip=clip))
            for clip in (False, True)
        ]
        print(
            f"| {name} |", *[f"{median(problem, each, seeds)} |" for each in builders], flush=True
        )
    print("\n| problem | `Full()` | `Full()`, `incremental=True` |\n|---|---|---|")
    for problem in (GenMED(10), GenMED(30), SoREB(11), BD1(10)):
        builders = [
            motk.Builder("mamalgam-x").linkage(Full()).variator(GaussianSampling(incremental=on))
            for on in (False, True)
        ]
        name = f"{type(problem).__name__}({len(problem.space)})"
        print(
            f"| {name} |", *[f"{median(problem, each, seeds)} |" for each in builders], flush=True
        )


if __name__ == "__main__":
    main()
