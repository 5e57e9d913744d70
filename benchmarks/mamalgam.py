"""The success rates of Bosman (2010, Table 2), beside the paper's.

A run succeeds if it reaches IGD 0.01 within a million evaluations. Finished runs are appended to
the file given, so the benchmark can be interrupted and started again.
"""

import argparse
import itertools
import json
from collections.abc import Callable
from functools import partial
from multiprocessing import Pool
from pathlib import Path
from statistics import median

import motk
from motk.archive import HypercubeGrid
from motk.linkage import BayesianFactorization, Full, Univariate
from motk.problems import BD1, BD2, ZDT1, ZDT2, ZDT3, ZDT4, ZDT6, GenMED
from motk.variation import GaussianSampling

PROBLEMS: dict[str, Callable[[], motk.Problem]] = {
    "BD1": partial(BD1, 10),
    "BD2": partial(BD2, 10),
    "GM1": partial(GenMED, 10, 2, init=(-1, 1)),
    "GM2": partial(GenMED, 10, 0.5, init=(-1, 1)),
    "EC1": partial(ZDT1, 30),
    "EC2": partial(ZDT2, 30),
    "EC3": partial(ZDT3, 30),
    "EC4": partial(ZDT4, 10),
    "EC6": partial(ZDT6, 10),
}
FACTORISATIONS: dict[str, Callable[[], motk.LinkageModel]] = {
    "full": Full,
    "Bayesian": BayesianFactorization,
    "univariate": Univariate,
}
# The preset, whether it has AMS, the number of runs and the number of clusters.
VARIANTS = {
    "SDR-AVS-MIDEA-10": ("sdr-avs-midea", False, 10, 10),
    "SDR-AVS-MIDEA-5, AMS": ("sdr-avs-midea", True, 3, 5),
    "SDR-AVS-MIDEA-10, AMS": ("sdr-avs-midea", True, 3, 10),
    "X-20, no AMS": ("mamalgam-x", False, 10, 20),
    "X-20": ("mamalgam-x", True, 10, 20),
    "X+-20": ("mamalgam-x+", True, 30, 20),
}
# Percentages in the order of the problems. A ? could not be read in our copy of the paper.
PAPER = {
    ("full", "SDR-AVS-MIDEA-10"): "100 0 100 100 0 0 0 0 6",
    ("full", "SDR-AVS-MIDEA-5, AMS"): "96 3 100 100 100 83 86 0 100",
    ("full", "SDR-AVS-MIDEA-10, AMS"): "96 3 100 100 0 0 0 0 100",
    ("full", "X-20, no AMS"): "83 3 100 100 0 0 0 3 0",
    ("full", "X-20"): "100 63 100 100 100 100 93 3 100",
    ("full", "X+-20"): "100 100 100 100 100 100 100 0 100",
    ("Bayesian", "SDR-AVS-MIDEA-10"): "100 ? 100 100 100 100 100 0 100",
    ("Bayesian", "SDR-AVS-MIDEA-5, AMS"): "96 10 100 ? 100 100 100 0 100",
    ("Bayesian", "SDR-AVS-MIDEA-10, AMS"): "100 100 100 100 100 100 100 0 100",
    ("Bayesian", "X-20, no AMS"): "80 ? 100 100 100 100 90 ? 100",
    ("Bayesian", "X-20"): "100 40 100 100 100 100 100 6 100",
    ("Bayesian", "X+-20"): "100 100 100 100 100 100 100 0 100",
    ("univariate", "SDR-AVS-MIDEA-10"): "0 0 100 100 100 100 100 0 100",
    ("univariate", "SDR-AVS-MIDEA-5, AMS"): "6 0 100 100 100 100 70 0 100",
    ("univariate", "SDR-AVS-MIDEA-10, AMS"): "0 0 100 100 100 100 100 0 100",
    ("univariate", "X-20, no AMS"): "0 0 100 100 100 100 46 0 100",
    ("univariate", "X-20"): "100 0 100 100 100 100 100 0 100",
    ("univariate", "X+-20"): "100 96 100 100 100 100 100 0 100",
}
TARGET, BUDGET = 0.01, 10**6

