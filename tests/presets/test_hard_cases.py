"""What hurt the users of other optimisers, for every preset. See also test_resumption.py."""

import ctypes
import gc
import itertools
import random
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import loky
import numpy as np
import pytest
from cases import (
    CASES,
    KINDS,
    Chain,
    Counted,
    assert_front,
    assert_same,
    objectives,
    space_of,
    unbroken,
)

import motk
from motk.presets import PRESETS

pytestmark = pytest.mark.filterwarnings(
    "error::RuntimeWarning", "ignore:an evaluation failed", "ignore:x0 has 1,200 solutions"
)


@pytest.fixture(params=CASES, ids=str)
def case(request):
    return request.param


@pytest.fixture(scope="module")
def processes():
    with loky.ProcessPoolExecutor(2) as executor:
        yield executor


def test_every_preset_has_a_case_and_the_default_has_all():
    assert {case.preset for case in CASES} == set(PRESETS)
    assert tuple(case.kind for case in CASES if case.preset == "auto") == KINDS


@pytest.mark.parametrize("fixed", [[0, 3], slice(None)], ids=["some", "all"])
@pytest.mark.parametrize("case", [case for case in CASES if case.kind != "binary"], ids=str)
def test_a_fixed_variable_keeps_its_value(case, fixed):
    lower, upper = np.array(case.space.lower), np.array(case.space.upper)
    lower[fixed] = upper[fixed] = value = 0.1 if case.kind == "real" else 2
    f = Counted()
    problem = case.problem(f, type(case.space)(lower, upper))
    result = case.run(problem, 1500)
    assert (np.array(f.seen)[:, fixed] == value).all() and np.isfinite(f.seen).all()
    assert_front(result, problem)


