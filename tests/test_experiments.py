"""Repeated runs, their statistics, and bisection."""

from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import motk
from motk.experiments import Runs, bisect_clusters, bisect_population, repeat

PROBLEM = motk.problems.ZeromaxOnemax(12)
OPTIONS = {"max_evaluations": 3000, "target_igd": 0}


def runs_of(values):
    return Runs(tuple(SimpleNamespace(n_evaluations=v) for v in values), (True,) * len(values))


def nsga_ii(size):
    return motk.Builder("nsga-ii").population(size).build()


@given(st.lists(st.integers(0, 10**9), min_size=1, max_size=30))
def test_deciles_are_those_of_numpy(values):
    np.testing.assert_allclose(runs_of(values).deciles(), np.percentile(values, range(10, 91, 10)))
    assert runs_of(values).median(lambda r: -r.n_evaluations) == pytest.approx(-np.median(values))


def test_an_infinite_value_spoils_only_the_deciles_next_to_it():
    assert runs_of([1, 3, np.inf]).deciles()[[0, 4, 5, 8]].tolist() == [1.4, 3, np.inf, np.inf]
    assert np.isnan(runs_of([]).median()) and repr(runs_of([])) == "Runs: 0 of 0 succeeded"


@pytest.mark.parametrize("workers", [1, 2, "threads"])
def test_each_run_is_that_of_its_seed_wherever_it_executes(workers):
    with ThreadPoolExecutor(2) as threads:
        workers = threads if workers == "threads" else workers
        runs = repeat(PROBLEM, "nsga-ii", seeds=[7, 0, 3], workers=workers, **OPTIONS)
    for seed, result in zip([7, 0, 3], runs.results, strict=True):
        alone = motk.optimize(PROBLEM, "nsga-ii", seed=seed, **OPTIONS)
        assert (result.seed, result.n_evaluations) == (seed, alone.n_evaluations)
        np.testing.assert_array_equal(result.X, alone.X)


def test_success_is_the_target_or_feasibility_or_what_the_user_says():
    assert repeat(PROBLEM, "nsga-ii", seeds=2, **OPTIONS).success_rate == 1
    assert repeat(PROBLEM, "nsga-ii", seeds=2, max_evaluations=5, target_igd=0).success_rate == 0
    assert repeat(PROBLEM, "nsga-ii", seeds=2, max_evaluations=5).success_rate == 1
    runs = repeat(PROBLEM, "nsga-ii", seeds=4, max_evaluations=5, success=lambda r: r.seed > 1)
    assert runs.success_rate == 0.75 and runs.successes.median("seed") == 3
    assert repr(runs) == "Runs: 3 of 4 succeeded; evaluations: median 5, deciles 5 to 5"


def bisect_for(least, **options):
    """A run spends one population, and only the last seed needs `least` members."""
    return bisect_population(
        PROBLEM,
        nsga_ii,
        seeds=2,
        max_evaluations=lambda size: size,
        success=lambda result: result.seed == 1 or result.n_evaluations >= least,
        partial=False,
        **options,
    )


@given(st.integers(1, 300), st.integers(1, 400), st.sampled_from([0, 0.1, 0.5]))
def test_bisection_ends_within_its_tolerance_of_the_least_size(least, start, tolerance):
    size, runs = bisect_for(least, start=start, tolerance=tolerance)
    assert (1 - tolerance) * size <= max(least, 4) <= size
    assert [result.n_evaluations for result in runs.results] == [size, size]


def test_bisection_in_processes_finds_the_same_size():
    assert bisect_for(37, tolerance=0, workers=2)[0] == 37


def test_bisection_tries_the_largest_size_and_then_gives_up():
    assert bisect_for(50, largest=50)[0] == 50
    with pytest.raises(RuntimeError, match="no population size up to 49"):
        bisect_for(50, largest=49)


def umda(size, k):
    return motk.Builder("umda").population(size, clusters=k).build()


def test_each_number_of_clusters_gets_its_least_size_if_it_has_one():
    least, tried = {1: 37, 3: 51, 9: 2}, []

    def algorithm(size, k):
        tried.append(k)
        return umda(size, k)

    found = bisect_clusters(
        PROBLEM,
        algorithm,
        least,
        seeds=iter([4, 5]),
        largest=50,
        tolerance=0,
        max_evaluations=lambda size: size,
        success=lambda result: result.n_evaluations >= least[tried[-1]],
        partial=False,
    )
    assert {k: size for k, (size, _) in found.items()} == {1: 37, 9: 9}
    assert [result.seed for result in found[9][1].results] == [4, 5]


def test_an_error_in_a_run_is_not_taken_for_a_size_too_small():
    def broken(x):
        raise RuntimeError("the licence has expired")

    problem = motk.FunctionProblem(broken, motk.Binary(4), 2)
    with pytest.raises(RuntimeError, match="licence"):
        bisect_clusters(problem, umda, max_evaluations=9, success=bool)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: repeat(PROBLEM, seeds=0, **OPTIONS), "at least one run"),
        (lambda: repeat(PROBLEM, seeds=[1.5], **OPTIONS), "whole numbers"),
        (lambda: repeat(PROBLEM, seed=1, **OPTIONS), "seeds, not seed"),
        (lambda: repeat(PROBLEM, checkpoint="run", **OPTIONS), "cannot share"),
        (lambda: repeat(PROBLEM, workers=0, **OPTIONS), "workers"),
        (lambda: repeat(PROBLEM, max_evaluation=5), "max_evaluation"),
        (lambda: bisect_population(PROBLEM, "umda", **OPTIONS), "function of the population"),
        (lambda: bisect_population(PROBLEM, nsga_ii, max_evaluations=9), "target_igd or success"),
        (lambda: bisect_population(PROBLEM, nsga_ii, largest=2, **OPTIONS), "largest"),
        (lambda: bisect_clusters(PROBLEM, "umda", **OPTIONS), "size and number of clusters"),
        (lambda: bisect_clusters(PROBLEM, umda, 5, **OPTIONS), "list the numbers of clusters"),
        (lambda: bisect_clusters(PROBLEM, umda, [0], **OPTIONS), "clusters"),
        (lambda: bisect_clusters(PROBLEM, umda, largest=8, **OPTIONS), "largest"),
    ],
)
def test_a_mistake_is_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
