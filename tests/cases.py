"""Every preset on every kind of space that it supports, and small problems to try them on."""

import functools
from typing import NamedTuple

import numpy as np

import motk
from motk.presets import PRESETS

KINDS = ("real", "binary", "integer")


def space_of(kind, n=8):
    if kind == "real":
        return motk.Real([-1] * n, [3] * n)
    return motk.Binary(n) if kind == "binary" else motk.Integer([-1] * n, [3] * n)


def objectives(x):
    """Weighted distances to 0 and to 1, which conflict in every kind of space."""
    weights = np.arange(1.0, x.shape[-1] + 1)
    return (x * x * weights).sum(-1), ((x - 1) ** 2 * weights[::-1]).sum(-1)


class Chain(motk.GrayBoxProblem):
    def __init__(self, space):
        terms = [(i, i + 1) for i in range(len(space) - 1)]
        super().__init__(space, 2, terms=terms, n_sums=2)
        self.n_terms = 0

    def term(self, k, values):
        self.n_terms += 1
        a, b = values.tolist()
        return (a - b) ** 2 + (k + 1) * a * a, (a - b) ** 2 + (b - 1) ** 2 / (k + 1)


class Counted:
    """A function that keeps what it was given."""

    def __init__(self, f=objectives):
        self.f, self.seen = f, []

    def __call__(self, x):
        self.seen.append(x.copy())
        return self.f(x)


class Case(NamedTuple):
    preset: str
    kind: str

    def __str__(self):
        return f"{self.preset}-{self.kind}"

    @property
    def space(self):
        return space_of(self.kind, 16 if self.kind == "binary" else 6)

    def problem(self, f=objectives, space=None, **options):
        return motk.FunctionProblem(f, self.space if space is None else space, 2, **options)

    def problems(self):
        """One for each way in which the engine evaluates."""
        found = {"function": self.problem(), "gray": Chain(self.space)}
        if self.kind != "integer":
            real = self.kind == "real"
            found["compiled"] = motk.problems.ZDT3(8) if real else motk.problems.TrapInverseTrap(20)
        return found

    def optimizer(self, problem=None, seed=1, **options):
        problem = self.problem() if problem is None else problem
        return motk.Optimizer(problem, self.preset, seed=seed, **options)

    def run(self, problem=None, n=600, **options):
        return self.optimizer(problem, **options).run(max_evaluations=n)


def _is_supported(case):
    try:
        case.optimizer()
    except ValueError as error:
        if "cannot solve a problem on a" not in str(error):
            raise
        return False
    return True


CASES = [case for p in PRESETS for k in KINDS if _is_supported(case := Case(p, k))]


@functools.cache
def unbroken(case, way="function", n=600):
    return case.run(case.problems()[way], n)


def assert_same(result, expected):
    """Everything but the clock must agree, bit for bit."""
    for name in "X", "F", "G", "n_evaluations", "n_failed", "n_generations", "seed":
        np.testing.assert_array_equal(getattr(result, name), getattr(expected, name), name)
    for name in "n_evaluations", "front":
        np.testing.assert_array_equal(result.history[name], expected.history[name], name)


def assert_front(result, problem):
    """The rows are distinct, within bounds, mutually non-dominated, and what they claim to be."""
    X, F = result.X, result.F * np.where(problem.maximize, -1, 1)
    assert len(X) == len(np.unique(X, axis=0)) == len(np.unique(F, axis=0)) > 0
    assert (problem.space.lower <= X).all() and (problem.space.upper >= X).all()
    assert (F[:, None] <= F).all(axis=2).sum() == len(F)
    again = problem.evaluate_batch(X)
    if problem.n_constraints:
        np.testing.assert_allclose(result.G, again[1], rtol=1e-6, atol=1e-6)
        again = again[0]
    np.testing.assert_allclose(result.F, again, rtol=1e-6, atol=1e-6, equal_nan=False)
