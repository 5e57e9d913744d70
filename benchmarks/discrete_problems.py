"""Discrete problems of kinds that users bring, each generated from a fixed seed."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

import motk

Array = NDArray[Any]


def _problem(f: Callable[[Array], Any], space: Any, m: int = 2, c: int = 0) -> motk.Problem:
    return motk.FunctionProblem(f, space, m, n_constraints=c, vectorized=True)


def nk_landscape(n: int, k: int, m: int) -> motk.Problem:
    """In each objective, each bit adds a random number that depends on it and on k others."""
    rng, bits = np.random.default_rng(10), np.arange(n)
    others = np.argsort(rng.random((m, n, n - 1)))[:, :, :k]
    links = (bits[:, None] + np.insert(1 + others, 0, 0, axis=2)) % n
    table, powers = rng.random((m, n, 2 ** (k + 1))), 2 ** np.arange(k + 1)
    rows = np.arange(m)[:, None]
    return _problem(lambda X: table[rows, bits, X[:, links] @ powers].sum(2), motk.Binary(n), m)


def set_cover(n: int = 80, n_elements: int = 40) -> motk.Problem:
    """Two costs of a choice of sets, which must leave no element uncovered."""
    rng = np.random.default_rng(11)
    covers, costs = rng.random((n, n_elements)) < 0.08, rng.integers(1, 100, (n, 2))
    covers[rng.integers(n, size=n_elements), np.arange(n_elements)] = True
    return _problem(lambda X: (X @ costs, (X @ covers == 0).sum(1)[:, None]), motk.Binary(n), c=1)


def feature_selection(n: int = 60) -> motk.Problem:
    """The number of correlated features against the error of their sum."""
    rng = np.random.default_rng(12)
    Z = rng.normal(size=(100, n)) + 0.7 * rng.normal(size=(100, 6)) @ rng.normal(size=(6, n))
    y = Z @ (rng.random(n) < 0.4)
    return _problem(lambda X: np.c_[X.sum(1), np.linalg.norm(X @ Z.T - y, axis=1)], motk.Binary(n))


def scheduling(n: int = 30, k: int = 5) -> motk.Problem:
    """Makespan against cost. A variable names a job's machine, so its order means nothing."""
    times, costs = np.random.default_rng(13).integers(1, 50, (2, n, k))

    def f(X: Array) -> Array:
        loads = ((X[:, :, None] == np.arange(k)) * times).sum(1)
        return np.column_stack([loads.max(1), costs[np.arange(n), X].sum(1)])

    return _problem(f, motk.Integer([0] * n, k - 1))


def redundancy(n: int = 12) -> motk.Problem:
    """The reliability of parallel components in series against their cost, within a weight."""
    rng = np.random.default_rng(14)
    fails, (costs, weights) = rng.uniform(0.1, 0.5, n), rng.integers(1, 10, (2, n))

    def f(X: Array) -> tuple[Array, Array]:
        excess = X @ weights - 3.2 * weights.sum()
        return np.column_stack([-np.prod(1 - fails**X, axis=1), X @ costs]), excess[:, None]

    return _problem(f, motk.Integer([1] * n, 8), c=1)


def ellipsoids(n: int = 10, top: int = 1000) -> motk.Problem:
    """Two rotated ellipsoids on a fine grid."""
    rng = np.random.default_rng(15)
    axes = np.linalg.qr(rng.normal(size=(2, n, n)))[0] * np.logspace(0, 1, n)
    centres = rng.integers(top // 5, 4 * top // 5, (2, 1, n))
    return _problem(lambda X: (((X - centres) @ axes) ** 2).sum(2).T, motk.Integer([0] * n, top))


def on_a_grid(problem: motk.Problem, top: int = 100) -> motk.Problem:
    """A problem in real variables, each cut into `top` equal steps."""
    lower, upper = problem.space.lower, problem.space.upper
    space = motk.Integer([0] * len(lower), top)
    return _problem(lambda X: problem.evaluate_batch(lower + X / top * (upper - lower)), space)


PROBLEMS = {
    "NK, l = 64, k = 2": nk_landscape(64, 2, 2),
    "NK, l = 32, k = 5": nk_landscape(32, 5, 2),
    "NK, l = 40, k = 3, m = 3": nk_landscape(40, 3, 3),
    "set cover": set_cover(),
    "feature selection": feature_selection(),
    "scheduling": scheduling(),
    "redundancy": redundancy(),
    "ellipsoids": ellipsoids(),
    "ZDT3 on a grid": on_a_grid(motk.problems.ZDT3(20)),
    "ZDT6 on a grid": on_a_grid(motk.problems.ZDT6(10)),
}
