"""The preset "nsga-ii" beside pygmo's NSGA-II, with the same settings on the same problems."""

import time
from collections.abc import Callable
from statistics import median

import pygmo

import motk
from motk.core.types import Floats
from motk.indicators import igd

CASES = [(30, 100, 300), (100, 100, 300), (1000, 100, 50), (30, 1000, 30)]  # l, size, generations
SEEDS = range(1, 12)


def run_motk(n: int, size: int, generations: int, seed: int) -> Floats:
    return motk.optimize(
        motk.problems.ZDT1(n),
        motk.Builder("nsga-ii").population(size).build(),
        max_evaluations=size * (generations + 1),
        seed=seed,
        partial=False,
        progress=False,
    ).F


def run_pygmo(n: int, size: int, generations: int, seed: int) -> Floats:
    method = pygmo.nsga2(gen=generations, cr=0.9, eta_c=20, m=1 / n, eta_m=20, seed=seed)
    population = pygmo.population(pygmo.zdt(1, n), size, seed=seed)
    F: Floats = pygmo.algorithm(method).evolve(population).get_f()
    return F


def measure(run: Callable[..., Floats], case: tuple[int, int, int], seed: int) -> list[float]:
    """Return the CPU seconds and the IGD of one run."""
    start = time.process_time()
    F = run(*case, seed)
    return [time.process_time() - start, igd(F, motk.problems.ZDT1(2).pareto_front())]


def main() -> None:
    print("| l | population | generations | times faster | IGD, motk | IGD, pygmo |")
    print("|---" * 6 + "|")
    for case in CASES:
        pairs = [(measure(run_motk, case, seed), measure(run_pygmo, case, seed)) for seed in SEEDS]
        ratio = median(theirs[0] / ours[0] for ours, theirs in pairs)
        quality = [f"{median(pair[side][1] for pair in pairs):.3g}" for side in range(2)]
        print("|", " | ".join([*map(str, case), f"{ratio:.1f}", *quality]), "|", flush=True)


if __name__ == "__main__":
    main()
