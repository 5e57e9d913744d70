"""The default on mixed spaces, permutations and an equality, beside its peers.

    python -m benchmarks.mixed DATA [--only mixint] [--seeds 5]

The peers' runs are kept in a cache, since they take about an hour.
"""

import argparse
from pathlib import Path
from typing import Any, cast

import numpy as np
from scipy.optimize import minimize

import motk

from . import designs, orders
from .cases import Case, cases, peer_front

EXACT = ("KC10-2fl-1rl", "KC10-2fl-1uni", "KC10-2fl-2rl", "KC10-2fl-2uni")
TOUR_REFERENCE = [180_000, 180_000]


def compared(case: Case, algorithm: str, seeds: range, peers: range) -> None:
    """Print the median hypervolumes, on the scale of all the case's fronts at that budget."""
    runs = [motk.Optimizer(case.make(), algorithm, seed=seed) for seed in seeds]
    for budget in case.budgets:
        results = [run.run(max_evaluations=budget) for run in runs]
        fronts = [result.F[result.feasible] for result in results]
        fronts += [peer_front(case, peer, budget, seed) for peer in case.peers for seed in peers]
        if case.name == "kroAB100":
            volumes = np.array([motk.indicators.hypervolume(F, TOUR_REFERENCE) for F in fronts])
        else:
            volumes = motk.indicators.compare(*fronts)
        own = np.median(volumes[: len(seeds)])
        others = np.median(volumes[len(seeds) :].reshape(-1, len(peers)), axis=1)
        ratios = [f"{peer} {own / each:.4f}" for peer, each in zip(case.peers, others, strict=True)]
        print("", case.name, f"{budget:,}", ", ".join(ratios), "", sep=" | ", flush=True)


def exact(data: Path, name: str, algorithm: str, seeds: range) -> None:
    """Print the median share of the exact front that is found."""
    front, problem = orders.exact_front(data, name), orders.assignment(data, name)
    found = [motk.optimize(problem, algorithm, max_evaluations=50_000, seed=s).F for s in seeds]
    share = np.median([len(front & set(map(tuple, F.tolist()))) / len(front) for F in found])
    print("", name, "50,000", f"{share:.0%} of {len(front)} points", "", sep=" | ", flush=True)


def weights(algorithm: str, seeds: range) -> None:
    """Print the hypervolume over that of SLSQP's front, and the widest gap, for 120 assets."""
    problem, means, covariance = designs.assets()
    w, best = np.full(len(means), 1 / len(means)), []
    for price in np.r_[0, np.geomspace(0.003, 5, 60)]:
        w = cast(Any, minimize)(
            lambda w, p=price: (w @ covariance @ w - p * means @ w, 2 * covariance @ w - p * means),
            w,
            jac=True,
            method="SLSQP",
            bounds=[(0, 1)] * len(w),
            constraints={"type": "eq", "fun": lambda w: w.sum() - 1, "jac": np.ones_like},
            tol=1e-12,
        ).x
        best.append([w @ covariance @ w, -means @ w])
    low, span, scores = np.min(best, axis=0), np.ptp(best, axis=0), []
    whole = motk.indicators.hypervolume((best - low) / span, [1.1, 1.1])
    for seed in seeds:
        result = motk.optimize(problem, algorithm, max_evaluations=20_000, seed=seed)
        F = (result.F[result.feasible] - low) / span
        gap = np.linalg.norm(np.diff(F, axis=0), axis=1).max(initial=0)
        scores.append([len(F), motk.indicators.hypervolume(F, [1.1, 1.1]) / whole, gap])
    rows, ratio, gap = np.median(scores, axis=0)
    text = f"SLSQP {ratio:.3f}; {rows:,.0f} feasible rows, widest gap {gap:.3f}"
    print("", "120 assets", "20,000", text, "", sep=" | ")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", nargs="+", default=[""], help="parts of the problems' names")
    parser.add_argument("--algorithm", default="auto")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--peer-seeds", type=int, default=3)
    options = parser.parse_args()
    seeds = range(1, options.seeds + 1)

    def chosen(name: str) -> bool:
        return any(part in name for part in options.only)

    print("| problem | evaluations | hypervolume over that of |\n|---|---|---|")
    for case in cases(options.data):
        if chosen(case.name):
            compared(case, options.algorithm, seeds, range(1, options.peer_seeds + 1))
    for name in filter(chosen, EXACT):
        exact(options.data, name, options.algorithm, seeds)
    if chosen("assets"):
        weights(options.algorithm, seeds)


if __name__ == "__main__":
    main()
