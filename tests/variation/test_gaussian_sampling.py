"""Gaussians, their factorisation and their adaptation, against closed forms and brute force."""

import itertools

import numpy as np
import pytest
from scipy import stats

import motk
from motk.linkage import BayesianFactorization, Fixed, Full, Linkage, Univariate
from motk.variation import GaussianSampling
from motk.variation.gaussian_model import Gaussian

NETWORK = Linkage([[3], [0, 4], [1], [2]], parents=[[], [3], [4, 3], [1]])


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def correlated(rng, n, size=5):
    return rng.normal(size=(n, size)) @ rng.normal(size=(size, size)) + rng.normal(size=size)


def drawn(X, linkage, n=20_000, bounds=(-np.inf, np.inf), **options):
    """Return what GaussianSampling draws from the Gaussian of X."""
    samples = []

    class Once(GaussianSampling):
        def begin(self, generation):
            super().begin(generation)
            samples.append(self.sample(Gaussian(X, linkage), n, generation.rng))

    space = motk.Real(np.full(X.shape[1], bounds[0]), bounds[1], init=(0, 1))
    problem = motk.FunctionProblem(lambda x: (x[0], -x[0]), space, 2)
    builder = motk.Builder().variator(Once(**options)).linkage(Univariate()).population(4)
    motk.optimize(problem, builder.build(), max_evaluations=5, seed=1)
    return samples[0]


def test_the_estimates_are_those_of_maximum_likelihood(rng):
    X = correlated(rng, 40)
    covariance = np.cov(X.T, bias=True)
    blocks = np.equal.outer(*[[0, 1, 0, 2, 1]] * 2)
    for sets, mask in ([range(5)], 1), ([[0]], np.eye(5)), ([[2, 0], [1, 4]], blocks):
        gaussian = Gaussian(X, Linkage(sets))
        gaussian.multiplier = 3
        assert np.allclose(gaussian.mean, X.mean(axis=0))
        assert np.allclose(gaussian.covariance(), 3 * mask * covariance)


def test_a_network_keeps_each_regression_on_the_parents(rng):
    X = correlated(rng, 40)
    sample = np.cov(X.T, bias=True)
    precision = np.zeros((5, 5))
    for members, parents in zip(NETWORK, NETWORK.parents, strict=True):
        for rows, sign in (np.append(members, parents), 1), (parents, -1):
            precision[np.ix_(rows, rows)] += sign * np.linalg.inv(sample[np.ix_(rows, rows)])
    assert np.allclose(Gaussian(X, NETWORK).covariance(), np.linalg.inv(precision))


@pytest.mark.parametrize("linkage", [Linkage([range(5)]), Linkage([[0]]), NETWORK])
@pytest.mark.parametrize("max_rejections", [0, 100])
def test_draws_have_the_mean_and_the_covariance_of_the_model(rng, linkage, max_rejections):
    X = correlated(rng, 40)
    root = np.linalg.cholesky(Gaussian(X, linkage).covariance())
    samples = drawn(X, linkage, max_rejections=max_rejections)
    white = np.linalg.solve(root, (samples - X.mean(axis=0)).T)
    assert (
        np.abs(white.mean(axis=1)).max() < 0.03 and np.abs(np.cov(white) - np.eye(5)).max() < 0.04
    )


def test_rejection_gives_the_truncated_gaussian(rng):
    X = 0.2 + 0.3 * rng.normal(size=(50, 2)) @ [[1, -0.9], [0, 0.4]]
    free = rng.multivariate_normal(X.mean(axis=0), np.cov(X.T, bias=True), 50_000)
    expected = free[((free > 0) & (free < 1)).all(axis=1)]
    samples = drawn(X, Linkage([[0, 1]]), bounds=(0, 1))
    assert all(stats.ks_2samp(samples[:, v], expected[:, v]).pvalue > 0.01 for v in range(2))


def test_many_variables_near_a_bound_still_follow_the_model(rng):
    X = np.tile([[0.0], [0.02]], 300)  # one whole draw in 10^22 fits
    samples = drawn(X, Linkage([[0]]), n=20, bounds=(0, 1))
    assert stats.kstest(samples.ravel(), stats.truncnorm(-1, 99, 0.01, 0.01).cdf).pvalue > 0.01


@pytest.mark.parametrize("cause", ["too few solutions", "a dependent variable"])
def test_a_singular_covariance_falls_back_to_its_diagonal(rng, cause):
    X = correlated(rng, 5 if cause == "too few solutions" else 30)
    X[:, 3] = X[:, 3] if cause == "too few solutions" else X[:, 0]
    assert np.allclose(Gaussian(X, Linkage([range(5)])).covariance(), np.diag(X.var(axis=0)))


