"""The CPU time of an evaluation in MAMaLGaM-X with full covariance, beside pygmo's NSGA-II."""

from statistics import median

import motk
from benchmarks.nsga_ii import run_pygmo
from benchmarks.timing import timed

VARIABLES, EVALUATIONS, SEEDS = 30, 200_000, range(1, 4)


def run_motk(algorithm: motk.Algorithm, seed: int) -> None:
    problem = motk.problems.ZDT1(VARIABLES)
    motk.optimize(
        problem, algorithm, max_evaluations=EVALUATIONS, seed=seed, partial=False, progress=False
    )


def main() -> None:
    def full(preset: str) -> motk.Builder:
        return motk.Builder(preset).linkage(motk.linkage.Full())

    algorithms = {
        "X, the paper's size": full("mamalgam-x").population().build(),
        "X+, the paper's size": full("mamalgam-x+").population().build(),
        "X, multi-start": full("mamalgam-x").build(),
    }
    peer, ours = [], {name: list[float]() for name in algorithms}
    for seed in SEEDS:
        peer.append(timed(run_pygmo, VARIABLES, 100, EVALUATIONS // 100 - 1, seed)[1])
        for name, algorithm in algorithms.items():
            ours[name].append(timed(run_motk, algorithm, seed)[1])
    print("| algorithm | microseconds | ratio to pygmo |\n|---|---|---|")
    for name, seconds in (ours | {"pygmo's NSGA-II": peer}).items():
        ratio = median(a / b for a, b in zip(seconds, peer, strict=True))
        print(f"| {name} | {1e6 * median(seconds) / EVALUATIONS:.1f} | {ratio:.2f} |")


if __name__ == "__main__":
    main()
