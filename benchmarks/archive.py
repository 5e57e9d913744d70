"""The cost of offering a point to an archive of 100,000 members, over that at 1,000."""

import time
from statistics import median

import numpy as np

import motk
from motk.core.types import Floats

SIZES = (1_000, 100_000)
OFFERS = 50_000  # for each size and number of objectives


def on_sphere(n: int, m: int, rng: np.random.Generator) -> Floats:
    """Return mutually non-dominated points."""
    points = np.abs(rng.standard_normal((n, m)))
    scaled: Floats = points / np.linalg.norm(points, axis=1, keepdims=True)
    return scaled


def solutions(F: Floats) -> motk.Solutions:
    return motk.Solutions(F[:, :1], F)


def seconds_per_offer(size: int, m: int, rng: np.random.Generator) -> float:
    """Offer members moved by about the spacing of the front, so that some enter and some do not.

    An archive is rebuilt after a tenth of its size in offers, which keeps that size steady.
    """
    n, times = size // 10, []
    for _ in range(OFFERS // n):
        F, archive = on_sphere(size, m, rng), motk.Archive()
        archive.add(solutions(F))
        steps = size ** (-1 / (m - 1)) * rng.standard_normal((n, m))
        for part in np.split(F[rng.permutation(size)[:n]] + 0.5 * steps, n // 100):
            offered = solutions(part)
            start = time.perf_counter()
            archive.add(offered)
            times.append((time.perf_counter() - start) / len(part))
    return median(times)


def main() -> None:
    rng = np.random.default_rng(1)
    print("| objectives | ns at 1,000 | ns at 100,000 | ratio |\n|---|---|---|---|")
    for m in range(2, 6):
        small, large = (1e9 * seconds_per_offer(size, m, rng) for size in SIZES)
        print(f"| {m} | {small:.0f} | {large:.0f} | {large / small:.1f} |", flush=True)


if __name__ == "__main__":
    main()