def test_a_constant_variable_stays_and_leaves_the_others_correlated(rng):
    X = correlated(rng, 30)
    X[:, 1] = 0.1
    assert np.allclose(Gaussian(X, Linkage([range(5)])).covariance(), np.cov(X.T, bias=True))
    assert (drawn(X, NETWORK, n=50)[:, 1] == 0.1).all()


def test_a_collapsed_cluster_gives_its_one_point():
    assert (drawn(np.full((9, 5), 0.3), NETWORK, n=5) == 0.3).all()


@pytest.mark.parametrize("scale", [2.0**-700, 2.0**400])
def test_draws_ignore_the_scale_of_the_variables(rng, scale):
    X = correlated(rng, 30)
    assert (drawn(X * scale, NETWORK, n=50) == drawn(X, NETWORK, n=50) * scale).all()


def greedy_network(X, most):
    """The textbook search, with a regression for every candidate arc."""
    n, size = X.shape
    X, parents = X - X.mean(axis=0), [[] for _ in range(size)]

    def score(child, given):
        left = X[:, child] - X[:, given] @ np.linalg.lstsq(X[:, given], X[:, child], rcond=None)[0]
        return -n / 2 * np.log(left @ left) - len(given) * np.log(n) / 2

    def descends(v, ancestor):
        return v == ancestor or any(descends(parent, ancestor) for parent in parents[v])

    while True:
        gains = {
            (child, v): round(score(child, [*parents[child], v]) - score(child, parents[child]), 8)
            for child, v in itertools.product(range(size), repeat=2)
            if len(parents[child]) < most and v not in parents[child] and not descends(v, child)
        }
        if max(gains.values(), default=0) <= 0:
            return parents
        child, v = max(gains, key=gains.get)
        parents[child].append(v)


def parents_of(linkage):
    pairs = sorted(
        (v[0], given.tolist()) for v, given in zip(linkage, linkage.parents, strict=True)
    )
    return [given for _, given in pairs]


@pytest.mark.parametrize("most", [0, 1, 2, 5])
@pytest.mark.parametrize("n", [12, 100])
def test_the_learned_network_is_that_of_the_textbook_search(rng, most, n):
    X = correlated(rng, n, 7)
    assert parents_of(BayesianFactorization(most).learn(X, rng)) == greedy_network(X, most)


def test_a_long_chain_is_found_and_ordered_parents_first(rng):
    order = rng.permutation(150)
    X = rng.normal(size=(2000, 150)).cumsum(axis=1)[:, order]
    linkage = BayesianFactorization().learn(X, rng)
    arcs = {
        frozenset(order[[v, parent]])
        for v, given in enumerate(parents_of(linkage))
        for parent in given
    }
    assert all({i, i + 1} in arcs for i in range(149))
    assert len(Linkage(linkage, linkage.parents)) == 150  # which checks the order


@pytest.mark.parametrize("n", [1, 2, 3, 30])
def test_degenerate_samples_give_a_usable_network(rng, n):
    X = correlated(rng, n)
    X[:, 1], X[:, 2] = 7, X[:, 0]
    covariance = Gaussian(X, BayesianFactorization().learn(X, rng)).covariance()
    assert np.isfinite(covariance).all() and not covariance[1].any()


def recorded(problem, evaluations, linkage, clusters=1, **options):
    """Return the model, the draws and the archive's verdicts of each generation."""
    log = []

    class Recording(GaussianSampling):
        def fit(self, cluster):
            self.selected = cluster.X.copy()
            return super().fit(cluster)

        def sample(self, model, n, rng):
            X = super().sample(model, n, rng)
            log.append({"model": model, "X": X, "selected": self.selected})
            return X

        def accept(self, batch):
            log[-1]["entered"] = batch.entered
            return super().accept(batch)

    builder = motk.Builder("mamalgam-x").variator(Recording(**options)).linkage(linkage)
    algorithm = builder.population(80, clusters=clusters).archive(motk.archive.HypercubeGrid(0.4))
    motk.optimize(problem, algorithm.build(), max_evaluations=evaluations, seed=1)
    return log[:-1]


