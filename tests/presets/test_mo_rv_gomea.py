"""MO-RV-GOMEA and its linkage models."""

import numpy as np
import pytest
from scipy.cluster.hierarchy import linkage as scipy_linkage
from scipy.spatial.distance import squareform

import motk
from motk.linkage import BoundedFixedTree, Full, LinkageTree, Univariate
from motk.problems import ZDT1, ZDT2, ZDT3, ZDT4, ZDT6, GenMED, SoREB
from motk.variation import GaussianMixing


def evaluations(problem, algorithm="mo-rv-gomea", most=10**6, target=1e-3, **options):
    result = motk.optimize(
        problem, algorithm, max_evaluations=most, target_igd=target, seed=1, **options
    )
    if result.stop_reason != "target_igd":
        return np.inf
    assert motk.indicators.igd(result.F, problem.pareto_front()) <= target
    return result.n_evaluations


def with_linkage(model):
    return motk.Builder("mo-rv-gomea").linkage(model).build()


def sets_of(linkage):
    return {frozenset(members.tolist()) for members in linkage}


@pytest.mark.parametrize(
    ("problem", "partial", "most"),
    [
        (GenMED(40), True, 1.5 * 6_700),
        (ZDT1(40), True, 1.5 * 4_400),
        (ZDT3(40), True, 1.5 * 22_400),
        (ZDT6(40), True, 1.5 * 8_400),
        (SoREB(41), True, 3 * 53_000),
        (GenMED(40), False, 1.5 * 119_000),
        (ZDT1(40), False, 1.5 * 38_000),
        (ZDT3(40), False, 1.5 * 83_000),
        (ZDT6(40), False, 1.5 * 76_000),
        (ZDT2(40), True, 20_000),
        (ZDT4(10), True, 300_000),
    ],
    ids=repr,
)
def test_the_front_is_reached_in_about_the_known_evaluations(problem, partial, most):
    assert evaluations(problem, partial=partial) <= most


def test_gray_box_evaluations_hardly_grow_with_the_size():
    assert evaluations(ZDT1(3000)) <= 2 * evaluations(ZDT1(100))


def test_rotated_blocks_need_linkage():
    problem = SoREB(11)
    assert evaluations(problem, with_linkage(Full()), 500_000, 0.01, partial=False) < np.inf
    assert evaluations(problem, with_linkage(Univariate()), 500_000, 0.01, partial=False) == np.inf


def test_adaptive_variance_lets_the_search_leave_its_start():
    def variant(**options):
        builder = motk.Builder("mo-rv-gomea").population(60, clusters=3)
        return builder.variator(GaussianMixing(**options)).build()

    problem, plain = GenMED(10, init=(100, 101)), variant(ams=False, adaptive_variance=False)
    assert evaluations(problem, variant(), 50_000, 0.01) < np.inf
    assert evaluations(problem, plain, 50_000, 0.01) == np.inf


@pytest.mark.parametrize("m", [1, 3, 5])
def test_any_number_of_objectives(m):
    corners = np.eye(m, 6)
    problem = motk.FunctionProblem(
        lambda X: ((X[:, None] - corners) ** 2).sum(axis=2),
        motk.Real([-2] * 6, 2),
        m,
        vectorized=True,
    )
    result = motk.optimize(problem, "mo-rv-gomea", max_evaluations=30_000, seed=1)
    assert result.F.min(axis=0).max() < 1e-3
    assert np.median(np.abs(result.X.sum(axis=1) - 1)) < 0.2


def test_multi_start_doubles_the_size_and_adds_a_cluster_after_eight_generations():
    seen = []

    def note(snapshot):
        seen.append((len(snapshot.X), len(snapshot.clusters)))
        return len(seen) == 18

    motk.optimize(GenMED(10), "mo-rv-gomea", max_evaluations=10**6, seed=1, callback=note)
    assert seen == 2 * ([(30, 3)] * 8 + [(60, 4)])


@pytest.mark.parametrize("seed", range(5))
def test_the_learned_tree_is_scipys_average_linkage(seed):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((60, 25)) @ rng.standard_normal((25, 25))
    information = -np.log1p(-(squareform(np.corrcoef(X.T), checks=False) ** 2)) / 2
    expected = [frozenset([i]) for i in range(25)]
    for a, b, *_ in scipy_linkage(information.max() - information, "average"):
        expected.append(expected[int(a)] | expected[int(b)])
    assert sets_of(LinkageTree().learn(X, rng)) == set(expected)


@pytest.mark.parametrize("known", [True, False])
def test_the_bounded_tree_is_a_hierarchy_that_holds_the_known_terms(known):
    problem, model = SoREB(201), BoundedFixedTree(30)
    model.setup(motk.Context(problem.space, 2, terms=problem.terms if known else None))
    sets = sets_of(model.learn(np.zeros((1, 201)), np.random.default_rng(0)))
    assert 15 < max(map(len, sets)) <= 30
    assert all(a <= b or b <= a or not a & b for a in sets for b in sets)
    assert {frozenset([i]) for i in range(201)} <= sets
    assert (sets_of(problem.terms) <= sets) == known


@pytest.mark.parametrize("model", [Full(), LinkageTree()], ids=repr)
def test_a_model_too_large_for_memory_is_refused_before_any_evaluation(model):
    calls = []
    problem = motk.FunctionProblem(calls.append, motk.Real(np.zeros(10**6), 1), 2)
    with pytest.raises(MemoryError, match=type(model).__name__):
        motk.optimize(problem, with_linkage(model), max_evaluations=100)
    assert not calls
