"""MO-RV-GOMEA's evaluations to IGD 0.001, beside those of a rebuild of the authors' algorithm."""

import argparse
from collections.abc import Callable
from statistics import median

import motk
from motk.linkage import BoundedFixedTree, LinkageTree, Univariate
from motk.problems import ZDT1, ZDT3, ZDT6, GenMED, SoREB

COLUMNS: dict[str, tuple[bool, Callable[[], motk.LinkageModel]]] = {
    "gray, univariate": (True, Univariate),
    "gray, bounded tree": (True, BoundedFixedTree),
    "black, univariate": (False, Univariate),
    "black, learned tree": (False, LinkageTree),
}
# Thousands of evaluations, in the order of the columns.
REBUILD: list[tuple[Callable[[int], motk.Problem], int, list[float | None]]] = [
    (GenMED, 40, [6.7, 15.5, 239, 119]),
    (GenMED, 160, [10.7, 13.9, None, 211]),
    (ZDT1, 40, [4.4, 8.4, 166, 38]),
    (ZDT1, 160, [4.5, 8.9, None, 172]),
    (ZDT1, 640, [4.2, 7.1, None, None]),
    (ZDT3, 40, [22.4, 19.3, 494, 83]),
    (ZDT3, 160, [16.1, 20.3, None, 297]),
    (ZDT6, 40, [8.4, 10.0, 258, 76]),
    (ZDT6, 160, [6.7, 12.3, None, 77]),
    (SoREB, 11, [None, 31, None, 179]),
    (SoREB, 41, [None, 53, None, None]),
    (SoREB, 161, [None, 65, None, None]),
]
GIVE_UP = 6  # times the rebuild's evaluations


def thousands_needed(problem: motk.Problem, column: str, seeds: int, most: float) -> float:
    """Return the median over the seeds, in which a run that gives up counts as infinite."""
    partial, linkage = COLUMNS[column]
    algorithm = motk.Builder("mo-rv-gomea").linkage(linkage()).build()
    counts = []
    for seed in range(1, seeds + 1):
        result = motk.optimize(
            problem,
            algorithm,
            max_evaluations=int(1000 * most),
            target_igd=1e-3,
            seed=seed,
            partial=partial,
            progress=False,
        )
        counts.append(result.n_evaluations if result.stop_reason == "target_igd" else float("inf"))
    return median(counts) / 1000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--only", default="", help="the problems whose name starts with this")
    options = parser.parse_args()
    print("| problem | l |", " | ".join(COLUMNS), "|\n" + "|---" * (2 + len(COLUMNS)) + "|")
    for make, n, published in REBUILD:
        problem = make(n)
        name, cells = type(problem).__name__, []
        if not name.startswith(options.only):
            continue
        for column, known in zip(COLUMNS, published, strict=True):
            if known is None:
                cells.append("")
                continue
            ours = thousands_needed(problem, column, options.seeds, GIVE_UP * known)
            cells.append(f"{ours:.1f} ({ours / known:.2f})")
        print(f"| {name} | {n} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
