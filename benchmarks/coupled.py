"""Gray-box problems whose terms overlap: "Coupled problems" in docs/measurements.md.

Name the tables to print: smooth, peers, rough, papers, blocks, black_box, million. The default is
all of them.
"""

import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

import motk
from benchmarks.coupled_problems import Coupled, Picture, Springs, Valleys, chain_front, score
from benchmarks.discrete_runs import print_row, thousands
from benchmarks.timing import TARGET_IGD, compiled, timed, to_target
from motk.core.types import Floats
from motk.linkage import BoundedFixedTree, Conditional, FitnessBased, Fixed, LinkageTree, Univariate
from motk.problems import BD1, BD2, ZDT1, ZDT3, ZDT6, GenMED, SoREB

SEEDS = range(1, 6)
LEVEL = 0.99
TABLES = "smooth", "peers", "rough", "papers", "blocks", "black_box", "million"


def to_score(
    problem: motk.Problem, front: Floats, algorithm: str, seed: int, most: float, level: float
) -> tuple[float, float]:
    """Return the evaluations to a score, in steps of 5%, or infinity; and the seconds spent."""
    optimizer, seconds = timed(motk.Optimizer, problem, algorithm, seed=seed, progress=False)
    budget = 100
    while budget <= most:
        result, more = timed(optimizer.run, max_evaluations=budget)
        # Every stop copies the result, which one unbroken run would do once.
        seconds += more - timed(optimizer.result)[1]
        if score(result.F, front) >= level:
            return budget, seconds + timed(optimizer.result)[1]
        budget = int(1.05 * budget)
    return np.inf, seconds


def medians(measure: Callable[..., tuple[float, float]], *before: Any, **after: Any) -> Floats:
    return np.array(np.median([measure(*before, seed, **after) for seed in SEEDS], axis=0))


def exact_gradients(problem: Coupled) -> tuple[int, float]:
    """L-BFGS-B to each end, then from the middle of the widest gap: its calls and seconds."""

    def run() -> int:
        found: list[tuple[float, float, Floats]] = []
        calls = 0
        todo = [(problem.start(), np.array([w, 1 - w]), 100) for w in (1e-3, 1 - 1e-3)]
        while todo:
            x, more = problem.descend(*todo.pop())
            f0, f1 = problem.objectives(x)
            found, calls = sorted([*found, (f0, f1, x)], key=lambda each: each[0]), calls + more
            F = np.array([each[:2] for each in found])
            if not todo and score(F, problem.front) < LEVEL and calls < 10**5:
                gaps = np.abs(np.diff(F, axis=0))
                i = int((gaps / np.ptp(F, axis=0)).prod(axis=1).argmax())
                middle = (found[i][2] + found[i + 1][2]) / 2
                todo.append((middle, gaps[i, ::-1] / gaps[i].sum(), 25))
        return calls

    assert len(problem.front)  # computed before the clock starts
    return timed(run)


def smooth() -> None:
    print('| problem | variables | `"auto"` | `"mo-rv-gomea"` | times sooner | exact gradients |')
    cases = [(Springs(), 300_000), (Springs(10_000), 0), (Picture(), 50_000), (Picture(101), 0)]
    for problem, most in [*cases, (Valleys(), 0)]:
        ours = medians(to_score, problem, problem.front, "auto", most=1e5, level=LEVEL)
        cells = [type(problem).__name__.lower(), f"{len(problem.space):,}", cost(*ours), "", ""]
        if most:
            count, seconds = medians(
                to_score, problem, problem.front, "mo-rv-gomea", most=most, level=LEVEL
            )
            over = "over " * bool(count > most)
            cells[3:] = over + cost(min(count, most), seconds), f"{over}{seconds / ours[1]:.0f}"
        convex = not isinstance(problem, Valleys)  # weighted sums cannot fill the others' fronts
        print_row(*cells, cost(*exact_gradients(problem)) if convex else "")


def cost(evaluations: float, seconds: float) -> str:
    return f"{evaluations:,.0f} in {seconds:.2f} s"


def peers() -> None:
    from benchmarks.coupled_peers import with_pygmo, with_pymoo

    def with_motk(problem: Coupled, evaluations: int, seed: int) -> Floats:
        return motk.optimize(problem, max_evaluations=evaluations, seed=seed, progress=False).F

    print("| problem | library | evaluations | seconds | score |")
    for problem in Springs(), Picture():
        for solve, evaluations in (with_motk, 2000), (with_pymoo, 20_000), (with_pygmo, 100_000):
            runs = [timed(solve, problem, evaluations, seed) for seed in SEEDS]
            reached, seconds = np.median([(score(F, problem.front), t) for F, t in runs], axis=0)
            names = f"{type(problem).__name__.lower()} | {solve.__name__.removeprefix('with_')}"
            print(f"| {names} | {evaluations:,} | {seconds:.1f} | {reached:.3f} |", flush=True)


