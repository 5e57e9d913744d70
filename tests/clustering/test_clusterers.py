"""Clusterers and registrars, against SciPy and brute force."""

import itertools

import numpy as np
import pytest
from scipy.cluster.vq import kmeans2
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from motk.clustering import BalancedKLeaderMeans, KMeans, Leaders, Subpopulations
from motk.clustering.kmeans import lloyd
from motk.core.geometry import groups_of
from motk.registration import Assignment, Implicit, SubsetEnumeration
from motk.registration.assignment import assign, cluster_distances

CLUSTERERS = [Leaders, KMeans, BalancedKLeaderMeans, Subpopulations]
REGISTRARS = [Assignment, SubsetEnumeration, Implicit]
DISTANCES = {
    "smallest": lambda a, b: cdist(a, b).min(),
    "neighbours": lambda a, b: cdist(a, b).min(axis=1).sum(),
    "centres": lambda a, b: ((a.mean(axis=0) - b.mean(axis=0)) ** 2).sum(),
}


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def unit_cloud(rng, n, m=2):
    F = rng.random((n, m))
    return (F - F.min(axis=0)) / np.ptp(F, axis=0)


def blobs(rng, k, m=2):
    return [rng.random(m) + 0.1 * rng.normal(size=(rng.integers(1, 12), m)) for _ in range(k)]


def as_sets(groups):
    return [set(rows.tolist()) for rows in groups]


@pytest.mark.parametrize("m", [1, 2, 5])
def test_lloyd_agrees_with_scipy(rng, m):
    points = rng.random((300, m))
    start = points[:7].copy()
    labels, centres = lloyd(points, start)
    expected_centres, expected_labels = kmeans2(points, points[:7], iter=300, minit="matrix")
    assert (labels == expected_labels).all() and np.allclose(centres, expected_centres)
    assert (start == points[:7]).all()


def test_an_empty_cluster_keeps_its_centre():
    labels, centres = lloyd([[0.0], [1.0]], [[0.2], [9.0]])
    assert labels.tolist() == [0, 0] and centres.tolist() == [[0.5], [9.0]]


def test_labels_become_groups():
    assert [rows.tolist() for rows in groups_of([2, 0, 2], 4)] == [[1], [], [0, 2], []]


def test_balanced_clusters_are_the_21_points_nearest_to_the_k_means_centres(rng):
    F = unit_cloud(rng, 105)  # the sizes of the paper's Figure 1
    centres = [F[rows].mean(axis=0) for rows in KMeans().cluster(F, 10, np.random.default_rng(2))]
    groups = BalancedKLeaderMeans().cluster(F, 10, np.random.default_rng(2))
    assert as_sets(groups) == as_sets(cdist(centres, F).argsort()[:, :21])


def test_leaders_follow_the_one_pass_rule(rng):
    F, leaders, expected = unit_cloud(rng, 200), [], []
    for row in np.random.default_rng(2).permutation(200):
        near = [i for i, leader in enumerate(leaders) if np.linalg.norm(F[row] - leader) <= 0.3]
        if near:
            expected[near[0]].add(row)
        else:
            leaders.append(F[row])
            expected.append({row})
    assert as_sets(Leaders(0.3).cluster(F, 100, np.random.default_rng(2))) == expected


@pytest.mark.parametrize("make", [Leaders, KMeans, Subpopulations])
@pytest.mark.parametrize("k", [1, 2, 5, 13])
def test_k_disjoint_clusters_hold_every_row(rng, make, k):
    groups = make().cluster(unit_cloud(rng, 60, 3), k, rng)
    assert len(groups) == k and sorted(np.concatenate(groups)) == list(range(60))


@pytest.mark.parametrize("make", CLUSTERERS)
def test_clusters_ignore_the_scale_of_an_objective(rng, make):
    F = rng.random((80, 2))
    plain, scaled = (
        make().cluster(F * scale, 6, np.random.default_rng(2)) for scale in (1, [2**-60, 2**70])
    )
    assert as_sets(plain) == as_sets(scaled)


