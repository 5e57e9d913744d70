"""mohBOA's network, sampling and clusters, and the findings of its paper."""

import itertools
import math
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import motk
from motk.clustering import OrderedKMeans
from motk.clustering.ordered import information_criterion
from motk.experiments import repeat
from motk.linkage import DecisionTreeNetwork, Linkage
from motk.problems import TrapInverseTrap, ZeromaxOnemax
from motk.variation import FrequencySampling


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def learn(X):
    return DecisionTreeNetwork().learn(X, np.random.default_rng(1))


def edges(network):
    pairs = zip(network, network.parents, strict=True)
    return {(int(parent), child.item()) for child, parents in pairs for parent in parents}


def leaf_score(values, levels):
    counts, r = Counter(values.tolist()).values(), len(levels)
    above = math.prod(map(math.factorial, [*counts, r - 1]))
    return math.log2(above) - math.log2(math.factorial(len(values) + r - 1))


def greedy_network(X):
    """Return the edges and the number of leaves, by trying every split anew, or None at a tie."""
    levels = [np.unique(column) for column in X.T]
    leaves, found = [(v, X) for v in range(X.shape[1])], set()
    reach = np.eye(X.shape[1], dtype=bool)
    while True:
        splits = []
        for i, (v, rows) in enumerate(leaves):
            for u in np.flatnonzero(~reach[v]):
                for threshold in levels[u][:-1]:
                    sides = rows[rows[:, u] <= threshold], rows[rows[:, u] > threshold]
                    gain = sum(leaf_score(side[:, v], levels[v]) for side in sides)
                    gain -= leaf_score(rows[:, v], levels[v])
                    gain -= (len(levels[v]) - 1) * math.log2(len(X)) / 2
                    splits += [(gain, i, int(u), sides)] if gain > 1e-9 else []
        if not splits:
            return found, len(leaves)
        splits.sort(key=lambda split: -split[0])
        if len(splits) > 1 and splits[0][0] - splits[1][0] < 1e-9:
            return None
        _, i, u, sides = splits[0]
        v = leaves[i][0]
        leaves[i : i + 1] = [(v, side) for side in sides]
        found.add((u, v))
        reach[reach[:, u]] |= reach[v]


@pytest.mark.parametrize("n_values", [2, 4])
def test_the_network_is_the_one_that_a_plain_greedy_search_finds(n_values, rng):
    compared = 0
    for n in (63, 64, 65, 128, 150, 190, 200, 250):
        X = rng.integers(n_values, size=(n, 6))
        for v in range(1, 6):
            a, b = rng.integers(v, size=2)
            X[:, v] = np.where(rng.random(n) < 0.75, np.minimum(X[:, a], X[:, b]), X[:, v])
        if (expected := greedy_network(X)) is not None:
            network = learn(X)
            assert (edges(network), network.n_leaves) == expected
            compared += len(expected[0])
    assert compared > 20


def test_shuffled_blocks_are_found_and_sampled_whole(rng):
    block = rng.permutation(150) // 5
    network = learn(rng.integers(2, size=(600, 30))[:, block])
    inside = [(a, b) for a, b in edges(network) if block[a] == block[b]]
    assert len(inside) == 30 * 4 and len(edges(network)) < 30 * 4 + 5
    drawn = network.sample(700, rng)[:, block.argsort()].reshape(700, 30, 5)
    assert (np.ptp(drawn, axis=2) == 0).all() and len(np.unique(drawn, axis=0)) == 700


def test_samples_have_the_frequencies_of_the_leaves(rng):
    counts = [400, 100, 100, 20, 10, 70, 50, 250]
    X = np.repeat(list(itertools.product([0, 1], repeat=3)), counts, axis=0)
    drawn = learn(X).sample(50_000, rng)
    found = np.bincount((drawn @ [4, 2, 1]).astype(int)) / 50
    np.testing.assert_allclose(found, counts, atol=12)


def test_a_variable_with_many_values_keeps_its_frequencies_and_its_dependence(rng):
    x = rng.geometric(0.02, 3000)
    drawn = learn(np.column_stack([x, -x])).sample(3000, rng)
    assert stats.ks_2samp(drawn[:, 0], x).pvalue > 0.01
    assert stats.spearmanr(drawn).statistic < -0.95


@given(st.integers(1, 140), st.integers(1, 70), st.sampled_from([1, 2, 3, 30]), st.integers(0, 99))
def test_any_network_covers_all_variables_and_draws_only_known_values(n, size, values, seed):
    rng = np.random.default_rng(seed)
    X = rng.integers(values, size=(n, 4))[:, rng.integers(4, size=size)] - np.arange(size)
    network = learn(X)
    assert sorted(members.item() for members in network) == list(range(size))
    assert all(np.isin(a, b).all() for a, b in zip(network.sample(9, rng).T, X.T, strict=True))


@pytest.mark.parametrize("X", [np.empty((0, 3)), [[0, np.nan]], [[0], [np.inf]], [0, 1]])
def test_a_network_needs_finite_rows(X):
    with pytest.raises(ValueError, match=r"finite|0 solutions|2-D"):
        learn(X)


