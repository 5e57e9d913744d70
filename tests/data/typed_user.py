"""A user's annotated subclasses, for mypy --strict. Each ignore marks an error it must find."""

from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

import motk

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


class Plain(motk.Problem):
    def evaluate(self, x: Floats) -> tuple[float, float]:
        return x[0], 1 - x[0]

    def repair(self, x: Floats, objective: int | None) -> Floats:
        return x


class Chain(motk.GrayBoxProblem):
    def __init__(self, n: int) -> None:
        terms = [(i, i + 1) for i in range(n - 1)]
        super().__init__(motk.Real([-5] * n, [5] * n), n_objectives=2, terms=terms, n_sums=2)

    def term(self, k: int, values: Floats) -> tuple[float, float]:
        return values[0] ** 2, (values[1] - 1) ** 2

    def combine(self, sums: Floats) -> Floats:
        return sums


class Best(motk.Selector):
    fraction = 0.5

    def select(self, solutions: motk.Solutions, rng: Generator) -> Indices:
        return np.argsort(solutions.ranks())[: 1 + len(solutions) // 2]


class Reversed(motk.selection.Truncation):
    def select(self, solutions: motk.Solutions, rng: Generator) -> Indices:
        return super().select(solutions, rng)[::-1]


class Slices(motk.Clusterer):
    def cluster(self, F: Floats, k: int, rng: Generator) -> list[Indices]:
        return np.array_split(np.argsort(F[:, 0]), k)


class Afresh(motk.Registrar):
    def register(self, previous: list[Floats], current: list[Floats], rng: Generator) -> list[int]:
        return [-1] * len(current)


class Singles(motk.LinkageModel):
    static = True
    kind = "disjoint"

    def learn(self, X: Floats, rng: Generator) -> list[list[int]]:
        return [[i] for i in range(self.context.n_variables)]


class Normal(motk.Variator):
    spaces = (motk.Real,)

    def fit(self, cluster: motk.Cluster) -> Floats:
        mean: Floats = cluster.X.mean(axis=0)
        return mean

    def sample(self, model: Floats, n: int, rng: Generator) -> Floats:
        return model + rng.standard_normal((n, len(model)))


class Mixing(motk.Variator):
    def begin(self, generation: motk.Generation) -> None:
        super().begin(generation)
        self.left = self.context.n_variables

    def propose(self, batch: motk.Batch) -> None:
        if self.left:
            self.left -= 1
            batch.change(0, [self.left], self.generation.rng.random(1))

    def accept(self, batch: motk.Batch) -> NDArray[np.bool_]:
        return super().accept(batch) & batch.entered


class Newest(motk.Replacer):
    def replace(self, parents: motk.Solutions, offspring: motk.Solutions, rng: Generator) -> range:
        return range(len(offspring), len(offspring) + len(parents))


class First(motk.Archive):
    def setup(self, context: motk.Context) -> None:
        super().setup(context)

    def thin(self, F: Floats, rng: Generator) -> Indices:
        return super().thin(F, rng)[:1]


class Wrong(motk.Selector):
    def select(self, solutions: motk.Solutions) -> Any: ...  # type: ignore[override]


def stop(snapshot: motk.Snapshot) -> bool:
    return len(snapshot.clusters[0].members) > 0


def main() -> Floats:
    builder = motk.Builder().selector(Best()).clusterer(Slices()).registrar(Afresh())
    builder.linkage(Singles()).variator(Normal()).replacer(Newest()).archive(First(5))
    motk.check_problem(Chain(4))
    motk.testing.check_strategy(Reversed())
    return motk.optimize(Chain(4), builder.build(), max_evaluations=99, seed=1, callback=stop).F


def mistakes() -> None:
    motk.Builder().selector(Slices())  # type: ignore[arg-type]
    motk.optimize(Chain(4), max_evals=10)  # type: ignore[call-arg]
