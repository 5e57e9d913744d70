"""Elitist and restricted tournament replacement."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import motk
from motk.replacement import RankAndCrowding, RestrictedTournament


@given(st.integers(0, 30), st.integers(0, 30), st.integers(2, 4), st.integers(0, 999))
def test_elitism_keeps_the_best_by_rank_and_then_crowding(n, n_offspring, m, seed):
    rng = np.random.default_rng(seed)
    F = rng.random((n + n_offspring, m))
    both = motk.Solutions(F, F, rng.integers(-5, 3, len(F)))
    parents, offspring = both.take(np.arange(n)), both.take(np.arange(n, len(F)))
    survivors = RankAndCrowding().replace(parents, offspring, rng)
    keys = list(zip(both.ranks(), -both.crowding(), strict=True))
    assert len(set(survivors)) == n
    assert sorted(keys[i] for i in survivors) == sorted(keys)[:n]


@pytest.mark.parametrize("replacer", [RankAndCrowding(), RestrictedTournament("objectives")])
def test_a_tie_falls_at_random(replacer):
    one, rng = motk.Solutions([[0]], [[1, 1]]), np.random.default_rng(1)
    assert 160 < sum(replacer.replace(one, one, rng)[0] for _ in range(400)) < 240


def restricted(space, **options):
    replacer = RestrictedTournament(**options)
    replacer.setup(motk.Context(space, 2))
    return replacer


@pytest.mark.parametrize("distance", ["genes", "objectives"])
@pytest.mark.parametrize(
    "space", [motk.Binary(150), motk.Integer([0] * 9, 3), motk.Real([0] * 3, [1, 1e6, 1e-6])]
)
def test_with_a_whole_window_an_offspring_meets_the_nearest_member(space, distance):
    replacer, rng = restricted(space, distance=distance, window=99), np.random.default_rng(1)
    for _ in range(30):
        X, F = space.sample(21, rng), rng.random((21, 2)) * [1, 1e6]
        both = motk.Solutions(X, F)
        points = X if distance == "genes" else F
        gaps = np.square((points[:20] - points[20]) / np.ptp(points, axis=0).clip(1e-99)).sum(1)
        if space.discrete and distance == "genes":
            gaps = (X[:20] != X[20]).sum(axis=1)
        holders = replacer.replace(both.take(range(20)), both.take([20]), rng)
        keys = list(zip(both.ranks(), -both.crowding(), strict=True))
        rivals, taken = np.flatnonzero(gaps == gaps.min()), np.flatnonzero(holders != range(20))
        if len(taken):
            assert taken.item() in rivals and keys[20] <= keys[taken.item()]
        else:
            assert any(keys[rival] <= keys[20] for rival in rivals)


@pytest.mark.parametrize(("n", "size", "window"), [(10, 30, 1), (100, 30, 5), (100, 2, 2)])
def test_the_default_window_is_the_lesser_of_l_and_a_twentieth(n, size, window):
    space, rng = motk.Real([0] * size, 1), np.random.default_rng(1)
    parents = motk.Solutions(np.arange(n)[:, None].repeat(size, 1), np.ones((n, 2)))
    child, replacer = motk.Solutions(np.zeros((1, size)), [[0, 0]]), restricted(space)
    places = [replacer.replace(parents, child, rng).argmax() for _ in range(1000)]
    assert np.mean(places) + 1 == pytest.approx((n + 1) / (window + 1), rel=0.08)


def test_a_later_offspring_meets_the_earlier_one_that_took_the_place():
    parents = motk.Solutions([[0]], [[3, 3]])
    offspring = motk.Solutions([[0], [0]], [[1, 1], [2, 2]])
    replacer, rng = restricted(motk.Binary(1)), np.random.default_rng(1)
    assert {replacer.replace(parents, offspring, rng).item() for _ in range(20)} == {1}
