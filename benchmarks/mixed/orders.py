"""Problems over permutations, as vectorised black boxes."""

from pathlib import Path
from typing import Any

import numpy as np

import motk


def assignment(data: Path, name: str) -> motk.Problem:
    """An instance of Knowles and Corne's multi-objective quadratic assignment problem."""
    table = np.loadtxt(data / "mqap" / f"{name}.dat", skiprows=1)
    n = table.shape[1]
    distances, flows = table[:n], table[n:].reshape(-1, n * n)

    def costs(X: Any) -> Any:
        return distances[X[:, :, None], X[:, None, :]].reshape(len(X), -1) @ flows.T

    return motk.FunctionProblem(costs, motk.Permutation(n), len(flows), vectorized=True)


def exact_front(data: Path, name: str) -> set[tuple[float, ...]]:
    """The costs of the Pareto set of an instance with ten facilities."""
    return set(map(tuple, np.loadtxt(data / "mqap" / f"{name}.PO", ndmin=2)[:, 10:].tolist()))


def tour(maps: Any) -> motk.Problem:
    """The length of one round trip on each map of cities."""
    legs = np.rint(np.linalg.norm(maps[:, :, None] - maps[:, None], axis=3))

    def lengths(X: Any) -> Any:
        return legs[:, X, np.roll(X, 1, axis=1)].sum(axis=2).T

    return motk.FunctionProblem(
        lengths, motk.Permutation(maps.shape[1]), len(maps), vectorized=True
    )


def kro_ab(data: Path) -> motk.Problem:
    """TSPLIB's kroA100 and kroB100."""
    files = [data / "tsp" / f"kro{letter}100.tsp" for letter in "AB"]
    return tour(np.array([np.loadtxt(file, skiprows=6, max_rows=100)[:, 1:] for file in files]))


def flow_shop(jobs: int, machines: int, seed: int) -> motk.Problem:
    """Makespan against total tardiness, with random times of 1 to 99 and random due dates."""
    rng = np.random.default_rng(seed)
    times = rng.integers(1, 100, (jobs, machines))
    due = times.sum(axis=1) * (1 + 3 * rng.random(jobs))

    def lateness(X: Any) -> Any:
        done = np.zeros(X.shape)
        for machine in times.T:
            worked = machine[X].cumsum(axis=1)
            done = worked + np.maximum.accumulate(done - worked + machine[X], axis=1)
        return np.column_stack([done[:, -1], np.maximum(done - due[X], 0).sum(axis=1)])

    return motk.FunctionProblem(lateness, motk.Permutation(jobs), 2, vectorized=True)
