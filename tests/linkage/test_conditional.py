"""Regions of a graph, from a gray box's terms or from probes of a black box."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import motk
from motk.core.sets import Sets
from motk.linkage import BoundedFixedTree, Conditional, FitnessBased, Fixed, LinkageTree
from motk.linkage.conditional import regions_of
from motk.problems import ZDT1, SoREB
from motk.variation import GaussianMixing

TERMS = st.lists(st.sets(st.integers(0, 19), min_size=1, max_size=4).map(sorted), min_size=1)


class Blocks(motk.GrayBoxProblem):
    """Rotated ellipsoids on blocks of four variables, of which neighbours share one."""

    def __init__(self, n_blocks):
        rng = np.random.default_rng(5)
        blocks = 1 + 3 * np.arange(n_blocks)[:, None] + np.arange(4)
        self.axes = np.logspace(-2, 0, 4)[:, None] * np.linalg.qr(rng.normal(size=(4, 4)))[0]
        self.centres = np.vstack([rng.uniform(-2, 2, blocks.max() + 1)[blocks], [0] * 4])
        space = motk.Real([0] + [-20] * blocks.max(), [1] + [20] * blocks.max())
        super().__init__(space, 2, terms=[*blocks, (0,)], n_sums=2)

    def term_batch(self, k, values):
        if values.shape[1] == 1:
            return np.hstack([values, 1 - values])
        return (((values - self.centres[k]) @ self.axes.T) ** 2).sum(axis=1)[:, None] * [0, 1]

    def pareto_front(self):
        return np.linspace([0, 1], [1, 0], 500)


def run(problem, linkage, evaluations, incremental=None, **options):
    builder = motk.Builder("mo-rv-gomea").variator(GaussianMixing(incremental=incremental))
    algorithm = builder.linkage(linkage).build()
    return motk.optimize(problem, algorithm, max_evaluations=evaluations, seed=1, **options)


def probed(function, space):
    """Return the model after its probes, and their number."""
    model, rng, count = FitnessBased(), np.random.default_rng(1), 0
    model.setup(motk.Context(space, 2))
    first = space.sample(3, rng)
    while (X := model.propose_probes(motk.Solutions(first, function(first)), rng)) is not None:
        model.accept_probes(motk.Solutions(X, function(X)))
        count += len(X)
    return model, count


def products(terms):
    return lambda X: np.c_[X.sum(axis=1), sum((1 + X[:, term]).prod(axis=1) for term in terms)]


@given(TERMS, st.integers(1, 10))
def test_regions_cover_everything_and_each_family_follows_its_parents(terms, size):
    regions, seen = regions_of(Sets(terms), 20, size), set()
    assert set(np.concatenate(list(regions))) == set(range(20))
    assert max(map(len, regions)) < size + 4
    for family in regions.families:
        is_new = [v not in seen for v in family]
        assert is_new == sorted(is_new) and is_new[-1]
        seen.update(family)
    assert seen == set(range(20))
    together = {pair for f in regions.families for pair in itertools.combinations(sorted(f), 2)}
    assert {pair for term in terms for pair in itertools.combinations(term, 2)} <= together


def test_a_huge_term_gives_no_huge_matrix():
    regions = regions_of(Sets([range(5000)]), 5000, 8)
    assert regions.largest <= 100 and regions.families.largest <= 100


def test_conditional_linkage_solves_overlapping_blocks_where_the_tree_does_not():
    assert run(Blocks(12), Conditional(), 25_000, target_igd=0.005).stop_reason == "target_igd"
    assert run(Blocks(12), BoundedFixedTree(), 50_000, target_igd=0.005).stop_reason != "target_igd"


def test_running_estimates_learn_a_block_with_fewer_evaluations():
    problem = SoREB(21)
    plain, running = (
        run(problem, Fixed(problem.terms), 100_000, choice, target_igd=0.001).n_evaluations
        for choice in (False, True)
    )
    assert running < 0.7 * plain


@pytest.mark.parametrize("linkage", [LinkageTree(), motk.linkage.BayesianFactorization()])
def test_running_estimates_follow_linkage_that_changes(linkage):
    assert run(ZDT1(12), linkage, 20_000, True, target_igd=0.01).stop_reason == "target_igd"


@given(st.lists(st.sets(st.integers(0, 36), min_size=1, max_size=4).map(sorted), max_size=30))
def test_probes_find_exactly_the_pairs_that_share_a_term(terms):
    model, _ = probed(products([[0], *terms]), motk.Real([0] * 37, 1))
    pairs = {pair for term in terms for pair in itertools.combinations(term, 2)}
    assert set(map(tuple, model.edges.tolist())) == pairs


def test_probes_of_a_sparse_problem_grow_about_linearly():
    blocks = np.random.default_rng(0).permutation(1000).reshape(-1, 4)
    model, count = probed(products(blocks), motk.Real([0] * 1000, 1))
    assert count < 40 * 1000
    found = model.learn(np.zeros((1, 1000)), None)
    assert sorted(map(sorted, found)) == sorted(map(sorted, blocks))


def test_noise_gives_a_tree():
    rng = np.random.default_rng(0)
    model, count = probed(lambda X: rng.random((len(X), 2)), motk.Real([0] * 200, 1))
    assert model.edges is None and count < 200 * 199 / 2
    assert len(model.learn(rng.random((20, 200)), rng)) == 399


def test_probed_linkage_solves_a_black_box_where_the_tree_does_not():
    options = {"target_igd": 0.001, "partial": False}
    assert run(SoREB(41), FitnessBased(), 200_000, **options).stop_reason == "target_igd"
    assert run(SoREB(41), LinkageTree(), 200_000, **options).stop_reason != "target_igd"


@pytest.mark.parametrize("n", [1, 2, 7])
def test_probes_are_charged_and_may_fail(n):
    def objectives(x):
        calls.append(x)
        return (np.nan, 0) if x[0] > 0.7 else ((x**2).sum(), ((x - 0.5) ** 2).sum())

    calls, problem = [], motk.FunctionProblem(objectives, motk.Real([-1] * n, 1), 2)
    with pytest.warns(match="failed"):
        result = run(problem, FitnessBased(), 3000)
    assert len(calls) == result.n_evaluations == 3000 and result.F.min(axis=0).max() < 0.05


@pytest.mark.parametrize(("linkage", "partial"), [(Conditional(), True), (FitnessBased(), False)])
def test_a_resumed_run_equals_an_unbroken_one(linkage, partial, tmp_path):
    for evaluations in 35, 60, 110, 700, 2000:
        resumed = run(Blocks(4), linkage, evaluations, partial=partial, checkpoint=tmp_path / "run")
    np.testing.assert_array_equal(resumed.X, run(Blocks(4), linkage, 2000, partial=partial).X)


def test_conditional_linkage_refuses_a_black_box_and_names_the_alternative():
    with pytest.raises(ValueError, match=r"Conditional linkage needs .* use FitnessBased"):
        run(ZDT1(5), Conditional(), 100, partial=False)


@pytest.mark.parametrize("probes", [3, "abc", [[0.5]], np.full((2, 5), np.nan)], ids=repr)
def test_wrong_probes_are_refused_by_name(probes):
    faulty = type("Faulty", (LinkageTree,), {"propose_probes": lambda *_: probes})
    with pytest.raises(ValueError, match=r"Faulty\.propose_probes must return"):
        run(ZDT1(5), faulty(), 100)