@pytest.mark.parametrize("make", CLUSTERERS)
@pytest.mark.parametrize("n", [1, 2, 9])
def test_identical_points_are_clustered(rng, make, n):
    rows = np.concatenate(make().cluster(np.ones((n, 2)), min(n, 3), rng))
    assert len(rows) and set(rows) <= set(range(n))


def test_subpopulations_are_equal_and_keep_their_order(rng):
    F = np.repeat([[0, 3], [1, 2], [2, 1], [3, 0.0]], 5, axis=0) + 0.01 * rng.random((20, 2))
    clusterer = Subpopulations()
    first = as_sets(clusterer.cluster(F, 4, rng))
    assert sorted(map(sorted, first)) == np.arange(20).reshape(4, 5).tolist()
    assert all(as_sets(clusterer.cluster(F, 4, rng)) == first for _ in range(5))
    assert sorted(map(len, clusterer.cluster(rng.random((22, 2)) ** 9, 4, rng))) == [5, 5, 6, 6]


@pytest.mark.parametrize("m", [1, 2, 4])
@pytest.mark.parametrize("name", DISTANCES)
def test_distances_between_clusters_follow_their_definitions(rng, name, m):
    previous, current = blobs(rng, 9, m), blobs(rng, 7, m)
    expected = [[DISTANCES[name](new, old) for old in previous] for new in current]
    assert np.allclose(cluster_distances(previous, current, name), expected)


@pytest.mark.parametrize("shape", [(1, 1), (6, 6), (4, 9), (9, 4), (30, 30)])
def test_assignment_is_as_cheap_as_scipys(rng, shape):
    for costs in rng.random(shape), rng.integers(3, size=shape):
        columns = assign(costs)
        rows = (columns >= 0).nonzero()[0]
        assert len(set(columns[rows])) == min(shape)
        assert np.isclose(
            costs[rows, columns[rows]].sum(), costs[linear_sum_assignment(costs)].sum()
        )


@pytest.mark.parametrize("make", [Assignment, SubsetEnumeration])
@pytest.mark.parametrize("name", DISTANCES)
def test_few_clusters_get_the_best_of_all_permutations(rng, make, name):
    previous, current = blobs(rng, 6), blobs(rng, 6)
    costs = np.array([[DISTANCES[name](new, old) for old in previous] for new in current])
    least = costs[range(6), list(itertools.permutations(range(6)))].sum(axis=1).min()
    partners = make(distance=name).register(previous, current, rng)
    assert sorted(partners) == list(range(6)) and np.isclose(costs[range(6), partners].sum(), least)


@pytest.mark.parametrize("registrar", [Assignment(), SubsetEnumeration(4), Implicit()], ids=repr)
def test_shuffled_clusters_are_recognised(rng, registrar):
    previous = [[t, -t] + 0.1 * rng.random((5, 2)) for t in np.arange(14) ** 1.5]
    order = rng.permutation(14)
    current = [previous[i] + 0.01 for i in order]
    assert (registrar.register(previous, current, rng) == order).all()


@pytest.mark.parametrize("make", REGISTRARS)
@pytest.mark.parametrize("sizes", [(3, 13), (13, 3)])
def test_no_cluster_has_two_successors(rng, make, sizes):
    partners = make().register(blobs(rng, sizes[0]), blobs(rng, sizes[1]), rng)
    found = partners[partners >= 0]
    assert len(partners) == sizes[1] and len(set(found)) == len(found) == 3


@pytest.mark.parametrize("make", REGISTRARS)
@pytest.mark.parametrize("current", [[], [np.empty((0, 2))], [np.ones((1, 3))]])
def test_missing_or_misshapen_clusters_are_refused(rng, make, current):
    with pytest.raises(ValueError, match=r"empty|columns"):
        make().register(blobs(rng, 2), current, rng)


def test_a_subset_too_large_to_enumerate_is_refused():
    with pytest.raises(ValueError, match="at most 12"):
        SubsetEnumeration(20)
