import itertools
import pickle

import numpy as np
import pytest

import motk
from motk.problems import LOTZ, Knapsack, MaxCut, TrapInverseTrap, ZeromaxOnemax


def every_solution(n):
    return np.array(list(itertools.product((0, 1), repeat=n)))


def best_of(F):
    F = np.unique(F, axis=0)
    return F[(F[:, None] <= F).all(axis=2).sum(axis=1) == 1]


def graph(n, m=2, density=1.0, whole=True):
    rng = np.random.default_rng(n)
    edges = np.array([e for e in itertools.combinations(range(n), 2) if rng.random() < density])
    weights = rng.uniform(-5, 20, (len(edges), m))
    return edges, weights.round() if whole else weights


def knapsack(n=12, c=2, **options):
    rng = np.random.default_rng(n)
    profits, weights = rng.integers(1, 50, (2, n)), rng.uniform(1, 50, (c, n))
    capacities = weights.sum(axis=1) / 2
    return Knapsack(profits, weights, capacities, **options), profits, weights, capacities


def test_the_three_closed_forms_follow_the_paper():
    X, traps = every_solution(10), TrapInverseTrap(10, shuffled=True)
    assert (ZeromaxOnemax(10).evaluate_batch(X) == np.c_[10 - X.sum(1), X.sum(1)]).all()
    runs = np.c_[X.cumprod(1).sum(1), (1 - X[:, ::-1]).cumprod(1).sum(1)]
    assert (LOTZ(10).evaluate_batch(X) == runs).all()
    u = X[:, list(traps.terms)].sum(axis=2)
    expected = np.c_[np.where(u == 5, 5, 4 - u).sum(1), np.where(u == 0, 5, u - 1).sum(1)]
    assert (traps.evaluate_batch(X) == expected).all()
    assert np.ravel(list(traps.terms)).tolist() != list(range(10))
    assert np.ravel(list(TrapInverseTrap(10).terms)).tolist() == list(range(10))


@pytest.mark.parametrize("problem", [ZeromaxOnemax(7), TrapInverseTrap(10, True), LOTZ(8)], ids=str)
def test_a_front_is_that_of_enumeration(problem):
    F = problem.evaluate_batch(every_solution(len(problem.space)))
    np.testing.assert_array_equal(np.unique(problem.pareto_front(), axis=0), best_of(F))


@pytest.mark.parametrize(
    ("n", "m", "density", "whole"),
    [(2, 1, 1, True), (9, 2, 1, True), (23, 3, 0.8, True), (9, 2, 1, False), (60, 2, 0.05, True)],
)
def test_a_cut_weighs_the_edges_between_the_sides(n, m, density, whole):
    edges, weights = graph(n, m, density, whole)
    X = np.random.default_rng(0).random((200, n)) < np.linspace(0, 1, 200)[:, None]
    expected = (X[:, edges[:, 0]] != X[:, edges[:, 1]]) @ weights
    np.testing.assert_allclose(MaxCut(n, edges, weights).evaluate_batch(X), expected, atol=1e-9)


@pytest.mark.parametrize("objective", [None, 0, 1])
def test_a_knapsack_drops_the_least_profitable_items_until_it_fits(objective):
    problem, profits, weights, capacities = knapsack(repair=True)
    ratios = (
        (profits / weights).max(axis=0) if objective is None else (profits / weights)[objective]
    )
    for x in every_solution(12)[::37]:
        expected, order = x.copy(), iter(ratios.argsort())
        while (weights @ expected > capacities).any():
            expected[next(order)] = 0
        assert (problem.repair(x, objective) == expected).all()
        F, G = problem.evaluate(x)
        np.testing.assert_allclose(np.r_[F, G], np.r_[profits @ x, weights @ x - capacities])
    assert knapsack()[0].repair(np.ones(12), objective).all()


@pytest.mark.parametrize("partial", [False, True])
@pytest.mark.parametrize("preset", ["mo-gomea", "auto"])
@pytest.mark.parametrize(
    "problem",
    [MaxCut(12, *graph(12)), knapsack()[0], knapsack(c=1, repair=True)[0], TrapInverseTrap(10)],
    ids=str,
)
def test_a_run_finds_the_front_of_enumeration(problem, preset, partial):
    F = problem.evaluate_batch(every_solution(len(problem.space)))
    F = F[0][(F[1] <= 0).all(axis=1)] if problem.n_constraints else F
    result = motk.optimize(problem, preset, max_evaluations=15_000, seed=1, partial=partial)
    np.testing.assert_array_equal(np.unique(result.F, axis=0), best_of(F))


@pytest.mark.parametrize("preset", ["mo-gomea", "auto"])
def test_a_repair_in_python_precedes_every_evaluation(preset):
    class Capped(motk.Problem):
        def repair(self, x, objective):
            aims.add(objective)
            x[x.cumsum() > 6] = 0
            return x

        def evaluate(self, x):
            totals.append(x.sum())
            return x @ np.arange(8), x @ np.arange(8)[::-1]

    aims, totals = set(), []
    problem = Capped(motk.Integer([0] * 8, 3), 2, maximize=True)
    result = motk.optimize(problem, preset, max_evaluations=2000, seed=1)
    assert max(totals) == result.X.sum(axis=1).max() == 6
    assert aims == {None, 0, 1}


def test_instances_come_from_files_and_survive_pickling(tmp_path):
    files = {"a": "3 2\n1 2 4\n2 3 2\n", "b": "3 1\n1 3 7\n", "k": "2\n2\n1\n1 2\n3 4\n5 6\n7\n"}
    for name, text in (files | {"front": "6 0\n4 7\n"}).items():
        (tmp_path / name).write_text(text)
    cut = MaxCut.from_files(tmp_path / "a", tmp_path / "b", front=tmp_path / "front")
    sack = Knapsack.from_file(tmp_path / "k", repair=True)
    cut, sack = pickle.loads(pickle.dumps((cut, sack)))
    assert cut.evaluate([1, 0, 0]).tolist() == [4, 7]
    assert cut.pareto_front().tolist() == [[6, 0], [4, 7]] and sack.pareto_front() is None
    assert sack.repair([1, 1], None).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: TrapInverseTrap(12), "multiple of 5"),
        (lambda: TrapInverseTrap(10, "yes"), "shuffled must be True or False"),
        (lambda: LOTZ(0), "number of variables"),
        (lambda: MaxCut(3, [(0, 3)], [(1, 1)]), "edge 0 must join"),
        (lambda: MaxCut(3, [(0.5, 1)], [(1, 1)]), "pairs of vertices"),
        (lambda: MaxCut(3, [(0, 1)], [(1, 1), (2, 2)]), "a row for each of the 1 edges"),
        (lambda: MaxCut(3, [(0, 1)], [(1, 1)], front=[(1, 2, 3)]), "front has 3 objectives"),
        (lambda: Knapsack([(1, 2), (3, 4)], (1, 2, 3), 4), "weights must have shape"),
        (lambda: Knapsack([(1, 2), (3, 4)], (1, -2), 4), "must not be negative"),
        (lambda: Knapsack([(1, np.nan), (3, 4)], (1, 2), 4), "profits must be finite"),
    ],
)
def test_a_bad_instance_is_refused_with_the_cause(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()
