"""Evaluations that raise, crash or hang."""

import _thread
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import psutil
import pytest
from cases import Counted, assert_same, objectives, space_of

import motk

FATAL = [3.0, 2.5, 1.0]


def problem_that(act, **options):
    """The closure travels by value, so that workers need not import the tests."""

    def f(x):
        if (x[..., 0] == 3).any() and (x[..., 1] == 2.5).any():
            act()
        return np.stack([(x * x).sum(-1), ((x - 1) ** 2).sum(-1)], -1)

    return motk.FunctionProblem(f, space_of("real", 3), 2, **options)


def run(problem, n=60, **options):
    return motk.optimize(problem, "nsga-ii", max_evaluations=n, seed=1, x0=FATAL, **options)


def diverge():
    raise ArithmeticError("the solver diverged")


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("threads", [0, 3])
def test_a_skipped_exception_is_shown_once_and_costs_only_its_own_row(threads, vectorized):
    with ThreadPoolExecutor(3) as pool, pytest.warns(RuntimeWarning) as caught:
        problem = problem_that(diverge, vectorized=vectorized)
        result = run(problem, on_error="skip", workers=pool if threads else 1)
    (message,) = [str(each.message) for each in caught]
    assert "x = [3.0, 2.5, 1.0]" in message and "in diverge" in message and "Traceback" in message
    assert (result.n_evaluations, result.n_failed) == (60, 1)


def test_a_point_that_ends_its_process_is_named_and_can_be_skipped(tmp_path):
    problem = problem_that(lambda: os._exit(7))
    options = {"workers": 2, "checkpoint": tmp_path / "run", "log": tmp_path / "log.csv"}
    with pytest.raises(BrokenExecutor, match=r"exit code 7.*x = \[3.0, 2.5, 1.0\].*skip"):
        run(problem, **options)
    with pytest.warns(RuntimeWarning, match="exit code 7"):
        result = run(problem, on_error="skip", **options)
    with pytest.warns(RuntimeWarning, match="diverged"):
        assert_same(result, run(problem_that(diverge), on_error="skip"))
    assert pd.read_csv(options["log"]).status.value_counts().to_dict() == {"ok": 59, "crashed": 1}


@pytest.mark.parametrize("workers", [1, 2])
def test_a_timeout_ends_the_evaluation_and_its_programs(tmp_path, workers):
    def hang():
        command = [sys.executable, "-c", "import time; time.sleep(99)"]
        children = [subprocess.Popen(command, start_new_session=own) for own in (False, True)]
        (tmp_path / "pids").write_text(" ".join(str(child.pid) for child in children))
        children[0].wait()

    with pytest.warns(RuntimeWarning, match="overran timeout=1"):
        result = run(problem_that(hang), timeout=1, workers=workers, log=tmp_path / "log.csv")
    assert (result.n_evaluations, result.n_failed) == (60, 1)
    for pid in map(int, (tmp_path / "pids").read_text().split()):
        assert not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    (seconds,) = pd.read_csv(tmp_path / "log.csv").query("status == 'timeout'").seconds
    assert seconds >= 1


def test_a_thread_that_overruns_is_left_behind_with_a_warning():
    done = threading.Event()
    with ThreadPoolExecutor(2) as pool, pytest.warns(RuntimeWarning) as caught:
        result = run(problem_that(lambda: done.wait(60)), timeout=0.5, workers=pool)
        done.set()
    assert result.n_failed == 1
    assert any("threads cannot be ended" in str(each.message) for each in caught)


def test_the_time_limit_keeps_what_ended_while_the_first_evaluation_hangs():
    done = threading.Event()
    with ThreadPoolExecutor(2) as pool:
        result = run(problem_that(lambda: done.wait(60)), 999, max_seconds=1, workers=pool)
        done.set()
    assert (result.stop_reason, result.n_evaluations) == ("max_seconds", 99) and len(result.F)


class Hanging(motk.GrayBoxProblem):
    def __init__(self):
        super().__init__(space_of("real", 3), 2, terms=[(0,), (1, 2)], n_sums=2)
        self.done = threading.Event()

    def term(self, k, values):
        self.done.wait(60)
        return 0, 0


@pytest.mark.parametrize(
    "options", [{}, {"partial": False}, {"partial": False, "asynchronous": True}]
)
def test_limits_and_ctrl_c_hold_while_every_evaluation_hangs(options):
    problem = Hanging()
    with ThreadPoolExecutor(2) as pool:
        optimizer = motk.Optimizer(problem, workers=pool, **options)
        with pytest.warns(RuntimeWarning, match="before any evaluation had ended"):
            result = optimizer.run(max_seconds=0.2)
        threading.Timer(0.2, _thread.interrupt_main).start()
        with pytest.raises(KeyboardInterrupt):
            optimizer.run(max_evaluations=99)
        problem.done.set()
    assert (result.stop_reason, result.n_evaluations, len(result.F)) == ("max_seconds", 0, 0)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_run_in_which_all_fail_stops_early_but_waits_for_a_slow_success():
    f = Counted(lambda x: diverge())
    with pytest.raises(RuntimeError, match=r"all of the first 40.*diverged") as caught:
        run(motk.FunctionProblem(f, space_of("real", 3), 2), 5000, on_error="skip")
    assert isinstance(caught.value.__cause__, ArithmeticError) and len(f.seen) <= 100

    def slow_success(x):
        while x[0] == 3 and len(g.seen) < 300:
            time.sleep(0.01)
        return objectives(x) if x.tolist() == FATAL else diverge()

    g = Counted(slow_success)
    with ThreadPoolExecutor(4) as pool:
        problem = motk.FunctionProblem(g, space_of("real", 3), 2)
        assert len(run(problem, 400, on_error="skip", workers=pool, asynchronous=True).F) == 1


def test_workers_whose_memory_grows_are_kept(tmp_path):
    def f(x):
        if not hasattr(sys, "model"):
            sys.model = b"m" * 400_000_000
        (tmp_path / str(os.getpid())).touch()
        time.sleep(0.03)
        return x[0], -x[0]

    problem = motk.FunctionProblem(f, space_of("real", 3), 2)
    motk.optimize(problem, max_evaluations=100, workers=2, asynchronous=True)
    assert len(os.listdir(tmp_path)) == 2


def test_idle_workers_are_pointed_out_once():
    def f(x):
        time.sleep(0.2 if x[0] > 2.8 else 0.005)
        return objectives(x)

    with ThreadPoolExecutor(32) as pool, pytest.warns(RuntimeWarning) as caught:
        run(motk.FunctionProblem(f, space_of("real", 3), 2), 400, workers=pool)
    assert len(caught) == 1 and "asynchronous=True" in str(caught[0].message)


def test_more_starting_points_than_budget_point_to_known():
    with pytest.warns(RuntimeWarning, match="x0 has 30 solutions.*known="):
        motk.optimize(problem_that(diverge), x0=np.eye(30, 3), max_evaluations=20)


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
def test_a_memory_error_names_the_limit_in_force():
    code = """
import resource, motk
resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
full = motk.Builder("mo-rv-gomea").linkage(motk.linkage.Full()).build()
motk.optimize(motk.problems.ZDT1(100_000), full, max_evaluations=100)
"""
    stderr = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert "there are 4.0 GB" in stderr
