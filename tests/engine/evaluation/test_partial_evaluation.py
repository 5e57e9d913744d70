"""Partial evaluations cost what they touch, and never drift from a fresh evaluation."""

import numpy as np
import pytest

import motk
from motk.linkage import BoundedFixedTree, Fixed, Univariate
from motk.problems import ZDT1, ZDT3, ZDT6, GenMED, SoREB


def mixing(linkage):
    return motk.Builder("mo-rv-gomea").linkage(linkage).build()


class Chain(motk.GrayBoxProblem):
    def __init__(self, n, **options):
        terms = [(i, i + 1) for i in range(n - 1)]
        super().__init__(motk.Real([-5] * n, [5] * n), 2, terms=terms, n_sums=2, **options)
        self.calls = []

    def term(self, k, values):
        self.calls.append(k)
        a, b = values
        return (a - b) ** 2 + a**2, (a - b) ** 2 + (b - 1) ** 2


class OneChange(motk.Variator):
    def begin(self, generation):
        super().begin(generation)
        self.done = False

    def propose(self, batch):
        if not self.done:
            batch.change(0, [7, 8, 30], self.generation.rng.random(3))
        self.done = True


@pytest.mark.parametrize("linkage", [Univariate(), BoundedFixedTree(20)], ids=repr)
@pytest.mark.parametrize(
    ("problem", "budget"),
    [(ZDT1(300), 700), (ZDT3(300), 700), (ZDT6(200), 1500), (GenMED(200), 900), (SoREB(101), 4e4)],
    ids=repr,
)
def test_reported_rows_match_a_fresh_evaluation(problem, budget, linkage):
    optimizer = motk.Optimizer(problem, mixing(linkage), seed=1)
    for share in (0.1, 0.37, 1):
        result = optimizer.run(max_evaluations=share * budget)
        assert share * budget - 1 <= result.n_evaluations <= share * budget
        np.testing.assert_allclose(result.F, problem.evaluate_batch(result.X), 1e-8, 1e-12)


def test_a_python_problem_matches_too_and_pays_for_each_call():
    problem = Chain(120)
    result = motk.optimize(problem, "mo-rv-gomea", max_evaluations=600, seed=1)
    assert len(problem.calls) == round(result.n_evaluations * 119)
    np.testing.assert_allclose(result.F, problem.evaluate_batch(result.X), 1e-9)


def test_a_step_calls_only_the_terms_that_it_touches():
    problem = Chain(50)
    algorithm = motk.Builder().variator(OneChange()).population(2).build()
    result = motk.optimize(problem, algorithm, max_evaluations=2.11, seed=1)
    assert sorted(problem.calls[2 * 49 :]) == [6, 7, 8, 29, 30]
    assert result.n_evaluations == pytest.approx(2 + 5 / 49)


def test_without_partial_evaluation_every_term_is_called():
    problem = Chain(10)
    result = motk.optimize(problem, "mo-rv-gomea", max_evaluations=97, partial=False, seed=1)
    assert (result.n_evaluations, len(problem.calls)) == (97, 97 * 9)


def test_sums_recover_from_huge_and_failed_terms():
    class Spiky(motk.GrayBoxProblem):
        def term(self, k, values):
            x = values[0]
            return (np.nan if x < -0.99 else 1e30 if x > 0.9 else x * x), (x - 0.5) ** 2

    problem = Spiky(motk.Real([-1] * 12, 1), 2, terms=np.arange(12)[:, None], n_sums=2)
    with pytest.warns(RuntimeWarning, match="failed"):
        result = motk.optimize(problem, "mo-rv-gomea", max_evaluations=600, seed=1)
    np.testing.assert_allclose(result.F, problem.evaluate_batch(result.X), 1e-9)
    assert result.F.min(axis=0).max() < 0.01


def test_maximised_objectives_and_constraints_come_through_combine():
    class Bounded(Chain):
        def combine(self, sums):
            return (-sums[0], sums[1]), [1 - sums[0]]

    problem = Bounded(8, n_constraints=1, maximize=[True, False])
    result = motk.optimize(problem, mixing(Fixed([[0, 1, 2]])), max_evaluations=2000, seed=1)
    F, G = problem.evaluate_batch(result.X)
    np.testing.assert_allclose(np.c_[result.F, result.G], np.c_[F, G], atol=1e-9)
    assert result.feasible.all()
    assert result.F[:, 0].max() == pytest.approx(-1, abs=0.02)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ([], "at least one term"),
        ([(0,), ()], "term 1 reads no variable"),
        ([(0, 3)], "term 0 reads variable 3"),
        ([(1, 1)], "repeats variable 1"),
        ([(-1,)], "-1"),
        ([(0.5,)], "integer indices"),
        ([0, 1], "sequence of sequences"),
    ],
)
def test_bad_terms_are_named(terms, message):
    with pytest.raises((ValueError, TypeError), match=message):
        motk.GrayBoxProblem(motk.Real([0] * 3, 1), 2, terms=terms, n_sums=2)
