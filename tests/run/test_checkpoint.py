import errno
import os
import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from cases import Chain, Counted, assert_same, objectives, space_of

import motk
from motk._run import checkpoint, storage
from motk.problems import ZDT1, ZDT2, GenMED
from motk.selection import Truncation

DATA = Path(__file__).parents[1] / "data"
SPACE = space_of("real", 3)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.ckpt"


def function(f=objectives, space=SPACE, **options):
    return motk.FunctionProblem(f, space, 2, **options)


def run(problem, path, n=100, algorithm="mo-rv-gomea", seed=1, **options):
    return motk.optimize(
        problem, algorithm, max_evaluations=n, seed=seed, checkpoint=path, **options
    )


@pytest.mark.parametrize(("version", "n_rows"), [(1, 70), (2, 85)])
def test_a_stored_sample_gives_its_archive_populations_and_counters(path, version, n_rows):
    """Each sample is from ``run(function(), path, 500)``, in a release called 0.0."""
    shutil.copy(DATA / f"checkpoint-version-{version}.motk", path)
    head = storage.read(path, "checkpoint", version)[1]["head"]
    (schedule,) = head.get("schedules") or [head["schedule"]]
    f = Counted()
    optimizer = motk.Optimizer(function(f), "mo-rv-gomea", checkpoint=path)
    result = optimizer.result()
    assert (result.n_evaluations, result.n_generations, result.seed) == (500, 3, 1)
    assert len(result.F) == n_rows
    np.testing.assert_allclose(result.F, np.column_stack(objectives(result.X)))
    for level, stored in zip(
        optimizer._course.search.members[0].schedule.levels, schedule["levels"], strict=True
    ):
        members = stored["populations"][0]["solutions"]["genes"]
        np.testing.assert_array_equal(level.main.solutions.X, members)
    assert optimizer.run(max_evaluations=2000).n_generations > result.n_generations
    assert len(f.seen) == 1500


def refused(path, message, *arguments, **options):
    before = path.read_bytes()
    with pytest.raises(ValueError, match=f"run.ckpt.*{message}"):
        run(*arguments, **options)
    assert path.read_bytes() == before


def test_a_file_that_is_no_usable_checkpoint_is_refused_and_kept(path):
    result = run(function(), path)
    whole = path.read_bytes()
    for content, message in [
        (b"", "empty"),
        (whole[:-1], "truncated"),
        (whole[: len(whole) // 2], "truncated"),
        (b"my thesis\n", "not written by motk"),
    ]:
        path.write_bytes(content)
        refused(path, message, function(), path)
    result.save(path)
    refused(path, "holds a result", function(), path)
    storage.write(path, "checkpoint", checkpoint.FORMAT + 1, {})
    refused(path, "newer motk", function(), path)
    for tree in {}, None:
        storage.write(path, "checkpoint", checkpoint.FORMAT, tree)
        refused(path, "damaged", function(), path)


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (function(space=space_of("real", 4)), {}, "number of variables is 3, not 4"),
        (function(space=motk.Real([0] * 3, 1)), {}, "bounds"),
        (function(maximize=True), {}, "maximize"),
        (function(n_constraints=1), {}, "number of constraints is 0, not 1"),
        (Chain(SPACE), {}, "problem is FunctionProblem, not Chain"),
        (function(), {"seed": 2}, "seed is 1, not 2"),
        (function(), {"algorithm": "nsga-ii"}, "algorithm is mo-rv-gomea, not nsga-ii"),
        (function(), {"algorithm": motk.Builder("mo-rv-gomea").population(9).build()}, "size=9"),
    ],
)
def test_the_checkpoint_of_another_run_is_refused_and_kept(path, problem, options, message):
    run(function(), path)
    refused(path, f"another run.*{message}", problem, path, **options)


def test_built_in_problems_are_told_apart(path):
    run(ZDT1(5), path)
    refused(path, "problem is ZDT1, not ZDT2", ZDT2(5), path)
    refused(path, "partial is True, not False", ZDT1(5), path, partial=False)
    path.unlink()
    run(GenMED(5), path)
    refused(path, "other objectives", GenMED(5, 0.5), path)