@pytest.mark.parametrize("linkage", [Full(), Univariate(), Fixed([[0, 1], [2, 3]])], ids=repr)
def test_the_multiplier_follows_sdr_avs(linkage):
    log, stretch, seen = recorded(motk.problems.GenMED(4, init=(5, 6)), 16_000, linkage), 0, set()
    for now, then in itertools.pairwise(log):
        model, improvements = now["model"], now["X"][now["entered"]]
        stretch = 0 if len(improvements) else stretch + 1
        if len(improvements):
            z = np.linalg.solve(
                np.linalg.cholesky(model.covariance()), (improvements - model.mean).T
            )
            rule = "grow" if np.abs(z).max(axis=0).mean() > 1 else "keep"
            expected = max(model.multiplier, 1) / (0.9 if rule == "grow" else 1)
        else:
            rule = "contract" if stretch >= 2 + (25 + 4) // 3 else "return"
            expected = max(0.9 * model.multiplier, 0 if rule == "contract" else 1)
        assert then["model"].multiplier == pytest.approx(expected)
        seen.add(rule)
    assert seen >= {"grow", "return", "contract"}


def test_without_sdr_avs_the_multiplier_stays_one():
    log = recorded(motk.problems.ZDT1(30), 2000, Univariate(), adaptive_variance=False)
    assert {entry["model"].multiplier for entry in log} == {1}


def test_ams_moves_half_of_tau_n_solutions_by_twice_the_scaled_shift():
    problem = motk.problems.GenMED(4, init=(5, 6))
    shifted, plain = (recorded(problem, 400, Full(), ams=ams) for ams in (True, False))
    assert (shifted[0]["X"] == plain[0]["X"]).all()  # there is no shift yet
    first, second = shifted[0]["model"], shifted[1]["model"]
    moves = shifted[1]["X"] - plain[1]["X"]
    assert np.allclose(moves[:14], 2 * second.multiplier * (second.mean - first.mean))
    assert moves[:14].all() and not moves[14:].any()


def test_neither_draws_nor_shifts_are_clipped_to_the_bounds():
    X = np.concatenate([entry["X"] for entry in recorded(motk.problems.ZDT1(8), 3000, Full())])
    assert 0 < X.min() < 1e-4 and X.max() < 1


def test_clipping_moves_a_draw_of_the_whole_gaussian_to_the_nearest_point_in_bounds(rng):
    X = correlated(rng, 40)
    free = drawn(X, NETWORK, n=200)
    assert (drawn(X, NETWORK, n=200, bounds=(0, 1), clip=True) == free.clip(0, 1)).all()


def test_without_bounds_clipping_changes_neither_draws_nor_shifts():
    problem = motk.problems.GenMED(4, init=(5, 6))
    clipped, plain = (recorded(problem, 400, Full(), clip=clip) for clip in (True, False))
    assert (clipped[-1]["X"] == plain[-1]["X"]).all()


@pytest.mark.parametrize("n", [2, 40])
@pytest.mark.parametrize("scale", [1, 2.0**-700, 2.0**600])
def test_incremental_covariances_are_a_moving_average_at_any_scale(rng, n, scale):
    samples, moments = [correlated(rng, n) for _ in range(3)], None
    expected = np.diag(samples[0].var(axis=0))
    for X in samples:
        moments = Gaussian(X * scale, Linkage([range(5)]), 0.3, moments).moments
        expected = 0.7 * expected + 0.3 * np.cov(X.T, bias=True)
    last = Gaussian(X, Linkage([range(5)]), 0.3, (moments[0] / scale, moments[1]))
    assert np.allclose(last.covariance(), 0.7 * expected + 0.3 * np.cov(X.T, bias=True))


@pytest.mark.parametrize(
    ("rate", "earlier"), [(0, None), (0.5, (np.ones(4), None)), (0.5, (np.ones(5), np.eye(4)))]
)
def test_a_blend_needs_a_rate_and_moments_that_fit(rng, rate, earlier):
    with pytest.raises(ValueError, match=r"learning rate|shape"):
        Gaussian(correlated(rng, 9), NETWORK, rate, earlier)


def test_a_cluster_blends_its_covariances_and_its_shift_with_its_predecessors():
    log = recorded(motk.problems.GenMED(12, init=(5, 6)), 500, Full(), incremental=True)
    first, second, third = (entry["model"] for entry in log[:3])
    rate = 1 - np.exp(-1.2 * 28**0.31 / 12**0.5)  # 28 of 80 are selected
    moves = second.mean - first.mean, third.mean - second.mean
    assert np.allclose(third.shift, (1 - rate) * moves[0] + rate * moves[1])
    rate = 1 - np.exp(-1.1 * 28**1.2 / 12**1.6)
    old, new = (model.covariance() / model.multiplier for model in (second, third))
    assert np.allclose(new, (1 - rate) * old + rate * np.cov(log[2]["selected"].T, bias=True))


def test_fitting_outside_a_run_is_refused():
    with pytest.raises(RuntimeError, match="only in a generation"):
        GaussianSampling().fit(None)
