"""Every preset resumes bit for bit, however it was stopped."""

import os
import signal
import subprocess
import sys
import threading

import pytest
import resuming
from cases import CASES, Counted, assert_front, assert_same, objectives, unbroken

import motk
from motk._run import checkpoint
from motk.engine.population import Population

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(params=CASES, ids=str)
def case(request):
    return request.param


def in_new_process(*arguments):
    command = [sys.executable, "-W", "error::RuntimeWarning", resuming.__file__, *arguments]
    # One thread makes forking safe. Small models never use more, so the results are the same.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONHASHSEED": "random"}
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def stopped_twice(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stopped")
    for n in 137, 411:
        in_new_process("continue", folder, str(n))
    return folder


@pytest.fixture(scope="module")
def killed(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("needs a safe fork")
    folder = tmp_path_factory.mktemp("killed")
    assert float(in_new_process("kill", folder)) > 0
    return folder


def test_a_run_resumed_in_new_processes_equals_an_unbroken_one(case, stopped_twice):
    for way, problem in case.problems().items():
        optimizer = case.optimizer(problem, seed=None, checkpoint=stopped_twice / f"{case}-{way}")
        assert_same(optimizer.result(), unbroken(case, way, 411))
        assert_same(optimizer.run(max_evaluations=600), unbroken(case, way))


def test_a_run_killed_at_twenty_random_moments_equals_an_unbroken_one(case, killed):
    (path,) = killed.glob(f"{case} *")
    way = path.name.split()[1]
    optimizer = case.optimizer(case.problems()[way], checkpoint=path)
    assert optimizer.n_evaluations > 0
    assert_same(optimizer.run(max_evaluations=resuming.BUDGET), unbroken(case, way))
    assert not list(killed.glob(f".{path.name}.*"))


def test_the_state_between_late_generations_is_complete(case, tmp_path, monkeypatch):
    """With a base at every turn, nothing is left to the replay."""
    monkeypatch.setattr(checkpoint, "_LEAST_INTERVAL", 0)
    monkeypatch.setattr(checkpoint, "_WORK_PER_SAVE", 0)
    monkeypatch.setattr(os, "fsync", lambda _: None)
    f = Counted()
    for n in range(500, 3501, 500):
        result = case.run(case.problem(f), n, checkpoint=tmp_path / "run")
    assert len(f.seen) == 3500
    assert_same(result, unbroken(case, n=3500))


def test_a_problem_is_neither_copied_nor_saved(case, tmp_path):
    class Locked(motk.Problem):
        def __init__(self):
            super().__init__(case.space, 2)
            self.lock, self.f, self.n_calls = threading.Lock(), lambda x: objectives(x), 0

        def evaluate(self, x):
            with self.lock:
                self.n_calls += 1
                return self.f(x)

    for n, calls in (250, 250), (600, 350):
        problem = Locked()
        result = case.run(problem, n, checkpoint=tmp_path / "run")
        assert problem.n_calls == calls
    assert_same(result, unbroken(case))


def test_ctrl_c_within_a_step_of_the_algorithm_does_not_change_the_run(case, monkeypatch):
    def interrupted_replace(population, offspring):
        replace(population, offspring)
        monkeypatch.undo()
        signal.raise_signal(signal.SIGINT)

    expected, replace = unbroken(case, n=3500), Population._replace
    monkeypatch.setattr(Population, "_replace", interrupted_replace)
    optimizer = case.optimizer()
    with pytest.raises(KeyboardInterrupt):
        optimizer.run(max_evaluations=3500)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert_same(optimizer.run(max_evaluations=3500), expected)


def test_another_release_goes_on_from_the_archive_and_the_populations(case, tmp_path, monkeypatch):
    for way, problem in case.problems().items():
        monkeypatch.setattr(checkpoint, "VERSION", "0.0")
        before = case.run(problem, 411, checkpoint=tmp_path / way)
        monkeypatch.undo()
        optimizer = case.optimizer(problem, checkpoint=tmp_path / way)
        restored = optimizer.result()
        assert restored.n_evaluations == before.n_evaluations
        assert motk.indicators.compare(restored, before)[0] == pytest.approx(
            motk.indicators.compare(restored, before)[1], rel=0.01
        )
        assert_front(optimizer.run(max_evaluations=700), problem)