def test_a_bad_place_is_refused_before_any_evaluation(tmp_path):
    f = Counted()
    for place in tmp_path / "missing" / "run", tmp_path:
        with pytest.raises(OSError, match=place.name):
            run(function(f), place)
    assert not f.seen


def test_a_save_that_fails_later_warns_and_the_run_goes_on(path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.warns(RuntimeWarning, match="out of date.*No space"):
        result = run(
            function(), path, 300, callback=lambda _: monkeypatch.setattr(os, "fsync", full)
        )
    assert result.n_evaluations == 300
    monkeypatch.undo()
    assert_same(run(function(), path, 300), result)


def test_what_workers_have_returned_is_saved_while_they_work_on(path, monkeypatch):
    def slow_from_the_fourth(x):
        deadline = time.monotonic() + 60
        while x[0] == 3 and checkpoint.Checkpoint(path).read()["head"]["spent"] < 3:
            assert time.monotonic() < deadline
            time.sleep(0.01)
        return objectives(x)

    monkeypatch.setattr(checkpoint, "_LEAST_INTERVAL", 0.1)
    x0 = np.outer(np.arange(4), np.ones(3))
    with ThreadPoolExecutor(4) as pool:
        assert run(function(slow_from_the_fourth), path, 4, x0=x0, workers=pool).n_evaluations == 4


def test_a_finished_run_is_returned_without_evaluating_and_x0_is_used_once(path):
    first = run(function(), path, seed=None, x0=[1, 1, 1])
    f = Counted()
    assert_same(run(function(f), path, seed=None, x0=[1, 1, 1]), first)
    assert not f.seen


def test_a_run_stopped_by_its_target_stays_stopped(path):
    first = run(ZDT1(5), path, 50_000, target_igd=0.05)
    again = run(ZDT1(5), path, 50_000, target_igd=0.05)
    assert first.stop_reason == again.stop_reason == "target_igd"
    assert_same(again, first)


@pytest.mark.parametrize("problem", [function(), Chain(SPACE), ZDT1(3)], ids=type)
def test_each_round_of_ask_and_tell_may_be_a_new_process(path, problem):
    def optimizer():
        return motk.Optimizer(problem, "mo-rv-gomea", checkpoint=path)

    for _ in range(8):
        X = optimizer().ask(17)
        resumed = optimizer()
        np.testing.assert_array_equal(resumed.ask(17), X)
        resumed.tell(problem.evaluate_batch(X))
    result = optimizer().result()
    assert_same(result, run(problem, None, result.n_evaluations, seed=result.seed, partial=False))


class Forgetful(Truncation):
    """Draws from a generator that the default state leaves out."""

    def __init__(self):
        super().__init__()
        self.own = np.random.default_rng(0)

    def select(self, population, rng):
        return self.own.permutation(len(population))[: len(population) // 2]


class Careful(Forgetful):
    def get_state(self):
        return super().get_state() | {"own": self.own.bit_generator.state}

    def set_state(self, state):
        self.own.bit_generator.state = state.pop("own")
        super().set_state(state)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_strategy_keeps_its_state_or_is_warned_of(tmp_path, monkeypatch):
    def resumed(selector):
        algorithm = motk.Builder("mo-rv-gomea").selector(selector).build()
        for n in 700, 900:
            result = run(function(), tmp_path / type(selector).__name__, n, algorithm)
        return result, run(function(), None, 900, algorithm)

    monkeypatch.setattr(checkpoint, "_LEAST_INTERVAL", 0)
    monkeypatch.setattr(checkpoint, "_WORK_PER_SAVE", 0)
    assert_same(*resumed(Careful()))
    with pytest.warns(RuntimeWarning, match="could not be replayed exactly"):
        result, _ = resumed(Forgetful())
    np.testing.assert_allclose(result.F, np.column_stack(objectives(result.X)))
