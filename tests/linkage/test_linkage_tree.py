import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform
from scipy.stats import entropy

import motk
from motk.core.context import Context
from motk.linkage import LinkageTree
from motk.linkage.information import discrete_information, gaussian_information
from motk.linkage.tree import tree_from_merges, upgma

seeds = st.integers(0, 2**32)


def information(a, b):
    counts = [np.unique(each, axis=0, return_counts=True)[1] for each in (a, b, np.c_[a, b])]
    return entropy(counts[0]) + entropy(counts[1]) - entropy(counts[2])


def sets_of(sets):
    return [frozenset(each.tolist()) for each in sets]


def learned(X, space, seed=0):
    tree = LinkageTree()
    tree.setup(Context(space, 2))
    return sets_of(tree.learn(np.asarray(X, dtype=float), np.random.default_rng(seed)))


@given(seeds, st.sampled_from([1, 2, 7, 64, 65, 200]), st.sampled_from([1, 2, 3, 1000]))
def test_discrete_information_is_that_of_the_frequencies(seed, n, n_values):
    X = 7 * np.random.default_rng(seed).integers(n_values, size=(n, 4)) - [0, 7, 50, -(2**40)]
    expected = [[information(a, b) for a in X.T] for b in X.T]
    np.testing.assert_allclose(discrete_information(X), expected, atol=1e-9)


def test_gaussian_information_comes_from_correlations_at_any_scale():
    X = np.random.default_rng(0).normal(size=(40, 20)).cumsum(axis=1)
    pairs = ~np.eye(20, dtype=bool)
    expected = -np.log(1 - np.corrcoef(X.T)[pairs] ** 2) / 2
    found = gaussian_information(X * np.logspace(-100, 100, 20))
    np.testing.assert_allclose(found[pairs], expected, atol=1e-9)


@given(seeds, st.integers(2, 40))
def test_upgma_gives_the_sets_of_scipy(seed, n):
    rng = np.random.default_rng(seed)
    distances = rng.random(n * (n - 1) // 2)
    ours = tree_from_merges(n, upgma(-squareform(distances), rng))
    theirs = tree_from_merges(n, linkage(distances, "average")[:, :2].astype(int))
    assert set(sets_of(ours)) == set(sets_of(theirs))


@given(seeds, st.integers(1, 9), st.integers(2, 14), st.sampled_from([2, 3]))
def test_among_ties_and_copies_each_merge_joins_mutual_nearest_neighbours(seed, n, size, n_values):
    X = np.random.default_rng(seed).integers(n_values, size=(n, size))
    sets, similarity = learned(X, motk.Integer([0] * size, 2), seed), discrete_information(X)
    assert len(set(sets)) == 2 * size - 2

    def mean(a, b):
        return similarity[np.ix_(list(a), list(b))].mean()

    roots = sets[:size]
    for union in sets[size:]:
        a, b = (root for root in roots if root < union)
        roots = [root for root in roots if not root < union]
        assert a | b == union
        assert all(mean(*pair) <= mean(a, b) + 1e-9 for pair in itertools.product((a, b), roots))
        roots.append(union)


def test_scattered_blocks_are_found_through_noise():
    rng = np.random.default_rng(0)
    blocks = rng.permutation(40).reshape(8, 5)
    X = np.empty((100, 40), int)
    X[:, blocks] = rng.integers(2, size=(100, 8, 1)) ^ (rng.random((100, 8, 5)) < 0.1)
    assert set(sets_of(blocks)) <= set(learned(X, motk.Binary(40)))


@pytest.mark.parametrize("space", [motk.Binary(256), motk.Real([0] * 256, 1)], ids=["bits", "real"])
def test_ties_give_a_balanced_tree(space):
    assert sum(map(len, learned(np.zeros((5, 256)), space))) <= 256 * 10


def test_one_variable_has_one_set():
    assert learned([[0], [1]], motk.Binary(1)) == [{0}]
