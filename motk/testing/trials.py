"""The small problems and the stand-in parts among which `check_strategy` tries a strategy."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from motk.core.mixed import Choice, Mixed, Permutation
from motk.core.rows import rows_of
from motk.core.spaces import Binary, Integer, Real, Space
from motk.core.types import Floats, Indices
from motk.generation import Cluster
from motk.linkage.base import Linkage, LinkageModel
from motk.problems.base import Problem
from motk.problems.graybox import GrayBoxProblem
from motk.variation.base import Variator

_SIZE = 8


class Distances(Problem):
    """The weighted, squared distances to a few corners of the space, with one oddity."""

    def __init__(self, space: Space, m: int = 2, oddity: str = "") -> None:
        super().__init__(space, m, n_constraints=int(oddity == "constrained"))
        high = np.arange(len(space)) % m == np.arange(m)[:, None]
        self.corners = np.where(high, space.upper, space.lower)
        self.weights, self.oddity = 1.5 ** np.arange(len(space)), oddity

    def evaluate_batch(self, X: NDArray[Any]) -> Any:
        X = rows_of(X, self.space, "X") if isinstance(self.space, Mixed) else X
        F = ((X[:, None] - self.corners) ** 2 * self.weights).sum(axis=2)
        if self.oddity == "failing":
            F[np.sin(1e3 * F[:, 0]) > 0.5] = np.nan
        if self.oddity == "constant":
            F[:, -1] = 1
        return (F, F[:, :1] - F[:, 1:] / 4) if self.n_constraints else F


class Pairs(GrayBoxProblem):
    """Terms of two neighbouring variables, which want to be alike."""

    def __init__(self, space: Space) -> None:
        super().__init__(space, 2, terms=[(i, i + 1) for i in range(len(space) - 1)], n_sums=2)

    def term_batch(self, k: Indices, values: NDArray[Any]) -> Floats:
        a, b = values.T
        return np.column_stack([(a - b) ** 2 + (k + 1) * a**2, (a - b) ** 2 + (b - 1) ** 2])


def _space(kind: type[Space], n: int, fixed: bool = False) -> Space:
    if kind is Binary or kind is Permutation:
        return kind(n)
    if kind is Choice:
        return Mixed({f"v{v}": Choice(list("abcd")) for v in range(n)})
    if kind is Mixed:
        return Mixed({"x": _space(Real, n), "option": Choice(list("abc")), "order": Permutation(n)})
    lower = [3 if fixed else -1] + [-1] * (n - 1)
    return Real(lower, 3) if kind is Real else Integer(lower, 3)


def trial_problems(kind: type[Space]) -> Iterator[tuple[str, Problem]]:
    """Yield problems on this kind of space, each with the words that describe it."""
    space = _space(kind, _SIZE)
    yield "two objectives", Distances(space)
    if not space.plain or space.snaps:
        yield "three objectives", Distances(space, 3)
        return
    yield "a gray-box problem", Pairs(space)
    yield "three objectives", Distances(space, 3)
    yield "a constraint", Distances(space, oddity="constrained")
    yield "evaluations that fail", Distances(space, oddity="failing")
    yield "a constant objective", Distances(space, oddity="constant")
    yield "one variable", Distances(_space(kind, 1))
    if kind is not Binary:
        yield "a fixed variable", Distances(_space(kind, _SIZE, fixed=True))


class Neighbours(LinkageModel):
    """Ties neighbouring variables, in sets of the given kind."""

    static = True

    def __init__(self, kind: str) -> None:
        super().__init__()
        self.kind = kind

    def learn(self, X: Floats, rng: np.random.Generator) -> Linkage:
        n = X.shape[1]
        if self.kind == "conditional":
            return Linkage([[i] for i in range(n)], [range(max(0, i - 1), i) for i in range(n)])
        step = 2 if self.kind == "disjoint" else 1
        return Linkage([range(i, min(i + 2, n)) for i in range(0, n, step)])


class Recombination(Variator):
    """Works in any space, and depends on all that the other parts decide."""

    def fit(self, cluster: Cluster) -> Cluster:
        cluster.memory["spread"] = (cluster.memory.get("spread", 1.0) + cluster.X.std(axis=0)) / 2
        return cluster

    def sample(self, model: Cluster, n: int, rng: np.random.Generator) -> Floats:
        X = model.X[rng.integers(len(model.X), size=n)]
        for variables in model.linkage or ():
            X[:, variables] = model.X[rng.integers(len(model.X), size=(n, 1)), variables]
        noise: Floats = model.memory["spread"] * rng.standard_normal(X.shape)
        return X + noise / 2
