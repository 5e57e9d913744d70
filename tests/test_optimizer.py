import multiprocessing
import pickle
import signal
import subprocess
import sys
import threading
import time
import weakref

import numpy as np
import pytest
from cases import Chain, Counted, assert_same, objectives, space_of

import motk
from motk.problems import ZDT1
from motk.selection import Truncation

SPACE = space_of("real", 3)
PROBLEM = motk.FunctionProblem(objectives, SPACE, 2)


def values(X):
    return np.column_stack(objectives(X))


def test_a_wrong_tell_is_refused_and_can_be_repeated():
    problem = motk.Problem(SPACE, 2, n_constraints=1)
    careless, careful = motk.Optimizer(problem, seed=1), motk.Optimizer(problem, seed=1)
    with pytest.raises(RuntimeError, match="ask before"):
        careless.tell([[1, 2]], [[0]])
    for _ in range(5):
        X = careful.ask(5)
        F, G = values(X), X[:, :1] - 2
        careless.ask(5)[:] = 0
        np.testing.assert_array_equal(careless.ask(5), X)
        for wrong in (F,), (None, G), (F[1:], G), (F[:, :1], G), (F, F), (F.astype(str), G):
            with pytest.raises(ValueError, match="tell"):
                careless.tell(*wrong)
        careless.tell(F, G)
        careful.tell(F, G)
        with pytest.raises(RuntimeError, match="ask before"):
            careless.tell(F, G)
    assert_same(careless.result(), careful.result())


def test_tell_takes_failures_and_maximised_objectives():
    optimizer = motk.Optimizer(motk.Problem(SPACE, 2, maximize=True), seed=1)
    optimizer.ask(4)
    with pytest.warns(RuntimeWarning, match="evaluation failed"):
        optimizer.tell([[1, 1], None, [np.nan, 9], [2, 2]])
    assert (optimizer.result().F.tolist(), optimizer.result().n_failed) == ([[2, 2]], 2)


@pytest.mark.parametrize("problem", [PROBLEM, ZDT1(3), Chain(SPACE)], ids=type)
def test_run_and_ask_can_take_turns(problem):
    optimizer = motk.Optimizer(problem, seed=1, partial=False)
    for n in 50, 200:
        optimizer.run(max_evaluations=n)
        optimizer.tell(problem.evaluate_batch(optimizer.ask(7)))
        optimizer.ask()
    expected = motk.optimize(problem, max_evaluations=300, seed=1, partial=False)
    assert_same(optimizer.run(max_evaluations=300), expected)


def test_ask_cannot_follow_partial_evaluations():
    optimizer = motk.Optimizer(ZDT1(3), seed=1)
    optimizer.run(max_evaluations=50)
    with pytest.raises(RuntimeError, match="partial=False"):
        optimizer.ask()


def test_a_result_before_any_evaluation_is_empty(tmp_path):
    motk.Optimizer(PROBLEM).result().save(tmp_path / "result")
    result = motk.Result.load(tmp_path / "result")
    assert (result.X.shape, result.F.shape, result.G.shape) == ((0, 3), (0, 2), (0, 0))
    assert "0 solutions" in repr(result)


def test_pickling_an_optimizer_points_to_checkpoints():
    with pytest.raises(TypeError, match="checkpoint=path"):
        pickle.dumps(motk.Optimizer(PROBLEM))


def test_importing_motk_loads_no_heavy_library():
    code = "import motk, sys; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    heavy = {"scipy", "matplotlib", "moocore", "loky", "tqdm", "distributed", "pymoo", "pygmo"}
    assert "numpy" in loaded and not heavy & loaded


def test_a_run_is_freed_without_waiting_for_the_garbage_collector(tmp_path):
    optimizer = motk.Optimizer(PROBLEM, checkpoint=tmp_path / "run")
    optimizer.run(max_evaluations=100)
    search = weakref.ref(optimizer._course.search)
    del optimizer
    assert search() is None


def test_the_drawn_seed_repeats_the_run():
    first = motk.optimize(PROBLEM, max_evaluations=100)
    assert_same(motk.optimize(PROBLEM, max_evaluations=100, seed=first.seed), first)


def test_a_limit_on_seconds_stops_the_run_after_at_least_one_evaluation():
    result = motk.optimize(PROBLEM, max_seconds=1e-9)
    assert result.stop_reason == "max_seconds" and len(result.X)