def compare(name: str, evaluations: Callable[[str], float]) -> None:
    ours, theirs = evaluations("auto"), evaluations("mo-rv-gomea")
    print(f"| {name} | {ours:,.0f} | {theirs:,.0f} | {ours / theirs:.2f} |", flush=True)


def rough() -> None:
    print('| chain of 100 | `"auto"` | `"mo-rv-gomea"` | ratio |')
    for kind in compiled("chains").ROUGH:
        problem = compiled("chains").Rough(kind, 100)
        front = chain_front(problem)
        for level in 0.9, 0.95:

            def evaluations(
                algorithm: str, p: Any = problem, f: Floats = front, at: float = level
            ) -> float:
                return float(medians(to_score, p, f, algorithm, most=1e5, level=at)[0])

            compare(f"{kind}, to {level}", evaluations)


def papers() -> None:
    print('| to IGD 0.001 | `"auto"` | `"mo-rv-gomea"` | ratio |')
    for problem in GenMED(160), ZDT1(160), ZDT3(160), ZDT6(160), BD1(20), BD2(20), SoREB(41):

        def evaluations(algorithm: str, p: motk.Problem = problem) -> float:
            return float(medians(to_target, p, algorithm, most=60, partial=True)[0])

        compare(f"{type(problem).__name__}, {len(problem.space)}", evaluations)


def needed(problem: motk.Problem, linkage: motk.LinkageModel, most: int, **options: Any) -> float:
    """Return the median evaluations of MO-RV-GOMEA to a target, or infinity once most fail."""
    algorithm, counts = motk.Builder("mo-rv-gomea").linkage(linkage).build(), [np.inf] * len(SEEDS)
    options = {"max_evaluations": most, "target_igd": TARGET_IGD, "progress": False} | options
    for i, seed in enumerate(SEEDS):
        if 2 * np.isinf(counts[:i]).sum() < len(SEEDS):
            result = motk.optimize(problem, algorithm, seed=seed, **options)
            counts[i] = result.n_evaluations if result.stop_reason == "target_igd" else np.inf
    return float(np.median(counts))


def blocks() -> None:
    print("| blocks | variables | univariate | the blocks | bounded tree | `Conditional` | ratio |")
    for name, stride, options, sizes in (
        ("share 1", 4, {}, (102, 302, 1002)),
        ("share 1, far start", 4, {"far": True}, (102,)),
        ("share 1, two centres", 4, {"two": True}, (101,)),
        ("share 3", 2, {}, (102, 1002)),
        ("share 4, far start", 1, {"far": True}, (102,)),
    ):
        for n in sizes:
            problem = compiled("chains").Blocks(n, stride, seed=100, **options)
            models = Univariate(), Fixed(problem.terms), BoundedFixedTree(), Conditional()
            most = 200_000 if n > 500 else 500_000
            igd = 0.005 if "two" in options else TARGET_IGD
            counts = [needed(problem, model, most, target_igd=igd) for model in models]
            *others, ours = counts
            cells = [name, f"{n:,}", *(thousands(count, most) for count in counts)]
            ratio = "< " * (min(others) > most) + f"{ours / min(most, *others):.2f}"
            print_row(*cells, ratio if ours <= most else "")


def black_box() -> None:
    print("| black box | `LinkageTree` | `FitnessBased` |")
    overlapping = compiled("chains").Blocks(42, 4, seed=100)
    for name, problem in (
        ("SoREB, 41", SoREB(41)),
        ("blocks that share 1, 42", overlapping),
        ("ZDT1, 40", ZDT1(40)),
        ("genMED, 40", GenMED(40)),
    ):
        models, most = (LinkageTree(), FitnessBased()), 8_000_000
        print_row(name, *(thousands(needed(problem, m, most, partial=False), most) for m in models))


def _largest(name: str, n: int) -> str:
    if name == "ZDT1":
        evaluations, seconds = to_target(ZDT1(n), "mo-rv-gomea", 1, 3600, True)
    else:
        # The objectives of the optima grow in proportion to the length of the chain.
        front = Springs(20_000).front * (n - 1) / 19_999
        evaluations, seconds = to_score(compiled("chains").Springs(n), front, "auto", 1, 1e4, LEVEL)
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9  # KiB on Linux
    return f"| {name} | {n:,} | {cost(evaluations, seconds)} | {gigabytes:.1f} |"


def million() -> None:
    print("| problem | variables | evaluations | peak GB |")
    for name in "springs", "ZDT1":
        with ProcessPoolExecutor(1) as process:
            print(process.submit(_largest, name, 10**6).result(), flush=True)


if __name__ == "__main__":
    for table in sys.argv[1:] or TABLES:
        globals()[table]()
