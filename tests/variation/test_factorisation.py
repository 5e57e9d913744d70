"""Sampling from overlapping linkage sets."""

from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import motk
from motk.linkage import Linkage, LinkageTree
from motk.linkage.tree import tree_from_merges
from motk.problems import ZDT1, TrapInverseTrap
from motk.variation import FrequencySampling, GaussianSampling
from motk.variation.factorisation import factorised
from motk.variation.gaussian_model import Gaussian

TREE = tree_from_merges(5, [[0, 1], [2, 3], [6, 4], [5, 7]])
CHAIN = Linkage([[0, 1], [3, 4], [2, 3], [1, 2]])


@pytest.mark.parametrize(
    ("budget", "expected"),
    [
        (0, [[0], [1], [2], [3], [4]]),
        (2, [[0, 1], [2, 3], [4]]),
        (4, [[0, 1], [2, 3, 4]]),
        (5, [[0, 1, 2, 3, 4]]),
    ],
)
def test_the_largest_supported_subtrees_remain(budget, expected):
    product = factorised(TREE, np.ones(5), budget)
    assert sorted(each.tolist() for each in product) == expected and product.parents is None


@given(st.lists(st.sets(st.integers(0, 7), min_size=1), min_size=1), st.integers(0, 8))
def test_each_variable_is_drawn_once_with_others_of_a_supported_set(sets, budget):
    sets.append(sets[0])
    product = factorised(Linkage([sorted(each) for each in sets]), np.ones(8), budget)
    assert sorted(np.concatenate(list(product))) == list(range(8))
    for members, parents in zip(product, product.parents or [[]] * len(product), strict=True):
        joint = {*members, *parents}
        assert len(joint) == 1 or any(joint == each and len(each) <= budget for each in sets)


def test_a_chain_in_any_order_keeps_the_covariances_of_all_its_pairs():
    rng = np.random.default_rng(1)
    X = rng.normal(size=(40, 5)) @ rng.normal(size=(5, 5))
    covariance = Gaussian(X, factorised(CHAIN, np.ones(5), 2)).covariance()
    near = np.abs(np.subtract.outer(range(5), range(5))) <= 1
    assert np.allclose(covariance[near], np.cov(X.T, bias=True)[near])
    assert np.allclose(np.linalg.inv(covariance)[~near], 0)


@pytest.mark.parametrize(
    ("linkage", "copies", "n_kinds"), [(TREE, 1, 32), (TREE, 2, 8), (TREE, 4, 4), (CHAIN, 2, 2)]
)
def test_more_members_support_the_frequencies_of_larger_sets(linkage, copies, n_kinds):
    cluster = SimpleNamespace(X=np.tile([[0] * 5, [3] * 5], (copies, 1)), linkage=linkage)
    drawn = FrequencySampling().sample(cluster, 8000, np.random.default_rng(1))
    shares = [count / 8000 for count in Counter(map(tuple, drawn.tolist())).values()]
    assert shares == pytest.approx([1 / n_kinds] * n_kinds, abs=0.02)


@pytest.mark.parametrize(
    ("builder", "problem", "igd"),
    [
        (motk.Builder("mo-rv-gomea").variator(GaussianSampling()), ZDT1(30), 0.01),
        (motk.Builder("mamalgam-x").linkage(LinkageTree()), ZDT1(30), 0.01),
        (motk.Builder("mohboa").linkage(LinkageTree()), TrapInverseTrap(25, True), 0),
        (motk.Builder("mo-gomea").variator(FrequencySampling()), TrapInverseTrap(25, True), 0),
    ],
    ids=["mo-rv-gomea", "mamalgam-x", "mohboa", "mo-gomea"],
)
def test_sampling_solves_with_the_parts_of_mixing(builder, problem, igd):
    result = motk.optimize(
        problem, builder.build(), max_evaluations=400_000, target_igd=igd, seed=1
    )
    assert result.stop_reason == "target_igd"