@pytest.mark.parametrize(
    ("linkage", "expected"),
    [
        (None, dict.fromkeys(itertools.product([0, 5], repeat=3), 1 / 8)),
        (Linkage([[0, 2], [1]]), {(a, b, a): 1 / 4 for a in (0, 5) for b in (0, 5)}),
        (Linkage([[2], [0, 1]], [[], [2]]), {(0, 0, 0): 1 / 2, (5, 5, 5): 1 / 2}),
    ],
)
def test_frequency_sampling_keeps_together_what_the_linkage_does(linkage, expected, rng):
    cluster = SimpleNamespace(X=np.array([[0, 0, 0], [5, 5, 5]]), linkage=linkage)
    counts = Counter(map(tuple, FrequencySampling().sample(cluster, 8000, rng).tolist()))
    assert {row: n / 8000 for row, n in counts.items()} == pytest.approx(expected, abs=0.02)


def test_k_means_starts_from_the_points_that_the_paper_names(rng):
    F = np.column_stack([rng.permutation(60), rng.random(60)])
    assert OrderedKMeans().first_centres(F, 3, rng)[:, 0].tolist() == [10, 30, 50]


def test_the_criterion_is_the_penalised_likelihood(rng):
    F, labels, centres = rng.random((50, 3)), rng.integers(2, size=50), rng.random((2, 3))
    deviation = np.sqrt(np.mean((F - centres[labels]) ** 2))
    likelihood = stats.norm.logpdf(F, centres[labels], deviation).sum()
    likelihood += np.log(np.bincount(labels)[labels] / 50).sum()
    n_parameters = 2 * 3 + 1 + 1  # means, weights, variance
    expected = likelihood - n_parameters / 2 * np.log(50)
    assert information_criterion(F, labels, centres) == pytest.approx(expected)


@pytest.mark.parametrize("k", [1, 2, 4, 6])
def test_bic_counts_separate_blobs_whatever_k_is_asked_for(k, rng):
    blob = np.arange(1200) % k
    F = rng.normal(np.column_stack([blob, -blob]), 0.05) * [1, 1e9]
    groups = OrderedKMeans(bic=True).cluster(F, 3, rng)
    assert [blob[rows].tolist() for rows in groups] == [[i] * (1200 // k) for i in range(k)]


def test_bic_keeps_the_clusters_of_a_smooth_front_large(rng):
    t = rng.random(600)
    assert len(OrderedKMeans(bic=True).cluster(np.column_stack([t, -t]), 3, rng)) == 6


@pytest.mark.parametrize("preset", ["mohboa", "umda"])
def test_the_preset_uses_bic_only_if_no_k_is_given(preset):
    assert "bic=True" in repr(motk.Builder(preset).population(500).build())
    assert "bic=False" in repr(motk.Builder(preset).population(500, clusters=4).build())
    assert "bic=False" in repr(motk.Builder(preset).multistart(clusters=4).build())


@pytest.mark.parametrize("preset", ["mohboa", "umda"])
def test_a_real_space_is_refused_by_name(preset):
    with pytest.raises(ValueError, match=f"{preset} cannot solve a problem on a Real space"):
        motk.optimize(motk.problems.ZDT1(5), preset, max_evaluations=10)


def success_rate(problem, algorithm, seeds, budget):
    runs = repeat(problem, algorithm, seeds=seeds, max_evaluations=budget, target_igd=0)
    return runs.success_rate


@pytest.mark.parametrize(("n", "seeds"), [(25, 10), (50, 3)])
def test_mohboa_finds_the_whole_front_of_shuffled_traps(n, seeds):
    assert success_rate(TrapInverseTrap(n, shuffled=True), "mohboa", seeds, 200_000) == 1


@pytest.mark.parametrize("preset", ["umda", "nsga-ii"])
def test_the_baselines_do_not(preset):
    assert success_rate(TrapInverseTrap(50, shuffled=True), preset, 1, 100_000) == 0


def test_clusters_reach_the_ends_of_the_front_where_one_model_does_not():
    for k, expected in ((51, 1), (1, 0)):
        umda = motk.Builder("umda").population(1000, clusters=k).build()
        assert success_rate(ZeromaxOnemax(50), umda, 2, 50_000) == expected


def test_mohboa_learns_the_linkage_of_integer_traps():
    def traps(X):
        blocks = X.reshape(len(X), 3, 6)  # a block is every sixth variable
        sums = [blocks.sum(axis=1), (2 - blocks).sum(axis=1)]
        return np.column_stack([np.where(u == 6, 7, 5 - u).sum(axis=1) for u in sums])

    space = motk.Integer([0] * 18, 2)
    problem = motk.FunctionProblem(traps, space, 2, maximize=True, vectorized=True)
    result = motk.optimize(problem, "mohboa", max_evaluations=40_000, seed=1)
    assert sorted(result.F.tolist()) == [[30 + 2 * i, 42 - 2 * i] for i in range(7)]


def test_a_greater_penalty_ignores_the_copies_that_selection_makes(rng):
    X = rng.integers(2, size=(200, 30)).repeat(2, axis=0)
    leaves = [DecisionTreeNetwork(penalty).learn(X, rng).n_leaves for penalty in (1, 2, 4)]
    assert leaves[0] > leaves[1] >= leaves[2] == 30