def test_a_limit_on_seconds_does_not_wait_for_a_worker_that_hangs():
    def hangs(x):
        time.sleep(600 * x[0])
        return x[0], x[1]

    problem, x0 = motk.FunctionProblem(hangs, SPACE, 2), [[0, 0, 0], [1, 1, 1]]
    before = set(multiprocessing.active_children())
    result = motk.optimize(problem, max_seconds=0.1, x0=x0, workers=2)
    assert (result.stop_reason, result.n_evaluations) == ("max_seconds", 1)
    assert set(multiprocessing.active_children()) <= before


def test_a_target_stops_the_run_once_it_is_met():
    problem = ZDT1(5)
    result = motk.optimize(problem, target_igd=0.02, max_evaluations=1e6, seed=1)
    igd = motk.indicators.igd(result, problem.pareto_front())
    assert result.stop_reason == "target_igd" and 0.005 < igd <= 0.02
    assert result.history["igd"][-1] == pytest.approx(igd)


def test_a_callback_sees_each_generation_and_can_stop_the_run():
    def watch(snapshot):
        seen.append(snapshot)
        assert optimizer.result().n_evaluations == snapshot.n_evaluations
        with pytest.raises(RuntimeError, match="already running"):
            optimizer.run(max_evaluations=10)
        return snapshot.n_generations == 3

    seen = []
    problem = motk.FunctionProblem(objectives, SPACE, 2, maximize=[False, True])
    optimizer = motk.Optimizer(problem, "mo-rv-gomea", seed=1, callback=watch)
    assert optimizer.run(max_evaluations=10_000).stop_reason == "callback"
    assert [snapshot.n_generations for snapshot in seen] == [1, 2, 3]
    for view in seen[0], *seen[0].clusters, *seen[0].populations:
        np.testing.assert_allclose(view.F, values(view.X))
        assert not view.X.flags.writeable


def test_ctrl_c_ends_a_strategy_that_hangs():
    class Hanging(Truncation):
        def select(self, population, rng):
            signal.raise_signal(signal.SIGINT)
            time.sleep(600)

    optimizer = motk.Optimizer(PROBLEM, motk.Builder("mo-rv-gomea").selector(Hanging()).build())
    with pytest.raises(KeyboardInterrupt):
        optimizer.run(max_evaluations=1000)
    assert optimizer.result().stop_reason == "interrupted"


def test_ctrl_c_ends_a_run_in_compiled_code():
    def interrupt_soon(snapshot):
        if snapshot.n_generations == 1:
            threading.Timer(0.02, signal.raise_signal, [signal.SIGINT]).start()

    optimizer = motk.Optimizer(ZDT1(500), callback=interrupt_soon)
    with pytest.raises(KeyboardInterrupt):
        optimizer.run(max_seconds=600)
    assert len(optimizer.result().X)


def test_a_run_in_another_thread_gives_the_same_result():
    results = []
    thread = threading.Thread(
        target=lambda: results.append(motk.optimize(PROBLEM, max_evaluations=100, seed=1))
    )
    thread.start()
    thread.join()
    assert_same(results[0], motk.optimize(PROBLEM, max_evaluations=100, seed=1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_evaluations": None}, "needs a limit"),
        ({"max_evaluations": 0}, "max_evaluations must"),
        ({"max_evaluations": "9"}, "max_evaluations must"),
        ({"max_seconds": np.nan}, "max_seconds must"),
        ({"target_igd": 0.1}, "no pareto_front"),
        ({"seed": -1}, "seed must"),
        ({"workers": 0}, "workers must"),
        ({"callback": 3}, "callback must"),
        ({"checkpoint": True}, "checkpoint must"),
        ({"algorithm": motk.Builder("auto")}, r"\.build\(\)"),
        ({"algorithm": 1000}, "by keyword"),
        ({"x0": [1, 2]}, r"shape \(3,\)"),
        ({"x0": [[1, 2, 3], [1]]}, "x0 must"),
        ({"x0": [1, np.nan, 1]}, "x0 row 0"),
    ],
)
def test_a_bad_argument_is_named_before_any_evaluation(options, message):
    f = Counted()
    with pytest.raises((TypeError, ValueError), match=message):
        motk.optimize(motk.FunctionProblem(f, SPACE, 2), **{"max_evaluations": 10} | options)
    assert not f.seen


@pytest.mark.parametrize(("problem", "hint"), [(objectives, "FunctionProblem"), (ZDT1, "instance")])
def test_what_is_not_a_problem_gets_a_hint(problem, hint):
    with pytest.raises(TypeError, match=hint):
        motk.optimize(problem, max_evaluations=10)
