"""The compiled real-valued problems against their formulas."""

import numpy as np
import pytest

import motk
from motk.problems import ZDT1, ZDT2, ZDT3, ZDT4, ZDT6, GenMED, SoREB


def zdt(f0, g, h):
    return f0, g * h(f0 / g)


def linear(x):
    return 1 + 9 * x[1:].mean()


def soreb(x):
    rotation, weights = np.eye(5), 10 ** (1.5 * np.arange(5))
    for i, j in zip(*np.triu_indices(5, 1), strict=True):
        givens = np.eye(5)
        givens[np.ix_([i, j], [i, j])] = np.array([[1, -1], [1, 1]]) / np.sqrt(2)
        rotation = givens @ rotation
    blocks = x[1:].reshape(-1, 5) @ rotation.T
    return x[0], 1 - x[0] + (blocks**2 @ weights).mean() / weights.sum()


def distances(x):
    return np.linalg.norm(x - np.eye(2, len(x)), axis=1) / np.sqrt(2)


FORMULAS = [
    (ZDT1(11), lambda x: zdt(x[0], linear(x), lambda r: 1 - r**0.5)),
    (ZDT2(11), lambda x: zdt(x[0], linear(x), lambda r: 1 - r**2)),
    (
        ZDT3(11),
        lambda x: zdt(x[0], linear(x), lambda r: 1 - r**0.5 - r * np.sin(10 * np.pi * x[0])),
    ),
    (
        ZDT4(11),
        lambda x: zdt(
            x[0], 101 + (x[1:] ** 2 - 10 * np.cos(4 * np.pi * x[1:])).sum(), lambda r: 1 - r**0.5
        ),
    ),
    (
        ZDT6(11),
        lambda x: zdt(
            1 - np.exp(-4 * x[0]) * np.sin(6 * np.pi * x[0]) ** 6,
            1 + 9 * x[1:].mean() ** 0.25,
            lambda r: 1 - r**2,
        ),
    ),
    (GenMED(11), lambda x: distances(x) ** 2),
    (GenMED(11, 0.5), lambda x: distances(x) ** 0.5),
    (SoREB(11), soreb),
]
each_problem = pytest.mark.parametrize(
    ("problem", "formula"), FORMULAS, ids=[type(problem).__name__ for problem, _ in FORMULAS]
)


@each_problem
def test_whole_and_term_by_term_evaluation_follow_the_formula(problem, formula):
    for x in problem.space.sample(20, np.random.default_rng(0)):
        sums = sum(problem.term(k, x[term]) for k, term in enumerate(problem.terms))
        assert problem.evaluate(x) == pytest.approx(formula(x))
        assert problem.combine(sums) == pytest.approx(formula(x))


@each_problem
def test_the_front_is_that_of_the_optimal_solutions(problem, formula):
    X = np.zeros((20_001, 11))
    X[:, 0] = np.linspace(0, 1, len(X))
    if isinstance(problem, GenMED):
        X[:, 1] = 1 - X[:, 0]
    archive = motk.Archive()
    archive.add(motk.Solutions(X, problem.evaluate_batch(X)))
    front = problem.pareto_front()
    assert front.shape == (5000, 2)
    assert motk.indicators.igd(archive.F, front) < 5e-4
    assert motk.indicators.igd(front, archive.F) < 5e-4


@pytest.mark.parametrize(("make", "n"), [(ZDT1, 1), (GenMED, 0), (SoREB, 12), (ZDT3, 2.5)])
def test_an_impossible_size_is_refused(make, n):
    with pytest.raises((ValueError, TypeError), match="variables"):
        make(n)
