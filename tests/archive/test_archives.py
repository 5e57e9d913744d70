"""The archives against brute force."""

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import motk
from motk.archive import AdaptiveGrid, HypercubeGrid


def offer(archive, F, violation=None):
    F = np.asarray(F, dtype=float)
    archive.add(motk.Solutions(np.arange(len(F))[:, None], F, violation))
    return archive


def near_a_sphere(rng, n, m, noise):
    F = np.abs(rng.standard_normal((n, m)))
    return F / np.linalg.norm(F, axis=1, keepdims=True) * (1 + noise * rng.random((n, 1)))


def first_non_dominated(F):
    """Return the rows that nothing dominates and no earlier row repeats."""
    covers = (F[:, None] <= F).all(axis=2)
    return (~(covers & (~covers.T | np.tri(len(F), k=-1, dtype=bool).T)).any(axis=0)).nonzero()[0]


@given(st.integers(0, 2**32), st.integers(1, 6), st.sampled_from([4, 30, 10**9]))
def test_archive_equals_brute_force(seed, m, levels):
    F = np.round(levels * near_a_sphere(np.random.default_rng(seed), 400, m, 0.2))
    archive = offer(motk.Archive(), F)
    rows = archive.X[:, 0].astype(int)
    assert sorted(rows) == first_non_dominated(F).tolist()
    assert (F[rows] == archive.F).all()


@pytest.mark.parametrize("m", [2, 3, 5])
@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-200, 0), (1e200, 0), (1, 1e9)])
def test_a_large_advancing_front_at_any_scale(m, scale, offset):
    F = near_a_sphere(np.random.default_rng(m), 20_000, m, 1e-4)
    F = F * np.linspace(1.002, 1, len(F))[:, None] * scale + offset
    rows = offer(motk.Archive(), F).X[:, 0].astype(int)
    assert len(rows) > 2000
    assert sorted(rows) == moocore.is_nondominated(F).nonzero()[0].tolist()


@pytest.mark.parametrize("m", [2, 3])
def test_one_point_can_replace_all(m):
    archive = offer(motk.Archive(), near_a_sphere(np.random.default_rng(0), 3000, m, 0))
    assert offer(archive, np.zeros((1, m))).F.tolist() == [[0] * m]


def test_less_violation_replaces_everything_and_failures_never_enter():
    archive = offer(motk.Archive(), [[0, 1], [1, 0], [np.nan, 0]], [2, 2, 0])
    assert len(archive) == 2
    assert offer(archive, [[9, 9], [0, 0]], [1, 2]).F.tolist() == [[9, 9]]


@pytest.mark.parametrize("m", [2, 3, 8])
def test_adaptive_grid_keeps_its_size_and_the_extremes(m):
    F, archive = near_a_sphere(np.random.default_rng(1), 5000, m, 0), AdaptiveGrid(200)
    for part in np.split(F, 100):
        assert len(offer(archive, part)) <= 250
    assert len(archive) >= 140
    assert (archive.F.min(axis=0) == F.min(axis=0)).all()


def test_adaptive_grid_ignores_the_scale():
    F = near_a_sphere(np.random.default_rng(2), 2000, 2, 0)
    kept = [offer(AdaptiveGrid(100), F * scale).X.tolist() for scale in ([1, 1], [2**30, 2**-30])]
    assert kept[0] == kept[1]


def test_hypercube_grid_keeps_the_first_of_each_cell():
    F = near_a_sphere(np.random.default_rng(3), 2000, 2, 0)
    first = np.unique(np.floor(F * 16), axis=0, return_index=True)[1]
    assert sorted(offer(HypercubeGrid(1 / 16), F).X[:, 0]) == sorted(first)
