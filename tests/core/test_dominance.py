"""Ranks, crowding, distances and normal variates against brute force and SciPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import cdist

import motk
from motk.core.geometry import leaders, nearest, normalised, sorted_igd
from motk.core.random import standard_normal

seeds = st.integers(0, 2**32)


def peeled_ranks(F, violation):
    no_worse, better = (F[:, None] <= F).all(axis=2), (F[:, None] < F).any(axis=2)
    same = violation[:, None] == violation
    beats = (violation[:, None] < violation) | (same & no_worse & better)
    ranks, rank = np.full(len(F), -1), 0
    while (left := ranks < 0).any():
        ranks[left & ~beats[left].any(axis=0)] = rank
        rank += 1
    return ranks


@given(seeds, st.integers(1, 80), st.integers(1, 5), st.sampled_from([2, 5, 1000]), st.booleans())
def test_ranks_equal_peeling(seed, n, m, levels, constrained):
    rng = np.random.default_rng(seed)
    F = rng.integers(levels, size=(n, m)).astype(float)
    violation = rng.integers(3, size=n) * float(constrained)
    assert (motk.Solutions(F, F, violation).ranks() == peeled_ranks(F, violation)).all()


def test_failed_solutions_rank_last():
    F = [[np.nan, 0], [5, 5], [-np.inf, 0], [9, 9]]
    assert motk.Solutions(F, F, [0, 0, 0, 7]).ranks().tolist() == [2, 0, 2, 1]


def test_crowding_of_a_known_front():
    F = np.array([[0, 10], [1, 5], [3, 1], [4, 0]])
    expected = [np.inf, 3 / 4 + 9 / 10, 3 / 4 + 5 / 10, np.inf]
    assert motk.Solutions(F, F).crowding() == pytest.approx(expected)


@given(seeds, st.integers(1, 4))
def test_each_leader_is_the_farthest_from_those_before(seed, m):
    rng = np.random.default_rng(seed)
    points = rng.random((40, m))
    picks = leaders(points, 10, rng)
    assert picks[0] in points.argmin(axis=0)
    for i in range(1, 10):
        assert picks[i] == cdist(points, points[picks[:i]]).min(axis=1).argmax()


@given(seeds, st.integers(1, 4))
def test_nearest_and_igd_equal_scipy(seed, m):
    rng = np.random.default_rng(seed)
    a, b = (x[x[:, 0].argsort()] for x in (rng.random((50, m)), rng.random((20, m))))
    assert (nearest(a, b) == cdist(a, b).argmin(axis=1)).all()
    igd = cdist(a, b).min(axis=1).mean()
    assert sorted_igd(a, b) == pytest.approx(igd)
    assert sorted_igd(a, b, 0.99 * igd) == np.inf


def test_normalising_survives_failures_and_zero_range():
    F = np.array([[2, 7], [4, 7], [np.inf, np.inf]])
    assert normalised(F).tolist() == [[0, 0], [1, 0], [1, 1]]


def test_normal_variates_are_normal_into_the_tails():
    z = np.empty(2_000_000)
    standard_normal(np.random.default_rng(1), z)
    edges = [-np.inf, *np.linspace(-4.2, 4.2, 85), np.inf]
    expected = len(z) * np.diff(stats.norm.cdf(edges))
    assert stats.chisquare(np.histogram(z, edges)[0], expected).pvalue > 0.001
