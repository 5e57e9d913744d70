"""The filtered linkage tree, against its rule applied to one merge at a time."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chi2

import motk
from motk.core.context import Context
from motk.linkage import LinkageTree


def learned(X, space, filtered):
    tree = LinkageTree(filtered=filtered)
    tree.setup(Context(space, 2))
    sets = tree.learn(np.asarray(X, dtype=float), np.random.default_rng(0))
    return [frozenset(each.tolist()) for each in sets], tree.similarity(X)


@given(st.integers(0, 2**32), st.integers(1, 9), st.sampled_from([1, 3, 30]), st.booleans())
def test_the_sets_are_those_that_the_rule_keeps(seed, size, n, discrete):
    rng = np.random.default_rng(seed)
    X = rng.integers(3, size=(n, size))[:, rng.integers(size, size=size)]
    X = np.where(
        rng.random((n, size)) < rng.choice([0, 0.4], size), rng.integers(3, size=X.shape), X
    )
    space = (motk.Integer if discrete else motk.Real)([0] * size, 2)
    sets, information = learned(X, space, False)
    freedom = np.array([len(set(column)) - 1 if discrete else 1 for column in X.T])
    kept = set(sets)
    for whole in sets[size:]:
        larger = max((each for each in sets if each < whole), key=len)
        a, b = list(larger), list(whole - larger)
        strength = information[np.ix_(a, b)].mean()
        if 0 < strength >= 0.999999 * max(information.diagonal()[half].mean() for half in (a, b)):
            kept -= {larger, whole - larger}
        elif chi2.sf(2 * n * strength, max(1, freedom[a].mean() * freedom[b].mean())) >= 0.05:
            kept.discard(whole)
    filtered = learned(X, space, True)[0]
    assert filtered == [each for each in sets if each in kept]
    assert frozenset.union(*filtered) == set(range(size))


def test_only_the_blocks_remain_of_converged_traps():
    X = np.indices([2] * 4).reshape(4, -1).T.repeat(5, axis=1)
    blocks = {frozenset(range(i, i + 5)) for i in range(0, 20, 5)}
    assert set(learned(X, motk.Binary(20), True)[0]) == blocks


@pytest.mark.parametrize(
    ("preset", "problem", "igd"),
    [
        ("mo-gomea", motk.problems.TrapInverseTrap(25, shuffled=True), 0),
        ("mo-rv-gomea", motk.problems.ZDT1(10), 0.01),
    ],
)
def test_mixing_solves_with_it(preset, problem, igd):
    algorithm = motk.Builder(preset).linkage(LinkageTree(filtered=True)).build()
    result = motk.optimize(problem, algorithm, max_evaluations=20_000, target_igd=igd, seed=1)
    assert result.stop_reason == "target_igd"