Job = tuple[int, str, str, str]  # the seed, the factorisation, the variant and the problem
Outcome = tuple[float, float]  # the evaluations and the IGD at the end


def run(job: Job) -> tuple[Job, Outcome]:
    """Run with the paper's sizes and its archive."""
    seed, factorisation, variant, problem = job
    preset, ams, _, clusters = VARIANTS[variant]
    algorithm = (
        motk.Builder(preset)
        .linkage(FACTORISATIONS[factorisation]())
        .variator(GaussianSampling(ams=ams))
        .archive(HypercubeGrid(0.001))
        .population(clusters=clusters)
        .build()
    )
    result = motk.optimize(
        PROBLEMS[problem](),
        algorithm,
        max_evaluations=BUDGET,
        target_igd=TARGET,
        seed=seed,
        partial=False,
        progress=False,
    )
    return job, (result.n_evaluations, float(result.history["igd"][-1]))


def all_jobs() -> list[Job]:
    """Return the runs, ordered so that an unfinished table is evenly filled."""
    jobs = itertools.product(range(1, 31), FACTORISATIONS, VARIANTS, PROBLEMS)
    wanted = [job for job in jobs if job[0] <= VARIANTS[job[2]][2]]
    return sorted(wanted, key=lambda job: job[0] / VARIANTS[job[2]][2])


def load(path: Path) -> dict[Job, Outcome]:
    lines = path.read_text().splitlines() if path.exists() else []
    return {tuple(job): tuple(outcome) for job, outcome in map(json.loads, lines)}


def rate(outcomes: list[Outcome]) -> str:
    return f"{100 * sum(igd <= TARGET for _, igd in outcomes) / len(outcomes):.0f}"


def thousands(outcomes: list[Outcome]) -> str:
    counts = [count for count, igd in outcomes if igd <= TARGET]
    return f"{median(counts) / 1000:.0f}" if counts else "-"


def final_igd(outcomes: list[Outcome]) -> str:
    return f"{median(igd for _, igd in outcomes):.2g}"


def print_table(done: dict[Job, Outcome], summary: Callable[[list[Outcome]], str]) -> None:
    print("| factorisation | algorithm |", " | ".join(PROBLEMS), "|")
    print("|---" * (2 + len(PROBLEMS)) + "|")
    for row, published in PAPER.items():
        cells = []
        for problem, theirs in zip(PROBLEMS, published.split(), strict=True):
            outcomes = [done[job] for job in done if job[1:] == (*row, problem)]
            ours = summary(outcomes) if outcomes else ""
            cells.append(f"{ours} ({theirs})" if summary is rate else ours)
        print("|", " | ".join([*row, *cells]), "|")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", type=Path, help="the file that keeps the finished runs")
    parser.add_argument("--only", nargs="+", default=[], help="such as: full X+-20 EC1")
    parser.add_argument("--report", action="store_true", help="print what there is; run nothing")
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    done = load(options.runs)
    missing = [job for job in all_jobs() if job not in done and set(options.only) <= set(job)]
    with Pool(options.workers) as pool:
        for job, outcome in pool.imap_unordered(run, [] if options.report else missing):
            done[job] = outcome
            with options.runs.open("a") as file:
                print(json.dumps([job, outcome]), file=file)
    print(f"{len(done)} of {len(all_jobs())} runs")
    for title, summary in [
        ("Percentage of successes (the paper's)", rate),
        ("Median thousands of evaluations of the successes", thousands),
        ("Median IGD at the end", final_igd),
        ("Runs", lambda outcomes: str(len(outcomes))),
    ]:
        print(f"\n{title}\n")
        print_table(done, summary)


if __name__ == "__main__":
    main()
