import numpy as np
import pytest
from cases import CASES, Case, assert_same, objectives

import motk

AUTO = Case("auto", "real")


@pytest.mark.parametrize("case", CASES, ids=str)
def test_patience_is_limit_enough(case):
    result = case.optimizer().run(patience=300)
    assert result.stop_reason == "patience" and result.n_evaluations > 300


def test_it_stops_on_a_good_front_and_later_with_more_patience():
    problem = motk.problems.ZDT1(10)
    short, long = (motk.optimize(problem, patience=n, partial=False, seed=1) for n in (500, 3000))
    assert motk.indicators.igd(short, problem.pareto_front()) < 0.02
    assert short.n_evaluations < long.n_evaluations < 20_000


def test_the_scales_of_the_objectives_do_not_matter():
    scaled = AUTO.problem(lambda x: np.multiply(objectives(x), [2.0**-40, 2.0**60]))
    runs = [
        motk.optimize(each, "nsga-ii", patience=400, seed=1) for each in (AUTO.problem(), scaled)
    ]
    assert runs[0].n_evaluations == runs[1].n_evaluations


@pytest.mark.parametrize("m", [2, 3, 8])
def test_a_front_that_only_grows_denser_does_not_keep_it_going(m):
    problem = motk.FunctionProblem(lambda x: x / x.sum(), motk.Real([1e-3] * m, 1), m)
    result = motk.optimize(problem, patience=300, max_evaluations=30_000, seed=1)
    assert result.stop_reason == "patience" and len(result.F) > 300


def test_a_falling_violation_and_a_single_best_point_count_as_gains():
    def ball(x):
        return objectives(x), [(x - 2) @ (x - 2) - 1e-4]

    problem = AUTO.problem(ball, n_constraints=1)
    for seed in 1, 2, 3:
        assert motk.optimize(problem, patience=500, seed=seed).feasible.all()
    result = AUTO.optimizer(AUTO.problem(lambda x: (x @ x, x @ x + 1))).run(patience=500)
    assert result.stop_reason == "patience" and result.F[0, 0] < 1e-4


@pytest.mark.parametrize("case", [AUTO, Case("nsga-ii", "real")], ids=str)
def test_a_resumed_run_stops_where_an_unbroken_one_does_and_stays_stopped(case, tmp_path):
    expected = case.optimizer().run(patience=300)
    for n in 333, expected.n_evaluations - 50, None:
        result = case.optimizer(checkpoint=tmp_path / "run").run(max_evaluations=n, patience=300)
    assert_same(result, expected)
    again = case.optimizer(checkpoint=tmp_path / "run").run(patience=300)
    assert again.stop_reason == "patience"
    assert_same(again, expected)


def test_ask_and_tell_hear_of_it():
    optimizer = AUTO.optimizer(patience=300)
    while optimizer.n_evaluations < 200 or optimizer.result().stop_reason != "patience":
        optimizer.tell(np.column_stack(objectives(optimizer.ask())))
    assert optimizer.n_evaluations == AUTO.optimizer().run(patience=300).n_evaluations