def test_failures_are_counted_and_warned_of_once_and_never_reported(case):
    calls = itertools.count(1)
    failures = [None, (np.nan, 0), (0, np.inf), (-np.inf, 0), (None, 0), np.nan]

    def flaky(x):
        return objectives(x) if (i := next(calls)) % 10 else failures[i // 10 % len(failures)]

    with pytest.warns(RuntimeWarning, match="an evaluation failed") as caught:
        result = case.run(case.problem(flaky), 1500)
    assert [warning.filename.endswith("cases.py") for warning in caught] == [True]
    assert (result.n_evaluations, result.n_failed) == (1500, 150)
    assert_front(result, case.problem())


def test_a_run_recovers_from_a_start_in_which_everything_fails(case):
    calls = itertools.count()
    result = case.run(case.problem(lambda x: objectives(x) if next(calls) >= 700 else None), 1500)
    assert result.n_failed == 700
    assert_front(result, case.problem())


def test_failing_terms_are_never_reported(case):
    class Flaky(Chain):
        def term(self, k, values):
            return None if k == 2 and values.min() >= 1 else super().term(k, values)

    result = case.run(Flaky(case.space), 300)
    assert result.n_failed > 0
    assert_front(result, Flaky(case.space))


def test_if_all_evaluations_fail_an_error_says_so(case):
    with pytest.raises(RuntimeError, match="all 1000 evaluations failed"):
        case.run(case.problem(lambda x: None), 1000)


@pytest.mark.parametrize("kind", [ZeroDivisionError, KeyboardInterrupt, StopIteration])
def test_an_exception_reaches_the_caller_and_loses_nothing(case, kind, tmp_path):
    def fragile(x):
        if len(f.seen) == 334:
            raise kind if kind is not KeyboardInterrupt else signal.raise_signal(signal.SIGINT)
        return objectives(x)

    f = Counted(fragile)
    optimizer = case.optimizer(case.problem(f), checkpoint=tmp_path / "run")
    with pytest.raises(kind):
        optimizer.run(max_evaluations=600)
    assert len(f.seen) == 334
    assert optimizer.result().stop_reason == (
        "interrupted" if kind is KeyboardInterrupt else "error"
    )
    resumed = case.optimizer(checkpoint=tmp_path / "run")
    for each in optimizer, resumed:
        assert_same(each.result(), unbroken(case, n=333))
    assert_same(optimizer.run(max_evaluations=600), unbroken(case))


def test_without_a_feasible_solution_the_least_violating_are_returned(case):
    f = Counted(lambda x: (objectives(x), [1 + abs(x[0]) + abs(x[1] - 1), -1]))
    with pytest.warns(RuntimeWarning, match="no feasible solution"):
        result = case.run(case.problem(f, n_constraints=2))
    assert len(result.X) and not result.feasible.any()
    assert (result.G[:, 0] == min(f.f(x)[1][0] for x in f.seen)).all()


def test_a_small_feasible_region_is_found_with_maximised_objectives(case):
    def f(x):
        first, second = objectives(x)
        return (first, -second), [abs(x[:3] - 1).sum() - 0.9]

    problem = case.problem(f, n_constraints=1, maximize=[False, True])
    result = case.run(problem, 2000)
    assert result.feasible.all() and (result.G <= 0).all()
    assert_front(result, problem)


def test_a_seed_fixes_the_result_and_the_global_generators_are_untouched(case):
    for way, problem in case.problems().items():
        expected = unbroken(case, way)
        np.random.seed(len(way))
        random.seed(len(way))
        before = np.random.get_state(), random.getstate()
        assert_same(case.run(problem), expected)
        np.testing.assert_equal((np.random.get_state(), random.getstate()), before)
    assert not np.array_equal(case.run(n=20, seed=2).X, unbroken(case, n=20).X)


def test_workers_do_not_change_the_result(case, processes):
    problems = case.problems()
    assert_same(case.run(workers=processes), unbroken(case))
    with ThreadPoolExecutor(3) as threads:
        for way, problem in problems.items():
            assert_same(case.run(problem, 150, workers=threads), unbroken(case, way, 150))


def test_ask_and_tell_give_the_result_of_run(case):
    optimizer, most = case.optimizer(motk.Problem(case.space, 2)), itertools.cycle([1, 600, 7])
    while (left := 600 - optimizer.n_evaluations) > 0:
        optimizer.tell([objectives(x) for x in optimizer.ask(min(left, next(most)))])
    assert_same(optimizer.result(), unbroken(case))


@pytest.mark.parametrize("n_starts", [0, 3, 1200])
def test_the_budget_is_exact(case, n_starts):
    x0 = case.space.sample(n_starts, np.random.default_rng(0)) if n_starts else None
    f = Counted()
    result = case.run(case.problem(f), 997, x0=x0)
    assert len(f.seen) == result.n_evaluations == 997
    assert result.stop_reason == "max_evaluations"


def test_gray_box_cost_is_what_was_computed_and_within_the_budget(case):
    for x0 in None, np.ones(len(case.space)):
        problem = Chain(case.space)
        result = case.run(problem, 997, x0=x0)
        assert 996 < problem.n_terms / len(problem.terms) == result.n_evaluations <= 997


def test_the_objective_may_write_into_x_keep_it_and_reuse_its_output(case):
    kept, out = [], np.empty(2)

    def untidy(x):
        out[:] = objectives(x)
        x[:] = len(kept)
        kept.append(x)
        return out

    assert_same(case.run(case.problem(untidy)), unbroken(case))
    assert all((x == i).all() for i, x in enumerate(kept))


def test_a_vectorised_objective_gets_batches_and_may_be_as_untidy(case):
    kept, out = [], np.empty((600, 2))

    def untidy(X):
        out[: len(X)] = np.column_stack(objectives(X))
        X[:] = len(kept)
        kept.append(X)
        return out[: len(X)]

    assert_same(case.run(case.problem(untidy, vectorized=True)), unbroken(case))
    assert all((i == X).all() for i, X in enumerate(kept))
    assert np.mean([len(X) for X in kept]) >= 4


@pytest.mark.parametrize(
    ("f", "options", "message"),
    [
        (lambda x: (1, 2, 3), {}, "2 objectives, got 3 values"),
        (lambda x: ((1, 2), (1,)), {"n_constraints": 2}, "2 constraints, got 1 value"),
        (objectives, {"vectorized": True}, r"shape \(\d+, 2\).*got shape \(2, \d+\): transpose"),
    ],
    ids=["objectives", "constraints", "transposed"],
)
def test_a_wrong_shape_is_an_error_that_says_what_came(case, f, options, message):
    with pytest.raises(ValueError, match=message):
        case.run(case.problem(f, **options))


@pytest.mark.parametrize("preset", PRESETS)
def test_a_misspelt_preset_or_keyword_is_named(preset):
    problem = CASES[0].problem()
    with pytest.raises(ValueError, match=f"no preset '{preset[:-1]}_'. Did you mean"):
        motk.optimize(problem, preset[:-1] + "_", max_evaluations=10)
    with pytest.raises(TypeError, match="max_evals"):
        motk.optimize(problem, preset, max_evals=10)


@pytest.mark.parametrize("method", ["population", "multistart"])
def test_a_tiny_population_runs_or_is_refused_clearly(case, method):
    for size, clusters in (1, None), (2, None), (3, None), (3, 3), (3, 5):
        try:
            builder = getattr(motk.Builder(case.preset), method)(size, clusters=clusters)
            result = motk.optimize(
                case.problem(), builder.build(), max_evaluations=200, max_seconds=60, seed=1
            )
        except ValueError as error:
            assert "population" in str(error) or "clusters" in str(error)
        else:
            assert result.stop_reason in ("max_evaluations", "converged")
            assert_front(result, case.problem())


@pytest.mark.parametrize(
    ("f", "n", "most"),
    [
        (objectives, 1, None),
        (lambda x: (objectives(x)[0], 7), 4, 1),
        (lambda x: (0, 0), 4, 1),
        (lambda x: (objectives(x)[0], 2 * objectives(x)[0]), 4, 1),
    ],
    ids=["one variable", "one constant", "all constant", "no conflict"],
)
def test_degenerate_problems_run_and_give_no_duplicates(case, f, n, most):
    problem = case.problem(f, space_of(case.kind, n))
    result = case.run(problem, 1000)
    assert_front(result, problem)
    assert most in (None, len(result.X))


def test_x0_is_one_point_or_many_or_a_result(case):
    n, earlier = len(case.space), unbroken(case)
    one, many = [1] * n, [[1] * n, [0] * n]
    for x0, rows in (one, [one]), (many, many), (np.array(many), many), (earlier, earlier.X):
        f = Counted()
        result = case.run(case.problem(f), len(rows) + 20, x0=x0)
        np.testing.assert_array_equal(f.seen[: len(rows)], rows)
        assert motk.indicators.epsilon(result, [objectives(np.array(x)) for x in rows]) <= 0
    with pytest.raises(ValueError, match="x0 row 2 is out of bounds: variable 0 is 9"):
        case.run(x0=[*many, [9] * n])


def test_a_result_matches_a_fresh_evaluation(case):
    for way, problem in case.problems().items():
        assert_front(unbroken(case, way), problem)
    if case.kind == "real":  # Its sums fall by many orders of magnitude.
        problem = motk.problems.SoREB(11)
        assert_front(case.run(problem, 10_000), problem)


class Mallinfo(ctypes.Structure):
    _fields_ = [("words", ctypes.c_size_t * 10)]


def bytes_in_use():
    """What glibc has handed out, and roughly what Python's own allocator has."""
    mallinfo = getattr(ctypes.CDLL(None), "mallinfo2", None) if sys.platform == "linux" else None
    if mallinfo is None:
        pytest.skip("needs glibc 2.33")
    mallinfo.restype = Mallinfo
    gc.collect()
    words = mallinfo().words
    return words[4] + words[7] + 64 * sys.getallocatedblocks()


def test_memory_grows_only_with_the_archive_and_the_populations(case):
    problem = case.problem(lambda X: np.column_stack(objectives(X)), vectorized=True)
    optimizer = case.optimizer(problem)
    optimizer.run(max_evaluations=3_000)
    before = bytes_in_use()
    optimizer.run(max_evaluations=30_000)
    archive = optimizer._course.search.archive
    levels = [
        level for member in optimizer._course.search.members for level in member.schedule.levels
    ]
    rows = [len(archive), *(len(each.solutions) for level in levels for each in level.populations)]
    row_bytes = 8 * (len(case.space) + 4)
    assert bytes_in_use() - before < 10 * sum(rows) * row_bytes + 100_000


def test_runs_are_compared_on_one_scale(case):
    short, long = unbroken(case, n=20), unbroken(case)
    volumes = motk.indicators.compare(short, long)
    assert 0 <= volumes[0] < volumes[1] <= 1
    units = np.array([1e-9, 1e6])
    assert motk.indicators.compare(short.F * units, long.F * units) == pytest.approx(volumes)
