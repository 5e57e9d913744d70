"""The search knows each kind of variable. Fronts are checked against brute force."""

import itertools
import warnings

import numpy as np
import pytest
from cases import Counted, assert_same
from scipy import stats

import motk
from motk.linkage import KeyTree

RNG = np.random.default_rng(3)
MAPS, EFFECTS = RNG.integers(1, 99, (2, 7, 7)), RNG.integers(1, 99, (5, 6, 2))


def exact_front(f, solutions):
    F = np.unique([f(x) for x in solutions], axis=0)
    return F[motk.Solutions(F, F).ranks() == 0]


def tours(x):
    return MAPS[:, x, np.roll(x, 1)].sum(axis=1)


@pytest.mark.parametrize("algorithm", ["auto", "mo-gomea", "nsga-ii"])
def test_the_front_of_a_tour_is_found_and_a_run_resumes(algorithm, tmp_path):
    f = Counted(tours)
    problem = motk.FunctionProblem(f, motk.Permutation(7), 2)
    result = motk.optimize(problem, algorithm, max_evaluations=2500, seed=1)
    np.testing.assert_array_equal(
        result.F, exact_front(tours, map(np.array, itertools.permutations(range(7))))
    )
    assert len(np.unique(f.seen, axis=0)) == len(f.seen) == result.n_evaluations
    assert (np.sort(f.seen) == np.arange(7)).all()
    for n in 777, 2500:
        resumed = motk.optimize(
            problem, algorithm, max_evaluations=n, seed=1, checkpoint=tmp_path / "r"
        )
    assert_same(resumed, result)


@pytest.mark.parametrize("algorithm", ["auto", "mo-gomea", "nsga-ii"])
@pytest.mark.parametrize("n", [1, 2, 3])
def test_a_tiny_permutation_is_used_up(algorithm, n):
    problem = motk.FunctionProblem(lambda x: (x[0], -x[0]), motk.Permutation(n), 2)
    result = motk.optimize(problem, algorithm, max_evaluations=99, seed=1)
    assert (result.stop_reason, len(result.F)) == ("converged", n) and result.n_evaluations <= 6


def test_the_default_learns_which_move_pays():
    cities = np.random.default_rng(1).random((2, 40, 2))
    legs = np.linalg.norm(cities[:, :, None] - cities[:, None], axis=3)
    problem = motk.FunctionProblem(
        lambda x: legs[:, x, np.roll(x, 1)].sum(1), motk.Permutation(40), 2
    )
    own, usual = (
        motk.optimize(problem, a, max_evaluations=8000, seed=1) for a in ("auto", "nsga-ii")
    )
    first, second = motk.indicators.compare(own, usual)
    assert first > 1.3 * second


def test_the_tree_of_keys_joins_items_that_stay_together():
    rng, blocks = np.random.default_rng(1), np.array([[4, 0], [1, 5], [3, 2]])
    X = np.array([blocks[rng.permutation(3)].ravel() for _ in range(200)], float)
    sets = [sorted(each) for each in KeyTree().learn(X, rng)]
    assert all(sorted(block) in sets for block in blocks.tolist())


def with_options(options, real=False):
    space = {str(v): motk.Choice(options[v]) for v in range(5)}

    def f(x):
        total = EFFECTS[range(5), [x[str(v)] for v in range(5)]].sum(axis=0)
        return total + 50 * (x["t"] - np.array([0.2, 0.6])) ** 2 if real else total

    return motk.FunctionProblem(f, motk.Mixed(space | ({"t": motk.Real(0, 1)} if real else {})), 2)


@pytest.mark.parametrize("algorithm", ["auto", "mo-gomea", "nsga-ii", "mohboa"])
def test_the_front_over_categories_is_found(algorithm):
    result = motk.optimize(with_options([range(6)] * 5), algorithm, max_evaluations=4000, seed=1)
    rows = itertools.product(range(6), repeat=5)
    np.testing.assert_array_equal(
        result.F, exact_front(lambda x: EFFECTS[range(5), x].sum(0), rows)
    )


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("algorithm", ["auto", "nsga-ii"])
def test_the_order_of_the_options_does_not_matter(algorithm, real):
    """With options sorted by merit, a search that used their order would do far better."""

    def volumes(options):
        problem, n = with_options(options, real), 40 if algorithm == "auto" else 300
        runs = [motk.optimize(problem, algorithm, max_evaluations=n, seed=s) for s in range(15)]
        return [motk.indicators.hypervolume(run, [350, 350]) for run in runs]

    by_merit = EFFECTS.sum(axis=2).argsort(axis=1)
    zigzag = by_merit[:, [5, 0, 4, 1, 3, 2]]
    assert stats.mannwhitneyu(volumes(by_merit), volumes(zigzag)).pvalue > 0.01


def test_a_log_scale_is_searched_evenly_and_steps_are_not_repeated():
    f = Counted(lambda x: (np.log10(x[0]) + x[1], -np.log10(x[0]) - x[1]))
    space = motk.Real([1e-9, 0], [1, 1], log=[True, False], step=[None, 0.5])
    motk.optimize(motk.FunctionProblem(f, space, 2), "nsga-ii", max_evaluations=100, seed=1)
    assert stats.kstest(np.log10(np.array(f.seen)[:, 0]), "uniform", (-9, 9)).pvalue > 0.01
    for algorithm in "auto", "mo-rv-gomea", "mamalgam-x", "nsga-ii":
        f = Counted()
        problem = motk.FunctionProblem(f, motk.Real([0] * 3, 2, step=0.1), 2)
        result = motk.optimize(problem, algorithm, max_evaluations=500, seed=1)
        assert len(np.unique(f.seen, axis=0)) == len(f.seen) == result.n_evaluations
        np.testing.assert_array_equal(f.seen, np.round(f.seen, 1))


