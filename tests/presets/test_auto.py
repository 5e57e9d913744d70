"""What the default promises on real spaces, beyond the hard cases that every preset meets."""

import moocore
import numpy as np
import pytest

import motk


def octant(X, m):
    """The front is the unit sphere, reached where the other variables are 0.4."""
    direction = X[:, :m] + 1e-9
    radius = 1 + ((X[:, m:] - 0.4) ** 2).sum(axis=1, keepdims=True)
    return radius * direction / np.linalg.norm(direction, axis=1, keepdims=True)


def recorded(f, space, m, evaluations, seed=1, **options):
    batches = []

    def record(X):
        batches.append(X.copy())
        return f(X)

    problem = motk.FunctionProblem(record, space, m, vectorized=True, **options)
    return motk.optimize(problem, max_evaluations=evaluations, seed=seed), batches


@pytest.mark.parametrize(("m", "evaluations"), [(2, 60_000), (3, 20_000), (4, 10_000)])
def test_the_result_keeps_the_hypervolume_of_all_points(m, evaluations):
    result, batches = recorded(lambda X: octant(X, m), motk.Real([0] * 6, 1), m, evaluations)
    everything = moocore.filter_dominated(octant(np.vstack(batches), m))
    kept, whole = (moocore.hypervolume(F, ref=[1.1] * m) for F in (result.F, everything))
    assert kept >= 0.999 * whole


@pytest.mark.parametrize(("m", "ball", "share"), [(2, np.pi / 4, 0.995), (3, np.pi / 6, 0.95)])
def test_it_comes_close_to_the_hypervolume_of_a_known_front(m, ball, share):
    result, _ = recorded(lambda X: octant(X, m), motk.Real([0] * 10, 1), m, 8000)
    assert moocore.hypervolume(result.F, ref=[1.1] * m) > share * (1.1**m - ball)


@pytest.mark.parametrize("m", [2, 3])
def test_scaling_by_powers_of_two_changes_nothing_at_all(m):
    f_scale, x_scale = 2.0 ** np.array([20, -20, 0])[:m], 2.0 ** np.array([20, -20, 0, -20, 20])
    plain, _ = recorded(lambda X: octant(X, m), motk.Real([0] * 5, 1), m, 3000)
    scaled, _ = recorded(lambda X: octant(X / x_scale, m) * f_scale, motk.Real(0, x_scale), m, 3000)
    assert np.array_equal(scaled.F / f_scale, plain.F)


def test_scaling_by_a_million_keeps_the_quality():
    f_scale, x_scale = np.array([1e6, 1e-6]), np.array([1e6, 1e-6, 1, 1e-6, 1e6])
    result, _ = recorded(lambda X: octant(X / x_scale, 2) * f_scale, motk.Real(0, x_scale), 2, 5000)
    assert moocore.hypervolume(result.F / f_scale, ref=[1.1, 1.1]) > 0.995 * (1.21 - np.pi / 4)


def test_nothing_is_evaluated_twice_and_batches_are_full_where_the_front_is_on_the_bounds():
    _, batches = recorded(motk.problems.ZDT1(4).evaluate_batch, motk.Real([0] * 4, 1), 2, 6400)
    assert len(np.unique(np.vstack(batches), axis=0)) == 6400
    assert np.mean([len(X) == 32 for X in batches[-150:]]) > 0.95


def test_whole_number_variables_are_whole_and_reach_their_best_values():
    def f(X):
        cost = (X[:, 1] - 37) ** 2 + (X[:, 3] + 2) ** 2 + (X[:, 2] - X[:, 1] / 100) ** 2
        return np.column_stack([X[:, 0] + cost, 1 - X[:, 0] + cost])

    space = motk.Real([0, 0, 0, -5.5], [1, 200, 1, 5.5], integer=[1, 3])
    result, batches = recorded(f, space, 2, 4000)
    whole = np.vstack(batches)[:, [1, 3]]
    assert np.array_equal(whole, whole.round())
    assert np.abs(whole[:, 1]).max() == 5
    assert np.unique(result.X[:, [1, 3]], axis=0).tolist() == [[37, -2]]
    assert np.median(result.F.sum(axis=1)) < 1.001


def test_it_stops_when_a_small_space_is_exhausted():
    space = motk.Real([0, 0], [19, 9], integer=[0, 1])
    result, batches = recorded(lambda X: X * [1, -1] + X[:, ::-1] * [1, -1], space, 2, 5000)
    assert result.stop_reason == "converged"
    assert len(np.unique(np.vstack(batches), axis=0)) == 200
    assert len(np.vstack(batches)) <= 200 + 170  # Only the random samples can hold repeats.


@pytest.mark.parametrize("init", [([-1] * 3, [1] * 3), ([0] * 3, [0] * 3)])
def test_it_leaves_the_first_box_where_the_bounds_are_infinite(init):
    def f(X):
        return np.column_stack([((X - 100) ** 2).sum(axis=1), ((X - 101) ** 2).sum(axis=1)])

    result, _ = recorded(f, motk.Real([-np.inf] * 3, np.inf, init=init), 2, 4000)
    assert moocore.hypervolume(result.F / 3, ref=[1.1, 1.1]) > 0.99 * (1.21 - 1 / 6)


@pytest.mark.parametrize("m", [1, 6, 15])
def test_any_number_of_objectives(m):
    result, _ = recorded(lambda X: octant(X, m), motk.Real([0] * (m + 3), 1), m, 4000)
    assert np.median(np.linalg.norm(result.F, axis=1)) < 1 + 0.02 * m


def test_extreme_magnitudes_give_no_nan():
    def f(X):
        return np.column_stack([X[:, 0], -X[:, 0] / 2 + np.abs(X[:, 1]) / 2])

    for bound in (1e308, 1e-300):
        result, batches = recorded(f, motk.Real([-bound] * 2, bound), 2, 2000)
        assert np.isfinite(np.vstack(batches)).all()
        assert len(result.F) > 50


def test_choosing_a_part_of_a_model_gives_the_rest_of_mo_rv_gomea():
    results = [
        motk.optimize(
            motk.problems.ZDT1(5),
            motk.Builder(preset).linkage(motk.linkage.Univariate()).build(),
            max_evaluations=500,
            seed=1,
            partial=False,
        )
        for preset in ("auto", "mo-rv-gomea")
    ]
    assert np.array_equal(results[0].F, results[1].F)


def test_the_population_size_is_the_batch_size():
    algorithm = motk.Builder("auto").population(200).build()
    optimizer = motk.Optimizer(motk.problems.ZDT1(5), algorithm, seed=1)
    for _ in range(5):
        X = optimizer.ask()
        assert len(X) == 200
        optimizer.tell(motk.problems.ZDT1(5).evaluate_batch(X))
