"""NSGA-II's parts, against the closed forms of their distributions."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import motk
from motk.selection import Tournament
from motk.variation import Crossover, SimulatedBinary

N = 20_000


def children(variator, space, parents, n=N):
    variator.setup(motk.Context(space, 2))
    cluster = SimpleNamespace(X=np.array(parents, dtype=float))
    return variator.sample(cluster, n, np.random.default_rng(1))


def test_two_point_crossover_exchanges_one_stretch_and_any_equally_often():
    X = children(Crossover(rate=1, mutation_rate=0), motk.Binary(6), [[0] * 6, [1] * 6])
    assert (X[::2] + X[1::2] == 1).all()
    stretches, counts = np.unique(X[::2] != X[::2, -1:], axis=0, return_counts=True)
    assert len(stretches) == 6 * 5 // 2
    assert (np.diff(stretches, prepend=False).sum(axis=1) == 2).all()
    assert stats.chisquare(counts).pvalue > 0.001


def test_uniform_crossover_tosses_a_coin_for_each_variable():
    variator = Crossover("uniform", rate=1, mutation_rate=0)
    X = children(variator, motk.Binary(130), [[0] * 130, [1] * 130])
    assert (X[::2] + X[1::2] == 1).all()
    np.testing.assert_allclose(np.corrcoef(X[::2].T), np.eye(130), atol=0.05)


def test_the_rate_is_the_share_of_pairs_that_cross():
    X = children(Crossover(rate=0.3, mutation_rate=0), motk.Binary(9), [[0] * 9, [1] * 9])
    assert (np.ptp(X, axis=1) > 0).mean() == pytest.approx(0.3, abs=0.015)


@pytest.mark.parametrize(("rate", "expected"), [(None, 0.1), (0, 0), (0.5, 0.5), (1, 1)])
def test_each_bit_flips_at_the_mutation_rate(rate, expected):
    parent = np.arange(10) % 2
    X = children(Crossover(mutation_rate=rate), motk.Binary(10), [parent], N + 1)
    np.testing.assert_allclose((parent != X).mean(axis=0), expected, atol=0.012)


def test_an_integer_mutates_to_any_other_value_and_fixed_ones_do_not_count():
    X = children(Crossover(), motk.Integer([-2, 7], [2, 7]), [[1, 7]])
    values, counts = np.unique(X[:, 0], return_counts=True)
    assert values.tolist() == [-2, -1, 0, 2] and (X[:, 1] == 7).all()
    assert stats.chisquare(counts).pvalue > 0.001


@pytest.mark.parametrize("eta", [0, 2.5, 20])
@pytest.mark.parametrize(("lower", "upper"), [(0.99, 3.5), (-np.inf, np.inf)])
def test_sbx_spreads_as_deb_and_agrawal_define_it(eta, lower, upper):
    space = motk.Real([lower] * 70, upper, init=(1, 3))
    X = children(SimulatedBinary(rate=1, mutation_rate=0, eta=eta), space, [[1] * 70, [3] * 70])
    low, high = np.minimum(X[::2], X[1::2]), np.maximum(X[::2], X[1::2])
    crossed = (low != 1) | (high != 3)
    np.testing.assert_allclose(crossed.mean(axis=0), 0.5, atol=0.02)

    def cdf(beta):
        return np.where(beta < 1, beta ** (eta + 1) / 2, 1 - beta ** -(eta + 1) / 2)

    for spread, most in ((2 - low[crossed], 2 - lower), (high[crossed] - 2, upper - 2)):
        assert stats.kstest(cdf(spread) / cdf(most), "uniform").pvalue > 0.001


@pytest.mark.parametrize("eta", [1, 20])
def test_polynomial_mutation_has_its_density_on_each_side_up_to_the_bound(eta):
    variator = SimulatedBinary(mutation_rate=1, mutation_eta=eta)
    steps = (children(variator, motk.Real([0], [10]), [[0.5]])[:, 0] - 0.5) / 10
    assert (steps < 0).mean() == pytest.approx(0.5, abs=0.012)
    for sizes, room in ((-steps[steps < 0], 0.05), (steps[steps > 0], 0.95)):
        quantiles = (1 - (1 - sizes) ** (eta + 1)) / (1 - (1 - room) ** (eta + 1))
        assert stats.kstest(quantiles, "uniform").pvalue > 0.001


@pytest.mark.parametrize("scale", [2.0**-900, 2.0**1023])
def test_children_do_not_depend_on_the_scale(scale):
    parents = np.random.default_rng(2).uniform(-0.4, 0.4, (10, 5))
    expected = children(SimulatedBinary(), motk.Real([-0.5] * 5, 0.5), parents, 100)
    space = motk.Real([-scale / 2] * 5, scale / 2)
    X = children(SimulatedBinary(), space, parents * scale, 100)
    np.testing.assert_allclose(X / scale, expected, rtol=1e-9)


def test_parents_on_the_bounds_or_next_to_each_other_have_children_within_them():
    parents = [[0, 1, 0, -1e308], [1, np.nextafter(1, 0), 5e-324, 1e308]]
    space = motk.Real([0, 0, 0, -1.7e308], [1, 1, 1, 1.7e308])
    X = children(SimulatedBinary(), space, parents)
    assert ((space.lower <= X) & (space.upper >= X)).all()


def test_a_whole_number_variable_mutates_by_at_least_one():
    X = children(SimulatedBinary(), motk.Real([0], [2], integer=[0]), [[1]], 100)
    assert set(X[:, 0]) == {0, 2}


@pytest.mark.parametrize("size", [1, 2, 4])
def test_a_tournament_picks_each_rank_as_often_as_it_is_the_best_of_its_entrants(size):
    F = np.arange(8.0)[:, None].repeat(2, axis=1)
    solutions, rng = motk.Solutions(F, F), np.random.default_rng(1)
    winners = np.concatenate([Tournament(size).select(solutions, rng) for _ in range(1000)])
    expected = [stats.hypergeom.pmf(0, 7, better, size - 1) * size / 8 for better in range(8)]
    np.testing.assert_allclose(np.bincount(winners, minlength=8) / 8000, expected, atol=0.015)


def test_within_a_rank_the_most_crowded_never_wins():
    F = np.array([[0, 9], [1, 8], [2, 7], [9, 0]])
    solutions, rng = motk.Solutions(F, F), np.random.default_rng(1)
    assert {int(i) for _ in range(50) for i in Tournament().select(solutions, rng)} == {0, 2, 3}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Crossover("one-point"), "kind must be one of"),
        (lambda: Crossover(rate=1.5), "crossover rate"),
        (lambda: SimulatedBinary(mutation_rate=-1), "mutation_rate"),
        (lambda: SimulatedBinary(eta=np.nan), "eta"),
        (lambda: Tournament(0), "tournament size"),
    ],
)
def test_a_bad_setting_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize(
    ("problem", "target", "budget"),
    [(motk.problems.ZDT1(30), 0.002, 30_000), (motk.problems.ZeromaxOnemax(25), 0, 20_000)],
)
def test_nsga_ii_finds_the_front(problem, target, budget):
    result = motk.optimize(problem, "nsga-ii", max_evaluations=budget, target_igd=target, seed=1)
    assert result.stop_reason == "target_igd"
