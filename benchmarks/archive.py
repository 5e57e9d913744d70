"""The cost of offering a point to an archive of 100,000 members, over that at 1,000."""

import time
from statistics import median

import numpy as np

import motk
from motk.core.types import Floats

SIZES = (1_000, 100_000)
REPEATS = (201, 5)


def on_sphere(n: int, m: int, rng: np.random.Generator) -> Floats:
    """Return mutually non-dominated points."""
    points = np.abs(rng.standard_normal((n, m)))
    scaled: Floats = points / np.linalg.norm(points, axis=1, keepdims=True)
    return scaled


def solutions(F: Floats) -> motk.Solutions:
    return motk.Solutions(F[:, :1], F)


def seconds_per_offer(size: int, m: int, rng: np.random.Generator) -> float:
    """Offer each member again, moved by about the spacing of the front.

    Some enter and some do not, and there are enough of them to include the index's upkeep.
    """
    F, archive = on_sphere(size, m, rng), motk.Archive()
    archive.add(solutions(F))
    steps = size ** (-1 / (m - 1)) * rng.standard_normal((size, m))
    offered = solutions(np.abs(rng.permutation(F) + 0.5 * steps))
    start = time.process_time()
    archive.add(offered)
    return (time.process_time() - start) / size


def main() -> None:
    rng = np.random.default_rng(1)
    print("| objectives | ns at 1,000 | ns at 100,000 | ratio |\n|---|---|---|---|")
    for m in range(2, 6):
        small, large = (
            1e9 * median(seconds_per_offer(size, m, rng) for _ in range(repeats))
            for size, repeats in zip(SIZES, REPEATS, strict=True)
        )
        print(f"| {m} | {small:.0f} | {large:.0f} | {large / small:.1f} |", flush=True)


if __name__ == "__main__":
    main()