def test_weights_that_sum_to_one_give_the_known_front():
    a, b = np.random.default_rng(1).dirichlet(np.ones(12), 2)
    problem = motk.FunctionProblem(
        lambda w: (((w - a) @ (w - a), (w - b) @ (w - b)), w.sum() - 1),
        motk.Real([0] * 12, 1),
        2,
        n_constraints=1,
        equalities=[0],
    )
    result = motk.optimize(problem, max_evaluations=3000, seed=1)
    assert result.feasible.all() and np.abs(result.X.sum(axis=1) - 1).max() <= 1e-6
    t = np.linspace(0, 1, 99)
    assert motk.indicators.igd(result.F / ((a - b) @ (a - b)), np.c_[t**2, (1 - t) ** 2]) < 0.01


def test_a_curved_equality_is_followed():
    problem = motk.FunctionProblem(
        lambda x: (-x[:2], x @ x - 1), motk.Real([0] * 4, 1), 2, n_constraints=1, equalities=[0]
    )
    result, t = motk.optimize(problem, max_evaluations=5000, seed=1), np.linspace(0, np.pi / 2, 99)
    assert result.feasible.all()
    assert motk.indicators.igd(result, -np.c_[np.cos(t), np.sin(t)]) < 0.02


class Shares(motk.GrayBoxProblem):
    def __init__(self, space, total):
        terms = [(v,) for v in range(len(space))]
        super().__init__(space, 2, terms=terms, n_sums=3, n_constraints=1, equalities=[0])
        self.total = total

    def term(self, k, values):
        return (k + 1) * values[0] ** 2, (8 - k) * values[0] ** 2, values[0]

    def combine(self, sums):
        return sums[:2], [sums[2] - self.total]


@pytest.mark.parametrize("partial", [False, True])
@pytest.mark.parametrize(("space", "total"), [(motk.Binary(8), 3), (motk.Real([0] * 8, 1), 1)])
def test_an_equality_holds_from_below_too(space, total, partial):
    result = motk.optimize(Shares(space, total), max_evaluations=3000, seed=1, partial=partial)
    assert result.feasible.all() and len(result.F) > 9
    np.testing.assert_allclose(result.X.sum(axis=1), total, atol=1e-6)


@pytest.mark.parametrize("algorithm", ["auto", "mo-rv-gomea", "nsga-ii"])
@pytest.mark.parametrize("way", ["precheck", "no objectives"])
def test_a_violation_alone_leads_to_a_small_ball(algorithm, way):
    def outside(x):
        return [np.linalg.norm(x - 0.6) - 0.22]

    f = Counted(lambda x: (None if outside(x)[0] > 0 else (x[0], 1 - x[0] + x[1]), outside(x)))
    options = {"precheck": outside} if way == "precheck" else {}
    problem = motk.FunctionProblem(f, motk.Real([0] * 10, 1), 2, n_constraints=1, **options)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*failed with NaN", RuntimeWarning)
        result = motk.optimize(problem, algorithm, max_evaluations=4000, seed=1)
    assert result.feasible.all() and len(result.F) > 9 and len(f.seen) == 4000
    assert (result.n_failed == 0) == (way == "precheck")


def test_a_precheck_that_nothing_passes_ends_in_an_error():
    problem = motk.FunctionProblem(abs, motk.Real([0, 0], 1), 2, precheck=lambda x: 2 - x[0])
    with pytest.raises(RuntimeError, match="no solution has passed the precheck"):
        motk.optimize(problem, max_evaluations=10, seed=1)


@pytest.mark.parametrize("algorithm", ["auto", "mo-rv-gomea", "nsga-ii"])
def test_a_few_huge_values_do_not_slow_the_search(algorithm):
    t = np.linspace(0.1, 1, 99)

    def gap(bad, seed):
        def f(x):
            g = 1 + 9 * ((x[1:] - 0.3) ** 2).sum()
            return x[0], bad if x[0] < 0.1 else g * (1 - np.sqrt(x[0] / g))

        problem = motk.FunctionProblem(f, motk.Real([0] * 8, 1), 2)
        result = motk.optimize(problem, algorithm, max_evaluations=6000, seed=seed)
        assert result.F[result.spread(5), 1].max() < 1e9 or bad < 1e9
        return motk.indicators.igd(result, np.c_[t, 1 - np.sqrt(t)])

    gaps = [np.median([gap(bad, seed) for seed in range(3)]) for bad in (1.0, 1e10)]
    assert gaps[1] < 1.5 * gaps[0]


@pytest.mark.parametrize("maximize", [False, True])
def test_a_huge_value_changes_no_choice_from_the_front(maximize):
    t, sign = np.linspace(0.1, 1, 50), -1 if maximize else 1
    X, F = np.r_[t, 0][:, None], sign * np.r_[np.c_[t, 1 - np.sqrt(t)], [[0, 1e10]]]
    problem = motk.Problem(motk.Real(0, 1), 2, maximize=maximize)
    clean, marked = (motk.Optimizer(problem, known=(X[:n], F[:n])).result() for n in (50, 51))
    for choose in motk.Result.knee, lambda r: r.best([1, 0]), lambda r: r.spread(4):
        np.testing.assert_array_equal(marked.X[choose(marked)], clean.X[choose(clean)])
